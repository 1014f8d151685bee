"""One line's reports as samples: stretches of steady running, switches of job, and breakdowns.

All lengths are working seconds, without off-shift time, maintenance and reported stops.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from linewise.analysis.calibration.reports import Count, LineReports, Stop
from linewise.domain.fields import Side
from linewise.domain.plant import Line, Plant
from linewise.planning.calendar import Calendar, Span, clipped, gaps, merged, shift_spans

# Counts that come board by board are pooled, so that a reel change does not pass for idle time.
_SHORTEST_STRETCH_SECONDS = 600


class Stretch(NamedTuple):
    board: str
    side: Side
    boards: int
    seconds: float


class Switch(NamedTuple):
    """From the last count of one pass to the first of the next, with work waiting all the while."""

    before: str
    board: str
    side: Side
    boards: int
    """Of the new pass, which were built within its `seconds`."""
    seconds: float


class Breakdown(NamedTuple):
    machine: str | None
    seconds: float | None
    """On shift. None while it lasts."""
    interrupts: bool
    """It began in the middle of a pass."""


class Samples(NamedTuple):
    stretches: list[Stretch]
    switches: list[Switch]
    breakdowns: list[Breakdown]
    built: dict[tuple[str, Side], int]
    """By board and side, whether or not they were timed."""


def samples_of(plant: Plant, line: Line, reports: LineReports, window: Span) -> Samples:
    clock = _Clock(plant, line, reports.stops, window)
    counts = [each for each in reports.counts if window.start <= each.time <= window.end]
    passes = [_rises(list(group)) for _, group in groupby(counts, lambda c: (c.order, c.side))]
    passes = [each for each in passes if each]
    under_way = [Span(each[0].time, each[-1].time) for each in passes]
    samples = Samples([], [], list(clock.breakdowns(under_way)), {})
    totals = {(c.order, c.side): c.total or 0 for c in reports.counts if c.time < window.start}
    for number, rises in enumerate(passes):
        first, key = rises[0], (rises[0].order, rises[0].side)
        if number and not totals.get(key):
            samples.switches.extend(_switch(clock, passes[number - 1][-1], first))
        samples.stretches.extend(_stretches(clock, rises))
        more = max((rises[-1].total or 0) - totals.get(key, 0), 0)
        totals[key] = rises[-1].total or 0
        kind = first.board, first.side
        samples.built[kind] = samples.built.get(kind, 0) + more
    return samples


class _Clock:
    def __init__(self, plant: Plant, line: Line, stops: list[Stop], window: Span) -> None:
        serviced = [
            Stop(each.machine, each.start.timestamp(), each.end.timestamp())
            for each in line.maintenance
        ]
        closed = gaps(shift_spans(plant, line, window), window)
        closed += clipped((Span(*each[1:]) for each in serviced if not each.machine), window)
        self._staffed = Calendar(gaps(closed, window))
        self._stops = [
            stop
            for stop in stops
            if window.start <= stop.start <= window.end
            and not any(_is_during(stop, service) for service in serviced)
        ]
        known = [*stops, *serviced]
        halts = clipped((Span(stop.start, stop.end) for stop in known), window)
        self._running = Calendar(gaps(closed + halts, window))
        # A line may work on without a machine, at a rate that says nothing of its usual one.
        short = plant.planning.short_stop_minutes * 60
        self._doubtful = merged(
            Span(stop.start, stop.end)
            for stop in known
            if stop.machine and stop.end - stop.start > short
        )

    def seconds(self, counts: list[Count]) -> list[float | None]:
        """Between each count and the next. None where that would mislead."""
        worked = self._running.worked_by(np.array([each.time for each in counts])).tolist()
        return [
            None if self._is_doubtful(one.time, other.time) else end - start
            for (one, other), (start, end) in zip(pairwise(counts), pairwise(worked), strict=True)
        ]

    def breakdowns(self, under_way: list[Span]) -> Iterator[Breakdown]:
        for machine, start, end in self._stops:
            on_shift = self._staffed.worked_at(end) - self._staffed.worked_at(start)
            if on_shift > 0:  # A machine that is switched off for the night has not failed.
                interrupts = _overlaps(under_way, start, start + 1)
                yield Breakdown(machine, on_shift if end < math.inf else None, interrupts)

    def _is_doubtful(self, start: float, end: float) -> bool:
        return _overlaps(self._doubtful, start, end)


def _rises(counts: list[Count]) -> list[Count]:
    """Since the last correction. An announced start is left out: it may precede the changeover."""
    rises: list[Count] = []
    for count in counts:
        if count.total is None:
            rises = []
        elif count.total > (rises[-1].total or 0 if rises else 0):
            rises.append(count)
    return rises


def _stretches(clock: _Clock, rises: list[Count]) -> Iterator[Stretch]:
    boards, seconds = 0, 0.0
    for (one, other), between in zip(pairwise(rises), clock.seconds(rises), strict=True):
        if between is not None:
            boards, seconds = boards + (other.total or 0) - (one.total or 0), seconds + between
        if seconds >= _SHORTEST_STRETCH_SECONDS or (other is rises[-1] and seconds):
            yield Stretch(one.board, one.side, boards, seconds)
            boards, seconds = 0, 0.0


def _switch(clock: _Clock, last: Count, first: Count) -> Iterator[Switch]:
    [seconds] = clock.seconds([last, first])
    is_new_setup = (last.board, last.side) != (first.board, first.side)
    if is_new_setup and seconds is not None and first.available <= last.time:
        yield Switch(last.board, first.board, first.side, first.total or 0, seconds)


def _overlaps(spans: list[Span], start: float, end: float) -> bool:
    before = bisect_right(spans, (end, -math.inf))
    return before > 0 and spans[before - 1].end > start


def _is_during(stop: Stop, service: Stop) -> bool:
    return service.machine in (None, stop.machine) and service.start <= stop.start < service.end
