"""The store's file: making, checking, locking and copying it."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from pathlib import Path

from linewise.domain.errors import InputError

FORMAT_VERSION = 2
FILE_NAME = "linewise.db"
LOG_NAME = f"{FILE_NAME}-wal"
LOCK_NAME = "lock"
_HEADER_WITHOUT_LOG = b"\x01\x01"
_APPLICATION_ID = int.from_bytes(b"LnWs")
_UPGRADE_FROM_1 = """
    BEGIN;
    ALTER TABLE events ADD COLUMN ignored TEXT;
    ALTER TABLE events ADD COLUMN warning TEXT;
    PRAGMA user_version = 2;
    COMMIT
"""
# What the sources remember, written in the same transaction as the events that they made.
_MEMORY = """
    CREATE {} TABLE IF NOT EXISTS memory (
        position INTEGER PRIMARY KEY,
        key TEXT NOT NULL UNIQUE,
        value TEXT NOT NULL,      -- JSON.
        passing INTEGER NOT NULL  -- Whether it is forgotten once many others have followed it.
    )
"""
_READ_1_AS_2 = (
    "CREATE TEMP VIEW events AS SELECT *, NULL AS ignored, NULL AS warning FROM main.events"
)


class DamagedStoreError(InputError):
    def __init__(self, folder: Path, cause: object) -> None:
        super().__init__(
            f"{folder / FILE_NAME} is damaged ({' '.join(str(cause).split())[:200]}) and was left"
            " untouched. Use `linewise restore`, or move the folder away to start afresh."
        )


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Hold the folder, making it if need be. The system lets go when the process ends."""
    with explaining_failures(folder):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / LOCK_NAME, timeout=0, check_same_thread=False)
    with closing(lock):
        with explaining_failures(folder):
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        yield


def create_if_absent(folder: Path, site: str) -> None:
    if (folder / FILE_NAME).exists():
        return
    if _has_log(folder):
        raise DamagedStoreError(folder, "it is missing, though its -wal file is there")
    with explaining_failures(folder), _new_file(folder / FILE_NAME) as database:
        database.executescript(
            f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"
            f"BEGIN; {files(__package__).joinpath('schema.sql').read_text()}"
        )
        database.execute("INSERT INTO facts VALUES ('site', ?)", [site])
        database.execute("INSERT INTO snapshots VALUES (0, '1990-01-01T00:00:00+00:00', '[]')")
        database.commit()


@contextmanager
def reading(folder: Path, *, held: bool = False) -> Iterator[sqlite3.Connection]:
    """A view of the store at one moment, which changes nothing in it.

    Safe beside a running service. Say `held` under `sole_use`, and no side files are made either.
    """
    file = folder / FILE_NAME
    if not file.is_file():
        raise InputError(f"{folder} holds no Linewise state; name the service's folder in --state")
    access = "immutable=1" if held and not _has_log(folder) else "mode=ro"
    if held:
        _refuse_foreign_log(folder)
    with (
        explaining_failures(folder),
        closing(sqlite3.connect(f"{file.resolve().as_uri()}?{access}", uri=True)) as database,
    ):
        database.execute("BEGIN")
        _check_format(database, folder)
        if _version(database) == 1:
            database.execute(_READ_1_AS_2)
        if not database.execute("PRAGMA table_info(memory)").fetchall():
            database.execute(_MEMORY.format("TEMP"))
        yield database


def open_for_writing(folder: Path) -> sqlite3.Connection:
    with explaining_failures(folder):
        database = sqlite3.connect(folder / FILE_NAME, check_same_thread=False)
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"
            f"PRAGMA journal_size_limit = {64 * 2**20}; PRAGMA cache_size = -8000"
        )
        if _version(database) == 1:
            database.executescript(_UPGRADE_FROM_1)
        database.execute(_MEMORY.format(""))
    return database


def check_every_page(database: sqlite3.Connection, folder: Path) -> None:
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise DamagedStoreError(folder, verdict)


def present_in(folder: Path) -> list[Path]:
    """Those of the store's files that exist, the main one last."""
    names = f"{FILE_NAME}-shm", LOG_NAME, FILE_NAME
    return [folder / name for name in names if (folder / name).exists()]


def copy(
    database: sqlite3.Connection,
    folder: Path,
    facts: dict[str, str],
    make_way: Callable[[], None] = lambda: None,
) -> None:
    """Write a store into a folder as one file. `make_way` is called once the copy is whole."""
    with explaining_failures(folder), _new_file(folder / FILE_NAME) as draft:
        database.backup(draft)
        draft.execute("PRAGMA journal_mode = DELETE")
        with draft:
            draft.executemany("REPLACE INTO facts VALUES (?, ?)", facts.items())
        make_way()


def _refuse_foreign_log(folder: Path) -> None:
    """SQLite would replay any -wal file onto a copy that was put beside it, and so wreck it."""
    with explaining_failures(folder), (folder / FILE_NAME).open("rb") as file:
        is_copy = file.read(20)[18:] == _HEADER_WITHOUT_LOG
        if is_copy and _has_log(folder) and (folder / LOG_NAME).stat().st_size:
            raise InputError(
                f"{folder / FILE_NAME} is a backup that was copied over another store, whose"
                f" {LOG_NAME} is still there. Both were left untouched. Put the backup in place"
                " with `linewise restore`."
            )


def _check_format(database: sqlite3.Connection, folder: Path) -> None:
    (application,) = database.execute("PRAGMA application_id").fetchone()
    version = _version(database)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder / FILE_NAME} has format version {version}, from a newer Linewise; this one"
            f" reads up to version {FORMAT_VERSION}. It was left untouched."
        )
    if application != _APPLICATION_ID or version < 1:
        raise DamagedStoreError(folder, "it is empty, or not a Linewise store")


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _has_log(folder: Path) -> bool:
    return (folder / LOG_NAME).exists()


@contextmanager
def _new_file(file: Path) -> Iterator[sqlite3.Connection]:
    """A database that gets its name only once it is whole."""
    draft = file.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as database:
            yield database
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(file.parent, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)


@contextmanager
def explaining_failures(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot use the folder {folder}: {error.strerror}") from None
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"{folder} is already in use by a service; stop that, or use another --state"
            ) from None
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            raise DamagedStoreError(folder, error) from None
        raise InputError(f"cannot use the folder {folder}: {error}") from None
