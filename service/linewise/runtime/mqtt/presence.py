"""The service's presence on the broker, kept up through outages."""

import json
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from threading import Event

from linewise.domain.errors import InputError
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Incident, Problem
from linewise.runtime.mqtt.backoff import Backoff
from linewise.runtime.mqtt.claim import Claim, RivalError
from linewise.runtime.mqtt.client import explain
from linewise.runtime.mqtt.connection import Connection, Publication, Session, connect
from linewise.runtime.mqtt.disconnects import Disconnects
from linewise.runtime.mqtt.inbox import Handler, Inbox
from linewise.runtime.mqtt.outbox import Outbox
from linewise.runtime.mqtt.payloads import OFFLINE, ONLINE
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.storage.store import Store

_GLANCE_SECONDS = 0.1
_GOODBYE_SECONDS = 2
# Facts in the store, about what the broker should be holding.
_SESSION, _PART_COUNTS = "session", "parts"


class Presence:
    """`run` does all the talking. Other threads put things in its `outbox`."""

    def __init__(self, session: Session, topics: Topics, store: Store, *, embedded: bool) -> None:
        self.connected = False
        self.has_claimed = False
        """Whether the site has ever been found to be this service's."""
        self.is_online = False
        """Whether the broker has confirmed a status of online."""
        self.rival: RivalError | None = None
        """Set for good once another service is found to hold the site."""
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        with store.journal() as journal:
            self._had_session = journal.fact(_SESSION) is not None
            self._stored_part_counts = json.loads(journal.fact(_PART_COUNTS) or "{}")
        self.outbox = Outbox(self.wake, self._stored_part_counts)
        self._inbox = Inbox(self.wake)
        self._claim = Claim(topics, store.folder)
        self._disconnects = Disconnects()
        self._session_lost = Incident("session_lost")
        self._offline = Publication(topics.status, OFFLINE, retain=True)
        self._session = session._replace(will=self._offline, try_mqtt_5=not embedded)
        self._store, self.is_embedded = store, embedded

    def wake(self) -> None:
        with suppress(OSError):
            self._bell_push.send(b"!")

    def problems(self) -> Iterator[Problem]:
        if self.rival:
            yield Problem("broker", "another service holds this site", is_obstacle=True)
        elif not self.connected:
            yield Problem("broker", "not connected to the broker", is_obstacle=True)
        else:
            yield from self.outbox.problems()
            yield from self._claim.problems()
        if failure := self._inbox.storage_failure:
            yield Problem("store", f"cannot write to the state folder: {failure}", is_obstacle=True)
        yield from self._session_lost.problems()
        yield from self._disconnects.problems()

    def run(self, handle: Handler, is_able: Callable[[], bool], stopping: Event) -> None:
        self._inbox.handle = handle
        with self._bell, self._bell_push, self._inbox.thread:
            try:
                self._keep_connecting(is_able, stopping)
            except RivalError as error:
                self.rival = error
                stopping.wait()

    def _keep_connecting(self, is_able: Callable[[], bool], stopping: Event) -> None:
        backoff = Backoff()
        while not stopping.is_set():
            try:
                with closing(self._connect()) as connection:
                    backoff.note_success()
                    self._converse(connection, is_able, stopping)
            except RivalError:
                raise
            except (OSError, InputError) as error:
                logs.warning(
                    "Lost the broker" if self.connected else "Cannot connect to the broker",
                    broker=str(self._session.settings.address),
                    cause=explain(error),
                    retry_seconds=backoff.delay_seconds,
                )
            finally:
                self.connected = self.is_online = False
            backoff.wait(stopping)

    def _connect(self) -> Connection:
        if not self.is_embedded:
            self._claim.contest(self._session)
        subscriptions = self._session.subscriptions | self._claim.subscriptions
        connection = connect(self._session._replace(subscriptions=subscriptions), self._bell)
        logs.info(
            "Connected to the broker",
            broker=str(self._session.settings.address),
            mqtt="5" if connection.is_mqtt_5 else "3.1.1",
            session="resumed" if connection.resumed else "new",
        )
        if not self.is_embedded:
            self._check_session(connection)
        self._claim.take(connection)
        return connection

    def _check_session(self, connection: Connection) -> None:
        if not self._had_session:
            self._had_session = True
            self._remember(_SESSION, self._session.client_id)
        elif not connection.resumed:
            self._session_lost.report(
                "the broker had forgotten the service's session, so any events sent while the"
                " service was away are lost; send them again"
            )

    def _remember(self, name: str, value: str) -> None:
        """In the intake's thread, as the store may be busy. A failure is not worth a retry."""
        self._inbox.thread.submit(self._store.set_fact, name, value)

    def _converse(
        self, connection: Connection, is_able: Callable[[], bool], stopping: Event
    ) -> None:
        self.connected = self.has_claimed = True
        self.outbox.packet_bytes = self._disconnects.packet_bytes(connection)
        try:
            self._keep_up(connection, is_able, stopping)
            self._say_goodbye(connection)
        except OSError:
            self._disconnects.note(connection)
            self._sort_arrivals(connection)
            self.outbox.start_over()
            self.outbox.publish(*self._inbox.salvage(connection, stopping.is_set))
            raise

    def _keep_up(
        self, connection: Connection, is_able: Callable[[], bool], stopping: Event
    ) -> None:
        announced, topic = None, self._offline.topic
        while not stopping.is_set():
            self._sort_arrivals(connection)
            self._inbox.advance(connection)
            status = ONLINE if is_able() and not self._inbox.storage_failure else OFFLINE
            if status != announced:
                if announced or status == ONLINE:
                    logs.info("Online" if status == ONLINE else "Offline")
                announced = status
                self.outbox.retain({topic: status})
            self._send(connection)
            self.is_online = status == ONLINE and self.outbox.is_on_broker(topic)
            self._claim.beat(connection)
            connection.exchange(_GLANCE_SECONDS)

    def _sort_arrivals(self, connection: Connection) -> None:
        for message in connection.heard():
            if self._claim.is_unheard:  # All that was sent meanwhile may have been dropped.
                self._claim.take(connection)
                self.outbox.retain_again()
            if not self._claim.hear(message, connection):
                self._inbox.add(message)

    def _send(self, connection: Connection) -> None:
        self.outbox.send(connection)
        if self.outbox.part_counts != self._stored_part_counts:
            self._stored_part_counts = self.outbox.part_counts
            self._remember(_PART_COUNTS, json.dumps(self._stored_part_counts))

    def _say_goodbye(self, connection: Connection) -> None:
        """Leave with what is owed sent, and the status offline."""
        self._inbox.finish_batch(connection)
        self._send(connection)
        connection.publish(self._offline, urgent=True)
        self._claim.give_up(connection)
        connection.wait_for(lambda: not connection.backlog, _GOODBYE_SECONDS)
        self._inbox.acknowledge(connection)
        connection.disconnect()
