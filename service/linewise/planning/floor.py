"""What each line has to offer between now and the horizon."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import groupby, pairwise
from statistics import fmean
from typing import Literal, NamedTuple

from linewise.domain.plant import Line
from linewise.domain.state import Availability, State
from linewise.planning.balancing import Obstacle
from linewise.planning.calendar import Calendar, Span, clipped, gaps, shift_spans
from linewise.planning.rates import Rate, rate_book


class Stop(NamedTuple):
    span: Span
    cause: Literal["off-shift", "maintenance", "outage"]
    machine: str | None


@dataclass(frozen=True, eq=False)
class Period:
    """A stretch of a line's working time in which the same machines are stopped."""

    line: str
    stopped: tuple[str, ...]
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class LineHours:
    """Periods, and all times that are not in a `Span`, are seconds worked on `calendar`."""

    line: Line
    calendar: Calendar
    staffed: Calendar
    periods: tuple[Period, ...]
    stops: tuple[Stop, ...]
    waited_seconds: float
    """Working time lost to short stops that are being waited out."""
    frozen_until: float


class Floor:
    def __init__(self, state: State, now: datetime) -> None:
        self.state = state
        self.plant = state.plant
        self.policy = state.plant.planning
        self.horizon = Span(now.timestamp(), now.timestamp() + self.plant.horizon_hours * 3600)
        self.frozen_seconds = self.policy.frozen_hours * 3600
        self.frozen_until = self.horizon.start + self.frozen_seconds
        self.hours = {line.id: self._line_hours(line) for line in self.plant.lines}
        self.periods = [period for hours in self.hours.values() for period in hours.periods]
        # A two-sided board has no family: its next order cannot start on the side that is loaded.
        single_sided = [board.id for board in self.plant.boards if len(board.sides) == 1]
        self.families = {board: number for number, board in enumerate(single_sided)}
        # Penalties scale with this, so it stays positive in a plant that gives no costs.
        self.usual_cost_per_hour = (
            fmean([line.cost_per_hour for line in self.plant.lines] or [0]) or 1
        )
        self._rates = rate_book(self.plant)
        self.options = cache(self._options)

    def rate_or_obstacle(self, board: str, line: str, stopped: tuple[str, ...]) -> Rate | Obstacle:
        return self._rates.rate(board, line, stopped)

    def rate(self, board: str, period: Period) -> Rate | None:
        rate = self._rates.rate(board, period.line, period.stopped)
        return rate if isinstance(rate, Rate) else None

    def _options(self, board: str, line: str) -> list[tuple[Period, Rate]]:
        """The periods in which a line can build a board, in order."""
        periods = self.hours[line].periods
        return [(period, rate) for period in periods if (rate := self.rate(board, period))]

    def _line_hours(self, line: Line) -> LineHours:
        staffed = shift_spans(self.plant, line, self.horizon)
        off_shift = [Stop(span, "off-shift", None) for span in gaps(staffed, self.horizon)]
        stops = off_shift + self._stops(line)
        short = [stop for stop in stops if stop.cause != "off-shift" and self._is_short(stop)]
        standstills = [stop.span for stop in stops if not stop.machine or stop in short]
        calendar = Calendar(gaps(standstills, self.horizon))
        staffed_calendar = Calendar(staffed)
        waited_until = [stop.span.end for stop in short if stop.cause == "outage"]
        # A machine's short stop halts its whole line, and is listed as both.
        stops += [stop._replace(machine=None) for stop in short if stop.machine]
        return LineHours(
            line=line,
            calendar=calendar,
            staffed=staffed_calendar,
            periods=_periods(line, calendar, [stop for stop in stops if stop.machine]),
            stops=tuple(sorted(stops, key=lambda stop: stop.span)),
            waited_seconds=staffed_calendar.worked_at(max(waited_until, default=-math.inf)),
            frozen_until=calendar.worked_at(self.frozen_until),
        )

    def _stops(self, line: Line) -> list[Stop]:
        outages: dict[str | None, Availability | None] = {None: self.state.line_outage(line.id)}
        outages |= {machine.id: self.state.machine_outage(machine.id) for machine in line.machines}
        stops = [
            Stop(Span(self.horizon.start, self.expected_back(outage) or math.inf), "outage", name)
            for name, outage in outages.items()
            if outage
        ]
        stops += [
            Stop(Span(work.start.timestamp(), work.end.timestamp()), "maintenance", work.machine)
            for work in line.maintenance
        ]
        return [
            stop._replace(span=span)
            for stop in stops
            for span in clipped([stop.span], self.horizon)
        ]

    def expected_back(self, outage: Availability) -> float | None:
        """A promise that has passed with no word of a repair is worth nothing."""
        until = outage.until.timestamp() if outage.until else None
        return until if until and until > self.horizon.start else None

    def _is_short(self, stop: Stop) -> bool:
        ends_in_sight = stop.span.end < self.horizon.end
        return ends_in_sight and (
            stop.span.end - stop.span.start <= self.policy.short_stop_minutes * 60
        )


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

    periods = []
    for stopped, group in groupby(pairwise(sorted(edges)), stopped_in):
        stretches = list(group)
        periods.append(Period(line.id, stopped, stretches[0][0], stretches[-1][1]))
    return tuple(periods)
