"""Placement tables with no headings, such as those of Eagle, Allegro, Proteus and Xpedition."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from linewise.domain.errors import InputError
from linewise.files.boards.coordinates import NUMBER
from linewise.files.boards.packages import classify
from linewise.files.boards.sides import side_named
from linewise.files.boards.spaced import RowSplitter, words_of
from linewise.files.limits import MAX_COLUMNS, MAX_PREAMBLE_ROWS
from linewise.files.tables import Document, Row, Table, tidy

_ALLEGRO = re.compile(r"(?im)^\s*UUNITS\b")
_PROTEUS = re.compile(r"(?i)LABCENTER|PROTEUS")
_XPEDITION_START, _XPEDITION_END = "$PART_SECTION_BEGIN$", "$PART_SECTION_END$"
_MIRROR_FLAG = re.compile(r"\s(?:YES|NO)\s*$")
_SIZE_CODE = re.compile(r"0\d{3,4}")
_DESIGNATOR = re.compile(r"(?!#)\S{0,40}[^\W\d]\S{0,40}")
# The order of the columns, by the shape of a row: a Number, a Side or other Text in each cell.
_LAYOUTS = {
    "TNNNS": "designator x y rotation side value package",
    "TNNSN": "designator x y side rotation value package",
    "TSNNN": "designator side x y rotation value package",
    "T..NNNS": "designator value package x y rotation side technology",
    "T..SNNN": "designator value package side rotation x y",
    "TNNN": "designator x y rotation value package",
}
_PROTEUS_SHAPE = "T..SNNN"
_ALLEGRO_LAYOUT = "designator x y rotation mirror package"
_XPEDITION_LAYOUT = "designator part_number rotation x y side"


def find_headless_table(document: Document) -> Table | None:
    """A table whose columns can be told from the shape of its rows."""
    for table in _candidates(document, lambda cells: bool(_shapes(cells))):
        if fields := _fields(table):
            if table.delimiter == " ":
                lines, splitter = document.text.split("\n"), RowSplitter(fields)
                table.rows = [Row(n, splitter.split(lines[n - 1])) for n, _ in table.rows]
            _name_columns(table, {name: index for index, name in enumerate(fields)})
            _tell_package_from_value(table)
            if _PROTEUS.search(table.preamble):
                table.preamble += "\nunits: thou"  # Unless it says otherwise further up.
            return table
    return None


def xpedition_table(document: Document) -> Table | None:
    """The part section of a generic AIS file. Its other sections hold fiducials and the outline."""
    head, start, rest = document.text.partition(_XPEDITION_START)
    if not start:
        return None
    section, end, _ = rest.partition(_XPEDITION_END)
    if not end:
        raise InputError(f"{document.path}: the file is cut short: it has no {_XPEDITION_END}")
    fields = _XPEDITION_LAYOUT.split()
    splitter = RowSplitter(fields)
    lines = enumerate(section.split("\n"), head.count("\n") + 1)
    rows = [
        Row(number, splitter.split(_MIRROR_FLAG.sub("", line)))
        for number, line in lines
        if any(map(str.isdigit, line))
    ]
    table = Table(str(document.path), [], {}, rows, head.replace("$", " "), " ")
    _name_columns(table, {name: index for index, name in enumerate(fields)})
    return table


def numbered_table(document: Document, mapping: Mapping[str, str]) -> Table:
    """A table whose columns the user gives by number, from 1."""
    numbers = [str(number) for number in range(1, MAX_COLUMNS + 1)]
    if not {"designator", "x", "y"} <= mapping.keys() or not set(mapping.values()) <= set(numbers):
        raise InputError(
            f"{document.path}: columns by number need designator, x and y, "
            f"and all must be numbers from 1 to {MAX_COLUMNS}"
        )
    indices = {name: numbers.index(number) for name, number in mapping.items()}

    def is_data(cells: list[str]) -> bool:
        return all(indices[a] < len(cells) and NUMBER.fullmatch(cells[indices[a]]) for a in "xy")

    for table in _candidates(document, is_data):
        _name_columns(table, indices)
        return table
    raise InputError(f"{document.path}: no row has numbers in the columns given for x and y")


def _candidates(document: Document, is_data: Callable[[list[str]], bool]) -> Iterator[Table]:
    """Each way of cutting the document up that leads to a row of data, from that row on."""
    lines = enumerate(document.text.split("\n"), 1)
    by_spaces = str(document.path), " ", (Row(number, words_of(line)) for number, line in lines)
    for source, delimiter, rows in (*document.grids(), by_spaces):
        preamble: list[str] = []
        for row in islice(rows, MAX_PREAMBLE_ROWS):
            if is_data(row.cells):
                body = [row, *(later for later in rows if any(later.cells))]
                yield Table(source, [], {}, body, "\n".join(preamble), delimiter)
                break
            preamble.append(" ".join(row.cells))


def _name_columns(table: Table, indices: Mapping[str, int]) -> None:
    table.headings = [""] * (max(indices.values()) + 1)
    table.columns = {name: [index] for name, index in indices.items()}
    table.rows = tidy(table.rows, len(table.headings), table.source, header=[])


def _shapes(cells: list[str]) -> list[str]:
    """Those that the row fits. A value of 22 and a package of 1206 can pass for a position."""
    if not cells or not _DESIGNATOR.fullmatch(cells[0]):
        return []
    shape = "T" + "".join(map(_letter, cells[1:7]))
    return [known for known in _LAYOUTS if re.match(known, shape)]


def _letter(cell: str) -> str:
    if NUMBER.fullmatch(cell):
        return "T" if _SIZE_CODE.fullmatch(cell) and cell[1] != "0" and classify(cell) else "N"
    return "S" if side_named(cell) else "T"


def _fields(table: Table) -> list[str]:
    sample = [cells for _, cells in table.rows[:MAX_PREAMBLE_ROWS] if cells[0][:1] != "#"]
    counts = Counter(shape for cells in sample for shape in _shapes(cells))
    shape = max(_LAYOUTS, key=counts.__getitem__)
    if _PROTEUS.search(table.preamble) and counts[_PROTEUS_SHAPE] == counts[shape]:
        shape = _PROTEUS_SHAPE
    if counts[shape] < max(1, len(sample) / 2):
        return []
    if table.delimiter == "," and _has_split_decimals(sample, _LAYOUTS[shape].split()):
        raise InputError(
            f"{table.source}: the numbers seem to have unquoted decimal commas; "
            "export the file with decimal points"
        )
    # Allegro marks the bottom with an "m", where Eagle has the value.
    marks = {cells[4].lower() for _, cells in table.rows if len(cells) > 5} - {""}
    if shape == "TNNN" and (_ALLEGRO.search(table.preamble) or marks == {"m"}):
        return _ALLEGRO_LAYOUT.split()
    return _LAYOUTS[shape].split()


def _has_split_decimals(rows: list[list[str]], fields: list[str]) -> bool:
    """Then each row has five whole numbers in a run, where a position and an angle take three."""
    first = min(map(fields.index, ("x", "rotation")))
    runs = [cells[first : first + 5] for cells in rows]
    return all(
        len(run) == 5 and all(cell.lstrip("-").isdigit() for cell in run) for run in runs
    ) and any(
        int(cells[fields.index("rotation")][-9:]) % 45 or not classify(cells[first + 4][:80])
        for cells in rows
    )


def _tell_package_from_value(table: Table) -> None:
    """Tools differ in which of the two comes first."""

    def known_packages(field: str) -> int:
        return sum(bool(classify(text[:80])) for text in table.column(field)[:MAX_PREAMBLE_ROWS])

    if known_packages("value") > 2 * known_packages("package"):
        columns = table.columns
        columns["value"], columns["package"] = columns["package"], columns["value"]
