"""One connection to a broker, kept within the limits that the broker sets.

Each has a paho client of its own, so that no acknowledgement or queued message can stray from
one connection into the next. Only one thread may use it.
"""

import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from linewise.runtime.mqtt.client import KEEPALIVE_SECONDS, configured_client
from linewise.runtime.settings import BrokerSettings

_NEVER_EXPIRES = 0xFFFFFFFF
# Enough for large commits. More would hold a plan up, behind acknowledgements that the broker
# saves one by one.
_MOST_UNACKNOWLEDGED = 200
_MOST_IN_FLIGHT = 20
_LARGEST_PACKET_BYTES = 2**28
_PUBLISH_HEADER_BYTES = 10
_HANDSHAKE_SECONDS = 10
_MQTT_5_SECONDS = 2
_LONGEST_READ_SECONDS = 0.5


class Publication(NamedTuple):
    topic: str
    payload: str
    retain: bool = False


class Heard(NamedTuple):
    """paho's own message is a dozen objects, and to hold thousands keeps the collector busy."""

    topic: str
    payload: bytes
    mid: int
    qos: int
    dup: bool
    retain: bool
    arrived: float
    """By the monotonic clock."""


@dataclass(eq=False)
class Delivery:
    """A publication on its way."""

    publication: Publication
    answer: ReasonCode | None = None
    """None until the broker has answered. Over MQTT 3.1.1 it is never a refusal."""

    @property
    def refusal(self) -> str | None:
        return str(self.answer) if self.answer is not None and self.answer.is_failure else None


class Session(NamedTuple):
    settings: BrokerSettings
    client_id: str
    subscriptions: dict[str, int]
    """The QoS of each topic filter."""
    will: Publication | None = None
    persistent: bool = True
    try_mqtt_5: bool = True


class RefusedError(ConnectionError):
    """The broker is there, and will not have this client or one of its subscriptions."""


class _ProtocolRefusedError(ConnectionError):
    """The broker may not speak this version of MQTT."""


def payload_room(topic: str, packet_bytes: int) -> int:
    return packet_bytes - len(topic.encode()) - _PUBLISH_HEADER_BYTES


def connect(session: Session, bell: socket.socket | None = None) -> "Connection":
    """Connect and subscribe. Writing to the other end of `bell` cuts short any later wait."""
    if session.try_mqtt_5:
        with suppress(_ProtocolRefusedError):
            return Connection(session, MQTTProtocolVersion.MQTTv5, bell).open()
    return Connection(session, MQTTProtocolVersion.MQTTv311, bell).open()


class Connection:
    """Methods raise OSError once the connection is lost."""

    def __init__(
        self, session: Session, version: MQTTProtocolVersion, bell: socket.socket | None
    ) -> None:
        self.is_mqtt_5 = version == MQTTProtocolVersion.MQTTv5
        self.resumed = False
        self.max_packet_bytes = session.settings.broker_max_packet_bytes or _LARGEST_PACKET_BYTES
        self.in_flight: dict[int, Delivery] = {}
        """Sent and not yet answered, by packet number."""
        self.refused: deque[Delivery] = deque(maxlen=_MOST_IN_FLIGHT)
        """The latest that were not retained, for whoever wants to take them."""
        self._most_in_flight = _MOST_IN_FLIGHT
        self._urgent: deque[Delivery] = deque()
        self._waiting: deque[Delivery] = deque()
        self._heard: deque[Heard] = deque()
        self._session = session
        self._bells = [bell] if bell else []
        self._subscribed = False
        self._accepted = False
        self._failure: ConnectionError | None = None
        self._client = self._make_client(version)

    def open(self) -> "Connection":
        try:
            self._shake_hands()
        except OSError:
            self.close()
            raise
        return self

    @property
    def backlog(self) -> int:
        """Publications that the broker has yet to answer."""
        return len(self.in_flight) + len(self._urgent) + len(self._waiting)

    def publish(self, publication: Publication, *, urgent: bool = False) -> Delivery:
        """At QoS 1. What is `urgent` overtakes what is not."""
        delivery = Delivery(publication)
        topic, payload, _ = publication
        if len(payload.encode()) > payload_room(topic, self.max_packet_bytes):
            delivery.answer = ReasonCode(PacketTypes.DISCONNECT, "Packet too large")
        else:
            (self._urgent if urgent else self._waiting).append(delivery)
        return delivery

    def signal(self, topic: str, payload: str | bytes) -> None:
        """At QoS 0, which waits for nothing and which no broker saves."""
        self._client.publish(topic, payload)

    def heard(self) -> Iterator[Heard]:
        """Each message that has come, once. This still works after the connection is lost."""
        while self._heard:
            yield self._heard.popleft()

    def acknowledge(self, mid: int, qos: int) -> None:
        self._client.ack(mid, qos)

    def exchange(self, wait_seconds: float) -> None:
        """Read what has come, then send what is queued.

        In that order, as a failed write closes the socket, and what is still unread in it may be
        all that is left of the events that a crashed broker had accepted.
        """
        self._fill_window()
        deadline = time.monotonic() + wait_seconds + _LONGEST_READ_SECONDS
        while self._has_input(wait_seconds) and time.monotonic() < deadline:
            self._client.loop_read()
            wait_seconds = 0
        self._fill_window()
        self._client.loop_misc()
        self._client.loop_write()

    def wait_for(self, condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not (met := condition()) and time.monotonic() < deadline:
            self.exchange(0.05)
        return bool(met)

    def disconnect(self) -> None:
        """Leave in good order, so that the broker does not publish the will."""
        self._client.disconnect()
        self._client.loop_write()

    def close(self) -> None:
        if connection := self._client.socket():
            connection.close()

    def _shake_hands(self) -> None:
        host, port = self._session.settings.address
        if self.is_mqtt_5:
            persistent = self._session.persistent
            wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            wishes.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
            wishes.ReceiveMaximum = _MOST_UNACKNOWLEDGED
            self._client.connect(
                host, port, KEEPALIVE_SECONDS, clean_start=not persistent, properties=wishes
            )
            # Some older brokers meet MQTT 5 with silence.
            if not self.wait_for(lambda: self._accepted, _MQTT_5_SECONDS):
                raise _ProtocolRefusedError("there is no answer")
        else:
            self._client.connect(host, port, KEEPALIVE_SECONDS)
        if not self.wait_for(lambda: self._subscribed, _HANDSHAKE_SECONDS):
            raise ConnectionError("there is no answer")

    def _fill_window(self) -> None:
        while len(self.in_flight) < self._most_in_flight and (self._urgent or self._waiting):
            delivery = (self._urgent or self._waiting).popleft()
            topic, payload, retain = delivery.publication
            self.in_flight[self._client.publish(topic, payload, 1, retain).mid] = delivery

    def _has_input(self, wait_seconds: float) -> bool:
        connection: Any = self._client.socket()
        if self._failure or connection is None:
            raise self._failure or ConnectionError("the connection was lost")
        if isinstance(connection, ssl.SSLSocket) and connection.pending():
            return True
        to_write = [connection] if self._client.want_write() else []
        readable, _, _ = select.select([connection, *self._bells], to_write, [], wait_seconds)
        for bell in self._bells:
            if bell in readable:
                bell.recv(4096)
        return connection in readable

    def _make_client(self, version: MQTTProtocolVersion) -> Client:
        client = configured_client(
            self._session.settings,
            client_id=self._session.client_id,
            protocol=version,
            clean_session=None if self.is_mqtt_5 else not self._session.persistent,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        if will := self._session.will:
            client.will_set(will.topic, will.payload, qos=1, retain=will.retain)
        client.max_inflight_messages = 0  # paho's window cannot follow the broker's.
        client.on_socket_register_write = lambda *_: None  # Leaves all writing to `exchange`.
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        client.on_disconnect = self._on_disconnect
        return client

    def _on_connect(self, client: Client, _: Any, flags: Any, code: ReasonCode, told: Any) -> None:
        if code.is_failure:
            kind = _ProtocolRefusedError if "protocol" in str(code).lower() else RefusedError
            self._failure = kind(f"the broker refused the connection: {code}")
            return
        self._accepted, self.resumed = True, flags.session_present
        # paho heeds none of these, and has no public way to change a connection's keepalive.
        self._most_in_flight = min(
            _MOST_IN_FLIGHT, getattr(told, "ReceiveMaximum", _MOST_IN_FLIGHT)
        )
        self.max_packet_bytes = min(
            self.max_packet_bytes, getattr(told, "MaximumPacketSize", _LARGEST_PACKET_BYTES)
        )
        client._keepalive = getattr(told, "ServerKeepAlive", 0) or KEEPALIVE_SECONDS
        client.subscribe(list(self._session.subscriptions.items()))

    def _on_subscribe(
        self, _: Client, __: Any, ___: int, codes: list[ReasonCode], *_4: Any
    ) -> None:
        for (topic, qos), code in zip(self._session.subscriptions.items(), codes, strict=False):
            if code.is_failure or code.value < qos:
                self._failure = RefusedError(f"the broker refused {topic} at QoS {qos}: {code}")
        self._subscribed = self._failure is None

    def _on_message(self, _: Client, __: Any, m: MQTTMessage) -> None:
        payload = bytes(m.payload)
        self._heard.append(Heard(m.topic, payload, m.mid, m.qos, m.dup, m.retain, time.monotonic()))

    def _on_publish(self, _: Client, __: Any, mid: int, code: ReasonCode, ___: Any) -> None:
        if delivery := self.in_flight.pop(mid, None):
            delivery.answer = code
            if delivery.refusal and not delivery.publication.retain:
                self.refused.append(delivery)

    def _on_disconnect(self, _: Client, __: Any, flags: Any, code: ReasonCode, ___: Any) -> None:
        kind = ConnectionError if self._accepted else _ProtocolRefusedError
        cause = f": {code}" if flags.is_disconnect_packet_from_server else ""
        self._failure = self._failure or kind(f"the connection was closed{cause}")
