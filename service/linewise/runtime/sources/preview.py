"""What messages would become, with nothing stored and nothing changed."""

import codecs
import json
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from linewise.domain.errors import InputError, RejectedEventError, quote
from linewise.domain.events import Event
from linewise.domain.rules import effect_of
from linewise.files.text import read_bytes
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.mqtt.client import explain
from linewise.runtime.mqtt.connection import Connection, Session, connect
from linewise.runtime.settings import BrokerSettings
from linewise.runtime.sources.declarations import Source
from linewise.runtime.sources.file import broker_settings
from linewise.runtime.sources.floor import counters, stops
from linewise.runtime.sources.floor.scene import Refusal, Scene
from linewise.runtime.sources.translator import Report, Translator
from linewise.runtime.sources.views import Outcome, StationView

_GLANCE_SECONDS = 0.05


class Judged(NamedTuple):
    event: Event
    outcome: str
    reason: str | None


class Finding(NamedTuple):
    source: str | None
    subject: str
    outcome: Outcome
    reason: str | None
    events: Sequence[Judged] = ()


class Saved(NamedTuple):
    topic: str | None
    payload: bytes


class Preview:
    def __init__(self, sources: Sequence[Source], scene: Scene, only: str | None = None) -> None:
        everyone = [Translator(source, sources, scene.state.plant) for source in sources]
        self._translators = [each for each in everyone if only in (None, each.source.name)]
        self._scene = scene
        self._judged_state = scene.state

    def stations(self) -> Iterator[StationView]:
        scene = self._scene
        for translator in self._translators:
            for station in translator.stations(scene.state.plant):
                yield stops.view(station, stops.known_of(scene.memory, station), scene.now, None)

    def saved(self, messages: Sequence[Saved]) -> Iterator[Finding]:
        for topic, payload in messages:
            if topic is None and len(self._translators) != 1:
                raise InputError("a saved message has no topic; give --topic, or --source")
            listeners = [each for each in self._translators if not topic or each.listens_to(topic)]
            for translator in listeners:
                message = Message(topic or _some_topic(translator), payload)
                yield from self._findings(translator, translator.hear(self._scene, message))
            if topic and not listeners:
                yield Finding(None, topic, "passed_over", "no source listens to its topic")

    def aftermath(self) -> Iterator[Finding]:
        """What would follow if nothing more came: stops that count, and readings that stand."""
        now = self._scene.now
        for translator in self._translators:
            for wait in sorted([translator.source.down_after_seconds, counters.DOUBT_SECONDS]):
                self._scene.now = now + timedelta(seconds=wait + 1)
                for found in self._findings(translator, translator.tick(self._scene)):
                    yield found._replace(subject=f"{found.subject}, after {wait:g} s more")
        self._scene.now = now

    def live(
        self,
        broker: BrokerSettings,
        clock: Callable[[], datetime],
        is_over: Callable[[], bool],
        *,
        rebirth: bool,
    ) -> Iterator[Finding]:
        """On clean sessions of its own, so that the service's queues are left alone."""
        with ExitStack() as stack:
            connections = {
                translator: stack.enter_context(closing(_listener(translator, broker)))
                for translator in self._translators
            }
            for translator in connections:
                translator.connected(self._scene, time.time_ns() // 10**6)
                self._ask_for_births(connections[translator], rebirth)
            while not is_over():
                for translator, connection in connections.items():
                    self._scene.now = clock()
                    yield from self._listen(translator, connection)
                    self._ask_for_births(connection, rebirth)

    def _listen(self, translator: Translator, connection: Connection) -> Iterator[Finding]:
        try:
            connection.exchange(_GLANCE_SECONDS)
        except OSError as error:
            raise InputError(f"source {translator.source.name}: {explain(error)}") from None
        for heard in connection.heard():
            connection.acknowledge(heard.mid, heard.qos)
            message = Message(heard.topic, heard.payload, retained=heard.retain)
            yield from self._findings(translator, translator.hear(self._scene, message))
        yield from self._findings(translator, translator.tick(self._scene))

    def _ask_for_births(self, connection: Connection, is_allowed: bool) -> None:
        """All else that the service would publish is dropped."""
        for outgoing in self._scene.outgoing:
            if is_allowed and outgoing.is_rebirth_request:
                connection.signal(outgoing.topic, outgoing.payload)
        self._scene.outgoing.clear()

    def _findings(self, translator: Translator, reports: list[Report]) -> Iterator[Finding]:
        for subject, outcome, results, reason, _ in reports:
            refusals = "; ".join(each.reason for each in results if isinstance(each, Refusal))
            events = [self._judge(each) for each in results if not isinstance(each, Refusal)]
            yield Finding(translator.source.name, subject, outcome, refusals or reason, events)

    def _judge(self, event: Event) -> Judged:
        try:
            self._judged_state, ignored, warning = effect_of(
                self._judged_state, event, self._scene.now
            )
        except RejectedEventError as error:
            return Judged(event, "rejected", str(error))
        return Judged(event, "ignored" if ignored else "accepted", ignored or warning)


def _some_topic(translator: Translator) -> str:
    return re.sub("[+#]", "-", translator.dialect.subscriptions[0])


def _listener(translator: Translator, broker: BrokerSettings) -> Connection:
    settings = broker_settings(translator.source, broker)
    subscriptions = dict.fromkeys(translator.dialect.subscriptions, 1)
    try:
        return connect(
            Session(settings, f"look{uuid4().hex[:19]}", subscriptions, persistent=False)
        )
    except OSError as error:
        raise InputError(
            f"source {translator.source.name}: cannot reach the broker at {settings.address}:"
            f" {explain(error)}"
        ) from None


def read_saved(path: Path, topic: str | None) -> list[Saved]:
    """A recording, or JSON payloads one to a line, or else one payload as it was sent."""
    data = read_bytes(path)
    if data.startswith(codecs.BOM_UTF16_LE):  # As PowerShell's > writes.
        data = data.decode("utf-16", errors="replace").encode()
    lines = {number: text for number, text in enumerate(data.splitlines(), 1) if text.strip()}
    parsed = {number: _values(text) for number, text in lines.items()}
    if (whole := _values(data)) is not None or not any(list(parsed.values())[:1]):
        lines, parsed = {1: data}, {1: whole}
    values = [each for found in parsed.values() for each in found or ()]
    if not (values and all(map(_is_record, values))):
        return [Saved(topic, text) for text in lines.values()]
    if broken := [number for number, found in parsed.items() if found is None]:
        raise InputError(f"{path}, line {broken[0]}: not JSON; was the recording cut short?")
    return [_recorded(record, path) for record in values]


def _values(text: bytes) -> list[Any] | None:
    """None if it is not JSON."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, list) else [value]


def _is_record(value: object) -> bool:
    has_payload = isinstance(value, dict) and ("hex" in value or "payload" in value)
    return isinstance(value, dict) and has_payload and isinstance(value.get("topic"), str)


def _recorded(record: dict[str, object], path: Path) -> Saved:
    topic, payload = str(record["topic"]), record.get("payload")
    try:
        topic.encode()
        if "hex" in record:
            return Saved(topic, bytes.fromhex(str(record["hex"])))
        return Saved(topic, (payload if isinstance(payload, str) else json.dumps(payload)).encode())
    except ValueError as error:
        raise InputError(f"{path}: the message on {quote(topic)}: {error}") from None
