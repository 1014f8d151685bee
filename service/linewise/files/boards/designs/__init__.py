"""Whole designs, as contract manufacturers receive them, read as tables of placements.

The readers load on first use, since most boards come as plain tables.
"""

import codecs
import re
from pathlib import Path

from linewise.domain.errors import InputError
from linewise.files.archives import is_packed, unpack
from linewise.files.headings import Vocabulary
from linewise.files.other_formats import refuse_other_container
from linewise.files.tables import Table
from linewise.files.workbook import is_workbook

_IPC_SUFFIXES = (".xml", ".cvg", ".ipc", ".2581")
_IPC_ROOT = re.compile(rb"<(?:!DOCTYPE +|\w+:)?IPC-2581[\s>\[/]")
_IPC_HEAD_BYTES = 8192
_ODB_RECORD = re.compile(rb"(?:^|[\r\n])CMP +\d+(?: +[-+.\deE]+){3} +[NM] ")
_ODB_HEAD_BYTES = 1_000_000


def design_tables(
    data: bytes, path: Path, vocabulary: Vocabulary, encoding: str | None
) -> list[Table] | None:
    """None for a file that is neither ODB++, IPC-2581 nor an archive."""
    if is_workbook(data) or not (is_packed(data) or _is_ipc2581(data) or _is_odb(data)):
        return None
    from linewise.files.boards.designs import ipc2581, odb

    files = unpack(data, path, lambda name: odb.is_needed(name) or name.endswith(_IPC_SUFFIXES))
    if odb.holds_job(files):
        return odb.job_tables(files, path, vocabulary, encoding)
    if len(files) == 1 and _is_odb(only := next(iter(files.values()))):
        return odb.lone_file_tables(only, path, vocabulary, encoding)
    designs = list(filter(_is_ipc2581, files.values()))
    if len(designs) == 1:
        return [ipc2581.design_table(designs[0], path, vocabulary, encoding)]
    if designs:
        raise InputError(f"{path}: holds {len(designs)} IPC-2581 designs; unpack the one meant")
    refuse_other_container(data, path)
    raise InputError(
        f"{path}: this is an archive with no ODB++ component layers and no IPC-2581 design; "
        "unpack it, and name the placement file"
    )


def _is_ipc2581(data: bytes) -> bool:
    return bool(_IPC_ROOT.search(data[:_IPC_HEAD_BYTES].replace(b"\0", b"")))


def _is_odb(data: bytes) -> bool:
    head = data[:_ODB_HEAD_BYTES].replace(b"\0", b"").removeprefix(codecs.BOM_UTF8)
    return b"CMP " in head and bool(_ODB_RECORD.search(head))
