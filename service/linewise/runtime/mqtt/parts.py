"""A document that is too large for the broker, as a summary and parts that fit."""

import json
from collections.abc import Iterator
from hashlib import sha256

from linewise.runtime.mqtt.connection import Publication, payload_room
from linewise.runtime.mqtt.payloads import Part, PartList, Summary
from linewise.runtime.mqtt.topics import part_topic

_PART_FIELDS_BYTES = 128


def fitted(whole: Publication, packet_bytes: int) -> list[Publication]:
    """The publication itself if it fits. Else its parts, and last a summary on its own topic."""
    topic, text, retain = whole
    encoded = text.encode()
    if len(encoded) <= payload_room(topic, packet_bytes):
        return [whole]
    room = payload_room(part_topic(topic, len(encoded)), packet_bytes) - _PART_FIELDS_BYTES
    digest = sha256(encoded).hexdigest()
    parts = [
        Publication(
            part_topic(topic, number),
            Part(sha256=digest, number=number, text=piece).model_dump_json(),
            retain,
        )
        for number, piece in enumerate(_pieces(text, room), 1)
    ]
    plain = {k: v for k, v in json.loads(text).items() if not isinstance(v, list | dict)}
    summary = Summary(**plain, parts=PartList(count=len(parts), bytes=len(encoded), sha256=digest))
    return [*parts, Publication(topic, summary.model_dump_json(), retain)]


def _pieces(text: str, room_bytes: int) -> Iterator[str]:
    """Each takes no more than the room once it is quoted as JSON."""
    start = 0
    while start < len(text):
        length = max(1, room_bytes)
        while length > 1 and (size := _quoted_bytes(text[start : start + length])) > room_bytes:
            length = max(1, length * room_bytes // size)
        yield text[start : start + length]
        start += length


def _quoted_bytes(piece: str) -> int:
    return len(json.dumps(piece, ensure_ascii=False).encode())


class Assembly:
    """A consumer's side: hears a topic and its parts in any order, and gives whole documents."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._wanted: PartList | None = None
        self._parts: dict[str, Part] = {}

    def hear(self, topic: str, payload: bytes) -> bytes | None:
        """The document, if this message completes one. Raises ValueError for a foreign one."""
        if not payload:
            self._parts.pop(topic, None)
            return None
        if topic != self._topic:
            self._parts[topic] = Part.model_validate_json(payload)
        elif b'"parts":{"count":' in payload and "parts" in json.loads(payload):
            self._wanted = Summary.model_validate_json(payload).parts
        else:
            self._wanted = None
            return payload
        if self._wanted is None:
            return None
        texts = {p.number: p.text for p in self._parts.values() if p.sha256 == self._wanted.sha256}
        numbers = range(1, self._wanted.count + 1)
        if not texts.keys() >= set(numbers):
            return None
        return "".join(texts[number] for number in numbers).encode()
