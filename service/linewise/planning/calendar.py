"""A line's working time, and the conversion between the wall clock and seconds worked.

Times here are POSIX seconds. Only shifts are in local time, which is what makes the night shift
seven or nine hours long when the clocks change.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from linewise.domain.hours import WEEKDAYS, Shift
from linewise.domain.plant import Line, Plant
from linewise.solvers.problems import Floats

_ROUND_THE_CLOCK = (Shift(start=time.min, end=time.min),)
_DAY = timedelta(days=1)
# Sums of cycle times carry rounding error, which must not push a run's end into the next shift.
TOLERANCE_SECONDS = 1e-4


class Span(NamedTuple):
    start: float
    end: float


def shift_spans(plant: Plant, line: Line, within: Span) -> list[Span]:
    """When the line is staffed: its shifts, less those that would start on a holiday."""
    shifts = (plant.shifts if line.shifts is None else line.shifts) or _ROUND_THE_CLOCK
    holidays = {*plant.holidays, *line.holidays}
    day, last_day = (datetime.fromtimestamp(edge, plant.zone).date() for edge in within)
    day -= _DAY
    spans = []
    while day <= last_day:
        for shift in shifts:
            if WEEKDAYS[day.weekday()] in shift.days and day not in holidays:
                end_day = day if shift.end > shift.start else day + _DAY
                start = datetime.combine(day, shift.start, plant.zone).timestamp()
                end = datetime.combine(end_day, shift.end, plant.zone).timestamp()
                spans.append(Span(start, end))
        day += _DAY
    return merged(clipped(spans, within))


def clipped(spans: Iterable[Span], within: Span) -> list[Span]:
    cut = (Span(max(start, within.start), min(end, within.end)) for start, end in spans)
    return [span for span in cut if span.start < span.end]


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same time as sorted spans that neither touch nor overlap."""
    result: list[Span] = []
    for span in sorted(spans):
        if result and span.start <= result[-1].end:
            result[-1] = Span(result[-1].start, max(result[-1].end, span.end))
        else:
            result.append(span)
    return result


def gaps(spans: Iterable[Span], within: Span) -> list[Span]:
    """The time inside `within` that no span covers."""
    edges = [within.start, *(edge for span in merged(spans) for edge in span), within.end]
    return clipped(map(Span, edges[::2], edges[1::2]), within)


class Calendar:
    """A clock that starts at zero and runs only while the line works."""

    def __init__(self, working: list[Span]) -> None:
        self._working = working
        self._worked = [0.0, *accumulate(end - start for start, end in working)]
        self.total_seconds = self._worked[-1]

    def worked_by(self, moments: Floats) -> Floats:
        """The seconds worked by each moment."""
        if not self._working:
            return np.zeros(len(moments))
        worked_at_edges = np.repeat(self._worked, 2)[1:-1]
        return np.asarray(np.interp(moments, np.ravel(self._working), worked_at_edges))

    def worked_at(self, moment: float) -> float:
        return float(self.worked_by(np.array([moment]))[0])

    def start_time(self, worked: float) -> float:
        """When work that follows this much work can begin: never at the end of a shift."""
        return self._moment(bisect_right(self._worked, worked + TOLERANCE_SECONDS), worked)

    def end_time(self, worked: float) -> float:
        """When this much work is done: never at the start of the next shift."""
        return self._moment(bisect_left(self._worked, worked - TOLERANCE_SECONDS), worked)

    def _moment(self, spans_begun: int, worked: float) -> float:
        index = min(max(spans_begun, 1), len(self._working)) - 1
        start, end = self._working[index]
        return min(max(start + worked - self._worked[index], start), end)
