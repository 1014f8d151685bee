"""Putting events in order by their senders' clocks, which may be wrong.

A sender's time is compared only with other senders' times, never with a time of arrival.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from linewise.domain.errors import IgnoredEventError
from linewise.domain.state import State

USUAL_SKEW = timedelta(minutes=5)
# No mistake of time zone explains more.
FAR_AHEAD = timedelta(hours=24)


class Timing:
    """One event's time, and what its sender should be warned of."""

    def __init__(self, time: datetime | None, now: datetime) -> None:
        self.warnings: list[str] = []
        self._sent, self._now = time, now
        if time and time - now > FAR_AHEAD:
            self._sent = None
            self.warnings.append(
                f"its time {time.isoformat()} is far ahead of its arrival, and was not used;"
                " check the sender's clock"
            )
        elif time and time - now > USUAL_SKEW:
            self.warnings.append(
                f"its time {time.isoformat()} is ahead of its arrival;"
                " check the sender's clock and time zone"
            )

    @property
    def happened(self) -> datetime:
        return min(self._sent or self._now, self._now)

    def is_stale(self, state: State, subject: str, aspect: str) -> bool:
        latest = state.sent_times.get(subject, {}).get(aspect)
        if not (self._sent and latest and self._sent < latest):
            return False
        # A clock that runs ahead orders its own events, but cannot overrule one that is right.
        return not self._sent <= self._now + USUAL_SKEW < latest

    def require_fresh(self, state: State, subject: str, aspect: str) -> None:
        if self._sent and self.is_stale(state, subject, aspect):
            latest = state.sent_times[subject][aspect]
            raise IgnoredEventError(
                f"its time {self._sent.isoformat()} is before that of the latest word on"
                f" {subject}, {latest.isoformat()}"
            )

    def stamp(self, state: State, subject: str, *aspects: str) -> State:
        """Remember this event as the latest word."""
        if self._sent is None:
            return state
        times = state.sent_times.get(subject, {}) | dict.fromkeys(aspects, self._sent)
        return replace(state, sent_times=state.sent_times | {subject: times})
