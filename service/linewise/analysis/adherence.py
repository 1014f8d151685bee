"""How much of what an earlier plan asked of each line has been built there."""

from collections import Counter
from datetime import datetime
from typing import NamedTuple, TypeAlias

from linewise.analysis.schedules import working_time
from linewise.domain.fields import Side
from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.planning.calendar import Calendar

_Work: TypeAlias = tuple[str, str, Side]
"""A line, an order and a side."""


class _Pass(NamedTuple):
    work: _Work
    boards: int
    # In seconds worked on its line, after its changeover.
    start: float
    end: float


class Commitment:
    """The start of a plan, with the counts as they stood when it was made."""

    def __init__(self, state: State, plan: Plan, until: datetime) -> None:
        plant, self.made_at = state.plant, plan.planned_at
        self._clocks = {line.id: Calendar(working_time(plant, plan, line)) for line in plant.lines}
        self._passes: list[_Pass] = []
        for run in (run for run in plan.runs if run.start < until and run.line in self._clocks):
            worked_at = self._clocks[run.line].worked_at
            for each in run.passes:
                start = worked_at(each.start.timestamp()) + each.changeover_seconds
                work, end = (run.line, run.order, each.side), worked_at(each.end.timestamp())
                if end > start and each.portion == 1:
                    self._passes.append(_Pass(work, each.quantity, start, end))
        self._before = {each.work: _built(state, each.work) or 0 for each in self._passes}

    def __bool__(self) -> bool:
        """Whether it asks for anything."""
        return bool(self._passes)

    def adherence(self, state: State, now: datetime) -> dict[str, float]:
        """By line, in shares of planned time. Building more of one order excuses no other.

        Orders that were called off or held since do not count.
        """
        worked = {line: clock.worked_at(now.timestamp()) for line, clock in self._clocks.items()}
        spare = {work: _built(state, work) for work in self._before}
        built = {work: max(n - self._before[work], 0) for work, n in spare.items() if n is not None}
        due: Counter[str] = Counter()
        done: Counter[str] = Counter()
        for work, boards, start, end in self._passes:
            each = (end - start) / boards
            wanted = min(int((worked[work[0]] - start) / each), boards)
            if work in built and wanted > 0:
                taken = min(wanted, built[work])
                built[work] -= taken
                due[work[0]] += round(wanted * each)
                done[work[0]] += round(taken * each)
        return {line: done[line] / seconds for line, seconds in due.items() if seconds}


def _built(state: State, work: _Work) -> int | None:
    line, name, side = work
    order = state.orders.get(name) or state.ended.get(name)
    if order is None or order.held or state.closed.get(name, "finished") != "finished":
        return None
    progress = order.progress.get(line)
    return max(progress.passes.get(side, 0), progress.boards) if progress else 0
