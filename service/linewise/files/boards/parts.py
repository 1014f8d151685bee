"""What the cells of a row say about its part."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from linewise.files.boards.packages import classify
from linewise.files.headings import plain
from linewise.files.limits import MAX_NAME_CHARACTERS
from linewise.files.tables import Table

_T = TypeVar("_T", str, bool)

_YES = {"yes", "y", "true", "1", "x", "m", "ja", "oui", "是", "mirror", "mirrored"}
_NO = {"no", "n", "false", "0", "nein", "non", "否"}
# What the tools write where the designer gave no value.
_PLACEHOLDER = re.compile(
    r"(?i)[-~?*_. ]*|val\*\*|value|comment|n/?a|none|null|unknown|\(unknown\)|tbd|[=>$]\{?\w+\}?"
    r"|[rcldqu](?:_small)?(?:_us)?"
)
_DNP_WORDS = (
    r"dn[pifms]|d\.n\.p|do[ _-]?not[ _-]?(?:populate|place|fit|install|mount|stuff|load)"
    r"|not?[ _-]?(?:fit(?:ted)?|pop(?:ulated?)?|mount(?:ed)?|stuff(?:ed)?|placed?|installed|load)"
    r"|unpopulated|nicht[ _]best(?:ü|ue)ck(?:t|en)|不贴|不焊|空贴"
)
_DNP = re.compile(rf"(?i)(?<![a-z0-9])(?:{_DNP_WORDS})(?![a-z0-9])")
# Short marks count alone, or beside a value such as 0R. SW_NC is a switch, and 10uF NP non-polar.
_SHORT_DNP = re.compile(r"^(?:N[./]?[CPMFI][.]?|n[.]?[cp][.]?)$|^\d.*[(/_]N[CM]\)?$|^NC[(/_]\d")
_FIGURE = re.compile(r"\d{2,}|\d(?= ?[pnuµkKMR])")
_RATING = re.compile(r"(?<![\w.])(?:\d+(?:\.\d+)?(?:V\b|%)|X[578][RS]\b|C0G\b|NP0\b)")
_THROUGH_HOLE = re.compile(r"(?i)th|tht|pth|thru.?hole|through.?hole|dip|插件")


class Part(NamedTuple):
    """What the files say is at a designator."""

    value: str = ""
    package: str = ""
    part_number: str = ""
    device: str = ""
    description: str = ""
    rating: str = ""
    """Voltage, tolerance and the like, which set apart parts of the same value."""
    is_dnp: bool = False
    is_through_hole: bool = False
    bom_package: str = ""
    """The BOM's name for the package, where the placement file has its own."""


def label(part: Part) -> str:
    """The best word for what a part is, or nothing if the files only say what kind it is."""
    if part.value or part.part_number:
        return part.value or part.part_number
    # BSS84 names a part. "Resistor" and R-EU_R0402 do not: their only number is the package's.
    for text in filter(None, (part.device, part.description)):
        if set(_FIGURE.findall(text)) - set(_FIGURE.findall(part.package)):
            return text
    return ""


def is_yes(text: str) -> bool:
    return plain(text) in _YES


def read_parts(table: Table) -> list[Part]:
    """The part in each row."""

    def each(fields: str, judge: Callable[[str], _T]) -> list[_T]:
        """In each row, the first verdict on these fields that is not empty or false."""
        verdicts = [judge("")] * len(table.rows)
        for index in (i for name in fields.split() for i in table.columns.get(name, ())):
            cells = [row.cells[index] for row in table.rows]
            on_cell = {cell: judge(tidy_name(cell)) for cell in set(cells)}
            verdicts = [old or on_cell[cell] for old, cell in zip(verdicts, cells, strict=True)]
        return verdicts

    def any_of(*columns: list[bool]) -> Iterator[bool]:
        return map(any, zip(*columns, strict=True))

    is_package_in_name = "package" not in table.columns and "value" in table.columns  # DipTrace.
    packages = ("name device", _known_package) if is_package_in_name else ("package", _package)
    stated = table.columns.get("rating", ())
    ratings = [[tidy_name(row.cells[index]) for row in table.rows] for index in stated]
    ratings = ratings or [each("description", _ratings_in)]
    return list(
        map(
            Part,
            each("value", _meaningful),
            each(*packages),
            each("part_number", _meaningful),
            each("device name", _meaningful),
            each("description", _meaningful),
            (" ".join(filter(None, cells)) for cells in zip(*ratings, strict=True)),
            any_of(
                each("value part_number dnp fitted remark technology name", _has_dnp_mark),
                each("description package", lambda cell: bool(_DNP.match(cell.lstrip("([")))),
                each("dnp", lambda cell: is_yes(cell) or cell.lower().startswith("excluded")),
                each("fitted", _is_no),
            ),
            any_of(
                each("is_smd", _is_no),
                each("technology is_smd fitted", lambda cell: bool(_THROUGH_HOLE.fullmatch(cell))),
            ),
        )
    )


def tidy_name(cell: str) -> str:
    """On one line, of bounded length, and safe to print."""
    text = " ".join(cell[:MAX_NAME_CHARACTERS].split()).replace("\u03bc", "µ")
    return text if text.isprintable() else "".join(filter(str.isprintable, text))


def _is_no(cell: str) -> bool:
    return plain(cell) in _NO


def _meaningful(cell: str) -> str:
    return "" if _PLACEHOLDER.fullmatch(cell) else cell


def _package(cell: str) -> str:
    return "" if plain(cell) in ("", "unknown") else cell


def _known_package(cell: str) -> str:
    return cell if classify(cell) else ""


def _ratings_in(description: str) -> str:
    return " ".join(sorted(_RATING.findall(description.upper())))


def _has_dnp_mark(cell: str) -> bool:
    return bool(_DNP.search(cell) or _SHORT_DNP.search(cell))
