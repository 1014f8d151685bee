"""A line's working time, and the conversion between the wall clock and seconds worked.

Times here are POSIX seconds. Only shifts are in local time, which is what makes the night shift
seven or nine hours long when the clocks change.
"""

from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from linewise.domain.hours import WEEKDAYS, Shift
from linewise.domain.plant import Line, Plant
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.schedule.shop import TOLERANCE_SECONDS

_ROUND_THE_CLOCK = (Shift(start=time.min, end=time.min),)
_DAY = timedelta(days=1)


class Span(NamedTuple):
    start: float
    end: float


def shift_spans(plant: Plant, line: Line, within: Span) -> list[Span]:
    """When the line is staffed: its extra shifts, and the usual ones but for holidays."""
    shifts = (plant.shifts if line.shifts is None else line.shifts) or _ROUND_THE_CLOCK
    holidays = {*plant.holidays, *line.holidays}
    day, last_day = (datetime.fromtimestamp(edge, plant.zone).date() for edge in within)
    day -= _DAY
    spans = [Span(each.start.timestamp(), each.end.timestamp()) for each in line.extra_shifts]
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
        self._edges: Floats = np.array(working, dtype=float).reshape(-1, 2)
        self.starts = self._edges[:, 0]
        self.worked: Floats = np.append(0, np.cumsum(self._edges[:, 1] - self.starts))
        """At the start of each span, and at the end of the last."""
        self.total_seconds = float(self.worked[-1])

    def worked_by(self, moments: Floats) -> Floats:
        """The seconds worked by each moment."""
        if not self._edges.size:
            return np.zeros(len(moments))
        return np.asarray(np.interp(moments, self._edges.ravel(), self.worked.repeat(2)[1:-1]))

    def worked_at(self, moment: float) -> float:
        return float(self.worked_by(np.array([moment]))[0])

    def moments_of(self, starts: Floats, ends: Floats) -> tuple[Counts, Counts]:
        """When stretches of work, given in seconds worked, begin and end. Both are rounded up.

        None ends at the start of a shift, and none begins at its end, even through the rounding.
        """
        rounded_starts = self.worked_by(self._moments(starts, TOLERANCE_SECONDS).astype(float))
        last = self._moments(ends, -TOLERANCE_SECONDS)
        return np.minimum(self._moments(rounded_starts, TOLERANCE_SECONDS), last), last

    def _moments(self, worked: Floats, nudge: float) -> Counts:
        spans = np.searchsorted(self.worked[1:-1], worked + nudge)
        start, end = self._edges[spans].T
        exact = np.clip(start + worked - self.worked[spans], start, end)
        return np.asarray(np.ceil(exact - 10 * TOLERANCE_SECONDS), dtype=np.int64)
