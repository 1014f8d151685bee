"""A source's own connection to its broker, kept up through outages."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from threading import Event

from linewise.domain.errors import InputError
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Incident, Problem
from linewise.runtime.mqtt.backoff import Backoff
from linewise.runtime.mqtt.client import explain
from linewise.runtime.mqtt.connection import (
    Connection,
    Delivery,
    Heard,
    Publication,
    Session,
    connect,
)
from linewise.runtime.mqtt.inbox import Inbox
from linewise.runtime.mqtt.presence import Presence
from linewise.runtime.mqtt.receipts import rejections
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.sources.feed import CONNECTED, TICK, Feed
from linewise.runtime.sources.floor.scene import Outgoing

_GLANCE_SECONDS = 0.1
_TICK_SECONDS = 0.5
_LONGEST_CATCHING_UP_SECONDS = 30
_GOODBYE_SECONDS = 2


class SourceConnection:
    def __init__(self, feed: Feed, session: Session, presence: Presence, topics: Topics) -> None:
        self.feed, self.name = feed, feed.translator.source.name
        self.rebirths = 0
        self._session, self._presence, self._topics = session, presence, topics
        self._stamp = 0
        """When the present connection was begun, in Unix milliseconds. 0 while there is none."""
        self._failure: str | None = None
        self._sending: list[Delivery] = []
        self._refused, self._session_lost = Incident("source"), Incident("session_lost")
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        self._inbox = Inbox(self.wake)
        self._inbox.handle = self._handle

    @property
    def is_connected(self) -> bool:
        return self._stamp != 0 and self._stamp == self.feed.greeted

    def wake(self) -> None:
        with suppress(OSError):
            self._bell_push.send(b"!")

    def problems(self) -> Iterator[Problem]:
        if failure := self._inbox.storage_failure:
            yield Problem("store", f"cannot write to the state folder: {failure}", is_obstacle=True)
        elif self._failure:
            yield Problem("source", f"the source {self.name} is not connected: {self._failure}")
        elif not self.feed.greeted:  # Until then, the broker may be keeping nothing for it.
            yield Problem("source", f"the source {self.name} is connecting", is_obstacle=True)
        yield from self._refused.problems()
        yield from self._session_lost.problems()

    def run(self, stopping: Event) -> None:
        with self._bell, self._bell_push, self._inbox.thread:
            backoff = Backoff()
            while not stopping.wait(_GLANCE_SECONDS):
                if self._may_listen():
                    self._connect_once(lambda: stopping.is_set() or not self._may_listen(), backoff)
                    backoff.wait(stopping)

    def _may_listen(self) -> bool:
        """A second service must not take the session, and with it messages that are not its own."""
        return self._presence.has_claimed and not self._presence.rival

    def _connect_once(self, is_over: Callable[[], bool], backoff: Backoff) -> None:
        stamp, broker = time.time_ns() // 10**6, str(self._session.settings.address)
        will = self.feed.translator.dialect.will(stamp)
        session = self._session._replace(will=will and _publication(will))
        try:
            with closing(connect(session, self._bell)) as connection:
                logs.info("Source connected", source=self.name, broker=broker)
                backoff.note_success()
                self._check_session(connection)
                self._stamp, self._failure = stamp, None
                self._converse(connection, session.will, is_over)
        except (OSError, InputError) as error:
            self._failure = explain(error)
            logs.warning(
                "Source not connected", source=self.name, broker=broker, cause=self._failure
            )
        finally:
            self._stamp = 0

    def _check_session(self, connection: Connection) -> None:
        is_kept = self._session.persistent and self._session.try_mqtt_5  # Not when embedded.
        if is_kept and self.feed.had_session and not connection.resumed:
            self._session_lost.report(
                f"the broker had forgotten the session of the source {self.name}, so what was"
                " sent to it while the service was away is lost"
            )

    def _converse(
        self, connection: Connection, will: Publication | None, is_over: Callable[[], bool]
    ) -> None:
        self.feed.outgoing.clear()
        self._sending.clear()
        self._add(CONNECTED, str(self._stamp).encode())
        try:
            self._keep_up(connection, is_over)
            self._inbox.finish_batch(connection)
            self._inbox.acknowledge(connection)
            self._send(connection)
            if will:  # A broker drops the will of a client that leaves in good order.
                connection.publish(will)
            connection.wait_for(lambda: not connection.backlog, _GOODBYE_SECONDS)
            connection.disconnect()
        except OSError:
            self._take_arrivals(connection)
            self._inbox.salvage(connection, is_over)
            raise

    def _keep_up(self, connection: Connection, is_over: Callable[[], bool]) -> None:
        # No stop is timed until the broker's queue is read, since its end may be waiting there.
        caught_up_by = time.monotonic() + _LONGEST_CATCHING_UP_SECONDS
        tick_at = time.monotonic() + 2 * _TICK_SECONDS
        while not is_over():
            is_busy = self._take_arrivals(connection) or not self._inbox.is_empty
            moment = time.monotonic()
            if is_busy and moment < caught_up_by and self._session.persistent:
                tick_at = max(tick_at, moment + _TICK_SECONDS)
            elif moment >= tick_at and not self._inbox.storage_failure:
                caught_up_by, tick_at = 0, moment + _TICK_SECONDS
                self._add(TICK)
            self._inbox.advance(connection)
            self._send(connection)
            connection.exchange(_GLANCE_SECONDS)

    def _take_arrivals(self, connection: Connection) -> bool:
        arrivals = list(connection.heard())
        for message in arrivals:
            self._inbox.add(message)
        return bool(arrivals)

    def _add(self, topic: str, payload: bytes = b"") -> None:
        self._inbox.add(Heard(topic, payload, 0, 0, False, False, time.monotonic()))

    def _handle(self, messages: list[Message]) -> list[list[Publication]]:
        for rejection in rejections(self.feed.take(messages)):
            reply = Publication(self._topics.rejected, rejection.model_dump_json())
            self._presence.outbox.publish(reply)
        return [[] for _ in messages]

    def _send(self, connection: Connection) -> None:
        while self.feed.outgoing:
            outgoing = self.feed.outgoing.popleft()
            if outgoing.is_rebirth_request:
                self.rebirths += 1
                connection.signal(outgoing.topic, outgoing.payload)
            else:
                self._sending.append(connection.publish(_publication(outgoing)))
        for each in self._sending:
            if each.refusal:
                self._refused.report(f"the broker refused {each.publication.topic}: {each.refusal}")
        self._sending = [each for each in self._sending if each.answer is None]


def _publication(outgoing: Outgoing) -> Publication:
    return Publication(outgoing.topic, outgoing.payload.decode(), outgoing.retain)
