"""From a plan's runs to the simulator's schedules.

The plan gives the order of work. When each run starts and ends is the simulator's to find out.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from math import ceil
from typing import NamedTuple

from linewise.analysis.changeovers import Changeovers
from linewise.analysis.setups import Setups
from linewise.domain.hours import Maintenance
from linewise.domain.plan import Downtime, Pass, Plan, Run, passes_in_order
from linewise.domain.plant import Line, Plant
from linewise.planning import calendar
from linewise_sim.board_by_board import nominal_cycle_seconds
from linewise_sim.model import Job, Schedule, Span

_LEAST_OVERRUN = timedelta(days=28)


class LineWork(NamedTuple):
    """A line's schedule, and what its jobs stand for."""

    line: Line
    schedule: Schedule
    runs: tuple[Run, ...]
    """For each job, the run of which it is a pass."""

    @property
    def nominal_seconds(self) -> float:
        """The running time that the jobs would take with no losses."""
        return sum(job.panels * nominal_cycle_seconds(job.setup) for job in self.schedule.jobs)

    @property
    def changeover_seconds(self) -> float:
        return sum(job.changeover_seconds for job in self.schedule.jobs)

    @property
    def distinct_runs(self) -> list[Run]:
        return list({id(run): run for run in self.runs}.values())


def simulation_end(plant: Plant, start: datetime) -> datetime:
    """Work that slips past the horizon is followed until then."""
    horizon = timedelta(hours=plant.horizon_hours)
    return start + horizon + max(horizon, _LEAST_OVERRUN)


def line_work(plant: Plant, plan: Plan, runs: Iterable[Run], setups: Setups) -> list[LineWork]:
    """A schedule for each line of the plant, with time zero where the plan was made."""
    queues = defaultdict(list)
    for run in runs:
        queues[run.line].append(run)
    zero = plan.planned_at.timestamp()
    work = []
    for line in plant.lines:
        passes = list(_passes(plant, plan, line, queues[line.id], setups))
        hours = (Span(start - zero, end - zero) for start, end in working_time(plant, plan, line))
        schedule = Schedule(tuple(job for _, job in passes), tuple(hours))
        work.append(LineWork(line, schedule, tuple(run for run, _ in passes)))
    return work


def downtime(plan: Plan, line: str) -> tuple[Downtime, ...]:
    return next((status.downtime for status in plan.lines if status.line == line), ())


def posix_span(stretch: Downtime | Maintenance | Pass) -> calendar.Span:
    return calendar.Span(stretch.start.timestamp(), stretch.end.timestamp())


def working_time(plant: Plant, plan: Plan, line: Line) -> list[calendar.Span]:
    """When a line can work, in POSIX seconds, from the plan's time until well past its horizon."""
    end = simulation_end(plant, plan.planned_at)
    whole = calendar.Span(plan.planned_at.timestamp(), end.timestamp())
    closed = calendar.gaps(calendar.shift_spans(plant, line, whole), whole)
    closed += [posix_span(stop) for stop in line.maintenance if stop.machine is None]
    for stop in downtime(plan, line.id):
        if stop.machine is None and stop.cause != "off-shift":
            # The plan looks no further than its horizon: an outage that gets there has no end.
            endless = stop.cause == "outage" and stop.end >= plan.horizon_end
            closed.append(
                calendar.Span(stop.start.timestamp(), (end if endless else stop.end).timestamp())
            )
    return calendar.gaps(closed, whole)


def earliest_start(run: Run, machine_stops: Iterable[Downtime], now: float) -> float:
    """A run waits for its release, its parts, and the machines that the plan has it wait for.

    One that overruns into a machine's later stop is let finish: the floor would rebalance for its
    last few boards, not leave the line standing.
    """
    waits = [
        stop.end
        for stop in machine_stops
        if stop.machine not in run.stopped and stop.start <= run.start and stop.end < run.end
    ]
    if run.release and not run.running:
        waits.append(run.release)
    if run.material_at:
        waits.append(run.material_at)
    return max([now, *(moment.timestamp() for moment in waits)])


def _passes(
    plant: Plant, plan: Plan, line: Line, runs: Iterable[Run], setups: Setups
) -> Iterator[tuple[Run, Job]]:
    zero = plan.planned_at.timestamp()
    machine_stops = [stop for stop in downtime(plan, line.id) if stop.machine]
    passes, changeovers = passes_in_order(runs), Changeovers(plant, plan, line)
    for run, each in passes:
        # Only the plan knows what the line is set up for at the start.
        seconds = changeovers.seconds(run, each, run.board)
        if each.quantity:
            job = Job(
                name=f"{run.order}/{each.side}",
                setup=setups.of_pass(run, each),
                panels=ceil(each.quantity / plant.board_by_id[run.board].boards_per_panel),
                changeover_seconds=max(seconds, each.changeover_seconds * (each is passes[0][1])),
                release=earliest_start(run, machine_stops, zero) - zero,
            )
            yield run, job
