"""Everything that one replan starts from."""

from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.planning.carryover import Carried, Carryover, carry_over
from linewise.planning.demand import Demand, list_demands
from linewise.planning.floor import Floor, Period
from linewise.planning.running import start_timelines
from linewise.planning.sequence import Sequence, Slot
from linewise.planning.timeline import Timeline

Assignment: TypeAlias = dict[Period, list[Slot]]


@dataclass(frozen=True, eq=False)
class Situation:
    floor: Floor
    carryover: Carryover
    timelines: dict[str, Timeline]
    """By line, holding the running jobs alone."""
    demands: dict[str, Demand]
    """By order, in rank order."""
    incumbent: Assignment
    """The current plan on today's floor, in its own sequence. It may miss its deadlines."""

    def empty_sequences(self) -> dict[Period, Sequence]:
        return {
            period: Sequence(self.floor, period, self.timelines[period.line])
            for period in self.floor.periods
        }


def survey(state: State, current: Plan | None, now: datetime) -> Situation:
    floor = Floor(state, now)
    carryover = carry_over(state, current)
    timelines, waiting = start_timelines(floor, carryover.runs)
    demands = {demand.order.id: demand for demand in list_demands(floor, timelines, waiting)}
    return Situation(
        floor, carryover, timelines, demands, _incumbent(floor, timelines, demands, waiting)
    )


def _incumbent(
    floor: Floor, timelines: dict[str, Timeline], demands: dict[str, Demand], runs: list[Carried]
) -> Assignment:
    trials = {line: timeline.branch() for line, timeline in timelines.items()}
    incumbent: Assignment = {period: [] for period in floor.periods}
    for run in runs:
        demand = demands[run.order.id]
        if run.line not in demand.lines:
            continue
        trial = trials[run.line]
        already_laid = len(trial.runs)
        trial.lay(run.order, run.quantity, _period_meant(floor, run, trial.clock))
        for laid in trial.runs[already_laid:]:
            still_late = run.late and laid.end > demand.window(run.line).deadline
            incumbent[laid.period].append(Slot(demand, laid.quantity, still_late))
    return incumbent


def _period_meant(floor: Floor, run: Carried, clock: float) -> Period:
    """The next period with the machines that the run was planned for, or else the last one."""
    periods = [period for period, _ in floor.options(run.order.board, run.line)]
    alike = (period for period in periods if period.stopped == run.stopped and period.end > clock)
    return next(alike, periods[-1])
