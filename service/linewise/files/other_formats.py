"""Formats that hold no table, or that are not read, so that each can be refused by its name."""

import re
from pathlib import Path

from linewise.domain.errors import InputError

_HEAD_BYTES = 4096
_EXPORT = "export a placement file, ODB++ or IPC-2581"
_SAVE = "save the table as xlsx, ods or CSV"
_UNPACK = "unpack it, and name the file that is meant"
# Each pattern is tried at the start of the file. The first that fits names it.
_FORMATS = (
    (rb"%PDF", "a PDF document", _SAVE),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x1f[\x8b\x9d]|BZh9|\xfd7zXZ|(?s:.{257})ustar", "an archive", _UNPACK),
    (rb"\(kicad_pcb|PCBNEW-BOARD", "a KiCad board", _EXPORT),
    (rb"\(kicad_sch|EESchema Sch", "a KiCad schematic", _EXPORT),
    (rb"\|RECORD=Board|.?PCB \d\.\d Binary", "an Altium or Protel board", _EXPORT),
    (rb"[!*]PADS-", "a PADS ASCII design", _EXPORT),
    (rb"ACCEL_ASCII", "a P-CAD ASCII design", _EXPORT),
    (rb"(?i:\((?:pcb|session) )", "a Specctra design", _EXPORT),
    (rb"(?:#[^\n]*+\s++)*+\$HEADER\s+GENCAD", "a GenCAD design", _EXPORT),
    (rb"(?:#.*+\s++)*+\.HEADER\s", "an IDF file", _EXPORT),
    (rb"ISO-10303-21", "a STEP model", _EXPORT),
    (rb"(?:999\s++.*+\s++)?0\s+SECTION\s", "a DXF drawing", _EXPORT),
    (rb"G04[ *]|(?:[%G*][^\n]*+\s++)*?%FS[LT][AI]X\d", "a Gerber file", _EXPORT),
    (rb"(?:[;%].*+\s++)*+M48\s", "an Excellon drill file", _EXPORT),
    (rb"(?:C\b.*+\s++)*+P  (?:JOB|CODE|UNITS)", "an IPC-D-356 netlist", _EXPORT),
    (rb"(?s:<.*<eagle\b)", "an Eagle design", _EXPORT),
    (rb"(?s:<.*IPC-2581)", "an IPC-2581 design", "give it as a board's placement file"),
    (rb"(?s:<\?xml.*office:spreadsheet)", "an Excel 2003 XML workbook", _SAVE),
    (rb"(?s:<.*<office:document\b)", "a flat OpenDocument file", _SAVE),
    (rb"(?is:MIME-Version:|<(?:.*<)?(?:html|table)\b)", "a web page (HTML or MHTML)", _SAVE),
    (rb"<\?xml|<\w+ xmlns", "XML other than IPC-2581", _SAVE),
    (rb"\{\\rtf", "an RTF document", _SAVE),
    (rb'\[?\s*\{\s*"', "JSON", _SAVE),
)
# Zip files and Microsoft's compound files, by a name that they hold.
_CONTAINED = (
    (b"xl/workbook.bin", "a binary Excel workbook (xlsb)", _SAVE),
    (b"word/document.xml", "a Word document", _SAVE),
    (b"opendocument.text", "an OpenDocument text", _SAVE),
    (b"Index/Document.iwa", "an Apple Numbers document", _SAVE),
    ("Components6".encode("utf-16-le"), "an Altium board", _EXPORT),
    ("EncryptedPackage".encode("utf-16-le"), "a workbook with a password", _SAVE),
)


def refuse_other_format(data: bytes, path: Path) -> None:
    head = data[:_HEAD_BYTES].removeprefix(b"\xef\xbb\xbf").lstrip()
    for pattern, name, remedy in _FORMATS:
        if re.match(pattern, head):
            raise _refusal(path, name, remedy)


def refuse_other_container(data: bytes, path: Path) -> None:
    """For a file that turned out to be no workbook."""
    for mark, name, remedy in _CONTAINED:
        if mark in data:
            raise _refusal(path, name, remedy)


def _refusal(path: Path, name: str, remedy: str) -> InputError:
    return InputError(f"{path}: this is {name}, which is not read here; {remedy}")
