"""Which side of the board each row is on."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from linewise.domain.errors import quote
from linewise.domain.fields import Side
from linewise.files.cells import is_yes
from linewise.files.headings import plain
from linewise.files.tables import Table

_SIDE_WORDS: dict[Side, str] = {
    "top": """top t toplayer topside topcopper f fcu front component componentside composant
        primary oben oberseite bestückungsseite bauteilseite dessus superior 1 顶层 顶面 正面 頂層
        表 表面 部品面 상면 앞면 верх верхняя верхний сверху""",
    "bottom": """bottom b bot btm bottomlayer bottomside botlayer bottomcopper bcu back solder
        solderside copper cuivre secondary unten unterseite lötseite dessous inferior 2 16 底层 底面
        背面 反面 底層 裏 裏面 半田面 はんだ面 하면 뒷면 низ нижняя нижний снизу""",
}
_SIDES = {plain(word): side for side, words in _SIDE_WORDS.items() for word in words.split()}
# These mean a side only in a column that is known to hold sides.
_CODES: dict[str, Side] = {
    **dict.fromkeys(("a", "aside", "sidea", "a面", "t面", "ts", "cs", "tl", "upper", "o"), "top"),
    **dict.fromkeys(("bside", "sideb", "b面", "bs", "ls", "ss", "ps", "bl", "lower"), "bottom"),
    **dict.fromkeys(("rear", "u"), "bottom"),
}
# Within a layer's name, the first of these that fits decides: "Top Solder" is on the top.
_IN_LAYER_NAME: dict[str, Side] = {
    r"\b(?:bottom|bot|btm|back|secondary)(?![a-z])": "bottom",
    r"\b(?:top|front|primary)(?![a-z])": "top",
    r"\bsolder side": "bottom",
    r"\bcomp(?:onent)? side": "top",
}
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[A-Za-z])|_")
_LAYER_NUMBER = re.compile(r"(?i)(?:l|layer|lage)?[ _]?(\d\d?)")
_LABELLED = re.compile(r"(?im)^\W*(?:side|layer)\s*[:=]\s*(\S+)")
_TITLE_FILLER = re.compile(r"(?i)\b(?:side|layer|components|parts|placements?|sm[dt]|on|the)\b")
_BOTTOM_IN_FILE_NAME = re.compile(
    r"bottom|btm|unten|底|裏|backside|botside|(?<![a-z])(?:bot|back|b[ .-]cu)(?![a-z])"
    r"|(?<!rev)(?<!ver)[ .-]b$"
    r"|(?:pnp|pos|cpl|xy|place|sm[dt]|pcb|board|side|layer)(?:bot|back)"
)


@lru_cache(maxsize=1024)
def side_named(text: str) -> Side | None:
    """For a word that is a side wherever it stands. The numbers are Eagle's and EasyEDA's."""
    return _SIDES.get(text if text[-1:].isdigit() else plain(text))


@lru_cache(maxsize=1024)
def side_of_layer(name: str) -> Side | None:
    """For a layer's name too, such as "L6-BOTTOM"."""
    words = _WORD_START.sub(" ", name[:80]).lower()
    found = (side for pattern, side in _IN_LAYER_NAME.items() if re.search(pattern, words))
    return side_named(name) or next(found, None)


def side_in_title(text: str) -> Side | None:
    """For a line such as "Side: bottom" or "Top side components"."""
    if labelled := _LABELLED.search(text):
        return side_of_layer(labelled[1])
    word = _TITLE_FILLER.sub("", text[:80]).strip()
    return side_named(word) if len(plain(word)) > 2 or not word.isascii() else None


def find_side_column(table: Table) -> None:
    """Under an unknown heading, a column that holds nothing but sides."""
    columns = table.columns
    if "mirror" in columns or ("side" in columns and any(table.column("side"))):
        return
    # "Mount" and "Assembly" may head either.
    for index in (*table.unread_columns(), *columns.get("fitted", ())):
        words = set(table.cells(index)) - {""}
        sides = {side_of_layer(word) for word in words if not word.isdigit()}
        # A lone B may be a revision.
        is_telling = len(sides) == 2 or any(len(word) > 2 or not word.isascii() for word in words)
        if sides and None not in sides and is_telling and len(words) <= 4:
            columns["side"] = [index]
            columns["fitted"] = [other for other in columns.get("fitted", ()) if other != index]
            return


def read_sides(
    table: Table, chosen: Side | None, by_title: Sequence[Side | None], path: Path
) -> list[Side | None]:
    """A row's own word comes first, then a title's, the user's, the header's and the name's."""
    claimed = chosen or next(filter(None, map(side_in_title, table.preamble.split("\n"))), None)
    layers = table.column("side")
    angles = table.column("rotation")
    sides: list[Side | None]
    if any(layers):
        side_of = _meanings(set(layers) - {""}, table.warnings)
        pairs = zip(layers, by_title, strict=True)
        sides = [side_of[layer] if layer else titled or claimed for layer, titled in pairs]
    elif "mirror" in table.columns:
        sides = ["bottom" if _is_mirrored(mark) else "top" for mark in table.column("mirror")]
    elif angles and all(angle[:1].isalpha() for angle in angles):  # Eagle mirrors with "MR90".
        sides = ["bottom" if "M" in angle else "top" for angle in angles]
    elif by_title and by_title[0]:
        return list(by_title)
    else:
        first = claimed or _side_by_name(table, path)
        return [titled or first for titled in by_title]
    if claimed and (others := sum(side not in (claimed, None) for side in sides)):
        table.warnings.append(
            f"said to hold the {claimed} side, but {others} rows say otherwise; the rows count"
        )
    if None in sides:
        strays = Counter(layer for layer, side in zip(layers, sides, strict=True) if not side)
        names = ", ".join(map(quote, list(strays)[:5]))
        table.warnings.append(f"{strays.total()} rows are on neither side ({names}) and left out")
    return sides


def _meanings(words: set[str], warnings: list[str]) -> dict[str, Side | None]:
    """What each word of one column means. Some are only told by the others."""
    sides = {word: side_of_layer(word) or _CODES.get(plain(word)) for word in words}
    codes = {plain(word): word for word in words}
    if "bs" in codes and "ls" in codes:  # Bestückungsseite and Lötseite.
        sides[codes["bs"]] = "top"
    elif codes.keys() == {"bs"}:
        warnings.append("BS is taken as the bottom side, though in German it is the top")
    numbers = {int(match[1]): word for word in words if (match := _LAYER_NUMBER.fullmatch(word))}
    if len(numbers) == len(words) <= 2 and 1 in numbers and 0 not in numbers:
        sides = {word: "top" if number == 1 else "bottom" for number, word in numbers.items()}
    return sides


@lru_cache(maxsize=64)
def _is_mirrored(mark: str) -> bool:
    return is_yes(mark) or mark.lower() in ("m", "mirror", "mirrored")


def _side_by_name(table: Table, path: Path) -> Side:
    by_suffix: dict[str, Side] = {".mnt": "top", ".mnb": "bottom"}
    if side := by_suffix.get(path.suffix.lower()):
        return side
    names = path.stem, path.suffix, table.source.removeprefix(str(path))
    words = (_WORD_START.sub(" ", name).lower() for name in names)
    side = "bottom" if any(map(_BOTTOM_IN_FILE_NAME.search, words)) else "top"
    table.warnings.append(
        f"found no column of sides, so the rows are taken as {side}; if there is one, "
        "name it as `side`"
    )
    return side
