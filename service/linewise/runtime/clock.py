"""The time that the service plans at."""

import time
from datetime import datetime, tzinfo

from linewise.domain.fields import from_timestamp
from linewise.runtime.mqtt.payloads import ClockTick

# A simulated factory that has gone quiet has stopped, and its time must not run away.
_LONGEST_COAST_SECONDS = 10


class Clock:
    """Real time, until it is given a simulated factory's to follow."""

    def __init__(self) -> None:
        self._latest: tuple[ClockTick, float] | None = None

    def follow(self, tick: ClockTick) -> None:
        self._latest = tick, time.monotonic()

    @property
    def speed(self) -> float:
        if self._latest is None:
            return 1
        tick, heard = self._latest
        return tick.speed if time.monotonic() - heard < _LONGEST_COAST_SECONDS else 0

    def now(self, zone: tzinfo) -> datetime:
        """In whole seconds."""
        if self._latest is None:
            return from_timestamp(int(time.time()), zone)
        tick, heard = self._latest
        elapsed = min(time.monotonic() - heard, _LONGEST_COAST_SECONDS)
        return from_timestamp(int(tick.now.timestamp() + tick.speed * elapsed), zone)
