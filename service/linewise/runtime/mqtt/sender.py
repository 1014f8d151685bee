"""Sending events to a running service, and hearing what became of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from uuid import uuid4

from linewise.domain.errors import InputError
from linewise.domain.events import Event
from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.mqtt.client import explain
from linewise.runtime.mqtt.connection import (
    Connection,
    Delivery,
    Publication,
    Session,
    connect,
    payload_room,
)
from linewise.runtime.mqtt.payloads import Receipt, Status
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.settings import BrokerSettings

_EVENTS_PER_MESSAGE = 500
_STATUS_SECONDS = 2
_NO_SUBSCRIBERS = "No matching subscribers"


class NoAnswerError(Exception):
    """The broker or the service is not there, or not listening to this sender."""


class Sender:
    def __init__(
        self, connection: Connection, topics: Topics, name: str, timeout_seconds: float
    ) -> None:
        self._connection, self._topics, self._name = connection, topics, name
        self._timeout_seconds = timeout_seconds
        self._online: bool | None = None
        self._receipts: dict[object, Receipt] = {}

    @property
    def hears_refusals(self) -> bool:
        """Over MQTT 3.1.1, a broker confirms even what its ACL drops."""
        return self._connection.is_mqtt_5

    def send(self, events: Sequence[Event]) -> Receipt | None:
        """Returns None where the service is offline, and the broker keeps the events for it."""
        # Without a status the service has never subscribed here, and events would go nowhere.
        if not self._wait(lambda: self._online is not None, _STATUS_SECONDS):
            raise NoAnswerError(
                f"this broker knows no service for the site {self._topics.site!r}, or does not"
                f" let this user read {self._topics.status}; nothing was sent"
            )
        topic = self._topics.confirmed_events(self._name)
        room = min(payload_room(topic, self._connection.max_packet_bytes), MAX_MESSAGE_BYTES)
        payloads = list(_payloads(events, room))
        self._deliver([self._connection.publish(Publication(topic, each)) for each in payloads])
        if not self._online:
            return None
        if not self._wait(lambda: len(self._receipts) >= len(set(payloads)), self._timeout_seconds):
            raise NoAnswerError(
                "the service sent no receipt: it may be busy, or this user may not be allowed to"
                " send events. See `linewise history` before sending again"
            )
        return _added_up(list(self._receipts.values()))

    def _deliver(self, deliveries: list[Delivery]) -> None:
        if not self._wait(lambda: not self._connection.backlog, self._timeout_seconds):
            raise NoAnswerError("the broker did not take the events")
        for each in deliveries:
            if each.refusal:
                raise NoAnswerError(
                    f"the broker refused the events: {each.refusal}. Its ACL must let this user"
                    f" publish to {self._topics.events}/#"
                )
            if str(each.answer) == _NO_SUBSCRIBERS:
                raise NoAnswerError(
                    "the broker holds no session for the service, and dropped the events;"
                    " start the service, and send them again"
                )

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        def is_met() -> bool:
            self._listen()
            return condition()

        return self._connection.wait_for(is_met, seconds)

    def _listen(self) -> None:
        """Some brokers also send what other clients have subscribed to."""
        for message in self._connection.heard():
            self._connection.acknowledge(message.mid, message.qos)
            try:
                if message.topic == self._topics.status and message.payload:
                    self._online = Status.model_validate_json(message.payload).state == "online"
                elif message.topic == self._topics.receipts(self._name):
                    receipt = Receipt.model_validate_json(message.payload)
                    # After a fault one message may get two, and the first tells the most.
                    self._receipts.setdefault(receipt.message or len(self._receipts), receipt)
            except ValueError:
                raise NoAnswerError(f"what is on {message.topic} is not from Linewise") from None


@contextmanager
def connected_sender(
    settings: BrokerSettings, site: str, timeout_seconds: float
) -> Iterator[Sender]:
    topics, name = Topics(site), f"send{uuid4().hex[:19]}"
    subscriptions = {topics.receipts(name): 1, topics.status: 1}
    try:
        connection = connect(Session(settings, name, subscriptions, persistent=False))
    except OSError as error:
        cause = explain(error)
        raise NoAnswerError(f"cannot reach the broker at {settings.address}: {cause}") from None
    with closing(connection):
        try:
            yield Sender(connection, topics, name, timeout_seconds)
        except ConnectionError as error:
            raise NoAnswerError(f"lost the broker: {error}") from None
        finally:
            with suppress(OSError):
                connection.disconnect()


def with_ids(events: Sequence[Event]) -> list[Event]:
    """Give an id to each event that has none, so that it takes effect exactly once."""
    batch = uuid4().hex[:12]
    return [
        event if event.id else event.model_copy(update={"id": f"send-{batch}-{number}"})
        for number, event in enumerate(events, 1)
    ]


def _payloads(events: Sequence[Event], room_bytes: int) -> Iterator[str]:
    chunk: list[str] = []
    used = 1
    for event in events:
        text = event.to_json()
        size = len(text.encode()) + 1
        if size + 1 > room_bytes:
            raise InputError(
                f"an {event.type} event of {size:,} bytes is over the limit of {room_bytes:,}"
                " for a message through this broker; nothing was sent"
            )
        if used + size > room_bytes or len(chunk) == _EVENTS_PER_MESSAGE:
            yield f"[{','.join(chunk)}]"
            chunk, used = [], 1
        chunk.append(text)
        used += size
    if chunk:
        yield f"[{','.join(chunk)}]"


def _added_up(receipts: list[Receipt]) -> Receipt:
    return Receipt(
        message=receipts[0].message if len(receipts) == 1 else None,
        accepted=sum(each.accepted for each in receipts),
        repeated=sum(each.repeated for each in receipts),
        rejected=tuple(one for each in receipts for one in each.rejected),
        ignored=tuple(one for each in receipts for one in each.ignored),
        warnings=tuple(one for each in receipts for one in each.warnings),
        synced=next((each.synced for each in reversed(receipts) if each.synced), None),
        omitted=sum(each.omitted for each in receipts),
    )
