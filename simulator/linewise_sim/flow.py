"""Panels through a line, skipping ahead over the steady stretches between stops.

A panel leaves a station when it has arrived, the panel before it has left, the work is done, and
there is room beyond. That rule gives the same times as the board-by-board model with no event
queue. Once every station lets panels go at a constant interval, the times lie on straight lines,
and the flow jumps along them to the next stop or to where two of the lines would cross.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from linewise_sim.model import Setup
from linewise_sim.stops import Stop

_SAME_SECONDS = 1e-7
_SHORTEST_SKIP_PANELS = 24
"""A look for a steady state costs about as much as stepping a third of this many panels."""


class Passage(NamedTuple):
    """How a job went through a line that was empty at time zero."""

    last_exit: float
    blocked_seconds: tuple[float, ...]
    stopped_seconds: tuple[float, ...]


def skip_ahead(setup: Setup, panels: int, stops: Iterable[Stop]) -> Passage:
    """Send panels through the line. `stops` come in panel order."""
    flow = Flow(setup, stops)
    flow.advance(panels)
    return flow.passage()


class Flow:
    """A line in motion. It remembers no more panels than a conveyor holds."""

    def __init__(self, setup: Setup, stops: Iterable[Stop]) -> None:
        self._seconds = setup.seconds
        self._stops = iter(stops)
        self._next_stop = next(self._stops, None)
        self._panels = 0
        self._starved = [0.0] * len(self._seconds)
        self._stopped = [0.0] * len(self._seconds)
        # A row has the times at which one panel left each station, then a zero for the exit,
        # where there is always room.
        self._at_rest = [0.0] * (len(self._seconds) + 1)
        self._lag = setup.buffer_panels + 1
        self._rows = deque([self._at_rest], maxlen=self._lag + 2)

    @property
    def last_exit(self) -> float:
        return self._rows[-1][-2]

    def advance(self, panels: int) -> None:
        end = self._panels + panels
        while self._next_stop and self._next_stop.panel < end:
            self._run_undisturbed(self._next_stop.panel)
            self._step(self._seconds_with_stops(), 1)
        self._run_undisturbed(end)

    def passage(self) -> Passage:
        spent = zip(self._rows[-1], self._seconds, self._starved, self._stopped, strict=False)
        blocked = tuple(
            max(0.0, left - self._panels * seconds - starved - stopped)
            for left, seconds, starved, stopped in spent
        )
        return Passage(self.last_exit, blocked, tuple(self._stopped))

    def _seconds_with_stops(self) -> list[float]:
        seconds = list(self._seconds)
        while self._next_stop and self._next_stop.panel == self._panels:
            _, station, stop_seconds = self._next_stop
            seconds[station] += stop_seconds
            self._stopped[station] += stop_seconds
            self._next_stop = next(self._stops, None)
        return seconds

    def _run_undisturbed(self, end: int) -> None:
        settling = self._lag + 2
        while end - self._panels >= settling + _SHORTEST_SKIP_PANELS:
            self._step(self._seconds, settling)
            if intervals := self._steady_intervals():
                self._skip(intervals, self._steady_panels(intervals, end - self._panels))
        self._step(self._seconds, end - self._panels)

    def _step(self, seconds: Sequence[float], panels: int) -> None:
        rows, lag, starved, stations = self._rows, self._lag, self._starved, range(len(seconds))
        for _ in range(panels):
            before = rows[-1]
            making_room = rows[-lag] if len(rows) >= lag else self._at_rest
            row = self._at_rest.copy()
            time = 0.0
            for station in stations:
                if time > before[station]:
                    starved[station] += time - before[station]
                    time += seconds[station]
                else:
                    time = before[station] + seconds[station]
                if time < making_room[station + 1]:
                    time = making_room[station + 1]
                row[station] = time
            rows.append(row)
        self._panels += panels

    def _steady_intervals(self) -> list[float] | None:
        """Each station's time between panels, if it held for all the panels remembered."""
        intervals = [new - old for old, new in zip(self._rows[-2], self._rows[-1], strict=True)]
        for older, newer in pairwise(self._rows):
            for old, new, interval in zip(older, newer, intervals, strict=True):
                if abs(new - old - interval) > _SAME_SECONDS:
                    return None
        return intervals

    def _steady_panels(self, intervals: list[float], most: int) -> int:
        """How many panels pass before a station catches up with a slower neighbour."""
        row, making_room = self._rows[-1], self._rows[-1 - self._lag]
        for station, seconds in enumerate(self._seconds):
            neighbours = [(intervals[station + 1], making_room[station + 1])]
            if station:
                neighbours.append((intervals[station - 1], row[station - 1] + seconds))
            for interval, earliest in neighbours:
                if (gain := interval - intervals[station]) > _SAME_SECONDS:
                    most = min(most, max(0, floor((row[station] - earliest) / gain)))
        return most

    def _skip(self, intervals: list[float], panels: int) -> None:
        row = self._rows[-1]
        for station in range(1, len(self._seconds)):
            first_wait = row[station - 1] + intervals[station - 1] - row[station]
            growth = intervals[station - 1] - intervals[station]
            self._starved[station] += _sum_above_zero(first_wait, growth, panels)
        moved = [
            [time + panels * interval for time, interval in zip(old, intervals, strict=True)]
            for old in self._rows
        ]
        self._rows.extend(moved)
        self._panels += panels


def _sum_above_zero(first: float, step: float, terms: int) -> float:
    """The sum of the positive terms of an arithmetic sequence."""
    last = first + step * (terms - 1)
    high, low = max(first, last), min(first, last)
    if high <= 0 or terms == 0:
        return 0.0
    if low < 0:
        terms = ceil(high / abs(step))
        low = high - abs(step) * (terms - 1)
    return terms * (high + low) / 2
