"""Taking up a changed plant file without a restart, and never a half-written one."""

import stat
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import TypeAlias

from linewise.domain.errors import InputError
from linewise.domain.plant import Plant
from linewise.files import plant_sources
from linewise.files.plant import LoadedPlant, load_plant
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.intake.plant_losses import PlantLosses, has_lost_anything
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Problem
from linewise.runtime.monitoring.metrics import Metrics

Use: TypeAlias = Callable[[Plant], bool]
"""Puts a plant to use, and says whether that changed anything."""

_POLL_SECONDS = 0.5
# The start of a file is often a valid file, for a smaller plant. A stalled copy gets this long.
_SHRUNKEN_SECONDS = 10


class PlantWatch:
    """Polls, which also works on network drives and for files that are swapped by a link."""

    loaded: LoadedPlant
    """The plant in use, with its boards' files."""

    def __init__(self, file: Path) -> None:
        self.warnings: tuple[str, ...] = ()
        """About the files of the plant in use."""
        self._file = file
        self._stamps = {file: _stamp(file)}
        self._contents: dict[Path, bytes] = {}
        """Of the files as they were when the plant in use was read."""
        self._refusal: str | None = None
        self._doubted: tuple[LoadedPlant, dict[Path, bytes], float] | None = None
        self._losses = PlantLosses()

    def read(self) -> Plant:
        self.loaded, self._contents = self._read()
        self._warn_of(self.loaded)
        return self.loaded.plant

    def problems(self, ledger: Ledger) -> Iterator[Problem]:
        if refusal := self._refusal:
            yield Problem("plant_refused", f"the changed plant file is refused: {refusal}")
        elif self._doubted:
            text = "the plant's files have shrunk, and are not taken up until they are surely whole"
            yield Problem("plant_refused", text)
        yield from self._losses.problems(ledger.standing.state)

    def run(self, ledger: Ledger, use: Use, metrics: Metrics, stopping: Event) -> None:
        seen = self._stamps
        while not stopping.wait(_POLL_SECONDS):
            seen_before, seen = seen, self._present_stamps()
            if seen != self._stamps:
                if seen == seen_before:
                    self._reload(ledger, use, metrics)
            elif self._doubted:
                loaded, contents, since = self._doubted
                if time.monotonic() - since >= _SHRUNKEN_SECONDS and not _being_written(contents):
                    self._take_up(loaded, contents, ledger, use)

    def _read(self) -> tuple[LoadedPlant, dict[Path, bytes]]:
        # Stamps are taken first, so that an edit made during the reading is not missed.
        own = {self._file: _stamp(self._file)}
        self._stamps = {source: _stamp(source) for source in plant_sources(self._file)} | own
        return load_plant(self._file), {source: _content(source) for source in self._stamps}

    def _reload(self, ledger: Ledger, use: Use, metrics: Metrics) -> None:
        try:
            loaded, contents = self._read()
            if self._present_stamps() != self._stamps:
                return
            if loaded.plant.site != ledger.plant.site:
                raise InputError(f"{self._file}: the site cannot change while the service runs")
            self._require_whole_lines(contents)
        except Exception as error:  # Whatever is wrong with the new plant, the old one still works.
            self._refusal = str(error) if isinstance(error, InputError) else repr(error)
            self._doubted = None
            metrics.failures.labels("plant").inc()
            logs.error("The changed plant file is refused; the old one stays", reason=self._refusal)
            return
        if self._looks_cut(contents) or has_lost_anything(ledger.plant, loaded.plant):
            self._refusal, self._doubted = None, (loaded, contents, time.monotonic())
            logs.warning("The plant has shrunk; waiting in case its files are still being written")
        else:
            self._take_up(loaded, contents, ledger, use)

    def _looks_cut(self, contents: dict[Path, bytes]) -> bool:
        return any(self._cut_off(source, new).strip() for source, new in contents.items())

    def _require_whole_lines(self, contents: dict[Path, bytes]) -> None:
        for source, new in contents.items():
            rest = self._cut_off(source, new)
            if rest.strip() and not new.endswith((b"\n", b"\r")) and rest[:1] not in b"\r\n":
                raise InputError(
                    f"{source} is the old file cut off in the middle of a line; if it is whole,"
                    " end it with a line break"
                )

    def _cut_off(self, source: Path, new: bytes) -> bytes:
        """The rest of the old file, if the new one is only its start."""
        old = self._contents.get(source, b"")
        return old[len(new) :] if old.startswith(new) else b""

    def _take_up(
        self, loaded: LoadedPlant, contents: dict[Path, bytes], ledger: Ledger, use: Use
    ) -> None:
        self.loaded, plant = loaded, loaded.plant
        self._warn_of(loaded)
        self._losses.note(ledger.standing.state, plant)
        if use(plant):
            logs.info("Took up the changed plant", lines=len(plant.lines), boards=len(plant.boards))
        self._contents, self._refusal, self._doubted = contents, None, None

    def _warn_of(self, loaded: LoadedPlant) -> None:
        logged, self.warnings = set(self.warnings), tuple(loaded.warnings)
        for warning in self.warnings:
            if warning not in logged:
                logs.warning("A file of the plant may be misread", warning=warning)

    def _present_stamps(self) -> dict[Path, tuple[int, ...]]:
        return {source: _stamp(source) for source in self._stamps}


def _stamp(file: Path) -> tuple[int, ...]:
    try:
        facts = file.stat()
    except OSError:
        return ()
    return facts.st_mtime_ns, facts.st_ctime_ns, facts.st_size, facts.st_ino


def _content(file: Path) -> bytes:
    with suppress(OSError):
        return file.read_bytes() if file.is_file() else b""
    return b""


def _being_written(sources: Iterable[Path]) -> bool:
    """By a process on this Linux machine whose open files the service may see."""
    wanted = {source.resolve() for source in sources}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    if link.readlink() in wanted and link.lstat().st_mode & stat.S_IWUSR:
                        return True
    return False
