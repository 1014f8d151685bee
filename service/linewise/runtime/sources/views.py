"""What the HTTP API and the metrics show of the sources."""

from typing import Literal, TypeAlias

from linewise.domain.fields import Model

StationState: TypeAlias = Literal["running", "idle", "setup", "stopped", "down", "unknown"]


class StationView(Model):
    source: str
    station: str
    """As its source names it."""
    line: str
    machine: str | None
    """Null where it stands for the whole line."""
    state: StationState | None
    """`stopped` is not yet `down`. Null for one that is in contact and only counts."""
    reason: str | None
    """Why it is unknown."""
    counts: bool
    """Whether its line's boards are counted here."""
