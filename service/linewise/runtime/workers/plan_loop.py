"""Deciding when to plan, and getting each plan stored and then published."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from threading import Event
from typing import TypeAlias

from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger, Standing
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.storage.records import Cause
from linewise.runtime.storage.store import StorageError, Store
from linewise.runtime.workers.planner import PackedPlan, Planner
from linewise.runtime.workers.process import Worker, WorkerError

Publish: TypeAlias = Callable[[PackedPlan, Plant], None]

_GLANCE_SECONDS = 0.1
_QUIET_SECONDS = (0.004, 0.05)
_LONGEST_GATHERING_SECONDS = 0.4
_IDLE_SECONDS = 2
_SHORTEST_ROLL_SECONDS = 1
_RETRY_SECONDS = (0.25, 30)
_MOST_IDS_LOGGED = 20


class PlanLoop:
    def __init__(
        self,
        planner: Worker[Planner],
        ledger: Ledger,
        store: Store,
        clock: Clock,
        metrics: Metrics,
        roll_after: timedelta,
    ) -> None:
        restored = store.restored.plan
        self.current = PackedPlan.of(restored, None, "start") if restored else None
        self.published_at: float | None = None
        """As a POSIX time. None until the planner has shown that it works."""
        self.storage_failure: str | None = None
        self.planner_failed = False
        self._planned_plant = store.restored.plant_fingerprint
        self._planned_moment = time.monotonic()
        self._may_improve = False
        self._planner = planner
        self._ledger = ledger
        self._store = store
        self._clock = clock
        self._metrics = metrics
        self._roll_after = roll_after

    def run(self, publish: Publish, stopping: Event) -> None:
        retry_seconds = _RETRY_SECONDS[0]
        while not stopping.is_set():
            try:
                self._step(publish)
                retry_seconds = _RETRY_SECONDS[0]
                continue
            except WorkerError as error:
                if stopping.wait(_GLANCE_SECONDS):
                    return
                self._note_planner_failure(error)
            except StorageError as error:
                self.storage_failure = str(error)
                self._metrics.failures.labels("store").inc()
                logs.error("Cannot store the plan, so it is not published", cause=str(error))
                retry_seconds = min(retry_seconds, 2)
            stopping.wait(retry_seconds)
            retry_seconds = min(2 * retry_seconds, _RETRY_SECONDS[1])

    def _step(self, publish: Publish) -> None:
        if self.published_at is None:
            self._resume(publish)
        self._ledger.changed.clear()
        standing = self._ledger.standing
        now = self._clock.now(standing.state.plant.zone)
        if cause := self._cause(standing, now):
            current = self.current.text if self.current else None
            with self._metrics.replan_seconds.time():
                plan = self._planner.call(
                    Planner.replan, _for_planner(standing.state), current, now, cause
                )
            self._adopt(plan, standing, publish)
        elif better := self._improvement(standing):
            self._adopt(better, standing, publish)
        else:
            self.planner_failed, self.storage_failure = False, None
        if self._ledger.changed.wait(_GLANCE_SECONDS):
            self._gather_burst()

    def _resume(self, publish: Publish) -> None:
        """Once the planner is up, publish the stored plan as it is, if its plant is the same."""
        state, _, plant_fingerprint = self._ledger.standing
        if self.current and plant_fingerprint == self._planned_plant:
            self._planner.call(Planner.prepare, state.plant)
            publish(self.current, state.plant)
            self.published_at = time.time()

    def _gather_burst(self) -> None:
        """Wait for a lull: a moment after a lone event, longer in a burst, never for ever."""
        deadline = time.monotonic() + _LONGEST_GATHERING_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            self._ledger.changed.clear()
            quiet = min(_QUIET_SECONDS[0] * len(self._ledger.arrivals), _QUIET_SECONDS[1])
            if not self._ledger.changed.wait(min(quiet, left)):
                return

    def _cause(self, standing: Standing, now: datetime) -> Cause | None:
        if self.current is None:
            return "start"
        if standing.state.events_applied != self.current.events_applied:
            return "events"
        if standing.plant_fingerprint != self._planned_plant:
            return "plant"
        if time.monotonic() - self._planned_moment < _SHORTEST_ROLL_SECONDS:
            return None
        planned_at = self.current.summary.planned_at
        overdue = any(planned_at < until <= now for until in _expected_returns(standing.state))
        return "time" if overdue or abs(now - planned_at) >= self._roll_after else None

    def _improvement(self, standing: Standing) -> PackedPlan | None:
        idle = time.monotonic() - self._planned_moment >= _IDLE_SECONDS
        if not (self.current and self._may_improve and idle):
            return None
        self._may_improve = False  # So that a search that fails is not tried again.
        over, better = self._planner.call(
            Planner.seek_improvement, _for_planner(standing.state), self.current.text
        )
        self._may_improve = not over
        return None if self._ledger.changed.is_set() else better

    def _adopt(self, plan: PackedPlan, standing: Standing, publish: Publish) -> None:
        self._store.add_plan(plan.text, plan.summary, standing.sequence, standing.plant_fingerprint)
        self.current, self._planned_plant = plan, standing.plant_fingerprint
        publish(plan, standing.state.plant)
        self.published_at, self._planned_moment = time.time(), time.monotonic()
        self.planner_failed, self.storage_failure = False, None
        self._may_improve = bool(standing.state.orders)
        arrivals = self._ledger.take_arrivals(standing.sequence)
        for arrival in arrivals:
            self._metrics.event_to_plan_seconds.observe(self._planned_moment - arrival.moment)
        self._metrics.plans.labels(plan.summary.cause).inc()
        logs.info(
            "Plan published",
            **plan.summary.model_dump(mode="json", exclude={"changes", "change_count"}),
            through_sequence=standing.sequence,
            event_ids=[each.id for each in arrivals[-_MOST_IDS_LOGGED:] if each.id],
        )

    def _note_planner_failure(self, error: WorkerError) -> None:
        self.planner_failed = True
        self._metrics.failures.labels("planner").inc()
        logs.error("Planning failed; the last good plan stands", cause=str(error))


def _for_planner(state: State) -> State:
    """Without what only the intake needs, which would be most of the bytes sent."""
    return replace(state, ended={}, sent_times={})


def _expected_returns(state: State) -> Iterator[datetime]:
    latest = (*state.machines.values(), *state.lines.values())
    return (word.until for word in latest if word.until)
