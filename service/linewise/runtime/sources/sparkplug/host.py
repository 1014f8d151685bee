"""A Sparkplug host application: its own state, and the session of each edge node that it follows.

What a node sends is used only in an unbroken sequence from its birth. After any doubt its stations
are unknown, and it is asked for a new birth, whose totals make up for whatever was missed.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import Field

from linewise.domain.errors import InputError
from linewise.domain.fields import Model
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.sources.declarations import SparkplugSource
from linewise.runtime.sources.dialect import Dialect, Item
from linewise.runtime.sources.floor.scene import Outgoing, Scene
from linewise.runtime.sources.memory import Shelf
from linewise.runtime.sources.signals import Noted, PassedOver, Signal
from linewise.runtime.sources.sparkplug.devices import Device, UnknownMetricError, place_of
from linewise.runtime.sources.sparkplug.payload import Payload, decode, rebirth_request
from linewise.runtime.sources.unpacking import read_json

NAMESPACE = "spBv1.0"
_OF_NODES = "NBIRTH", "NDATA", "NDEATH"
_OF_DEVICES = "DBIRTH", "DDATA", "DDEATH"
_SEQUENCE_LENGTH = 256
_MOST_MESSAGES_HELD = 64
_MOST_BYTES_HELD = 2**20
_REBIRTH_PAUSE_SECONDS = 5


class _Early(NamedTuple):
    """A message that has overtaken another."""

    kind: str
    device: str
    hex: str


class _Session(Model):
    next_seq: int | None = None
    """None while the node has no birth that holds."""
    bd_seq: int | None = None
    early: dict[int, _Early] = Field(default_factory=dict)
    gap_since: datetime | None = None
    asked_at: datetime | None = None
    is_to_be_asked: bool = False


_SESSIONS = Shelf("node", _Session)
_STAMPS = Shelf("host", int)


def node_topics(node: str) -> str:
    """The filter for all that GROUP/NODE and its devices send."""
    return f"{NAMESPACE}/{node.replace('/', '/+/')}/#"


class SparkplugHost(Dialect):
    is_persistent = False
    is_in_order = True

    def __init__(self, source: SparkplugSource, host_id: str) -> None:
        self._source = source
        self._state_topic = f"{NAMESPACE}/STATE/{host_id}"
        self._nodes = dict.fromkeys(place_of(station)[0] for station in source.stations)
        own = map(node_topics, self._nodes)
        self.subscriptions = [*([source.topic] if source.topic else own), self._state_topic]

    def will(self, stamp: int) -> Outgoing:
        return self._state(online=False, stamp=stamp)

    def connected(self, scene: Scene, stamp: int) -> Iterator[Signal]:
        scene.memory.put(_STAMPS, self._source.name, value=stamp)
        scene.outgoing.append(self._state(online=True, stamp=stamp))
        for name in self._nodes:
            scene.memory.put(_SESSIONS, self._source.name, name, value=None)
            yield from _Node(scene, self._source, name).lose_track(
                "its edge node has sent no birth"
            )

    def tick(self, scene: Scene) -> Iterator[Signal]:
        for name in self._nodes:
            yield from _Node(scene, self._source, name).tick()

    def read(self, scene: Scene, message: Message) -> list[Item]:
        return [Item(message.topic, self._signals(scene, message))]

    def _signals(self, scene: Scene, message: Message) -> Iterator[Signal]:
        namespace, group, kind, node, device = [*message.topic.split("/", 4), "", "", "", ""][:5]
        if message.topic == self._state_topic:
            self._contradict_if_offline(scene, message.payload)
            yield PassedOver("it is this host's own state")
        elif namespace != NAMESPACE or kind not in (_OF_DEVICES if device else _OF_NODES):
            yield PassedOver("it is not from an edge node")
        elif f"{group}/{node}" not in self._nodes:
            yield PassedOver("its edge node is not under stations")
        elif message.retained:
            yield PassedOver("it is retained, and may be of any age")
        else:
            yield from _Node(scene, self._source, f"{group}/{node}").hear(
                kind, device, message.payload
            )

    def _contradict_if_offline(self, scene: Scene, payload: bytes) -> None:
        state = None
        with suppress(InputError):
            state = read_json(payload)
        stamp = scene.memory.get(_STAMPS, self._source.name)
        if stamp and not (isinstance(state, dict) and state.get("online") is True):
            scene.outgoing.append(self._state(online=True, stamp=stamp))

    def _state(self, *, online: bool, stamp: int) -> Outgoing:
        payload = json.dumps({"online": online, "timestamp": stamp}).encode()
        return Outgoing(self._state_topic, payload, retain=True)


class _Node:
    def __init__(self, scene: Scene, source: SparkplugSource, name: str) -> None:
        self._scene, self._source, self._name = scene, source, name

    def hear(self, kind: str, device: str, data: bytes) -> Iterator[Signal]:
        payload = decode(data)
        if kind == "NDEATH":
            yield from self._died(payload)
        elif payload.seq is None or payload.seq >= _SEQUENCE_LENGTH:
            raise InputError("its seq is missing, or above 255")
        elif kind == "NBIRTH":
            yield from self._forget("its device has sent no birth")
            self._change(next_seq=payload.seq, bd_seq=_bd_seq(payload), is_to_be_asked=False)
            yield from self._take(kind, device, payload)
            yield Noted()
        elif self._session.next_seq is None:
            self._ask_for_rebirth()
            yield PassedOver("its edge node's birth is awaited")
        elif payload.seq == self._session.next_seq:
            yield from self._take(kind, device, payload)
            yield from self._take_early_ones()
        else:
            yield from self._hold(payload.seq, _Early(kind, device, data.hex()))

    def tick(self) -> Iterator[Signal]:
        session = self._session
        if session.gap_since and self._scene.is_past(
            session.gap_since, self._source.reorder_seconds
        ):
            yield from self.lose_track("messages from its edge node were lost")
        elif session.is_to_be_asked:
            self._ask_for_rebirth()

    def lose_track(self, reason: str) -> Iterator[Signal]:
        yield from self._forget(reason)
        self._ask_for_rebirth()

    def _died(self, payload: Payload) -> Iterator[Signal]:
        born, died = self._session.bd_seq, _bd_seq(payload)
        if None not in (born, died) and born != died:
            yield PassedOver("it is the death of an earlier session")
        else:
            yield from self._forget("its edge node is offline")
            yield Noted()

    def _take(self, kind: str, name: str, payload: Payload) -> Iterator[Signal]:
        self._change(next_seq=((payload.seq or 0) + 1) % _SEQUENCE_LENGTH)
        device = Device(self._scene, self._source, self._name, name)
        try:
            if kind.endswith("BIRTH"):
                yield from device.born(payload.metrics)
            elif kind.endswith("DATA"):
                yield from device.spoke(payload.metrics)
            else:
                yield from device.died("its device is offline")
        except UnknownMetricError:
            yield from self.lose_track("its edge node sent a metric that no birth had defined")

    def _take_early_ones(self) -> Iterator[Signal]:
        while (seq := self._session.next_seq) in self._session.early:
            rest = dict(self._session.early)
            kind, device, data = rest.pop(seq)
            self._change(early=rest, gap_since=self._session.gap_since if rest else None)
            yield from self._take(kind, device, decode(bytes.fromhex(data)))

    def _hold(self, seq: int, message: _Early) -> Iterator[Signal]:
        early = self._session.early | {seq: message}
        size = sum(len(each.hex) for each in early.values()) // 2
        if len(early) > _MOST_MESSAGES_HELD or size > _MOST_BYTES_HELD:
            yield from self.lose_track("messages from its edge node were lost")
        else:
            self._change(early=early, gap_since=self._session.gap_since or self._scene.now)
            yield Noted()

    def _forget(self, reason: str) -> Iterator[Signal]:
        self._change(next_seq=None, early={}, gap_since=None)
        places = map(place_of, self._source.stations)
        for name in dict.fromkeys(device for node, device, _ in places if node == self._name):
            yield from Device(self._scene, self._source, self._name, name).died(reason)

    def _ask_for_rebirth(self) -> None:
        """A birth is large, so a node is not asked again at once."""
        scene, asked_at = self._scene, self._session.asked_at
        if asked_at and not scene.is_past(asked_at, _REBIRTH_PAUSE_SECONDS):
            self._change(is_to_be_asked=True)
            return
        self._change(asked_at=scene.now, is_to_be_asked=False)
        topic = f"{NAMESPACE}/{self._name.replace('/', '/NCMD/')}"
        request = rebirth_request(int(scene.now.timestamp() * 1000))
        scene.outgoing.append(Outgoing(topic, request, is_rebirth_request=True))

    @property
    def _session(self) -> _Session:
        return self._scene.memory.get(_SESSIONS, self._source.name, self._name) or _Session()

    def _change(self, **fields: Any) -> None:
        session = self._session.model_copy(update=fields)
        self._scene.memory.put(_SESSIONS, self._source.name, self._name, value=session)


def _bd_seq(payload: Payload) -> int | None:
    found = (each.raw for each in payload.metrics if each.name == "bdSeq")
    return next((raw for raw in found if isinstance(raw, int)), None)
