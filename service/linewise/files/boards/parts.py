"""What the cells of a row say about its part."""

import re
from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import NamedTuple, TypeVar

from linewise.domain.errors import quote
from linewise.files.boards import marks
from linewise.files.boards.packages import classify
from linewise.files.cells import is_error, is_no, is_yes
from linewise.files.headings import plain
from linewise.files.limits import MAX_NAME_CHARACTERS
from linewise.files.tables import Table
from linewise.files.text import listed

_T = TypeVar("_T", str, bool)

_NOT_ABOUT_THE_PART = {"designator", "x", "y", "rotation", "side", "mirror", "pins"}
# What the tools write where the designer gave no value.
_PLACEHOLDER = re.compile(
    r"(?i)[-~?*_. ]*|val\*\*|value|comment|n/?a|none|null|unknown|\(unknown\)|tbd|[=>$]\{?\w+\}?"
    r"|[rcldqu](?:_small)?(?:_us)?"
)
_FIGURE = re.compile(r"\d{2,}|\d(?= ?[pnuµkKMR])")
_RATING = re.compile(r"(?<![\w.])(?:\d+(?:\.\d+)?(?:V\b|%)|X[578][RS]\b|C0G\b|NP0\b)")
_ZERO = re.compile(r"0(?:[.,]0*)?(?: ?[A-Za-z.]+)?")
_NO_CLUE = {"", "smd", "smt", "tht"}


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
    stock_number: str = ""
    """A distributor's number."""
    is_surface_mount: bool = False
    kind: str = ""
    """What a type column calls it."""
    part_class: str = ""
    size_mm: float = 0
    """The longer edge of its outline, where a design has one."""


def label(part: Part) -> str:
    """The best word for what a part is, or nothing if the files only say what kind it is."""
    if part.value or part.part_number:
        return part.value or part.part_number
    # BSS84 names a part. "Resistor" and R-EU_R0402 do not: their only number is the package's.
    for text in filter(None, (part.device, part.description)):
        if set(_FIGURE.findall(text)) - set(_FIGURE.findall(part.package)):
            return text
    return ""


def read_parts(table: Table) -> list[Part]:
    """The part in each row. Rows that say the same are only worked out once."""
    about = {field: n for field, n in table.columns.items() if field not in _NOT_ABOUT_THE_PART}
    indices = sorted({index for some in about.values() for index in some})
    if not indices or not table.rows:
        return [Part()] * len(table.rows)
    said = list(map(itemgetter(*indices, indices[0]), map(itemgetter(1), table.rows)))
    distinct = list(dict.fromkeys(said))
    cells = dict(zip(indices, zip(*distinct, strict=True), strict=False))
    for index, column in cells.items():
        if errors := set(filter(is_error, set(column))):
            cells[index] = tuple("" if cell in errors else cell for cell in column)
            rows = (table.place(row) for row in table.rows if row.cells[index] in errors)
            table.warnings.append(
                f"formulas with no result under {quote(table.headings[index])} are taken as empty: "
                + listed(rows)
            )
    columns = {field: [cells[index] for index in some] for field, some in about.items()}
    parts = dict(zip(distinct, _parts(columns, len(distinct)), strict=True))
    return list(map(parts.__getitem__, said))


def _parts(columns: dict[str, list[tuple[str, ...]]], rows: int) -> Iterator[Part]:
    def each(fields: str, classifier: Callable[[str], _T]) -> list[_T]:
        """In each row, the first verdict on these fields that is not empty or false."""
        verdicts = [classifier("")] * rows
        for cells in [
            cells for name in fields.split() if name in columns for cells in columns[name]
        ]:
            on_cell = {cell: classifier(tidy_name(cell)) for cell in set(cells)}
            verdicts = [old or on_cell[cell] for old, cell in zip(verdicts, cells, strict=True)]
        return verdicts

    def any_of(*verdicts: list[bool]) -> Iterator[bool]:
        return map(any, zip(*verdicts, strict=True))

    is_package_in_name = "package" not in columns and "value" in columns  # DipTrace.
    packages = ("name device", _known_package) if is_package_in_name else ("package", _package)
    ratings = [list(map(tidy_name, cells)) for cells in columns.get("rating", ())]
    ratings = ratings or [each("description", _ratings_in)]
    return map(
        Part,
        each("value", _meaningful),
        each(*packages),
        each("part_number", _meaningful),
        each("device name", _meaningful),
        each("description", _meaningful),
        (" ".join(filter(None, cells)) for cells in zip(*ratings, strict=True)),
        any_of(
            each("value part_number stock_number remark technology name", marks.has_dnp_mark),
            each("description package device class", marks.states_dnp),
            each("other_marks", marks.is_stray_mark),
            each("quantity", lambda cell: bool(_ZERO.fullmatch(cell)) or marks.has_dnp_mark(cell)),
            each("dnp", marks.is_ticked_dnp),
            each("fitted", marks.is_unticked_fitted),
        ),
        any_of(each("is_smd", is_no), each("technology is_smd fitted", _is_through_hole)),
        [""] * rows,
        each("stock_number", _meaningful),
        any_of(each("is_smd", is_yes), each("technology is_smd fitted", _is_surface_mount)),
        each("technology", lambda cell: "" if cell.lower() in _NO_CLUE else cell),
        each("class", _meaningful),
        (float(size or 0) for size in each("size", str)),
    )


def tidy_name(cell: str) -> str:
    """On one line, of bounded length, and safe to print."""
    text = " ".join(cell[:MAX_NAME_CHARACTERS].split()).replace("\u03bc", "µ")
    return text if text.isprintable() else "".join(filter(str.isprintable, text))


def _is_through_hole(cell: str) -> bool:
    is_named = cell.upper() in ("TH", "DIP", "THD") or marks.THROUGH_HOLE.match(cell)
    return bool(is_named) and not _is_surface_mount(cell)


def _is_surface_mount(cell: str) -> bool:
    return bool(marks.SURFACE_MOUNT.search(cell))


def _meaningful(cell: str) -> str:
    return "" if _PLACEHOLDER.fullmatch(cell) else cell


def _package(cell: str) -> str:
    return "" if plain(cell) in ("", "unknown") else cell


def _known_package(cell: str) -> str:
    return cell if classify(cell) else ""


def _ratings_in(description: str) -> str:
    return " ".join(sorted(_RATING.findall(description.upper())))
