"""Sending events to a running service, and hearing what became of them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from linewise.domain.events import Event
from linewise.runtime.mqtt.client import make_client
from linewise.runtime.mqtt.payloads import Receipt, Status
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.settings import BrokerSettings

_EVENTS_PER_MESSAGE = 500
_STATUS_SECONDS = 2


class NoAnswerError(Exception):
    """The broker or the service is not there, or not listening to this sender."""


class Sender:
    def __init__(self, client: Client, site: str, timeout_seconds: float) -> None:
        self._client, self._site, self._timeout_seconds = client, site, timeout_seconds
        self._topics = Topics(site)
        self._name = uuid4().hex
        self._subscribed = False
        self._online: bool | None = None
        self._receipts: list[Receipt] = []
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message

    def send(self, events: Sequence[Event]) -> Receipt | None:
        """Returns None where the service is offline, and the broker keeps the events for it."""
        self._require(lambda: self._subscribed, "the broker does not answer")
        # Without a status the service has never subscribed here, and events would go nowhere.
        if not self._wait(lambda: self._online is not None, _STATUS_SECONDS):
            raise NoAnswerError(
                f"this broker knows no service for the site {self._site!r}, or does not let this"
                f" user read {self._topics.status}; nothing was sent"
            )
        topic = self._topics.confirmed_events(self._name)
        sent = [self._client.publish(topic, payload, qos=1) for payload in _payloads(events)]
        self._require(
            lambda: all(each.is_published() for each in sent), "the broker did not take the events"
        )
        if not self._online:
            return None
        self._require(
            lambda: len(self._receipts) >= len(sent),
            "the service sent no receipt: it may be busy, or this user may not be allowed to send"
            " events. See `linewise history` before sending again",
        )
        return Receipt(
            accepted=sum(each.accepted for each in self._receipts),
            repeated=sum(each.repeated for each in self._receipts),
            rejected=tuple(one for each in self._receipts for one in each.rejected),
        )

    def _require(self, condition: Callable[[], bool], complaint: str) -> None:
        if not self._wait(condition, self._timeout_seconds):
            raise NoAnswerError(complaint)

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            if self._client.loop(0.05):
                raise NoAnswerError("the broker closed the connection")
        return condition()

    def _on_connect(self, client: Client, _: Any, __: Any, code: ReasonCode, ___: Any) -> None:
        if code.is_failure:
            raise NoAnswerError(f"the broker refused the connection: {code}")
        client.subscribe([(self._topics.receipts(self._name), 1), (self._topics.status, 1)])

    def _on_subscribe(self, *_: object) -> None:
        self._subscribed = True

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        try:
            if message.topic == self._topics.status:
                self._online = Status.model_validate_json(message.payload).state == "online"
            else:
                self._receipts.append(Receipt.model_validate_json(message.payload))
        except ValueError:
            raise NoAnswerError(f"what is on {message.topic} is not from Linewise") from None


@contextmanager
def connected_sender(
    settings: BrokerSettings, site: str, timeout_seconds: float
) -> Iterator[Sender]:
    client = make_client(settings)
    try:
        client.reconnect()
    except OSError as error:
        cause = error.strerror or error
        raise NoAnswerError(f"cannot reach the broker at {settings.address}: {cause}") from None
    try:
        yield Sender(client, site, timeout_seconds)
    finally:
        client.disconnect()


def with_ids(events: Sequence[Event]) -> list[Event]:
    """Give an id to each event that has none, so that it takes effect exactly once."""
    batch = uuid4().hex[:12]
    return [
        event if event.id else event.model_copy(update={"id": f"send-{batch}-{number}"})
        for number, event in enumerate(events, 1)
    ]


def _payloads(events: Sequence[Event]) -> Iterator[str]:
    for start in range(0, len(events), _EVENTS_PER_MESSAGE):
        chunk = events[start : start + _EVENTS_PER_MESSAGE]
        yield f"[{','.join(event.to_json() for event in chunk)}]"
