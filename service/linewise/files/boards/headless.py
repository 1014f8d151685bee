"""Placement tables with no headings, such as those of Eagle, Allegro and Proteus."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from linewise.domain.errors import InputError
from linewise.files.boards.columns import side_named
from linewise.files.boards.coordinates import NUMBER
from linewise.files.boards.packages import classify
from linewise.files.boards.spaced import RowSplitter, words_of
from linewise.files.limits import MAX_COLUMNS, MAX_PREAMBLE_ROWS
from linewise.files.tables import Document, Row, Table, tidy

_ALLEGRO = re.compile(r"(?im)^\s*UUNITS\b")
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
_ALLEGRO_LAYOUT = "designator x y rotation mirror package"


def find_headless_table(document: Document) -> Table | None:
    """A table whose columns can be told from the shape of its rows."""
    for table in _candidates(document, lambda cells: _shape(cells) is not None):
        if fields := _fields(table):
            if table.delimiter == " ":
                lines, splitter = document.text.split("\n"), RowSplitter(fields)
                table.rows = [Row(n, splitter.split(lines[n - 1])) for n, _ in table.rows]
            _name_columns(table, {name: index for index, name in enumerate(fields)})
            _tell_package_from_value(table)
            return table
    return None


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


def _shape(cells: list[str]) -> str | None:
    if not cells or not _DESIGNATOR.fullmatch(cells[0]):
        return None
    shape = "T" + "".join(
        "N" if NUMBER.fullmatch(cell) else "S" if side_named(cell) else "T" for cell in cells[1:7]
    )
    return next((known for known in _LAYOUTS if re.match(known, shape)), None)


def _fields(table: Table) -> list[str]:
    sample = [cells for _, cells in table.rows[:MAX_PREAMBLE_ROWS] if cells[0][:1] != "#"]
    shape, count = Counter(map(_shape, sample)).most_common(1)[0]
    if shape is None or count < len(sample) / 2:
        return []
    # Allegro marks the bottom with an "m", where Eagle has the value.
    marks = {cells[4].lower() for _, cells in table.rows if len(cells) > 5} - {""}
    if shape == "TNNN" and (_ALLEGRO.search(table.preamble) or marks == {"m"}):
        return _ALLEGRO_LAYOUT.split()
    return _LAYOUTS[shape].split()


def _tell_package_from_value(table: Table) -> None:
    """Tools differ in which of the two comes first."""

    def known_packages(field: str) -> int:
        return sum(bool(classify(text[:80])) for text in table.column(field)[:MAX_PREAMBLE_ROWS])

    if known_packages("value") > 2 * known_packages("package"):
        columns = table.columns
        columns["value"], columns["package"] = columns["package"], columns["value"]
