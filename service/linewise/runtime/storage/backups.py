"""Copying a store out of its folder, and back."""

import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import mkdtemp

from linewise.domain.errors import InputError
from linewise.runtime.storage import database as files
from linewise.runtime.storage.journal import Journal

LEAST_REVISION = "least_revision"
"""A fact that only a copy has, until its first plan: what that plan's revision must reach."""
_REVISION_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)


def least_revision(journal: Journal) -> int:
    """Nothing in a copy says how many plans followed it. But no site averages one a second."""
    known = journal.fact(LEAST_REVISION)
    return 0 if known is None else max(int(known), int(time.time() - _REVISION_EPOCH.timestamp()))


def back_up(folder: Path, destination: Path) -> None:
    """Make `destination` a state folder that holds a checked copy of the store."""
    if files.present_in(destination):
        raise InputError(f"{destination} already holds a store; name a new folder")
    with files.reading(folder) as database:
        files.check_every_page(database, folder)
        with files.explaining_failures(destination):
            destination.mkdir(mode=0o700, parents=True, exist_ok=True)
        files.copy(database, destination, {LEAST_REVISION: "1"})


def restore(backup: Path, folder: Path) -> Path | None:
    """Make the backup the folder's store. Returns where the store that it replaces was put."""
    if backup.is_file() and backup.name == files.FILE_NAME:
        backup = backup.parent
    if backup.resolve() == folder.resolve():
        raise InputError(f"{backup} is the state folder itself; name the backup, and it in --state")
    with files.reading(backup) as database:
        files.check_every_page(database, backup)
        with files.sole_use(folder):
            site = Journal(database).fact("site")
            replaced_site, revision = _site_and_revision(folder)
            if replaced_site not in (None, site):
                raise InputError(
                    f"{folder} belongs to the site {replaced_site!r}, but the backup is of {site!r}"
                )
            aside = None

            def set_aside() -> None:
                nonlocal aside
                if old := files.present_in(folder):
                    prefix = f"replaced-{datetime.now(UTC):%Y%m%d-%H%M%S}-"
                    aside = Path(mkdtemp(prefix=prefix, dir=folder))
                    for file in old:
                        file.rename(aside / file.name)

            files.copy(database, folder, {LEAST_REVISION: str(revision + 1)}, make_way=set_aside)
    return aside


def _site_and_revision(folder: Path) -> tuple[str | None, int]:
    """As far as they can be read: a store that is being replaced may be absent or damaged."""
    with suppress(InputError, ValueError), files.reading(folder, held=True) as database:
        journal = Journal(database)
        return journal.fact("site"), max((p.revision for p in journal.recent_plans(1)), default=0)
    return None, 0
