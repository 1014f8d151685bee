"""What each line has to offer between now and the horizon."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from linewise.domain.plant import Line
from linewise.domain.state import Availability, State
from linewise.planning.balancing import Obstacle
from linewise.planning.calendar import Calendar, Span, clipped, gaps, shift_spans
from linewise.planning.program_times import by_board
from linewise.planning.rates import Rate, rate_book
from linewise.solvers.problems import Floats

_OVERRUN_SHARE = 0.25
_LEAST_OVERRUN_SECONDS = 600
_WEEK_SECONDS, _YEAR_SECONDS = 7 * 86_400, 366 * 86_400


class Stop(NamedTuple):
    span: Span
    cause: Literal["off-shift", "maintenance", "outage"]
    machine: str | None


@dataclass(frozen=True, eq=False)
class Period:
    """A stretch of a line's working time in which the same machines are stopped."""

    line: str
    stage: int
    """Its place among its line's periods."""
    stopped: tuple[str, ...]
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class LineHours:
    """Periods, and all times that are not in a `Span`, are seconds worked on `calendar`."""

    line: Line
    calendar: Calendar
    periods: tuple[Period, ...]
    stops: tuple[Stop, ...]
    waited_seconds: float
    """Working time lost to short stops that are being waited out."""


class Floor:
    def __init__(self, state: State, now: datetime) -> None:
        self.state, self.now = state, now
        self.plant = state.plant
        self.policy = state.plant.planning
        self.horizon = Span(now.timestamp(), now.timestamp() + self.plant.horizon_hours * 3600)
        self.frozen_until = self.horizon.start + self.policy.frozen_hours * 3600
        self.hours = {line.id: self._line_hours(line) for line in self.plant.lines}
        self.periods = [period for hours in self.hours.values() for period in hours.periods]
        self.rates = rate_book(self.plant)
        self.programs = by_board(state.programs)
        self.options = cache(self._options)

    def rough(self, board: str, line: str, stopped: tuple[str, ...]) -> Rate | Obstacle:
        return self.rates.rough(board, line, stopped, self.programs[board])

    def _options(self, board: str, line: str) -> list[tuple[Period, Rate]]:
        """The periods in which a line can build a board, in order, each with a rough rate."""
        rates = ((each, self.rough(board, line, each.stopped)) for each in self.hours[line].periods)
        return [(period, rate) for period, rate in rates if isinstance(rate, Rate)]

    def seconds_staffed_since(self, line: Line, moment: datetime) -> float:
        recently = Span(
            max(moment.timestamp(), self.horizon.start - _WEEK_SECONDS), self.horizon.start
        )
        return Calendar(shift_spans(self.plant, line, recently)).total_seconds

    def seconds_after_horizon(self, line: Line, moments: Floats) -> Floats:
        """How long the line can work between the horizon and each moment."""
        beyond = Span(self.horizon.end, min(moments.max(), self.horizon.end + _YEAR_SECONDS))
        closed = gaps(shift_spans(self.plant, line, beyond), beyond)
        closed += [stop.span for stop in self._stops(line, beyond) if not stop.machine]
        return Calendar(gaps(closed, beyond)).worked_by(moments)

    def _line_hours(self, line: Line) -> LineHours:
        staffed = shift_spans(self.plant, line, self.horizon)
        off_shift = [Stop(span, "off-shift", None) for span in gaps(staffed, self.horizon)]
        stops = off_shift + self._stops(line, self.horizon)
        short = [stop for stop in stops if stop.cause != "off-shift" and self.is_short(stop.span)]
        standstills = [stop.span for stop in stops if not stop.machine or stop in short]
        calendar = Calendar(gaps(standstills, self.horizon))
        waited_until = [stop.span.end for stop in short if stop.cause == "outage"]
        # A machine's short stop halts its whole line, and is listed as both.
        stops += [stop._replace(machine=None) for stop in short if stop.machine]
        return LineHours(
            line=line,
            calendar=calendar,
            periods=_periods(line, calendar, [stop for stop in stops if stop.machine]),
            stops=tuple(sorted(stops, key=lambda stop: stop.span)),
            waited_seconds=Calendar(staffed).worked_at(max(waited_until, default=-math.inf)),
        )

    def _stops(self, line: Line, within: Span) -> list[Stop]:
        outages: dict[str | None, Availability | None] = {None: self.state.line_outage(line.id)}
        outages |= {machine.id: self.state.machine_outage(machine.id) for machine in line.machines}
        stops = [
            Stop(Span(self.horizon.start, self._expected_back(outage)), "outage", name)
            for name, outage in outages.items()
            if outage
        ]
        stops += [
            Stop(Span(work.start.timestamp(), work.end.timestamp()), "maintenance", work.machine)
            for work in line.maintenance
        ]
        return [stop._replace(span=span) for stop in stops for span in clipped([stop.span], within)]

    def _expected_back(self, outage: Availability) -> float:
        """A repair that overruns is taken to need as long again as it has overrun, and a bit."""
        if outage.until is None:
            return math.inf
        now, until = self.horizon.start, outage.until.timestamp()
        if until > now:
            return until
        announced = max(until - outage.as_of.timestamp(), 0)
        more = max(now - until + announced * _OVERRUN_SHARE, _LEAST_OVERRUN_SECONDS)
        return now + math.ceil(more / 60) * 60

    def is_short(self, stop: Span) -> bool:
        """Whether the line simply waits for the end of such a stop."""
        ends_in_sight = stop.end < self.horizon.end
        return ends_in_sight and stop.end - stop.start <= self.policy.short_stop_minutes * 60


def _periods(line: Line, calendar: Calendar, machine_stops: list[Stop]) -> tuple[Period, ...]:
    worked = [
        (machine, calendar.worked_at(start), calendar.worked_at(end))
        for (start, end), _, machine in machine_stops
    ]
    edges = {
        0.0,
        calendar.total_seconds,
        *(edge for _, start, end in worked for edge in (start, end)),
    }

    def stopped_in(stretch: tuple[float, float]) -> tuple[str, ...]:
        names = {machine for machine, start, end in worked if start <= stretch[0] < end}
        return tuple(machine.id for machine in line.machines if machine.id in names)

    periods: list[Period] = []
    for stopped, group in groupby(pairwise(sorted(edges)), stopped_in):
        stretches = list(group)
        periods.append(Period(line.id, len(periods), stopped, stretches[0][0], stretches[-1][1]))
    return tuple(periods)
