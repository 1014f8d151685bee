"""Finding a table by its headings, in delimited text or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from linewise.domain.errors import InputError, unknown
from linewise.files import limits
from linewise.files.archives import ZIP
from linewise.files.headings import Columns, Vocabulary, plain
from linewise.files.other_formats import refuse_other_container, refuse_other_format
from linewise.files.text import decode, read_bytes
from linewise.files.workbook import is_workbook, read_sheets

_DELIMITERS = ",;\t|!"
TOTAL = re.compile(r"(?i)(?:grand |sub-?)?(?:totals?|sum|summe|gesamt\w*|合计)\b")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Table:
    source: str
    """The file, and the sheet if it has several."""
    headings: list[str]
    columns: Columns
    rows: list[Row]
    """Without blank rows and repeats of the header. None is shorter than the header."""
    preamble: str = ""
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def sheet(self) -> str:
        """Its name, in a workbook that has several."""
        _, is_named, name = self.source.rpartition(", sheet ")
        return name[1:-1] if is_named else ""

    def column(self, name: str) -> list[str]:
        """A field in every row, from the best column that has it. Empty where none does."""
        indices = self.columns.get(name)
        return self.cells(indices[0]) if indices else [""] * len(self.rows)

    def cells(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def unread_columns(self) -> list[int]:
        used = {index for indices in self.columns.values() for index in indices}
        return [index for index in range(len(self.headings)) if index not in used]

    def place(self, row: Row) -> str:
        return f"{'line' if self.delimiter else 'row'} {row.line}"

    def error(self, row: Row, cause: object) -> InputError:
        return InputError(f"{self.source}, {self.place(row)}: {cause}")


@dataclass(frozen=True)
class Document:
    """A file that holds a table somewhere: either text, or the sheets of a workbook."""

    path: Path
    text: str = ""
    sheets: tuple[tuple[str, list[list[str]]], ...] = ()
    warnings: tuple[str, ...] = ()

    def grids(self) -> Iterator[tuple[str, str | None, Iterator[Row]]]:
        """Each way to cut it into cells: the source's name, the delimiter and the rows."""
        for name, rows in self.sheets:
            source = f"{self.path}, sheet {name!r}" if len(self.sheets) > 1 else str(self.path)
            yield source, None, (Row(number, cells) for number, cells in enumerate(rows, 1))
        for delimiter in _DELIMITERS:
            if delimiter in self.text:
                yield str(self.path), delimiter, self._split(delimiter)

    def _split(self, delimiter: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(self.text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                yield Row(line, list(map(str.strip, cells)))
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(f"{self.path}, line {line}: a quotation mark is not closed") from None


def open_document(path: Path, encoding: str | None = None) -> Document:
    return as_document(read_bytes(path), path, encoding)


def as_document(data: bytes, path: Path, encoding: str | None = None) -> Document:
    if len(data) > limits.MAX_FILE_BYTES:
        raise limits.too_large(path, limits.MAX_FILE_BYTES, "bytes")
    if is_workbook(data):
        return Document(path, sheets=tuple(read_sheets(data, path)))
    if data.startswith(ZIP):
        refuse_other_container(data, path)
        raise InputError(
            f"{path}: this is a zip archive; unpack it, and name the file that is meant"
        )
    refuse_other_format(data, path)
    text, doubt = decode(data, path, encoding)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if text.count("\n") > limits.MAX_ROWS:
        raise limits.too_large(path, limits.MAX_ROWS, "rows")
    if max(map(len, text.split("\n"))) > limits.MAX_LINE_CHARACTERS:
        raise limits.too_large(path, limits.MAX_LINE_CHARACTERS, "characters in a line")
    return Document(path, text, warnings=(f"{doubt}; set `encoding`",) if doubt else ())


def find_tables(document: Document, vocabulary: Vocabulary) -> Iterator[Table]:
    """The tables that have the required headings: at most one in a text, or on each sheet."""
    for source, delimiter, rows in document.grids():
        preamble = []
        for row in islice(rows, limits.MAX_PREAMBLE_ROWS):
            columns = vocabulary.columns(row.cells[: limits.MAX_COLUMNS])
            if vocabulary.missing(columns):
                preamble.append(" ".join(row.cells))
                continue
            body = tidy(rows, len(row.cells), source, header=row.cells)
            yield Table(source, row.cells, columns, body, "\n".join(preamble), delimiter)
            if delimiter:
                return
            break


def tidy(rows: Iterable[Row], width: int, source: str, header: list[str]) -> list[Row]:
    if width > limits.MAX_COLUMNS:
        raise limits.too_large(source, limits.MAX_COLUMNS, "columns")
    kept = [row for row in rows if any(row.cells) and row.cells != header]
    if len(kept) * width > limits.MAX_CELLS:
        raise limits.too_large(source, limits.MAX_CELLS, "cells")
    for row in kept:
        if len(row.cells) < width:
            row.cells.extend([""] * (width - len(row.cells)))
    return kept


def require_headings(table: Table, mapping: Mapping[str, str]) -> None:
    """Where the user names a field's column, it must exist, and no other column stands in."""
    for name, heading in mapping.items():
        indices = [n for n, text in enumerate(table.headings) if plain(text) == plain(heading)]
        if not indices:
            raise InputError(f"{table.source}: {unknown('column', heading, table.headings)}")
        table.columns[name] = indices[:1]


def no_table(document: Document, vocabulary: Vocabulary, kind: str, remedy: str) -> InputError:
    """Why no table was found, going by the row that came closest to being its header."""
    rows = [
        row for _, _, grid in document.grids() for row in islice(grid, limits.MAX_PREAMBLE_ROWS)
    ]
    closest = max(
        (row.cells[: limits.MAX_COLUMNS] for row in rows),
        key=lambda cells: len(vocabulary.columns(cells)),
        default=[],
    )
    columns = vocabulary.columns(closest)
    missing = vocabulary.missing(columns)
    seen = ", ".join(heading[:30] for heading in closest[:20] if heading)
    among = f" among the headings {seen!r}" if columns else ""
    return InputError(
        f"{document.path}: not {kind}: found no column for {', '.join(missing)}{among}. {remedy}"
    )
