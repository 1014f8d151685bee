"""The service's presence on the broker, kept up through outages."""

import random
import socket
import time
from collections.abc import Callable
from contextlib import closing, suppress
from threading import Event, Lock
from typing import TypeAlias

from paho.mqtt.enums import MQTTProtocolVersion

from linewise.domain.errors import InputError
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.monitoring import logs
from linewise.runtime.mqtt.connection import Connection, ProtocolRefusedError, Publication, Session
from linewise.runtime.mqtt.payloads import Status
from linewise.runtime.storage.store import StorageError

Handler: TypeAlias = Callable[[list[Message]], list[list[Publication]]]
"""Deals with messages for good and gives each one's replies, or raises StorageError."""

OFFLINE = Status(state="offline").model_dump_json()
_ONLINE = Status(state="online").model_dump_json()

_GLANCE_SECONDS = 0.1
_FIRST_DELAY_SECONDS = 0.1
_LONGEST_DELAY_SECONDS = 5
_STORAGE_RETRY_SECONDS = 1
_MOST_REPLIES_IN_FLIGHT = 10_000


class Presence:
    """`run` does all the talking. Other threads hand it things to publish."""

    def __init__(self, session: Session) -> None:
        self.connected = False
        self.online = False
        """Whether the broker has confirmed a status of online."""
        self.storage_failure: str | None = None
        self._session = session
        self._retained: dict[str, str] = {}
        self._unsent: dict[str, str] = {}
        self._outbox: list[Publication] = []
        self._lock = Lock()
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        self._retry_storage_at = 0.0

    def retain(self, payload_by_topic: dict[str, str]) -> None:
        """Keep these on the broker, even if it restarts. A slow broker gets only the latest."""
        with self._lock:
            self._retained |= payload_by_topic
            self._unsent |= payload_by_topic
        self.wake()

    def publish(self, publication: Publication) -> None:
        """Send when next connected."""
        with self._lock:
            self._outbox.append(publication)
        self.wake()

    def wake(self) -> None:
        with suppress(OSError):
            self._bell_push.send(b"!")

    def run(self, handle: Handler, is_able: Callable[[], bool], stopping: Event) -> None:
        delay = _FIRST_DELAY_SECONDS
        with self._bell, self._bell_push:
            while not stopping.is_set():
                began = time.monotonic()
                try:
                    with closing(self._connect()) as connection:
                        self._converse(connection, handle, is_able, stopping)
                except (OSError, InputError) as error:
                    # Only a connection that lasted earns a quick retry: two services that share
                    # a client id would otherwise throw each other off at full speed.
                    if self.connected and time.monotonic() - began > _LONGEST_DELAY_SECONDS:
                        delay = _FIRST_DELAY_SECONDS
                    logs.warning(
                        "Lost the broker" if self.connected else "Cannot connect to the broker",
                        broker=str(self._session.settings.address),
                        cause=str(error),
                        retry_seconds=delay,
                    )
                finally:
                    self.connected = self.online = False
                stopping.wait(delay * random.uniform(0.8, 1))
                delay = min(delay * 2, _LONGEST_DELAY_SECONDS)

    def _connect(self) -> Connection:
        if self._session.try_mqtt_5:
            with suppress(ProtocolRefusedError):
                return self._open(MQTTProtocolVersion.MQTTv5)
        return self._open(MQTTProtocolVersion.MQTTv311)

    def _open(self, version: MQTTProtocolVersion) -> Connection:
        connection = Connection(self._session, version, self._bell)
        try:
            connection.open()
        except OSError:
            connection.close()
            raise
        logs.info(
            "Connected to the broker",
            broker=str(self._session.settings.address),
            mqtt="5" if version == MQTTProtocolVersion.MQTTv5 else "3.1.1",
            session="resumed" if connection.resumed else "new",
        )
        return connection

    def _converse(
        self, connection: Connection, handle: Handler, is_able: Callable[[], bool], stopping: Event
    ) -> None:
        self.connected = True
        with self._lock:
            self._unsent = self._retained.copy()
        try:
            self._keep_up(connection, handle, is_able, stopping)
        except OSError:
            # Mosquitto does not save a message that is on its way to a connected client. If it
            # has crashed, the inbox holds the only copy.
            while self._take_in(connection, handle) and not stopping.is_set():
                pass
            with self._lock:
                self._outbox[:0] = [p for p in connection.in_flight.values() if not p.retain]
            raise
        self._take_in(connection, handle)
        self._send(connection)
        connection.say_goodbye()

    def _keep_up(
        self, connection: Connection, handle: Handler, is_able: Callable[[], bool], stopping: Event
    ) -> None:
        announced = None
        while not stopping.is_set():
            has_more = self._take_in(connection, handle)
            status = _ONLINE if is_able() and not self.storage_failure else OFFLINE
            self._send(connection)
            if status != announced:
                if announced or status == _ONLINE:
                    logs.info("Online" if status == _ONLINE else "Offline")
                announced = status
                mid = connection.publish(self._session.will._replace(payload=status))
            self.online = status == _ONLINE and mid not in connection.in_flight
            connection.exchange(0 if has_more else _GLANCE_SECONDS)

    def _take_in(self, connection: Connection, handle: Handler) -> bool:
        """Deal with one batch if that is possible now, and say whether another is waiting."""
        if (
            not (connection.inbox or self.storage_failure)
            or time.monotonic() < self._retry_storage_at
            or len(connection.in_flight) > _MOST_REPLIES_IN_FLIGHT
        ):
            return False
        try:
            all_replies = handle(connection.batch())
        except StorageError as error:
            if not self.storage_failure:
                logs.error("Cannot store events, so none is acknowledged", cause=str(error))
            self.storage_failure = str(error)
            self._retry_storage_at = time.monotonic() + _STORAGE_RETRY_SECONDS
            return False
        if self.storage_failure:
            logs.info("Events are being stored again")
            self.storage_failure = None
        for replies in all_replies:
            connection.settle(replies)
        return bool(connection.inbox)

    def _send(self, connection: Connection) -> None:
        busy = {publication.topic for publication in connection.in_flight.values()}
        with self._lock:
            due = [topic for topic in self._unsent if topic not in busy]
            outbox = [Publication(topic, self._unsent.pop(topic), retain=True) for topic in due]
            outbox += self._outbox
            self._outbox = []
        for publication in outbox:
            connection.publish(publication)
