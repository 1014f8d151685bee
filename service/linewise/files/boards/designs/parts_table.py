"""The components of a design, laid out as a placement file would have them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from linewise.files import limits
from linewise.files.boards.marks import DNP
from linewise.files.boards.settings import Unit
from linewise.files.headings import Vocabulary
from linewise.files.tables import Row, Table, tidy

_OWN_FIELDS = ("designator", "x", "y", "rotation", "side")
_PART_FIELDS = ("package", "technology", "dnp", "size", "value", "device")
_NOT_FROM_PROPERTIES = {*_OWN_FIELDS, "mirror", "pins", "quantity"}
_NO_NAME = {"???", "Empty_Part_Name"}


@dataclass
class Package:
    name: str = ""
    size_mm: float = 0
    """The longer edge of its outline."""
    surface_pins: int = 0
    through_pins: int = 0


@dataclass
class DesignPart:
    line: int
    designator: str
    part_name: str
    """A value, a part number or a name from the library, depending on the tool."""
    package: Package
    x: str = ""
    y: str = ""
    rotation: str = "0"
    side: str = ""
    is_through_hole: bool | None = None
    is_dnp: bool = False
    properties: dict[str, str] = field(default_factory=dict)


def as_table(parts: Sequence[DesignPart], source: str, unit: Unit, vocabulary: Vocabulary) -> Table:
    """Each property that may matter becomes a column, and is read as a file's column would be."""
    if len(parts) > limits.MAX_ROWS:
        raise limits.too_large(source, limits.MAX_ROWS, "components")
    pairs = dict.fromkeys(pair for part in parts for pair in part.properties.items())
    names = list(
        dict.fromkeys(
            name
            for name, value in pairs
            if (vocabulary.field(name) or DNP.search(f"{name} {value[:80]}"))
            and vocabulary.field(name) not in _NOT_FROM_PROPERTIES
        )
    )
    fields = _OWN_FIELDS + _PART_FIELDS
    columns = vocabulary.columns([""] * len(fields) + names)
    values = [names[index - len(fields)] for index in columns.get("value", ())]
    for index, name in enumerate(fields):
        columns[name] = [index, *columns.get(name, ())]
    headings = [*(f"({name})" for name in fields), *names]
    if len(parts) * len(headings) > limits.MAX_CELLS:
        raise limits.too_large(source, limits.MAX_CELLS, "cells")
    rows = (Row(part.line, _cells(part, names, values)) for part in parts)
    body = tidy(rows, len(headings), source, header=[])
    return Table(source, headings, columns, body, f"units: {unit}", " ")


def _cells(part: DesignPart, properties: list[str], values: list[str]) -> list[str]:
    name = "" if part.part_name in _NO_NAME else part.part_name
    # A name such as "Resistor" is no value: it would put all resistors on one reel.
    is_value = (
        not any(part.properties.get(value) for value in values)
        and (any(map(str.isdigit, name)) or bool(DNP.search(name)))
        and not (part.package.name and name.upper().endswith(part.package.name.upper()))
    )
    return [
        *(getattr(part, own) for own in _OWN_FIELDS),
        part.package.name,
        _technology(part),
        "yes" if part.is_dnp else "",
        f"{part.package.size_mm:.1f}" if part.package.size_mm else "",
        *((name, "") if is_value else ("", name)),
        *(part.properties.get(each, "").strip() for each in properties),
    ]


def _technology(part: DesignPart) -> str:
    """Tools call a surface-mount connector through-hole for its pegs, so most pins decide."""
    surface, through = part.package.surface_pins, part.package.through_pins
    if part.is_through_hole is False or surface > through:
        return "SMT"
    return "THT" if part.is_through_hole or (through and not surface) else ""


def panel_hint(step: str, boards: int) -> str:
    return (
        f"one board is read, and the step {step} has a panel of {boards}; "
        f"set `boards_per_panel: {boards}` if it is built so"
    )
