"""Planned figures beside measured ones, and the changes to the plant that follow."""

from datetime import datetime
from typing import Literal

from linewise.domain.fields import Model


class Figure(Model):
    planned: float | None
    """Null where the plant gives none."""
    actual: float | None
    """Null where nothing was observed."""
    low: float | None
    high: float | None
    """With `low`, the 95% confidence interval. Null where there are too few samples for one."""
    samples: int
    enough: bool
    """Whether the evidence is good enough to plan with."""


class BoardRate(Model):
    line: str
    board: str
    boards: int
    """Counted in the samples, once for each pass."""
    seconds_per_board: Figure
    """While the line runs. The planned figure is the nominal cycle over the efficiency."""
    efficiency: Figure
    """The share of the nominal rate that is left, with breakdowns."""


class LineFigures(Model):
    line: str
    running_hours: float
    """In the samples."""
    left_out: int
    """Samples that were set aside as idle time or as slips."""
    availability: float
    """The share of running time that breakdowns leave."""
    efficiency: Figure
    drift: float | None
    """How much faster than planned it has lately been. -0.1 is a tenth slower."""
    changeover_minutes: Figure
    """Without what the changeover rules add. On a line that follows reels, with the mounting."""


class MachineFigures(Model):
    machine: str
    mtbf_hours: Figure
    mttr_minutes: Figure


class Suggestion(Model):
    """A value to set in the plant file."""

    section: Literal["lines", "boards", "machine_models"]
    id: str
    key: Literal["efficiency", "changeover_minutes", "mtbf_hours", "mttr_minutes"]
    line: str | None = None
    """For a board's efficiency."""
    old: float | None
    new: float

    @property
    def path(self) -> str:
        return ".".join(filter(None, (self.section, self.id, self.key, self.line)))


class Calibration(Model):
    since: datetime
    until: datetime
    lines: tuple[LineFigures, ...]
    rates: tuple[BoardRate, ...]
    machines: tuple[MachineFigures, ...]
    suggestions: tuple[Suggestion, ...]
