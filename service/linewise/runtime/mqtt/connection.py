"""One connection of the service's persistent MQTT session.

Each has a paho client of its own, so that no acknowledgement or queued message can stray from
one connection into the next. Only one thread may use it.
"""

import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.monitoring import logs
from linewise.runtime.mqtt.client import KEEPALIVE_SECONDS, configured_client
from linewise.runtime.settings import BrokerSettings

_NEVER_EXPIRES = 0xFFFFFFFF
# Enough for large commits. More would hold a plan up, behind acknowledgements that the broker
# saves one by one.
_MOST_UNACKNOWLEDGED = 200
_HANDSHAKE_SECONDS = 10
_MQTT_5_SECONDS = 2
_GOODBYE_SECONDS = 2
_LONGEST_READ_SECONDS = 0.5
_MOST_BYTES_HELD = 32 * 2**20
_MOST_MESSAGES_HELD = 50_000
_BATCH_MESSAGES = 500
_BATCH_BYTES = 64 * 2**10


class Publication(NamedTuple):
    topic: str
    payload: str
    retain: bool = False


class Session(NamedTuple):
    settings: BrokerSettings
    client_id: str
    subscriptions: dict[str, int]
    """The QoS of each topic filter."""
    will: Publication
    try_mqtt_5: bool


class ProtocolRefusedError(ConnectionError):
    """The broker may not speak this version of MQTT."""


class Connection:
    """Methods raise OSError once the connection is lost."""

    def __init__(self, session: Session, version: MQTTProtocolVersion, bell: socket.socket) -> None:
        """Writing to the other end of `bell` cuts short any wait for the network."""
        self.inbox: deque[Message] = deque()
        self._inbox_bytes = 0
        self.resumed = False
        self.in_flight: dict[int, Publication] = {}
        """What the broker has yet to confirm, by packet number."""
        self._session = session
        self._version = version
        self._bell = bell
        self._deliveries: deque[tuple[int, int]] = deque()
        self._acknowledgements: deque[tuple[int, int, list[int]]] = deque()
        self._subscribed = False
        self._accepted = False
        self._is_dropping = False
        self._failure: ConnectionError | None = None
        self._client = self._make_client()

    def open(self) -> None:
        """Connect and subscribe."""
        host, port = self._session.settings.address
        if self._version == MQTTProtocolVersion.MQTTv5:
            wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            wishes.SessionExpiryInterval = _NEVER_EXPIRES
            wishes.ReceiveMaximum = _MOST_UNACKNOWLEDGED
            self._client.connect(
                host, port, KEEPALIVE_SECONDS, clean_start=False, properties=wishes
            )
        else:
            self._client.connect(host, port, KEEPALIVE_SECONDS)
        began = time.monotonic()
        while not self._subscribed:
            # Some older brokers meet MQTT 5 with silence.
            doubtful = self._version == MQTTProtocolVersion.MQTTv5 and not self._accepted
            if time.monotonic() - began > (_MQTT_5_SECONDS if doubtful else _HANDSHAKE_SECONDS):
                raise (ProtocolRefusedError if doubtful else ConnectionError)("there is no answer")
            self.exchange(0.1)

    def exchange(self, wait_seconds: float) -> None:
        """Read what has come, then send what is queued.

        In that order, as a failed write closes the socket, and what is still unread in it may be
        all that is left of the events that a crashed broker had accepted.
        """
        self._queue_acknowledgements()
        deadline = time.monotonic() + wait_seconds + _LONGEST_READ_SECONDS
        while self._has_input(wait_seconds) and time.monotonic() < deadline:
            self._client.loop_read()
            wait_seconds = 0
        self._client.loop_misc()
        self._client.loop_write()

    def batch(self) -> list[Message]:
        """The oldest messages in the inbox. They stay there until they are settled."""
        messages: list[Message] = []
        size = 0
        for message in self.inbox:
            if len(messages) >= _BATCH_MESSAGES or size >= _BATCH_BYTES:
                break
            messages.append(message)
            size += len(message.payload)
        return messages

    def settle(self, replies: Iterable[Publication]) -> None:
        """Finish with the oldest message. It is acknowledged once the broker has its replies."""
        self._inbox_bytes -= len(self.inbox.popleft().payload)
        sent = [self.publish(reply) for reply in replies]
        self._acknowledgements.append((*self._deliveries.popleft(), sent))

    def publish(self, publication: Publication) -> int:
        topic, payload, retain = publication
        mid = self._client.publish(topic, payload, qos=1, retain=retain).mid
        self.in_flight[mid] = publication
        return mid

    def say_goodbye(self) -> None:
        """Leave in good order, with what is owed sent. The broker does not publish the will."""
        self.publish(self._session.will)
        deadline = time.monotonic() + _GOODBYE_SECONDS
        while self.in_flight and time.monotonic() < deadline:
            self.exchange(0.05)
        self._queue_acknowledgements()
        self._client.disconnect()
        self._client.loop_write()

    def close(self) -> None:
        if connection := self._client.socket():
            connection.close()

    def _queue_acknowledgements(self) -> None:
        while self._acknowledgements:
            mid, qos, replies = self._acknowledgements[0]
            if any(reply in self.in_flight for reply in replies):
                return
            self._acknowledgements.popleft()
            self._client.ack(mid, qos)

    def _has_input(self, wait_seconds: float) -> bool:
        connection: Any = self._client.socket()
        if self._failure or connection is None:
            raise self._failure or ConnectionError("the connection was lost")
        if isinstance(connection, ssl.SSLSocket) and connection.pending():
            return True
        to_write = [connection] if self._client.want_write() else []
        readable, _, _ = select.select([connection, self._bell], to_write, [], wait_seconds)
        if self._bell in readable:
            self._bell.recv(4096)
        return connection in readable

    def _make_client(self) -> Client:
        client = configured_client(
            self._session.settings,
            client_id=self._session.client_id,
            protocol=self._version,
            clean_session=None if self._version == MQTTProtocolVersion.MQTTv5 else False,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        topic, payload, retain = self._session.will
        client.will_set(topic, payload, qos=1, retain=retain)
        client.on_socket_register_write = lambda *_: None  # Leaves all writing to `exchange`.
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        client.on_disconnect = self._on_disconnect
        return client

    def _on_connect(self, client: Client, _: Any, flags: Any, code: ReasonCode, __: Any) -> None:
        if code.is_failure:
            kind = ProtocolRefusedError if "protocol" in str(code).lower() else ConnectionError
            self._failure = kind(f"the broker refused the connection: {code}")
        else:
            self._accepted, self.resumed = True, flags.session_present
            client.subscribe(list(self._session.subscriptions.items()))

    def _on_subscribe(
        self, _: Client, __: Any, ___: int, codes: list[ReasonCode], *_4: Any
    ) -> None:
        for (topic, qos), code in zip(self._session.subscriptions.items(), codes, strict=False):
            if code.is_failure or code.value < qos:
                self._failure = ConnectionError(f"the broker refused {topic} at QoS {qos}: {code}")
        self._subscribed = self._failure is None

    def _on_message(self, _: Client, __: Any, heard: MQTTMessage) -> None:
        # The broker limits how many QoS 1 messages wait here. Nothing else limits those at QoS 0.
        is_full = self._inbox_bytes > _MOST_BYTES_HELD or len(self.inbox) > _MOST_MESSAGES_HELD
        if is_full and heard.qos == 0:
            if not self._is_dropping:
                logs.error("Dropping QoS 0 messages, as too many are waiting; send at QoS 1")
            self._is_dropping = True
            return
        self._is_dropping &= bool(self.inbox)
        payload = bytes(heard.payload[: MAX_MESSAGE_BYTES + 1])  # Enough to see it is too long.
        self.inbox.append(Message(heard.topic, payload, time.monotonic(), heard.dup, heard.retain))
        self._inbox_bytes += len(payload)
        self._deliveries.append((heard.mid, heard.qos))

    def _on_publish(self, _: Client, __: Any, mid: int, code: ReasonCode, ___: Any) -> None:
        topic = self.in_flight.pop(mid).topic
        if code.is_failure:
            logs.error("The broker refused a publication", topic=topic, cause=str(code))

    def _on_disconnect(self, _: Client, __: Any, flags: Any, code: ReasonCode, ___: Any) -> None:
        kind = ConnectionError if self._accepted else ProtocolRefusedError
        cause = f": {code}" if flags.is_disconnect_packet_from_server else ""
        self._failure = self._failure or kind(f"the connection was closed{cause}")
