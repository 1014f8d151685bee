"""Excel workbooks as rows of text."""

import copy
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from linewise.domain.errors import InputError
from linewise.files.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, too_large

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# A cell that is only formatted closes its own tag, and takes no room.
_FILLED_CELL = rb"""r\s*=\s*["']%b["'][^<>]*+(?<!/)>"""
_FILLED_ROW = re.compile(_FILLED_CELL % rb"[A-Za-z]+(\d{1,12})")
_FILLED_COLUMN = re.compile(_FILLED_CELL % rb"([A-Za-z]+)\d+")
_ROW_TAG = re.compile(rb"<(?:\w+:)?row\b[^<>]*(?<!/)>")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si>")
_SHARED_TEXT_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_ERROR_CELL = b' t="e"'
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_LONG_TEXT_BYTES = 200


class NumericCell(str):
    """A cell that the workbook holds as a number, so that its "." is surely a decimal point."""

    __slots__ = ()


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    """The name and rows of each visible sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            members = _unpack(data, path)
            _check_size(members, path)
            if any(_ERROR_CELL in content for content in members.values()):
                data = _with_errors_as_text(members)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in workbook.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible:
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield sheet.name, [[_as_text(cell) for cell in row] for row in rows]
    except InputError:
        raise
    except (CalamineError, *_ARCHIVE_ERRORS) as error:
        raise InputError(f"{path}: not a readable Excel workbook ({error})") from None


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return NumericCell(f"{cell:.15g}")
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _unpack(data: bytes, path: Path) -> dict[str, bytes]:
    members, room = {}, MAX_UNPACKED_BYTES
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: not an xlsx workbook; save it as xlsx or CSV")
        if sum(member.file_size for member in archive.infolist()) > room:
            raise too_large(path, MAX_UNPACKED_BYTES, "bytes once unpacked")
        for member in map(copy.copy, archive.infolist()):
            member.file_size = room + 1  # The stated size may be false, so unpack and count.
            with archive.open(member) as file:
                members[member.filename] = file.read(room + 1)
            room -= len(members[member.filename])
            if room < 0:
                raise too_large(path, MAX_UNPACKED_BYTES, "bytes once unpacked")
    return members


def _with_errors_as_text(members: dict[str, bytes]) -> bytes:
    """calamine gives a cell such as #N/A as empty, which would pass for "no due date"."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(_ERROR_CELL, b' t="str"'))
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
