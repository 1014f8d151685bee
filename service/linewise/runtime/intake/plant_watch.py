"""Taking up a changed plant file without a restart."""

from contextlib import suppress
from pathlib import Path
from threading import Event

from linewise.domain.errors import InputError
from linewise.domain.plant import Plant
from linewise.files import plant_sources, read_plant
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics

_POLL_SECONDS = 0.5


class PlantWatch:
    """Polls, which also works on network drives and for files that are swapped by a link."""

    def __init__(self, file: Path) -> None:
        self.refusal: str | None = None
        """Why the file as it now stands is not in use."""
        self._file = file
        self._stamps = {file: _stamp(file)}

    def read(self) -> Plant:
        # Stamps are taken first, so that an edit made during the reading is not missed.
        self._stamps = self._present_stamps()
        with suppress(InputError):
            self._stamps = {source: _stamp(source) for source in plant_sources(self._file)}
        return read_plant(self._file)

    def run(self, ledger: Ledger, metrics: Metrics, stopping: Event) -> None:
        seen = self._stamps
        while not stopping.wait(_POLL_SECONDS):
            seen_before, seen = seen, self._present_stamps()
            # A file that is still being written could pass for a smaller plant.
            if seen == seen_before and seen != self._stamps:
                self._reload(ledger, metrics)

    def _reload(self, ledger: Ledger, metrics: Metrics) -> None:
        try:
            plant = self.read()
            if plant.site != ledger.plant.site:
                raise InputError(f"{self._file}: the site cannot change while the service runs")
        except Exception as error:  # Whatever is wrong with the new plant, the old one still works.
            self.refusal = str(error) if isinstance(error, InputError) else repr(error)
            metrics.failures.labels("plant").inc()
            logs.error("The changed plant file is refused; the old one stays", reason=self.refusal)
            return
        self.refusal = None
        if ledger.replace_plant(plant):
            logs.info("Took up the changed plant", lines=len(plant.lines), boards=len(plant.boards))

    def _present_stamps(self) -> dict[Path, tuple[int, ...]]:
        return {source: _stamp(source) for source in self._stamps}


def _stamp(file: Path) -> tuple[int, ...]:
    try:
        facts = file.stat()
    except OSError:
        return ()
    return facts.st_mtime_ns, facts.st_ctime_ns, facts.st_size, facts.st_ino
