"""What can be wrong with a running service. Each part lists its own problems."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal, NamedTuple, TypeAlias

from linewise.runtime.monitoring import logs

ProblemKind: TypeAlias = Literal[
    "thread",
    "broker",
    "session_lost",
    "connection_unstable",
    "access_denied",
    "packet_limit",
    "store",
    "state_folder",
    "planner",
    "plant_refused",
    "plant_loss",
    "flapping",
    "source",
]

_INCIDENT_SECONDS = 3600


class Problem(NamedTuple):
    kind: ProblemKind
    text: str
    is_obstacle: bool = False
    """To readiness. Anyone may read such a text, so it names no order or board."""


class Incident:
    """Something that is over in a moment, and stays a problem long enough for someone to see it."""

    def __init__(self, kind: ProblemKind) -> None:
        self._kind = kind
        self._latest: tuple[str, float] | None = None

    def report(self, text: str) -> None:
        if not (self._latest and time.monotonic() - self._latest[1] < 1):
            logs.error(text[0].upper() + text[1:])
        self._latest = f"at {datetime.now(UTC):%H:%M} UTC {text}", time.monotonic()

    def problems(self) -> Iterator[Problem]:
        if (latest := self._latest) and time.monotonic() - latest[1] < _INCIDENT_SECONDS:
            yield Problem(self._kind, latest[0])
