"""What the HTTP API and the metrics show of the sources."""

from typing import Literal, TypeAlias

from linewise.domain.fields import Model

Outcome: TypeAlias = Literal["translated", "passed_over", "repeated", "rejected"]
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


class SourceView(Model):
    name: str
    kind: str
    connected: bool
    messages: dict[Outcome, int]
    """Since the service started. Each message of a batch counts."""
    rebirths: int
    """How often it has asked a Sparkplug node for a new birth."""


class SourcesView(Model):
    sources: tuple[SourceView, ...]
    stations: tuple[StationView, ...]
