"""All that a translation may read, and all that it makes. It has no I/O and no clock."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

from linewise.domain.errors import RejectedEventError
from linewise.domain.events import Event, parse_event
from linewise.domain.plan import Plan
from linewise.domain.rules import apply
from linewise.domain.state import State
from linewise.runtime.sources.memory import Memory


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    is_rebirth_request: bool = False
    """Sparkplug has these at QoS 0. All else goes at QoS 1."""


class Refusal(NamedTuple):
    reason: str


Result: TypeAlias = Event | Refusal


@dataclass
class Scene:
    memory: Memory
    state: State
    """With the events made so far, since the next may depend on them."""
    now: datetime
    plan: Callable[[], Plan | None] = lambda: None
    results: list[Result] = field(default_factory=list)
    outgoing: list[Outgoing] = field(default_factory=list)

    def emit(self, kind: str, time: datetime | None, fields: dict[str, Any]) -> None:
        data = {"type": kind} | ({"time": time} if time else {}) | fields
        event = parse_event(data, self.state.plant.zone)
        self.results.append(event)
        with suppress(RejectedEventError):  # The intake will say so, as for any other sender.
            self.state = apply(self.state, event, self.now)

    def refuse(self, reason: str) -> None:
        self.results.append(Refusal(reason))

    def is_past(self, moment: datetime, seconds: float) -> bool:
        """Whether that long has surely gone by, though `now` is in whole seconds."""
        return not seconds or (self.now - moment).total_seconds() > seconds
