"""Workbooks as rows of text."""

import io
import re
import zipfile
from datetime import date
from pathlib import Path

from linewise.domain.errors import InputError
from linewise.files.archives import ARCHIVE_ERRORS, ZIP, Unpacker
from linewise.files.cells import FAILED, UNCALCULATED, Sheet, number_cell
from linewise.files.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, too_large
from linewise.files.other_formats import refuse_other_container

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_XLSX_INDEX = "xl/workbook.xml"
_ODS_MARK = b"opendocument.spreadsheet"
# A cell that is only formatted closes its own tag, and takes no room.
_FILLED_CELL = rb"""r\s*=\s*["']%b["'][^<>]*+(?<!/)>"""
_FILLED_ROW = re.compile(_FILLED_CELL % rb"[A-Za-z]+(\d{1,12})")
_FILLED_COLUMN = re.compile(_FILLED_CELL % rb"([A-Za-z]+)\d+")
_ROW_TAG = re.compile(rb"<(?:\w+:)?row\b[^<>]*(?<!/)>")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si>")
_SHARED_TEXT_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_LONG_TEXT_BYTES = 200
_ERROR_TYPE = re.compile(rb"""\st=["']e["']""")
_FORMULA_OR_ERROR = (b"f>", b"<f ", b":f ", b't="e"', b"t='e'")
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^<>]*+)?)(?<!/)>\s*+"
    rb"<(?P=prefix)f\b[^<>]*+(?:(?<=/)>|>[^<]*+</[\w:]+>)\s*+"
    rb"(?:<(?P=prefix)v\b[^<>]*+(?:(?<=/)>|>(?P<result>[^<]*+)</[\w:]+>)\s*+)?</(?P=prefix)c>"
)
_CELL_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# In the old format: the byte that tells an error from a boolean, in a cell and in a formula.
_OLD_ERROR_CELL = re.compile(rb"(?s)(?<=\x05\x02\x08\x00.{7})\x01")
_OLD_FAILED_FORMULA = re.compile(rb"(?s)(?<=\x06\x00.{8})\x02(?=.{5}\xff\xff)")


def is_workbook(data: bytes) -> bool:
    """Or a damaged zip file, which most likely was one."""
    if not data.startswith(ZIP):
        return data.startswith(_OLD_EXCEL)
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except ARCHIVE_ERRORS:
        return True
    return not {_XLSX_INDEX, "content.xml"}.isdisjoint(names)


def read_sheets(data: bytes, path: Path) -> list[Sheet]:
    """The name and rows of each visible sheet."""
    from python_calamine import CalamineError

    try:
        if not data.startswith(ZIP):
            return _old_excel_sheets(data)
        members = Unpacker(path, MAX_UNPACKED_BYTES).zip_members(data)
        if _XLSX_INDEX in members:
            _check_size(members, path)
            return _excel_sheets(_with_failures_as_text(members) or data)
        if _ODS_MARK not in members.get("mimetype", _ODS_MARK):
            raise ValueError("it holds no spreadsheet")
        from linewise.files.ods import read_ods

        return read_ods(members.get("content.xml", b""), path)
    except InputError:
        raise
    except (CalamineError, *ARCHIVE_ERRORS) as error:
        refuse_other_container(data, path)
        raise InputError(f"{path}: not a readable Excel workbook ({error})") from None


def _excel_sheets(data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for sheet in workbook.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible:
            rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            sheets.append((sheet.name, [list(map(_as_text, row)) for row in rows]))
    return sheets


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return number_cell(cell)
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _old_excel_sheets(data: bytes) -> list[Sheet]:
    """calamine gives a cell such as #N/A as empty. In a copy with booleans for errors, it shows."""
    sheets = _excel_sheets(data)
    copy = _OLD_FAILED_FORMULA.sub(b"\x01", _OLD_ERROR_CELL.sub(b"\x00", data))
    if copy != data:
        for (_, rows), (_, shown_rows) in zip(sheets, _excel_sheets(copy), strict=False):
            for row, shown in zip(rows, shown_rows, strict=False):
                row[:] = (a or (FAILED if b else "") for a, b in zip(row, shown, strict=False))
    return sheets


def _with_failures_as_text(members: dict[str, bytes]) -> bytes | None:
    """A copy in which calamine cannot take #N/A, or a formula with no result, for an empty cell."""
    # A program that cannot calculate stores no result, or stores 0 and asks Excel to do it.
    is_zero_unsure = _NEVER_CALCULATED.search(members[_XLSX_INDEX])

    def marked(cell: re.Match[bytes]) -> bytes:
        kind, result = _CELL_TYPE.search(cell["attributes"]), cell["result"]
        is_text = kind and kind[1] == b"str"
        if (result or is_text) and not (is_zero_unsure and result == b"0"):
            return cell[0]
        prefix, attributes = cell["prefix"], _CELL_TYPE.sub(b"", cell["attributes"])
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    changed = {
        name: _ERROR_TYPE.sub(b' t="str"', _FORMULA_CELL.sub(marked, content))
        for name, content in members.items()
        if b"sheetData" in content and any(mark in content for mark in _FORMULA_OR_ERROR)
    }
    if changed.items() <= members.items():
        return None
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in (members | changed).items():
            archive.writestr(name, content)
    return packed.getvalue()


def _check_size(members: dict[str, bytes], path: Path) -> None:
    """A small sheet can still fill memory, by one far-off cell or one long text used often."""
    shared = _SHARED_TEXT_END.split(members.get("xl/sharedStrings.xml", b""))
    long_texts = {i: len(text) for i, text in enumerate(shared) if len(text) > _LONG_TEXT_BYTES}
    cells = text_bytes = 0
    for content in members.values():
        if b"sheetData" in content:
            cells += _area(content, path)
            if long_texts:
                uses = _SHARED_TEXT_USE.findall(content)
                text_bytes += sum(long_texts.get(int(index), 0) for index in uses)
    if cells > MAX_CELLS:
        raise too_large(path, MAX_CELLS, "cells, counted from A1 to the last one filled")
    if text_bytes > MAX_UNPACKED_BYTES:
        raise too_large(path, MAX_UNPACKED_BYTES, "bytes once unpacked")


def _area(sheet: bytes, path: Path) -> int:
    """The cells from A1 to the last one filled, which is what a reader has to make room for."""
    rows = max(map(int, set(_FILLED_ROW.findall(sheet))), default=0)
    rows = rows or len(_ROW_TAG.findall(sheet))  # Cells need not say where they are.
    if rows > MAX_ROWS:
        raise too_large(path, MAX_ROWS, "rows")
    columns = max(map(_column_number, set(_FILLED_COLUMN.findall(sheet))), default=0)
    return rows * columns


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = number * 26 + letter - ord("A") + 1
    return number
