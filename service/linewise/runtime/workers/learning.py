"""Measuring the floor from time to time, and planning with what is learned if asked to."""

import time
from datetime import timedelta
from pathlib import Path
from threading import Event, Lock

from pydantic import TypeAdapter

from linewise.analysis.calibration import Calibration, Suggestion, planned_value, with_changes
from linewise.domain.errors import InputError
from linewise.domain.plant import Plant
from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.settings import Settings
from linewise.runtime.storage.history import calibration_of
from linewise.runtime.storage.store import StorageError, Store, open_journal
from linewise.runtime.workers.process import Worker, WorkerError

_FACT = "learned"
_CHANGES = TypeAdapter(tuple[Suggestion, ...])
_TIMEOUT_SECONDS = 900
_BETWEEN_MEASUREMENTS = timedelta(minutes=30)
_LEAST_REAL_SECONDS = 10
_REST_PER_SECOND_OF_WORK = 10


class Surveyor:
    """What runs in the measuring process."""

    def measure(self, folder: Path, plant: Plant, days: float) -> Calibration:
        with open_journal(folder) as journal:
            return calibration_of(journal, plant, days)


class Learner:
    """Stands between the plant file and the ledger. An edited figure drops the learned one."""

    def __init__(self, store: Store, ledger: Ledger, metrics: Metrics, settings: Settings) -> None:
        self.latest: Calibration | None = None
        self.changes: tuple[Suggestion, ...] = ()
        """To the plant file, which the plans now use."""
        self._store, self._ledger, self._metrics, self._settings = store, ledger, metrics, settings
        self._worker = Worker(Surveyor, timeout_seconds=_TIMEOUT_SECONDS, background=True)
        self._lock = Lock()
        self._written = ledger.plant
        if settings.learn:
            with store.journal() as journal:
                self.changes = _CHANGES.validate_json(journal.fact(_FACT) or "[]")
            self.take_up(self._written)

    def take_up(self, written: Plant) -> bool:
        """Use a plant as its file has it. Says whether the plant in use has changed."""
        with self._lock:
            self._written = written
            self.changes = tuple(
                each for each in self.changes if each.old == planned_value(written, each)
            )
            return self._ledger.replace_plant(with_changes(written, self.changes))

    def run(self, clock: Clock, stopping: Event) -> None:
        measured_at, measured, rest = None, self._ledger.standing, float(_LEAST_REAL_SECONDS)
        while not stopping.wait(rest):
            standing, started = self._ledger.standing, time.monotonic()
            now = clock.now(standing.state.plant.zone)
            is_due = measured_at is None or standing.plant_fingerprint != measured.plant_fingerprint
            is_due |= standing.sequence != measured.sequence and (
                abs(now - (measured_at or now)) >= _BETWEEN_MEASUREMENTS
            )
            if is_due and standing.state.jobs:
                measured_at, measured = now, standing
                self._measure(standing.state.plant, stopping)
            rest = max(_LEAST_REAL_SECONDS, (time.monotonic() - started) * _REST_PER_SECOND_OF_WORK)

    def close(self) -> None:
        self._worker.close()

    def _measure(self, plant: Plant, stopping: Event) -> None:
        try:
            days = self._settings.learn_days
            self.latest = self._worker.call(Surveyor.measure, self._store.folder, plant, days)
            if self._settings.learn and self.latest.suggestions and plant is self._ledger.plant:
                self._learn(self.latest.suggestions)
        except (WorkerError, InputError, StorageError) as error:
            if not stopping.is_set():
                self._metrics.failures.labels("calibration").inc()
                logs.error("Cannot measure the floor; the figures in use stand", cause=str(error))
        finally:
            self._worker.stop()  # It would hold the solvers in memory for half an hour of rest.

    def _learn(self, suggestions: tuple[Suggestion, ...]) -> None:
        written = self._written
        new = (
            each.model_copy(update={"old": planned_value(written, each)}) for each in suggestions
        )
        changes = tuple({each.path: each for each in (*self.changes, *new)}.values())
        self._store.set_fact(_FACT, _CHANGES.dump_json(changes).decode())
        self.changes = changes
        self.take_up(self._written)
        logs.info("Planning with learned figures", **{each.path: each.new for each in suggestions})
