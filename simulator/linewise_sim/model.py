"""What there is to simulate: lines, their set-ups and their queues of jobs.

The unit that moves along a line is a panel, which is one board where there are no panels.
Times are seconds from the start of the simulation.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple


class Span(NamedTuple):
    start: float
    end: float


class Feeder(NamedTuple):
    """One part type on one machine."""

    part: str
    picks_per_panel: int
    seconds_per_pick: float


class Failures(NamedTuple):
    """Both times are exponential. A machine wears only while it works."""

    mtbf_seconds: float
    mttr_seconds: float


class Reels(NamedTuple):
    parts_per_reel: int
    change_seconds: float


class Losses(NamedTuple):
    failures: Failures | None = None
    reels: Reels | None = None
    retry_rate: float = 0.0
    """The share of picks that fail. Each costs its time and its part again."""
    efficiency: float = 1.0
    """The share of its speed that a station keeps, for losses that nothing else describes."""

    @property
    def attempts_per_pick(self) -> float:
        return 1 / (1 - self.retry_rate)


@dataclass(frozen=True)
class Station:
    """A printer, a placement machine or an oven. It holds one panel at a time."""

    name: str
    fixed_seconds: float
    feeders: tuple[Feeder, ...] = ()
    losses: Losses = Losses()  # noqa: RUF009 (a named tuple is immutable)

    @cached_property
    def seconds_per_panel(self) -> float:
        """Retries count at their mean: over a panel's many picks they hardly vary."""
        picking = sum(feeder.picks_per_panel * feeder.seconds_per_pick for feeder in self.feeders)
        working = self.fixed_seconds + picking * self.losses.attempts_per_pick
        return working / self.losses.efficiency


@dataclass(frozen=True)
class Setup:
    """A line made ready for one side of one board: stations in series, joined by conveyors."""

    stations: tuple[Station, ...]
    buffer_panels: int
    """How many fit on each conveyor. A station with nowhere to put its panel is blocked."""

    @cached_property
    def seconds(self) -> tuple[float, ...]:
        return tuple(station.seconds_per_panel for station in self.stations)

    @cached_property
    def fill_seconds(self) -> float:
        """How much longer than one cycle the first panel takes through the empty line."""
        return sum(self.seconds) - max(self.seconds)

    @cached_property
    def is_random(self) -> bool:
        return any(station.losses.failures or station.losses.reels for station in self.stations)

    @cached_property
    def without_losses(self) -> "Setup":
        stations = tuple(replace(station, losses=Losses()) for station in self.stations)
        return Setup(stations, self.buffer_panels)


class Job(NamedTuple):
    """One pass of some panels through a line."""

    name: str
    """Jobs of the same name draw the same random numbers."""
    setup: Setup
    panels: int
    changeover_seconds: float = 0.0
    """From the last panel of the job before to the first of this one, so refilling included."""
    release: float = 0.0


class Schedule(NamedTuple):
    """One line's jobs, in order, and the times at which it can work on them."""

    jobs: tuple[Job, ...]
    working: tuple[Span, ...]
    """Sorted and apart. In between, everything on the line stands as it is, repairs too."""
