"""Writing the store. Whatever a method has written is on the disk when it returns."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from threading import Lock
from typing import NamedTuple

from linewise.domain.errors import InputError
from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.runtime.monitoring.health import Problem
from linewise.runtime.storage import database as files
from linewise.runtime.storage.backups import LEAST_REVISION, least_revision
from linewise.runtime.storage.file_guard import FileGuard
from linewise.runtime.storage.journal import Journal
from linewise.runtime.storage.records import Entry, PlanSummary, Remembered
from linewise.runtime.storage.rows import differences

# Retention moves in steps of this share of its limits, which is how far it may overshoot them.
_SNAPSHOT_STEP = 0.1
_ROWS_FORGOTTEN_AT_ONCE = 5_000
_MOST_PLANS_KEPT = 100_000
_MOST_PASSING_MEMORIES = 300_000


class StorageError(Exception):
    """The disk refused, and nothing was changed."""


class Restored(NamedTuple):
    """What the store held when it was opened."""

    state: State
    sequence: int
    plan: Plan | None
    plant_fingerprint: str | None
    """Of the plant that the plan was made for."""
    least_revision: int
    """For its next plan, if it is a backup that is being put to use. Else 0."""


class Store:
    """Safe to share between threads."""

    def __init__(self, folder: Path, file_guard: FileGuard, restored: Restored) -> None:
        self.restored = restored
        self.folder = folder
        self._file_guard = file_guard
        self._lock = Lock()

    @property
    def size_bytes(self) -> int:
        with suppress(OSError):
            return sum(file.stat().st_size for file in files.present_in(self.folder))
        return 0

    def problems(self) -> Iterator[Problem]:
        return self._file_guard.problems()

    def set_fact(self, name: str, value: str) -> None:
        with self._transaction() as database:
            database.execute("REPLACE INTO facts VALUES (?, ?)", [name, value])

    def forget_facts(self, names: Iterable[str]) -> None:
        with self._transaction() as database:
            database.executemany("DELETE FROM facts WHERE name = ?", [[name] for name in names])

    @contextmanager
    def journal(self) -> Iterator[Journal]:
        with self._transaction() as database:
            yield Journal(database)

    def add_events(
        self,
        entries: Sequence[Entry],
        before: State,
        after: State,
        remembered: Sequence[Remembered] = (),
    ) -> None:
        """Store events together with their effect, so that no start has to judge them again."""
        writes = list(differences(before, after))
        with self._transaction() as database:
            database.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", entries)
            database.executemany(
                "DELETE FROM state WHERE kind = ? AND name = ?",
                [(kind, name) for kind, name, value in writes if value is None],
            )
            database.executemany(
                "INSERT INTO state (kind, name, value) VALUES (?, ?, ?)"
                " ON CONFLICT (kind, name) DO UPDATE SET value = excluded.value",
                [row for row in writes if row[2] is not None],
            )
            _remember(database, remembered)

    def add_plan(
        self, text: str, summary: PlanSummary, sequence: int, plant: str, facts: dict[str, str]
    ) -> None:
        with self._transaction() as database:
            database.executemany(
                "REPLACE INTO facts VALUES (?, ?)",
                [("plan", text), ("plant", plant), *facts.items()],
            )
            database.execute(
                "REPLACE INTO plans VALUES (?, ?, ?)",
                [summary.revision, sequence, summary.model_dump_json()],
            )
            database.execute("DELETE FROM facts WHERE name = ?", [LEAST_REVISION])

    def tidy(self, now: datetime, keep_for: timedelta, keep_events: int) -> bool:
        """Do a short piece of the work of retention, and say whether more is waiting.

        `now` is real time: a simulated clock must not shorten the memory of event ids.
        """
        with self._transaction() as database:
            journal = Journal(database)
            last = journal.last_sequence()
            snapshots = [
                (sequence, now - datetime.fromisoformat(taken_at))
                for sequence, taken_at in database.execute(
                    "SELECT sequence, taken_at FROM snapshots ORDER BY sequence"
                )
            ]
            newest, age = snapshots[-1]
            if last > newest and (
                last - newest >= keep_events * _SNAPSHOT_STEP or age >= keep_for * _SNAPSHOT_STEP
            ):
                database.execute(
                    "INSERT INTO snapshots VALUES (?, ?, ?)",
                    [last, now.isoformat(), json.dumps(list(journal.rows()))],
                )
            database.execute(
                "DELETE FROM plans WHERE revision <="
                " (SELECT revision FROM plans ORDER BY revision DESC LIMIT 1 OFFSET ?)",
                [_MOST_PLANS_KEPT],
            )
            expired = [at for at, age in snapshots if age > keep_for or last - at >= keep_events]
            return _forget_through(database, max(expired, default=snapshots[0][0]))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                self._file_guard.check()
            except InputError as error:
                raise StorageError(str(error)) from error
            try:
                with self._file_guard.database as database:
                    yield database
            except sqlite3.DatabaseError as error:
                raise StorageError(str(error)) from error


@contextmanager
def open_store(folder: Path, plant: Plant) -> Iterator[Store]:
    """Take the folder for this process. One that cannot be trusted is refused, unchanged."""
    with closing(FileGuard(folder)) as file_guard:
        files.create_if_absent(folder, plant.site)
        with open_journal(folder, held=True) as journal:
            journal.require_site(plant)
            restored = Restored(
                journal.state(plant),
                journal.last_sequence(),
                journal.plan(),
                journal.fact("plant"),
                least_revision(journal),
            )
        file_guard.open()
        yield Store(folder, file_guard, restored)


@contextmanager
def open_journal(folder: Path, *, held: bool = False) -> Iterator[Journal]:
    """Read a store, in use or not. Whoever has it `held`, to write it next, gets a full check."""
    with files.reading(folder, held=held) as database:
        if held:
            files.check_every_page(database, folder)
        try:
            yield Journal(database)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise files.DamagedStoreError(folder, error) from None


def _remember(database: sqlite3.Connection, rows: Sequence[Remembered]) -> None:
    if not rows:
        return
    database.executemany(
        "DELETE FROM memory WHERE key = ?",
        [(row.key,) for row in rows if row.value is None or row.passing],
    )
    database.executemany(
        "INSERT INTO memory (key, value, passing) VALUES (?, ?, ?)"
        " ON CONFLICT (key) DO UPDATE SET value = excluded.value",
        [row for row in rows if row.value is not None],
    )
    database.execute(
        "DELETE FROM memory WHERE passing AND position <= (SELECT max(position) FROM memory) - ?",
        [_MOST_PASSING_MEMORIES],
    )


def _forget_through(database: sqlite3.Connection, sequence: int) -> bool:
    database.execute("DELETE FROM snapshots WHERE sequence < ?", [sequence])
    database.execute("DELETE FROM plans WHERE sequence < ?", [sequence])
    deleted = database.execute(
        "DELETE FROM events WHERE sequence IN"
        " (SELECT sequence FROM events WHERE sequence <= ? ORDER BY sequence LIMIT ?)",
        [sequence, _ROWS_FORGOTTEN_AT_ONCE],
    )
    return deleted.rowcount == _ROWS_FORGOTTEN_AT_ONCE
