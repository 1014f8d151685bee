"""Messages from their arrival until they are acknowledged."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple, TypeAlias

from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.monitoring import logs
from linewise.runtime.mqtt.connection import Connection, Delivery, Heard, Publication
from linewise.runtime.storage.store import StorageError

Handler: TypeAlias = Callable[[list[Message]], list[list[Publication]]]
"""Deals with messages for good and gives each one's replies, or raises StorageError."""

_MOST_BYTES_HELD = 32 * 2**20
_MOST_MESSAGES_HELD = 50_000
_MOST_REPLIES_WAITING = 10_000
_BATCH_MESSAGES = 500
_BATCH_BYTES = 64 * 2**10
_LONGEST_WAIT_SECONDS = 0.25
_STORAGE_RETRY_SECONDS = 1


class _Held(NamedTuple):
    message: Message
    mid: int
    qos: int


class Inbox:
    """The handler runs in a thread of its own, so that however long it takes, pings go on."""

    handle: Handler

    def __init__(self, wake: Callable[[], None]) -> None:
        self.storage_failure: str | None = None
        self.thread = ThreadPoolExecutor(1, "intake")
        self._wake = wake
        self._held: deque[_Held] = deque()
        self._held_bytes = 0
        self._is_dropping = False
        self._work: Future[list[list[Publication]]] | None = None
        self._retry_at = 0.0
        self._answered: deque[tuple[int, int, deque[Delivery]]] = deque()

    @property
    def is_empty(self) -> bool:
        return not self._held

    def add(self, heard: Heard) -> None:
        # The broker limits how many QoS 1 messages wait here. Nothing else limits those at QoS 0.
        is_full = self._held_bytes > _MOST_BYTES_HELD or len(self._held) > _MOST_MESSAGES_HELD
        if is_full and heard.qos == 0:
            if not self._is_dropping:
                logs.error("Dropping QoS 0 messages, as too many are waiting; send at QoS 1")
            self._is_dropping = True
            return
        self._is_dropping &= bool(self._held)
        payload = heard.payload[: MAX_MESSAGE_BYTES + 1]  # Enough to see it is too long.
        message = Message(heard.topic, payload, heard.arrived, heard.dup, heard.retain, heard.mid)
        self._held.append(_Held(message, heard.mid, heard.qos))
        self._held_bytes += len(payload)

    def advance(self, connection: Connection) -> None:
        """Start a batch, and finish it unless it is slow."""
        if not self._work and connection.backlog <= _MOST_REPLIES_WAITING:
            self._start_batch()
        # Reading on meanwhile would only take turns with it at the interpreter lock.
        if self._work and wait([self._work], _LONGEST_WAIT_SECONDS).done:
            self.finish_batch(connection)
        self.acknowledge(connection)

    def finish_batch(self, connection: Connection) -> None:
        """Wait for the batch in hand, if there is one, and send its replies."""
        work, self._work = self._work, None
        if work is None:
            return
        try:
            all_replies = work.result()
        except StorageError as error:
            if not self.storage_failure:
                logs.error("Cannot store events, so none is acknowledged", cause=str(error))
            self.storage_failure = str(error)
            self._retry_at = time.monotonic() + _STORAGE_RETRY_SECONDS
            return
        if self.storage_failure:
            logs.info("Events are being stored again")
            self.storage_failure = None
        for replies in all_replies:
            message, mid, qos = self._held.popleft()
            self._held_bytes -= len(message.payload)
            self._answered.append((mid, qos, deque(map(connection.publish, replies))))

    def acknowledge(self, connection: Connection) -> None:
        """A message is acknowledged once the broker has its replies."""
        while self._answered:
            mid, qos, replies = self._answered[0]
            while replies and replies[0].answer is not None:
                replies.popleft()
            if replies:
                return
            self._answered.popleft()
            connection.acknowledge(mid, qos)

    def salvage(self, lost: Connection, is_stopping: Callable[[], bool]) -> list[Publication]:
        """Store what a lost connection had brought, and give the replies that are still owed.

        Mosquitto does not save a message that is on its way to a connected client. If it has
        crashed, this is the only copy.
        """
        self.finish_batch(lost)
        while self._held and not is_stopping() and self._start_batch():
            self.finish_batch(lost)
        owed = [each for *_, replies in self._answered for each in replies if each.answer is None]
        self._answered.clear()
        self._held.clear()
        self._held_bytes = 0
        return [each.publication for each in owed]

    def _start_batch(self) -> bool:
        if not (self._held or self.storage_failure) or time.monotonic() < self._retry_at:
            return False
        batch: list[Message] = []
        size = 0
        for held in self._held:
            if len(batch) >= _BATCH_MESSAGES or size >= _BATCH_BYTES:
                break
            batch.append(held.message)
            size += len(held.message.payload)
        self._work = self.thread.submit(self.handle, batch)
        self._work.add_done_callback(lambda _: self._wake())
        return True
