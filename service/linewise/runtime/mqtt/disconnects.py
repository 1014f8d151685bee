"""What a run of lost connections says about the broker."""

import time
from collections import deque
from collections.abc import Iterator

from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Problem
from linewise.runtime.mqtt.connection import Connection

_TELLING_LOSSES = 3
_RECENT_SECONDS = 60
_SURELY_ALLOWED_BYTES = 8 * 2**10


class Disconnects:
    def __init__(self) -> None:
        self._moments: tuple[float, ...] = ()
        self._sizes: deque[int] = deque(maxlen=_TELLING_LOSSES)
        self._guessed_bytes: int | None = None

    def packet_bytes(self, connection: Connection) -> int:
        return min(connection.max_packet_bytes, self._guessed_bytes or connection.max_packet_bytes)

    def note(self, lost: Connection) -> None:
        """A broker that cannot state its packet limit shows it by hanging up on a large one."""
        self._moments = (*self._moments, time.monotonic())[-_TELLING_LOSSES:]
        size = max((len(each.publication.payload) for each in lost.in_flight.values()), default=0)
        if size <= _SURELY_ALLOWED_BYTES:  # The cause was another, and so perhaps were the last.
            self._sizes.clear()
            self._guessed_bytes = None
            return
        self._sizes.append(size)
        if len(self._sizes) == _TELLING_LOSSES:
            self._guessed_bytes = size // 2
            logs.warning(
                "The broker hangs up on large packets; set LINEWISE_BROKER_MAX_PACKET_BYTES",
                trying_bytes=self._guessed_bytes,
            )

    def problems(self) -> Iterator[Problem]:
        moments = self._moments
        if len(moments) == _TELLING_LOSSES and time.monotonic() - moments[0] < _RECENT_SECONDS:
            yield Problem(
                "connection_unstable",
                "the broker keeps closing the connection; is another client, or a second service"
                " for this site, using the same client id?",
            )
