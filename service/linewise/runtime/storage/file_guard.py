"""Holding the store's files open, and noticing when they are taken away."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from linewise.domain.errors import InputError
from linewise.runtime.monitoring.health import Incident, Problem
from linewise.runtime.storage import database as files


class FileGuard:
    """A deleted file can still be written, to no purpose. It can also still be read."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock, self._open = ExitStack(), ExitStack()
        self._lock.enter_context(files.sole_use(folder))
        self._identities: dict[str, object] = {}
        self._deleted = Incident("state_folder")
        self._failure: str | None = None

    def open(self) -> None:
        self.database: sqlite3.Connection = files.open_for_writing(self._folder)
        self._open.enter_context(closing(self.database))
        self._identities = self._present_identities()

    def close(self) -> None:
        with self._lock:
            self._open.close()

    def problems(self) -> Iterator[Problem]:
        yield from self._deleted.problems()
        if failure := self._failure:
            yield Problem("state_folder", failure, is_obstacle=True)

    def check(self) -> None:
        """Write the store again if it was deleted. Raises InputError if it is not in its place."""
        present = self._present_identities()
        try:
            if present != self._identities:
                self._write_again(present[files.FILE_NAME])
        except InputError as error:
            self._failure = str(error)
            raise
        self._failure = None

    def _write_again(self, found: object) -> None:
        if found not in (None, self._identities[files.FILE_NAME]):
            raise InputError(
                f"{files.FILE_NAME} was replaced while the service ran; stop the service, and use"
                " `linewise restore`"
            )
        self._lock.close()
        self._lock.enter_context(files.sole_use(self._folder))
        files.copy(self.database, self._folder, {}, make_way=self._remove_remains)
        self._open.close()
        self.open()
        self._deleted.report(
            "files of the state folder were deleted or moved, and the service wrote them again"
            " with nothing lost; to start afresh, stop it first"
        )

    def _remove_remains(self) -> None:
        for file in files.present_in(self._folder):
            if file.name != files.FILE_NAME:
                file.unlink()

    def _present_identities(self) -> dict[str, object]:
        names = files.FILE_NAME, files.LOG_NAME, files.LOCK_NAME
        return {name: _identity(self._folder / name) for name in names}


def _identity(file: Path) -> tuple[int, int] | None:
    try:
        facts = file.stat()
    except OSError:
        return None
    return facts.st_dev, facts.st_ino
