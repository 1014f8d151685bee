"""Whole designs, as contract manufacturers receive them, read as tables of placements."""

from pathlib import Path

from linewise.domain.errors import InputError
from linewise.files.archives import is_packed, unpack
from linewise.files.boards.designs import ipc2581, odb
from linewise.files.headings import Vocabulary
from linewise.files.other_formats import refuse_other_container
from linewise.files.tables import Table
from linewise.files.workbook import is_workbook

_IPC_SUFFIXES = (".xml", ".cvg", ".ipc", ".2581")


def design_tables(
    data: bytes, path: Path, vocabulary: Vocabulary, encoding: str | None
) -> list[Table] | None:
    """None for a file that is neither ODB++, IPC-2581 nor an archive."""
    if is_workbook(data):
        return None
    is_archive = is_packed(data)
    files = unpack(data, path, _is_wanted) if is_archive else {path.name: data}
    if odb.holds_job(files):
        return odb.job_tables(files, path, vocabulary, encoding)
    if len(files) == 1 and odb.is_components_file(only := next(iter(files.values()))):
        return odb.lone_file_tables(only, path, vocabulary, encoding)
    designs = [name for name, content in files.items() if ipc2581.is_design(content)]
    if len(designs) > 1:
        raise InputError(f"{path}: holds {len(designs)} IPC-2581 designs; unpack the one meant")
    if designs:
        return [ipc2581.design_table(files[designs[0]], path, vocabulary, encoding)]
    if is_archive:
        refuse_other_container(data, path)
        raise InputError(
            f"{path}: this is an archive with no ODB++ component layers and no IPC-2581 design; "
            "unpack it, and name the placement file"
        )
    return None


def _is_wanted(name: str) -> bool:
    return odb.is_needed(name) or name.endswith(_IPC_SUFFIXES)
