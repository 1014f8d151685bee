"""The words that say a part is not fitted, or how it is mounted, and the columns that hold them."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import filterfalse

from linewise.domain.errors import quote
from linewise.files.cells import is_error, is_no, is_yes
from linewise.files.tables import Table
from linewise.files.text import listed

_DNP_WORDS = r"""dn[pifms] d\.n\.[pif]\.? unpopulated unfitted unmounted omit(?:ted)? not_on_pcb
    (?:do_not|don.?t|not_to_be)_(?:populate|place|fit|install|mount|stuff|load|assemble)\w{0,3}
    not?_(?:fit(?:ted)?|pop(?:ulated?)?|mount(?:ed)?|stuff(?:ed)?|placed?|install(?:ed)?)
    not?_(?:loaded|load(?!.[a-z])|assembled?) non_(?:fitted|populated|mounted)
    (?:nicht_(?:zu_)?|un)best(?:ü|ue|u)ck\w{1,5}
    (?:non|ne_pas)_(?:mont|c[âa]bl|implant|pos)[ée]\w{0,2}
    non_[ée]quip[ée]\w{0,2} n(?:on?|[ãa]o)_(?:mont|coloc|instal|pobl|popol)a\w{1,3}
    niet_(?:plaatsen|geplaatst|monteren) nie_montowa\w{1,2} neosa[zd]\w+ ej_monter\w+ monteras_ej
    не_(?:уст\w*|монтир\w+|пая\w+|запаива\w+|ставить)
    不[贴貼焊装裝插] 空[贴貼] 不上件 不安[装裝] [未非不]実装
    実装(?:しない|なし|無し?|不要) [未非]搭載 미삽 미실장"""
_DNP_PHRASE = "|".join(_DNP_WORDS.split()).replace("_", "[ _-]?")
DNP = re.compile(rf"(?i)(?<![a-z0-9])(?:{_DNP_PHRASE})(?![a-z0-9])")
# Short marks count alone, or beside a value such as 0R. SW_NC is a switch, and 10uF NP non-polar.
_SHORT_DNP = re.compile(
    r"^(?:N[./]?[CPMFIB][.]?|n[.]?[cpb][.]?|n\.m\.)$|^\d.*(?:[(/_]N[CM]\)?| n\.b\.)$|^NC[(/_]\d"
    r"|^[\d.]+[kKMRpnu]\w{0,2}[ -]N[CM]$"
)
_APART = re.compile(r"(?:^|[(\[,;.:*]| [-–]) *$")
THROUGH_HOLE = re.compile(
    r"(?i)(?<![a-z0-9])(?:thr(?:u|ough).?holes?|tht|thmt|pth|t/h|bedrahtet\w*|traversants?"
    r"|插件|直插|выводн\w+)(?![a-z0-9])"
)
SURFACE_MOUNT = re.compile(r"(?i)(?<![a-z])(?:sm[dt]|surface.?mount|cms(?![a-z])|贴片|表面実装)")

_BARE_MARK = re.compile(r"(?i)n[./]?[cmfb]\.?|excluded?")
_BLANK = re.compile(r"(?i)[-–~_.* ]*|n/a|none|null|\$\{\w+\}")
_MIXED = re.compile(r"(?i)mixed values")
_FITTED = re.compile(
    r"(?i)(?:fit(?:ted)?|pop(?:ulated?)?|place[d]?|mount(?:ed)?|install(?:ed)?|stuff(?:ed)?|ok"
    r"|load(?:ed)?|assembled?|included?|standard|all|always|dnc|bestückt|monté|贴|貼|実装|실장)"
)
_TECHNOLOGY = re.compile(r"(?i)th|dip|auto\w*|manual|hand|machine|reflow|wave")
_CROSSES = set("×✗✘☐")
_HINTS_AT_FITTING = re.compile(
    r"(?i)popul|fit|mount|stuff|assembl|instal|plac|bestück|exclu|skip|ignor|bom"
)


@lru_cache(maxsize=8192)
def has_dnp_mark(cell: str) -> bool:
    """For a short cell, such as a value or a note."""
    return bool(DNP.search(cell) or _SHORT_DNP.search(cell))


@lru_cache(maxsize=8192)
def states_dnp(prose: str) -> bool:
    """For a cell that may say anything, such as "RF switch, no load required"."""
    return any(
        not mark.start()
        or (_APART.search(prose[: mark.start()]) and not prose[mark.end() :].strip(")]!.* "))
        or not prose[: mark.start()].strip("([* ")
        for mark in DNP.finditer(prose)
    )


def is_stray_mark(cell: str) -> bool:
    """In a column whose heading is not known."""
    return states_dnp(cell) or bool(_BARE_MARK.fullmatch(cell))


def is_ticked_dnp(cell: str) -> bool:
    """In a column for marking parts off, whatever does not say otherwise is a mark."""
    return not (
        _BLANK.fullmatch(cell) or is_no(cell) or _FITTED.fullmatch(cell) or _MIXED.search(cell)
    )


def is_unticked_fitted(cell: str) -> bool:
    return is_no(cell) or cell in _CROSSES or has_dnp_mark(cell)


def find_dnp_columns(table: Table, is_named: bool) -> None:
    """Take up columns that mark parts off under other headings, and report what is unclear.

    `is_named` says that the user has named the column that counts.
    """
    for index in () if is_named else table.unread_columns():
        heading, cells = table.headings[index], set(table.cells(index))
        if DNP.search(heading) and len(DNP.sub("", heading).replace("_", " ").split()) < 3:
            table.columns.setdefault("dnp", []).append(index)
        elif marks := _marks_among(cells):
            table.columns.setdefault("other_marks", []).append(index)
            table.warnings.append(
                f"parts with {quote(marks[0])} in the column {quote(heading or index + 1)} are "
                "left off; if another column decides, name it as `dnp` or `fitted`"
            )
        elif _HINTS_AT_FITTING.search(heading) and _is_mixed_yes_and_no(cells):
            table.warnings.append(
                f"the column {quote(heading)} is ignored; if it says what is fitted, "
                "name it as `dnp` or `fitted`"
            )
    table.warnings += _unclear_marks(table)


def _marks_among(cells: set[str]) -> list[str]:
    """A bare NC is a mark in a column that holds nothing else. Beside NO, it is a contact."""
    if "" in cells and all(map(_BARE_MARK.fullmatch, cells - {""})):
        return sorted(cells - {""})
    return sorted(cell for cell in cells if len(cell) < 80 and states_dnp(cell))


def _is_mixed_yes_and_no(cells: set[str]) -> bool:
    return len(cells) > 1 and all(is_yes(cell) or is_no(cell) or not cell for cell in cells)


def _unclear_marks(table: Table) -> Iterator[str]:
    def report(index: int, cells: set[str], outcome: str) -> Iterator[str]:
        if cells:
            designator = table.columns["designator"][0]
            names = (row.cells[designator] for row in table.rows if row.cells[index] in cells)
            yield (
                f"{listed(map(quote, sorted(cells)))} under {quote(table.headings[index])} is not "
                f"understood, and these are {outcome}: {listed(names)}"
            )

    for index in table.columns.get("dnp", ()):
        cells = set(filterfalse(is_error, set(table.cells(index))))
        marks = {c for c in cells if is_ticked_dnp(c) and not (is_yes(c) or has_dnp_mark(c))}
        yield from report(index, {c for c in marks if "exclu" not in c.lower()}, "left off")
        yield from report(index, set(filter(_MIXED.search, cells)), "placed")
    for index in table.columns.get("fitted", ()):
        cells = set(table.cells(index))
        unclear = {cell for cell in cells if not _is_clear_under_fitted(cell)}
        if any(map(is_yes, cells)) and not any(map(is_unticked_fitted, cells)):
            unclear |= set(filter(_BLANK.fullmatch, cells))  # Perhaps only fitted parts are ticked.
        # One word throughout, such as the name of the assembly, sets no part apart.
        yield from report(index, unclear if len(cells) > 1 else set(), "placed")


def _is_clear_under_fitted(cell: str) -> bool:
    return bool(
        is_yes(cell)
        or is_unticked_fitted(cell)
        or any(words.fullmatch(cell) for words in (_BLANK, _FITTED, _TECHNOLOGY))
        or any(words.search(cell) for words in (SURFACE_MOUNT, THROUGH_HOLE))
    )
