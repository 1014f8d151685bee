"""Placement tables with no headings, such as those of Eagle and Allegro."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from linewise.files.boards.columns import side_named
from linewise.files.boards.coordinates import NUMBER
from linewise.files.boards.spaced import RowSplitter, words_of
from linewise.files.limits import MAX_COLUMNS, MAX_PREAMBLE_ROWS
from linewise.files.tables import Document, Row, Table, tidy

_ALLEGRO = re.compile(r"(?im)^\s*UUNITS\b")
_LETTER = re.compile(r"[^\W\d]")
# The order of the columns, by the shape of a row: a Number, a Side or other Text in each cell.
_LAYOUTS = {
    "TNNNS": ("designator", "x", "y", "rotation", "side"),
    "TNNSN": ("designator", "x", "y", "side", "rotation"),
    "TSNNN": ("designator", "side", "x", "y", "rotation"),
    "TNNN": ("designator", "x", "y", "rotation"),
    "T..NNNS": ("designator", "package", "value", "x", "y", "rotation", "side"),
}


def find_headless_table(document: Document, numbers: Mapping[str, int]) -> Table | None:
    """`numbers` is the user's column for each field. Without it, the rows' shape must tell."""
    for source, delimiter, rows in _grids(document):
        start = _first_data_row(rows, numbers)
        if start is None:
            continue
        preamble = "\n".join(" ".join(row.cells) for row in rows[:start])
        body = rows[start:]
        fields = _numbered(numbers) if numbers else _layout(body, _ALLEGRO.search(preamble))
        if not fields:
            continue
        if delimiter == " " and not numbers:
            body = _lined_up(document.text, body, fields)
        columns = {name: [index] for index, name in enumerate(fields) if name}
        body = tidy(body, len(fields), source, header=[])
        return Table(source, [""] * len(fields), columns, body, preamble, delimiter)
    return None


def _grids(document: Document) -> Iterator[tuple[str, str | None, list[Row]]]:
    for source, delimiter, rows in document.grids():
        yield source, delimiter, [row for row in rows if any(row.cells)]
    lines = enumerate(document.text.split("\n"), 1)
    yield str(document.path), " ", [Row(n, words_of(line)) for n, line in lines if line.strip()]


def _first_data_row(rows: list[Row], numbers: Mapping[str, int]) -> int | None:
    for index, row in enumerate(rows[:MAX_PREAMBLE_ROWS]):
        if numbers:
            cells = dict(enumerate(row.cells, 1))
            if all(NUMBER.fullmatch(cells.get(numbers.get(axis, 0), "")) for axis in "xy"):
                return index
        elif _known_shape(row):
            return index
    return None


def _numbered(numbers: Mapping[str, int]) -> list[str]:
    by_number = {number: name for name, number in numbers.items() if 0 < number <= MAX_COLUMNS}
    fields = [by_number.get(number, "") for number in range(1, max(by_number, default=0) + 1)]
    return fields if "designator" in fields else []


def _known_shape(row: Row) -> str | None:
    if not _LETTER.search(row.cells[0]) or row.cells[0].startswith("#") or " " in row.cells[0]:
        return None
    shape = "T" + "".join(
        "N" if NUMBER.fullmatch(cell) else "S" if side_named(cell) else "T"
        for cell in row.cells[1:7]
    )
    return next((known for known in _LAYOUTS if re.match(known, shape)), None)


def _layout(rows: list[Row], is_allegro: object) -> list[str]:
    sample = [row for row in rows[:MAX_PREAMBLE_ROWS] if not row.cells[0].startswith("#")]
    shape, count = Counter(map(_known_shape, sample)).most_common(1)[0]
    if shape is None or count < len(sample) / 2:
        return []
    fields = list(_LAYOUTS[shape])
    if "package" in fields:
        return fields
    # Allegro marks the bottom with an "m" where Eagle has the value.
    marks = {row.cells[4] for row in rows if len(row.cells) > 5}
    is_mirrored = shape == "TNNN" and (is_allegro or (marks and marks <= {"m", "M", ""} != marks))
    return [*fields, "mirror" if is_mirrored else "value", "package"]


def _lined_up(text: str, rows: list[Row], fields: list[str]) -> list[Row]:
    lines, splitter = text.split("\n"), RowSplitter(fields)
    return [Row(row.line, splitter.split(lines[row.line - 1])) for row in rows]
