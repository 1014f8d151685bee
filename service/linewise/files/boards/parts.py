"""What the cells of a row say about its part."""

import re
from functools import lru_cache
from typing import NamedTuple

from linewise.files.boards.columns import PART_HEADINGS
from linewise.files.boards.packages import classify
from linewise.files.headings import plain
from linewise.files.limits import MAX_NAME_CHARACTERS
from linewise.files.tables import Table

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
# Short marks count alone or set apart, in capitals: nF and nm are units, and NC7SZ04 is a gate.
_SHORT_DNP = re.compile(r"^(?:N[.]?[CPMFI][.]?|N/[CPMF]|n[.]?[cp][.]?)$|[(/_]N[CPM]\)?$|^NC[(/_]")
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


@lru_cache(maxsize=8192)
def label(part: Part) -> str:
    """The best word for what a part is, or nothing if the files only say what kind it is."""
    if part.value or part.part_number:
        return part.value or part.part_number
    # BSS84 names a part. "Resistor" and R-EU_R0402 do not: their only number is the package's.
    in_package = set(_FIGURE.findall(part.package))
    for text in (part.device, part.description):
        if set(_FIGURE.findall(text)) - in_package:
            return text
    return ""


def is_yes(text: str) -> bool:
    return plain(text) in _YES


def read_parts(table: Table) -> list[Part]:
    """The part in each row. A board repeats few parts many times, so each is worked out once."""
    fields = [name for name in PART_HEADINGS if name in table.columns]
    indices = [index for name in fields for index in table.columns[name]]
    known: dict[tuple[str, ...], Part] = {}
    parts = []
    for _, cells in table.rows:
        key = tuple([cells[index] for index in indices])
        if key not in known:
            known[key] = _part(
                {
                    name: [tidy_name(cells[index]) for index in table.columns[name]]
                    for name in fields
                }
            )
        parts.append(known[key])
    return parts


def tidy_name(cell: str) -> str:
    """On one line, of bounded length, and safe to print."""
    text = " ".join(cell[:MAX_NAME_CHARACTERS].split()).replace("\u03bc", "µ")
    return text if text.isprintable() else "".join(filter(str.isprintable, text))


def _part(cells: dict[str, list[str]]) -> Part:
    def every(*fields: str) -> list[str]:
        return [cell for name in fields for cell in cells.get(name, ()) if cell]

    def first(*fields: str) -> str:
        return next((cell for cell in every(*fields) if not _PLACEHOLDER.fullmatch(cell)), "")

    labels = every("value", "part_number", "dnp", "fitted", "remark", "technology", "name")
    packages = [cell for cell in every("package") if plain(cell) not in ("", "unknown")]
    if "package" not in cells and "value" in cells:  # DipTrace has it in "Name".
        packages = [cell for cell in every("name", "device") if classify(cell)]
    return Part(
        value=first("value"),
        package=packages[0] if packages else "",
        part_number=first("part_number"),
        device=first("device", "name"),
        description=first("description"),
        rating=" ".join(every("rating") or sorted(_RATING.findall(first("description").upper()))),
        is_dnp=any(_DNP.search(cell) or _SHORT_DNP.search(cell) for cell in labels)
        or any(_DNP.match(cell.lstrip("([")) for cell in every("description", "package"))
        or any(is_yes(cell) or cell.lower().startswith("excluded") for cell in every("dnp"))
        or any(plain(cell) in _NO for cell in every("fitted")),
        is_through_hole=any(plain(cell) in _NO for cell in every("is_smd"))
        or any(map(_THROUGH_HOLE.fullmatch, every("technology", "is_smd", "fitted"))),
    )
