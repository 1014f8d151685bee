"""OpenDocument spreadsheets as rows of text.

calamine reads them too, but gives a failed formula as an empty cell, and writes out however many
repeats of a row the file asks for.
"""

from pathlib import Path

from linewise.domain.errors import InputError, quote
from linewise.files import limits
from linewise.files.cells import FAILED, UNCALCULATED, Sheet, number_cell
from linewise.files.xml_walk import Attributes, XmlWalk


def read_ods(content: bytes, path: Path) -> list[Sheet]:
    """The name and rows of each visible sheet in the workbook's content.xml."""
    return _Reader(path).read(content)


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._walk = XmlWalk(path)
        self._sheets: list[Sheet] = []
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._rows: list[list[str]] = []
        self._row: list[str] = []
        self._cell: Attributes = {}
        self._text: list[str] = []
        self._row_repeats = 1
        # Blanks are only written out once something follows: a sheet ends in a million of them.
        self._blank_rows = self._blank_cells = 0
        self._cells = self._characters = 0

    def read(self, content: bytes) -> list[Sheet]:
        starts = {
            "style": self._start_style,
            "table-properties": self._note_if_hidden,
            "table": self._start_sheet,
            "table-row": self._start_row,
            "table-cell": self._start_cell,
            "covered-table-cell": self._start_cell,
            **dict.fromkeys(("s", "tab"), lambda _: self._add_text(" ")),
            **dict.fromkeys(("p", "line-break"), lambda _: self._add_text("\n")),
        }
        ends = {
            "table-row": self._end_row,
            "table-cell": self._end_cell,
            "covered-table-cell": self._end_cell,
        }
        self._walk.run(content, starts, ends, self._add_text)
        return self._sheets

    def _start_style(self, attributes: Attributes) -> None:
        self._style = attributes.get("style:name", "")

    def _note_if_hidden(self, attributes: Attributes) -> None:
        if attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def _start_sheet(self, attributes: Attributes) -> None:
        self._rows, self._blank_rows = [], 0
        if attributes.get("table:style-name") not in self._hidden_styles:
            self._sheets.append((attributes.get("table:name", ""), self._rows))

    def _start_row(self, attributes: Attributes) -> None:
        self._row, self._blank_cells = [], 0
        self._row_repeats = self._repeats(attributes, "table:number-rows-repeated")

    def _start_cell(self, attributes: Attributes) -> None:
        self._cell, self._text = attributes, []

    def _add_text(self, text: str) -> None:
        elements = self._walk.open_elements
        if "p" in elements and "annotation" not in elements:
            self._text.append(text)

    def _end_cell(self) -> None:
        repeats = self._repeats(self._cell, "table:number-columns-repeated")
        if not (text := self._value()):
            self._blank_cells += repeats
            return
        self._cells += (self._blank_cells + repeats) * self._row_repeats
        self._characters += len(text) * repeats * self._row_repeats
        if self._cells > limits.MAX_CELLS:
            raise limits.too_large(self._path, limits.MAX_CELLS, "cells")
        if self._characters > limits.MAX_UNPACKED_BYTES:
            raise limits.too_large(self._path, limits.MAX_UNPACKED_BYTES, "bytes once unpacked")
        self._row += [""] * self._blank_cells + [text] * repeats
        self._blank_cells = 0

    def _end_row(self) -> None:
        if not self._row:
            self._blank_rows += self._row_repeats
            return
        self._cells += self._blank_rows
        if len(self._rows) + self._blank_rows + self._row_repeats > limits.MAX_ROWS:
            raise limits.too_large(self._path, limits.MAX_ROWS, "rows")
        self._rows += ([] for _ in range(self._blank_rows))
        self._rows += (self._row.copy() for _ in range(self._row_repeats))
        self._blank_rows = 0

    def _value(self) -> str:
        cell, shown = self._cell, "".join(self._text).strip()
        if cell.get("calcext:value-type") == "error":
            return shown or FAILED
        if "office:value" in cell and not shown.startswith(("#", "Err:")):
            try:
                return number_cell(float(cell["office:value"]))
            except ValueError:
                return shown
        if "table:formula" in cell and not (self._text or "office:value-type" in cell):
            return UNCALCULATED
        stored = cell.get("office:date-value", "").removesuffix("T00:00:00")
        stored = stored or cell.get("office:boolean-value", "")
        return stored or shown or cell.get("office:string-value", "").strip()

    def _repeats(self, attributes: Attributes, name: str) -> int:
        text = attributes.get(name, "1")
        if not text.isdecimal() or len(text) > 18 or not int(text):
            raise InputError(f"{self._path}: not a readable workbook ({name} is {quote(text)})")
        return int(text)
