"""One line's reports as samples: stretches of steady running, switches of job, and breakdowns.

All lengths are working seconds, without off-shift time, maintenance and reported stops.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from linewise.analysis.calibration.reports import Count, LineReports, Stop
from linewise.domain.fields import Side
from linewise.domain.plant import Line, Plant
from linewise.planning.calendar import Calendar, Span, clipped, gaps, merged, shift_spans

# Counts that come board by board are pooled, so that a reel change does not pass for idle time.
_STRETCH_SECONDS, _SHORTEST_LAST_STRETCH_SECONDS = 600, 60
_LUMP_SECONDS = 1
# A machine is switched off a little before the night or its service, and on a little after.
_SWITCHING_OFF_SECONDS = 1800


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


class Samples(NamedTuple):
    stretches: list[Stretch]
    switches: list[Switch]
    breakdowns: list[Breakdown]
    losses: list[float]
    """The length of each halt that breakdowns, one or several, made in the middle of a pass."""
    built: Counter[tuple[str, Side]]
    """By board and side, whether or not they were timed."""
    followed: Counter[tuple[str, Side]]
    """Those of them that came after their pass's first count, and so can have suffered losses."""


def samples_of(plant: Plant, line: Line, reports: LineReports, window: Span) -> Samples:
    clock = _Clock(plant, line, reports.stops, window)
    counts = [each for each in reports.counts if window.start <= each.time <= window.end]
    passes = [_rises(list(group)) for _, group in groupby(counts, lambda c: (c.order, c.side))]
    passes = [each for each in passes if each]
    under_way = [Span(each[0].time, each[-1].time) for each in passes]
    samples = Samples([], [], clock.breakdowns(), clock.losses(under_way), Counter(), Counter())
    totals = {(c.order, c.side): c.total or 0 for c in reports.counts if c.time < window.start}
    for number, rises in enumerate(passes):
        first, key = rises[0], (rises[0].order, rises[0].side)
        if number and not totals.get(key):
            samples.switches.extend(_switch(clock, passes[number - 1][-1], first))
        samples.stretches.extend(_stretches(clock, rises))
        more = max((rises[-1].total or 0) - totals.get(key, 0), 0)
        totals[key] = rises[-1].total or 0
        kind = first.board, first.side
        samples.built[kind] += more
        samples.followed[kind] += totals[key] - (first.total or 0)
    return samples


class _Clock:
    def __init__(self, plant: Plant, line: Line, stops: list[Stop], window: Span) -> None:
        serviced = [
            Stop(each.machine, each.start.timestamp(), each.end.timestamp())
            for each in line.maintenance
        ]
        closed = gaps(shift_spans(plant, line, window), window)

        def working(but_for: list[Stop]) -> Calendar:
            halts = clipped((Span(stop.start, stop.end) for stop in but_for), window)
            return Calendar(gaps(closed + halts, window))

        self._window = window
        self._expected = {
            machine: working([each for each in serviced if each.machine in (None, machine)])
            for machine in (None, *(each.id for each in line.machines))
        }
        self._running = working(stops + serviced)
        self._failures = list(filter(self._is_failure, stops))
        # A line may work on without a machine, at a rate that says nothing of its usual one.
        short = plant.planning.short_stop_minutes * 60
        self._doubtful = merged(
            Span(stop.start, stop.end)
            for stop in stops + serviced
            if stop.machine and self._on_shift(stop.start, stop.end) > short
        )

    def seconds(self, counts: list[Count]) -> list[float | None]:
        """Between each count and the next. None where that would mislead."""
        worked = self._running.worked_by(np.array([each.time for each in counts])).tolist()
        return [
            None if self._is_doubtful(one.time, other.time) else end - start
            for (one, other), (start, end) in zip(pairwise(counts), pairwise(worked), strict=True)
        ]

    def breakdowns(self) -> list[Breakdown]:
        return [
            Breakdown(machine, self._on_shift(start, end, machine) if end < math.inf else None)
            for machine, start, end, _ in self._failures
        ]

    def losses(self, under_way: list[Span]) -> list[float]:
        halts = merged(Span(each.start, each.end) for each in self._failures if each.end < math.inf)
        return [self._on_shift(*h) for h in halts if _overlaps(under_way, h.start, h.start + 1)]

    def _is_failure(self, stop: Stop) -> bool:
        if stop.is_scheduled or not self._window.start <= stop.start <= self._window.end:
            return False
        missed = self._on_shift(stop.start, stop.end, stop.machine)
        length = min(stop.end, self._window.end) - stop.start
        return missed > min(length / 2, _SWITCHING_OFF_SECONDS)

    def _on_shift(self, start: float, end: float, machine: str | None = None) -> float:
        """The time in which the line, or that machine, was meant to work."""
        worked_at = self._expected[machine].worked_at
        return worked_at(end) - worked_at(start)

    def _is_doubtful(self, start: float, end: float) -> bool:
        return _overlaps(self._doubtful, start, end)


def _rises(counts: list[Count]) -> list[Count]:
    """Since the last correction. An announced start is left out: it may precede the changeover.

    Of counts that come in a lump, as from a queue, only the last is on time.
    """
    rises: list[Count] = []
    for count in counts:
        if count.total is None:
            rises = []
        elif count.total > (rises[-1].total or 0 if rises else 0):
            if rises and count.time - rises[-1].time <= _LUMP_SECONDS:
                rises.pop()
            rises.append(count)
    return rises


def _stretches(clock: _Clock, rises: list[Count]) -> Iterator[Stretch]:
    boards, seconds = 0, 0.0
    for (one, other), between in zip(pairwise(rises), clock.seconds(rises), strict=True):
        if between:  # Boards that took no working time were built in overtime.
            boards, seconds = boards + (other.total or 0) - (one.total or 0), seconds + between
        if seconds >= (_SHORTEST_LAST_STRETCH_SECONDS if other is rises[-1] else _STRETCH_SECONDS):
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
