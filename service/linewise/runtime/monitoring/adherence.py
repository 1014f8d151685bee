"""Holding the floor to the oldest plan of the last day. A restart begins that day afresh."""

from collections import deque
from collections.abc import Callable
from datetime import datetime, timedelta
from threading import Event

from linewise.analysis.adherence import Commitment
from linewise.domain.plan import Plan
from linewise.domain.state import State

_WINDOW, _BETWEEN_COMMITMENTS = timedelta(hours=24), timedelta(hours=2)
# Any sooner, the boards that are built but not yet reported would be most of the answer.
_SHORTEST_WINDOW = timedelta(minutes=30)
_GLANCE_SECONDS = 5


class AdherenceWatch:
    def __init__(self) -> None:
        self.by_line: dict[str, float] = {}
        self._commitments: deque[Commitment] = deque()
        self._read: str | None = None

    def run(self, live: Callable[[], tuple[State, str | None, datetime]], stopping: Event) -> None:
        while not stopping.wait(_GLANCE_SECONDS):
            self.look(*live())

    def look(self, state: State, plan: str | None, now: datetime) -> None:
        held = self._commitments
        while held and not timedelta(0) <= now - held[0].made_at <= _WINDOW:
            held.popleft()
        is_due = not held or now - held[-1].made_at >= _BETWEEN_COMMITMENTS
        if plan and is_due and plan is not self._read:
            self._read = plan
            if commitment := Commitment(state, Plan.model_validate_json(plan), now + _WINDOW):
                held.append(commitment)
        is_ripe = held and now - held[0].made_at >= _SHORTEST_WINDOW
        self.by_line = held[0].adherence(state, now) if is_ripe else {}
