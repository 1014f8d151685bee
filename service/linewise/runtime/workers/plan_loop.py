"""Deciding when to plan, and getting each plan stored and then published."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from threading import Event
from typing import NamedTuple, TypeAlias

from linewise.domain.plan import Plan
from linewise.domain.programs import LineProgram, Programs
from linewise.domain.state import State
from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger, Standing
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Problem
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.settings import Settings
from linewise.runtime.storage.records import Cause
from linewise.runtime.storage.store import StorageError, Store
from linewise.runtime.workers.flap_damping import Damper
from linewise.runtime.workers.plan_record import RECORD_FACT, PlanRecord
from linewise.runtime.workers.planner import PackedPlan, Planner
from linewise.runtime.workers.process import Worker, WorkerError
from linewise.runtime.workers.programs import ProgramShop
from linewise.runtime.workers.rebasing import as_successor

Publish: TypeAlias = Callable[[PackedPlan, State], None]
_Stopped: TypeAlias = set[tuple[str, str]]

_GLANCE_SECONDS = 0.1
_QUIET_SECONDS = (0.004, 0.05)
_LONGEST_GATHERING_SECONDS = 0.4
_IDLE_SECONDS = 2
_SHORTEST_ROLL_SECONDS = 1
_LONGEST_DAMPING_SECONDS = 30
_BRIEF_STOP_SECONDS = 60
_RETRY_SECONDS = (0.25, 30)
_MOST_IDS_LOGGED = 20


class _BeforeStop(NamedTuple):
    plan: str
    stopped: _Stopped
    moment: float


class PlanLoop:
    def __init__(
        self,
        planner: Worker[Planner],
        ledger: Ledger,
        store: Store,
        clock: Clock,
        metrics: Metrics,
        settings: Settings,
        shop: ProgramShop,
    ) -> None:
        restored = store.restored
        self.current: PackedPlan | None = None
        if restored.plan and not restored.least_revision:
            self.current = PackedPlan.of(restored.plan, None, "start")
        with store.journal() as journal:
            self.record = PlanRecord.model_validate_json(journal.fact(RECORD_FACT) or "{}")
        self.published_at: float | None = None
        """As a POSIX time. None until the planner has shown that it works."""
        self.storage_failure: str | None = None
        self.planner_failed = False
        self.programs = shop.released
        """Those that plans are made with. New ones wait until the planner is ready for them."""
        self._shop = shop
        self._awaited_programs_came = self._were_awaited(self.programs.values())
        self._planned_plant = restored.plant_fingerprint
        self._planned_state: State | None = None
        self._planned_moment = time.monotonic()
        self._before_stop: _BeforeStop | None = None
        self._may_improve = False
        self._damper = Damper()
        self._planner = planner
        self._ledger = ledger
        self._store = store
        self._clock = clock
        self._metrics = metrics
        self._roll_after = timedelta(minutes=settings.roll_minutes)
        self._flap_seconds = settings.flap_seconds

    def problems(self) -> Iterator[Problem]:
        if failure := self.storage_failure:
            yield Problem("store", f"cannot write to the state folder: {failure}", is_obstacle=True)
        if self.planner_failed:
            yield Problem("planner", "planning failed, and the last good plan stands")
        for name in self._damper.flapping:
            yield Problem(
                "flapping", f"{name} keeps stopping and starting, and is planned as working"
            )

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
        standing = self._standing()
        now = self._clock.now(standing.state.plant.zone)
        if cause := self._cause(standing, now):
            with self._shop.paused():
                with self._metrics.replan_seconds.time():
                    plan = self._replan(standing.state, now, cause)
                self._adopt(plan, standing, publish)
        elif (programs := self._shop.released) != self.programs:
            self._take_up(programs, standing.state)
        elif better := self._improvement(standing):
            self._adopt(better, standing, publish)
        else:
            self.planner_failed, self.storage_failure = False, None
        if self._ledger.changed.wait(_GLANCE_SECONDS):
            self._gather_burst()

    def _standing(self) -> Standing:
        """Damped, and without what only the intake needs, which would be most of the bytes sent."""
        standing = self._ledger.standing
        state = replace(standing.state, ended={}, sent_times={}, programs=self.programs)
        quiet_seconds = self._in_real_seconds(self._flap_seconds)
        return standing._replace(state=self._damper.view(state, time.monotonic(), quiet_seconds))

    def _in_real_seconds(self, seconds: float) -> float:
        return seconds / max(1, self._clock.speed)

    def _resume(self, publish: Publish) -> None:
        """Once the planner is up, publish the stored plan as it is, if its plant is the same."""
        state, _, plant_fingerprint = self._ledger.standing
        state = state.with_programs(self.programs)
        if self.current and plant_fingerprint == self._planned_plant:
            self._planner.call(Planner.prepare, state)
            publish(self.current, state)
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
        if self._has_news(standing.state, self.current):
            return "events"
        if standing.plant_fingerprint != self._planned_plant:
            return "plant"
        if time.monotonic() - self._planned_moment < _SHORTEST_ROLL_SECONDS:
            return None
        if self._awaited_programs_came:
            return "programs"
        planned_at = self.current.summary.planned_at
        overdue = any(planned_at < until <= now for until in _expected_returns(self.current))
        return "time" if overdue or abs(now - planned_at) >= self._roll_after else None

    def _has_news(self, state: State, current: PackedPlan) -> bool:
        planned = self._planned_state
        if state.events_applied == current.events_applied:
            # A flap may have ended in a stop that the plan, even a stored one, left out.
            known = _stopped_in(planned) if planned else _stopped_under(current)
            return bool(_stopped_in(state) - known)
        if not (planned and self._damper.flapping):
            return True
        tally = replace(state, events_applied=planned.events_applied, last_event=planned.last_event)
        return (
            tally != planned or time.monotonic() - self._planned_moment > _LONGEST_DAMPING_SECONDS
        )

    def _replan(self, state: State, now: datetime, cause: Cause) -> PackedPlan:
        if self.current is None:
            return self._first_plan(state, now)
        base = self._base(state, self.current)
        packed = self._planner.call(Planner.replan, state, base, now, cause)
        if base is self.current.text:
            return packed
        plan, previous = map(Plan.model_validate_json, (packed.text, self.current.text))
        return PackedPlan.of(as_successor(plan, previous, state), previous, cause)

    def _first_plan(self, state: State, now: datetime) -> PackedPlan:
        """Of a new store, or of a backup, whose revisions must pass all that it never saw."""
        stored, least_revision = self._store.restored.plan, self._store.restored.least_revision
        base = stored.model_dump_json() if stored else None
        packed = self._planner.call(Planner.replan, state, base, now, "start")
        if packed.revision >= least_revision:
            return packed
        plan = Plan.model_validate_json(packed.text).model_copy(update={"revision": least_revision})
        return PackedPlan.of(plan, stored, "start")

    def _base(self, state: State, current: PackedPlan) -> str:
        """The plan to start from. After a brief stop it is the one before, so that work returns."""
        stopped, was_stopped = _stopped_in(state), _stopped_in(self._planned_state or state)
        before, moment = self._before_stop, time.monotonic()
        if before and moment - before.moment <= self._in_real_seconds(_BRIEF_STOP_SECONDS):
            if stopped == before.stopped != was_stopped:
                self._before_stop = None
                return before.plan
        elif stopped - was_stopped:
            self._before_stop = _BeforeStop(current.text, was_stopped, moment)
        return current.text

    def _take_up(self, programs: Programs, state: State) -> None:
        if self._planner.call(Planner.prepare_for_programs, state.with_programs(programs)):
            new = (each for name, each in programs.items() if self.programs.get(name) is not each)
            self._awaited_programs_came |= self._were_awaited(new)
            self.programs = programs

    def _were_awaited(self, programs: Iterable[LineProgram]) -> bool:
        awaited = self.current.estimated if self.current else ()
        return any((each.board, each.line) in awaited for each in programs)

    def _improvement(self, standing: Standing) -> PackedPlan | None:
        idle = time.monotonic() - self._planned_moment >= _IDLE_SECONDS
        if not (self.current and self._may_improve and idle) or self._damper.flapping:
            return None
        self._may_improve = False  # So that a search that fails is not tried again.
        over, better = self._planner.call(
            Planner.seek_improvement, standing.state, self.current.text
        )
        self._may_improve = not over
        return None if self._ledger.changed.is_set() else better

    def _adopt(self, plan: PackedPlan, standing: Standing, publish: Publish) -> None:
        record = self.record.followed_by(plan.opening, plan.summary.planned_at)
        self._store.add_plan(
            plan.text,
            plan.summary,
            standing.sequence,
            standing.plant_fingerprint,
            {RECORD_FACT: record.model_dump_json()},
        )
        self.record = record
        self.current, self._planned_plant = plan, standing.plant_fingerprint
        self._planned_state = standing.state
        publish(plan, standing.state)
        self.published_at, self._planned_moment = time.time(), time.monotonic()
        self.planner_failed, self.storage_failure = False, None
        self._awaited_programs_came = False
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


def _stopped_in(state: State) -> _Stopped:
    lines = {("line", name) for name in state.plant.line_by_id if state.line_outage(name)}
    machines = filter(state.machine_outage, state.plant.line_by_machine)
    return lines | {("machine", name) for name in machines}


def _stopped_under(plan: PackedPlan) -> _Stopped:
    lines = {("line", line.line) for line in plan.lines if not line.up}
    machines = (machine for line in plan.lines for machine in line.machines)
    return lines | {("machine", each.machine) for each in machines if not each.up}


def _expected_returns(plan: PackedPlan) -> Iterator[datetime]:
    """As announced, or as the plan assumes for a repair that overruns."""
    return (stop.end for line in plan.lines for stop in line.downtime if stop.cause == "outage")
