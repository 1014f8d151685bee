"""The words of order lists for statuses, units and priorities."""

import re
from collections.abc import Mapping
from typing import Literal, TypeVar

from linewise.domain.fields import Priority
from linewise.files.headings import plain

Status = Literal["open", "held", "closed"]
_Meaning = TypeVar("_Meaning")

_EMPTY_DATES = ("00.00.0000", "00/00/0000", "0000-00-00", "00000000", "0001-01-01", "1753-01-01")
NOTHING = {"", "-", "--", "–", "\u2014", "n/a", "na", "none", "null", "tbd", "false", *_EMPTY_DATES}


def _by_word(words: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    return {plain(word): meaning for meaning, listed in words.items() for word in listed.split(",")}


_STATUSES: dict[str, Status] = _by_word(
    {
        "closed": """closed, finished, complete, completed, done, to close, cancel, cancelled,
            canceled, void, voided, deleted, rejected, obsolete, archived, scrapped, delivered,
            shipped, invoiced, built, produced, ended, reported as finished, technically completed,
            technically complete, technically closed, finally confirmed, marked for deletion,
            deletion flag, simulated, abgeschlossen, technisch abgeschlossen, erledigt, beendet,
            fertig, fertiggestellt, geliefert, geschlossen, storniert, abgebrochen, gelöscht,
            abzuschließen, simuliert, terminé, terminée, fait, clôturé, à clôturer, fermé, annulé,
            annulée, livré, hecho, terminado, terminada, finalizado, completado, cerrado, cerrada,
            por cerrar, cancelado, cancelada, anulado, concluído, completato, chiuso, annullato,
            gereed, voltooid, geannuleerd, zakończone, anulowane, 完成, 已完成, 完工, 已完工,
            关闭, 已关闭, 结案, 取消, 已取消, 完了, 中止, キャンセル, 완료, 취소, 마감,
            завершен, выполнен, закрыт, отменен""",
        "held": """on hold, hold, held, stopped, paused, suspended, blocked, locked, gesperrt,
            angehalten, gestoppt, pausiert, suspendu, bloqué, bloqueado, sospeso,
            暂停, 保留, 보류""",
        "open": """open, new, draft, created, planned, firm planned, firm, firmed, scheduled,
            released, partially released, confirmed, approved, submitted, accepted, issued, active,
            pending, waiting, ready, queued, not started, started, in progress, progress,
            in process, in production, production, running, wip, partial, late, overdue, estimated,
            partially delivered, partially confirmed, partially completed, stock reserved,
            stock partially reserved, to do, offen, neu, entwurf, eröffnet, geplant, fest geplant,
            freigegeben, bestätigt, in arbeit, in bearbeitung, in produktion, nicht begonnen,
            ausstehend, ouvert, brouillon, planifié, confirmé, lancé, en cours, abierto, borrador,
            planificado, confirmado, lanzada, en progreso, en proceso, aperto, bozza, confermato,
            in corso, 新建, 草稿, 已确认, 已下达, 未开始, 进行中, 生产中, 未完成, 未着手,
            進行中, 未完了, 대기, 진행, 진행중, открыт, в работе""",
    }
)
# SAP lists every status that an order has, in English or in German. The gravest counts.
_SAP_STATUSES: dict[Status, str] = {
    "closed": "TECO CLSD DLV CNF DLFL DLT TABG ABGS GLFT RÜCK LÖVM LÖKZ",
    "held": "LKD SPER",
    "open": "CRTD REL PREL PCNF PDLV EROF FREI TFRE TRÜC TGLI",
}
_CLOSED_WITH_A_REASON = re.compile(r"(?i)(?:closed|cancell?ed|storniert|tech\w*\.? compl\w*)\b")
INVENTREE_STATUSES: dict[str, Status] = {
    "10": "open",
    "20": "open",
    "25": "held",
    "30": "closed",
    "40": "closed",
}

PANEL = 0
"""In place of a number of boards: as many as the board has to a panel."""
_UNITS = _by_word(
    {
        1: """unit, units, u, un, each, ea, pc, pcs, pce, piece, pieces, no, nos, number, board,
            boards, pcb, pcba, item, items, st, stk, stck, stück, einheit, einheiten, unité, unités,
            pièce, pièces, unidad, unidades, ud, uds, unità, pz, pza, szt, ks, stuk, stuks, c62,
            h87, 个, 件, 片, 块, 台, 個, 枚, 개, шт""",
        2: "pair, pairs, pr, paar, paa",
        12: "dozen, dozens, dz, dzn, doz, dutzend, dtz, douzaine, douzaines, docena, docenas, 打",
        100: "hundred, hundreds",
        144: "gross, gro",
        1000: "thousand, thousands, tausend, tsd, th, ths, kpcs",
        PANEL: "panel, panels, pnl, nutzen",
    }
)
_PACK = re.compile(r"(?i)(?:pack|box|tray|carton) of ([1-9]\d{0,5})")
_PRIORITIES: dict[str, Priority] = _by_word(
    {
        "high": """high, h, hi, very high, highest, urgent, very urgent, rush, hot, critical,
            expedite, hoch, sehr hoch, eilig, dringend, haute, alta, urgente,
            高, 紧急, 至急, 긴급""",
        "normal": """normal, n, medium, med, m, standard, std, regular, mittel, normale, moyenne,
            media, 中, 普通, 通常, 보통""",
        "low": """low, l, lo, very low, lowest, not urgent, niedrig, gering, basse, baja, bassa,
            baixa, 低""",
    }
)


def status_named(text: str) -> Status | None:
    if status := _STATUSES.get(_without_number(text)):
        return status
    if _CLOSED_WITH_A_REASON.match(text):
        return "closed"
    codes = set(re.split(r"[\s,;/]", text.upper()))
    found = (status for status, known in _SAP_STATUSES.items() if codes & set(known.split()))
    return next(found, None)


def unit_named(text: str) -> int | None:
    """The boards in one of this unit, or PANEL."""
    pack = _PACK.fullmatch(text)
    return int(pack[1]) if pack else _UNITS.get(plain(text[:40]))


def priority_named(text: str) -> Priority | None:
    return _PRIORITIES.get(_without_number(text))


def own_word(text: str, words: Mapping[str, _Meaning]) -> _Meaning | None:
    """What the plant file says of a word, in any letter case."""
    return next((words[word] for word in words if word.casefold() == text.casefold()), None)


def _without_number(text: str) -> str:
    """As in "1 - Rush"."""
    return plain(text[:40]).strip("0123456789")
