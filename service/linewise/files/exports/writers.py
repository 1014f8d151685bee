"""Tables to CSV and xlsx files."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, tzinfo
from pathlib import Path

from linewise.domain.errors import InputError
from linewise.files.exports.stores import Cell, Sheet

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_UNSAFE_IN_FILE_NAME = re.compile(r"[^\w.-]")
_LONGEST_FILE_STEM = 60


def write_sheets(
    sheets: Sequence[Sheet], folder: Path, formats: Sequence[str], zone: tzinfo
) -> list[Path]:
    """One file for each sheet and format ("csv", "xlsx"). Times are local to `zone`."""
    return write_documents(
        (
            (
                "-".join(filter(None, (sheet.kind, sheet.machine))),
                kind,
                _ENCODERS[kind](sheet, zone),
            )
            for sheet in sheets
            for kind in formats
        ),
        folder,
    )


def write_documents(documents: Iterable[tuple[str, str, bytes]], folder: Path) -> list[Path]:
    """Each is a name, a suffix and its content."""
    written: list[Path] = []
    taken: set[tuple[str, str]] = set()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, suffix, content in documents:
            stem = safe_name(name)[:_LONGEST_FILE_STEM]
            while (stem.casefold(), suffix) in taken:  # Not every system tells letter cases apart.
                stem += "_"
            taken.add((stem.casefold(), suffix))
            written.append(folder / f"{stem}.{suffix}")
            _replace(written[-1], content)
    except OSError as error:
        place = written[-1] if written else folder
        raise InputError(f"{place}: cannot be written: {error.strerror}") from None
    return written


def safe_name(name: str) -> str:
    """For a file or a folder, on any system."""
    return _UNSAFE_IN_FILE_NAME.sub("_", name)


def _replace(path: Path, content: bytes) -> None:
    """A machine that reads from the folder never sees half a list."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _as_csv(sheet: Sheet, zone: tzinfo) -> bytes:
    def spelt(cell: Cell) -> Cell:
        if isinstance(cell, datetime):
            return cell.astimezone(zone).isoformat(timespec="seconds")
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_START) else cell

    text = io.StringIO()
    csv.writer(text).writerows([sheet.headings, *(map(spelt, row) for row in sheet.rows)])
    return text.getvalue().encode("utf-8-sig")  # Without the mark, Excel garbles µ.


def _as_xlsx(sheet: Sheet, zone: tzinfo) -> bytes:
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        page = workbook.add_worksheet(sheet.kind)
        page.write_row(0, 0, sheet.headings, workbook.add_format({"bold": True, "bottom": 1}))
        as_time = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        as_text = workbook.add_format({"num_format": "@"})
        for row, cells in enumerate(sheet.rows, 1):
            for column, cell in enumerate(cells):
                if isinstance(cell, datetime):
                    local = cell.astimezone(zone).replace(tzinfo=None)
                    page.write_datetime(row, column, local, as_time)
                elif isinstance(cell, str):
                    page.write_string(row, column, cell, as_text)
                elif cell is not None:
                    page.write_number(row, column, cell)
        page.autofilter(0, 0, len(sheet.rows), len(sheet.headings) - 1)
        page.freeze_panes(1, 0)
        page.autofit()
        for column in {
            n for cells in sheet.rows for n, c in enumerate(cells) if type(c) is datetime
        }:
            page.set_column(column, column, len("2027-01-04 06:00") + 1)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.repeat_rows(0)
        page.set_header("&L&F&RPage &P of &N")
    return content.getvalue()


_ENCODERS: dict[str, Callable[[Sheet, tzinfo], bytes]] = {
    "csv": _as_csv,
    "xlsx": _as_xlsx,
}
