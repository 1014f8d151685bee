"""The live state. It changes only after the change is on the disk."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from threading import Event, Lock
from typing import NamedTuple

from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.runtime.clock import Clock
from linewise.runtime.intake.verdicts import Batch, Message, Verdict
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.storage.store import StorageError, Store

_MOST_ARRIVALS_KEPT = 50_000


class Standing(NamedTuple):
    state: State
    sequence: int
    """Of the last event in the journal."""
    plant_fingerprint: str


class Arrival(NamedTuple):
    """An accepted event that no plan has taken in yet."""

    sequence: int
    id: str | None
    moment: float
    """By the monotonic clock."""


class Ledger:
    def __init__(self, store: Store, clock: Clock, metrics: Metrics) -> None:
        state, sequence = store.restored.state, store.restored.sequence
        self.standing = Standing(state, sequence, state.plant.fingerprint())
        self.changed = Event()
        """Set at each change of state, for the plan loop to clear."""
        self.arrivals: deque[Arrival] = deque(maxlen=_MOST_ARRIVALS_KEPT)
        self._store = store
        self._clock = clock
        self._metrics = metrics
        self._lock = Lock()

    @property
    def plant(self) -> Plant:
        return self.standing.state.plant

    def record(self, messages: list[Message]) -> list[list[Verdict]]:
        with self.batch() as batch:
            return [batch.judge(message) for message in messages]

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """What the block judges is stored in one commit as it ends, or StorageError is raised."""
        with self._lock:
            before, _, plant = self.standing
            try:
                with self._store.journal() as journal:
                    batch = Batch(before, plant, journal, self._clock.now(before.plant.zone))
                    yield batch
                if batch.entries or batch.remembered:
                    with self._metrics.commit_seconds.time():
                        self._store.add_events(batch.entries, before, batch.state, batch.remembered)
            except StorageError:
                self._metrics.failures.labels("store").inc()
                raise
            if batch.entries:
                self._note_arrivals(batch)
                self.standing = Standing(batch.state, batch.entries[-1].sequence, plant)
        self._report([verdict for verdict, _ in batch.verdicts])
        if batch.state is not before:
            self.changed.set()

    def replace_plant(self, plant: Plant) -> bool:
        """Says whether it differs from the present one."""
        new = plant.fingerprint()
        with self._lock:
            state, sequence, old = self.standing
            if new != old:
                self.standing = Standing(replace(state, plant=plant), sequence, new)
                self.changed.set()
        return new != old

    def take_arrivals(self, through_sequence: int) -> list[Arrival]:
        taken = []
        while self.arrivals and self.arrivals[0].sequence <= through_sequence:
            taken.append(self.arrivals.popleft())
        return taken

    def longest_wait_seconds(self) -> float:
        try:
            return time.monotonic() - self.arrivals[0].moment
        except IndexError:
            return 0

    def _note_arrivals(self, batch: Batch) -> None:
        self.arrivals.extend(
            Arrival(verdict.sequence, verdict.id, arrived)
            for verdict, arrived in batch.verdicts
            if verdict.outcome in ("accepted", "ignored") and verdict.sequence
        )

    def _report(self, verdicts: list[Verdict]) -> None:
        for labels, count in Counter((each.type, each.outcome) for each in verdicts).items():
            self._metrics.events.labels(*labels).inc(count)
        for outcome, event_id, kind, reason, sequence, warning, synced in verdicts:
            fields = {"event": event_id, "type": kind, "sequence": sequence}
            if reason:
                logs.warning(f"Event {outcome}", **fields, reason=reason)
            else:
                logs.info(f"Event {outcome}", **fields, **dict(synced or ()))
            if warning:
                self._metrics.event_warnings.inc()
                logs.warning("Event taken with a warning", **fields, warning=warning)
