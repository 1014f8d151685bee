"""How soon to try a broker again."""

import random
import time
from threading import Event

_FIRST_DELAY_SECONDS = 0.1
_LONGEST_DELAY_SECONDS = 5


class Backoff:
    def __init__(self) -> None:
        self._delay_seconds = _FIRST_DELAY_SECONDS
        self._connected_at: float | None = None

    @property
    def delay_seconds(self) -> float:
        # Only a connection that lasted earns a quick retry: two clients that share an id would
        # otherwise throw each other off at full speed.
        began = self._connected_at
        has_lasted = began is not None and time.monotonic() - began > _LONGEST_DELAY_SECONDS
        return _FIRST_DELAY_SECONDS if has_lasted else self._delay_seconds

    def note_success(self) -> None:
        self._connected_at = time.monotonic()

    def wait(self, stopping: Event) -> None:
        delay = self.delay_seconds
        self._delay_seconds, self._connected_at = min(delay * 2, _LONGEST_DELAY_SECONDS), None
        stopping.wait(delay * random.uniform(0.8, 1))
