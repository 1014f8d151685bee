"""What runs in the planning process. Plans cross to the service as JSON, ready to send."""

import gc
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Self

from linewise.domain.plan import LineStatus, Plan
from linewise.domain.plant import Plant
from linewise.domain.programs import Programs
from linewise.domain.state import State
from linewise.planning import Effort, is_worth_publishing, prepare, replan
from linewise.runtime.monitoring import logs
from linewise.runtime.storage.records import Cause, PlanSummary
from linewise.runtime.workers.plan_record import Stretch, opening_of
from linewise.runtime.workers.spare_time import SpareTime
from linewise.solvers import warm_up

_ALLOCATIONS_BETWEEN_COLLECTIONS = 10_000


@dataclass(frozen=True)
class PackedPlan:
    """A plan's payloads, and the little that the service needs to know of it."""

    text: str
    text_by_line: dict[str, str]
    summary: PlanSummary
    events_applied: int
    last_event: str | None
    gap: float | None
    planned_units: int
    lines: tuple[LineStatus, ...]
    reels_mounted: int
    changeover_share: float
    orders_short: int
    opening: tuple[Stretch, ...]
    estimated: frozenset[tuple[str, str]]
    """Each board and line that has a pass whose time is an estimate."""

    @classmethod
    def of(cls, plan: Plan, previous: Plan | None, cause: Cause) -> Self:
        return cls(
            text=plan.model_dump_json(exclude={"programs"}),
            text_by_line={share.line: share.model_dump_json() for share in plan.by_line()},
            summary=PlanSummary.of(plan, previous, cause),
            events_applied=plan.events_applied,
            last_event=plan.last_event,
            gap=plan.gap,
            planned_units=sum(run.quantity for run in plan.runs),
            lines=plan.lines,
            reels_mounted=plan.reels_mounted,
            changeover_share=plan.changeover_share,
            orders_short=len({each.order for each in plan.shortages}),
            opening=tuple(opening_of(plan)),
            estimated=frozenset(
                (run.board, run.line) for run in plan.runs for each in run.passes if each.estimated
            ),
        )

    def text_with(self, programs: Programs) -> str:
        return Plan.model_validate_json(self.text).with_programs(programs).model_dump_json()

    @property
    def revision(self) -> int:
        return self.summary.revision


class Planner:
    """Each call names the current plan, so a fresh planner carries on where a dead one stopped."""

    def __init__(self) -> None:
        notice = "Compiling the solvers. This happens once, in about a minute."
        warm_up(lambda: logs.warning(notice))
        # A full collection that walked numba's many objects would add about 0.1 s to a replan.
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
        self._latest: tuple[str, Plan] | None = None
        self._prepared_for: tuple[Plant, Programs] | None = None
        self._preparing: Future[None] | None = None
        self._has_had_a_second_look = False
        self._spare_time = SpareTime()
        self._search: Future[Plan | None] | None = None

    def prepare(self, state: State) -> None:
        """Start solving, in spare time, the allocations that later plans will need."""
        if not self._is_prepared_for(state):
            self._spare_time.start(partial(self._prepare_now, state))

    def prepare_for_programs(self, state: State) -> bool:
        """Start working out the rates that new programs give, or see whether that is done."""
        if self._preparing is None or self._preparing.done():
            if self._preparing:
                self._preparing.result()
            self._abandon_spare_work()  # A search that is under way has the old times.
            if self._is_prepared_for(state):
                return True
            self._preparing = self._spare_time.start(partial(self._prepare_now, state))
        return False

    def replan(self, state: State, current: str | None, now: datetime, cause: Cause) -> PackedPlan:
        self._abandon_spare_work()
        previous = self._unpack(current) if current else None
        plan = replan(state, previous, now, effort=Effort.QUICK)
        self._has_had_a_second_look &= plan.settled
        packed = self._pack(plan, previous, cause)
        self.prepare(state)
        return packed

    def seek_improvement(self, state: State, current: str) -> tuple[bool, PackedPlan | None]:
        """Start a longer search, or look in on it: whether it is over, and any better plan."""
        if self._has_had_a_second_look:  # With the floor on plan, nothing is to move.
            return True, None
        previous = self._unpack(current)
        self._search = self._search or self._spare_time.start(partial(_improved, state, previous))
        if not self._search.done():
            return False, None
        search, self._search = self._search, None
        better = search.result()
        self._has_had_a_second_look = better is None
        return True, self._pack(better, previous, "improvement") if better else None

    def _abandon_spare_work(self) -> None:
        self._spare_time.abandon()
        self._search = self._preparing = None

    def _is_prepared_for(self, state: State) -> bool:
        plant, programs = self._prepared_for or (None, None)
        return plant is state.plant and programs == state.programs

    def _prepare_now(self, state: State) -> None:
        prepare(state.plant, state.programs)
        self._prepared_for = state.plant, state.programs

    def _pack(self, plan: Plan, previous: Plan | None, cause: Cause) -> PackedPlan:
        packed = PackedPlan.of(plan, previous, cause)
        self._latest = packed.text, plan
        return packed

    def _unpack(self, text: str) -> Plan:
        if self._latest is None or self._latest[0] != text:
            self._latest = text, Plan.model_validate_json(text)
        return self._latest[1]


def _improved(state: State, current: Plan) -> Plan | None:
    candidate = replan(
        state, current, current.planned_at, effort=Effort.THOROUGH, seed=current.revision
    )
    return candidate if is_worth_publishing(current, candidate, state.plant) else None
