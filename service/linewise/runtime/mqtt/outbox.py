"""What the service has to publish, from any thread, until the broker has it."""

import time
from collections.abc import Callable, Iterator
from threading import Lock

from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Incident, Problem
from linewise.runtime.mqtt.connection import Connection, Delivery, Publication
from linewise.runtime.mqtt.parts import fitted
from linewise.runtime.mqtt.topics import part_topic

_REFUSAL_RETRY_SECONDS = 2


class Outbox:
    def __init__(self, wake: Callable[[], None], part_counts: dict[str, int]) -> None:
        self.part_counts = part_counts
        """By topic, the most parts that may be retained under it. Replaced, never changed."""
        self.packet_bytes = 0
        """The largest packet that the broker takes, once there is a connection."""
        self._wake = wake
        self._lock = Lock()
        self._retained: dict[str, str] = {}
        self._unsent: dict[str, str] = {}
        self._passing: list[Publication] = []
        self._refused: dict[str, Delivery] = {}
        self._split: dict[str, int] = {}
        self._sending: dict[str, list[Delivery]] = {}
        self._sending_passing: list[Delivery] = []
        self._retry_at = 0.0
        self._reply_refused = Incident("access_denied")

    def retain(self, payload_by_topic: dict[str, str]) -> None:
        """Keep these on the broker, even if it restarts. A slow broker gets only the latest."""
        with self._lock:
            self._retained |= payload_by_topic
            for topic, payload in payload_by_topic.items():
                self._unsent.pop(topic, None)
                self._unsent[topic] = payload
        self._wake()

    def publish(self, *publications: Publication) -> None:
        """Send when next connected."""
        with self._lock:
            self._passing += publications
        self._wake()

    def is_on_broker(self, topic: str) -> bool:
        return not any(topic in each for each in (self._unsent, self._sending, self._refused))

    def send(self, connection: Connection) -> None:
        self._take_answers()
        while connection.refused:
            reply = connection.refused.pop()
            self._reply_refused.report(
                f"the broker refused {reply.publication.topic}: {reply.refusal}"
            )
        with self._lock:
            if self._refused and time.monotonic() >= self._retry_at:
                self._retry_at = time.monotonic() + _REFUSAL_RETRY_SECONDS
                self._unsent |= {topic: self._retained[topic] for topic in self._refused}
            due = [topic for topic in self._unsent if topic not in self._sending]
            documents = [Publication(topic, self._unsent.pop(topic), retain=True) for topic in due]
            passing, self._passing = self._passing, []
        for document in documents:
            pieces = self._with_old_parts_cleared(fitted(document, self.packet_bytes))
            self._sending[document.topic] = [connection.publish(p, urgent=True) for p in pieces]
        for publication in passing:
            pieces = fitted(publication, self.packet_bytes)
            self._sending_passing += map(connection.publish, pieces)

    def start_over(self) -> None:
        """After a lost connection. The next broker may have none of what was retained."""
        owed = [each.publication for each in self._sending_passing if each.answer is None]
        self._sending, self._sending_passing = {}, []
        with self._lock:
            self._passing[:0] = owed
        self.retain_again()

    def retain_again(self) -> None:
        with self._lock:
            self._unsent = self._retained.copy()

    def problems(self) -> Iterator[Problem]:
        with self._lock:
            refused, split = list(self._refused.values()), self._split.copy()
        yield from self._reply_refused.problems()
        if refused:
            more = f" and {len(refused) - 1} more" if refused[1:] else ""
            text = f"the broker refuses {refused[0].publication.topic}{more}: {refused[0].refusal}"
            yield Problem("access_denied", text, is_obstacle=True)
        if split:
            topic = min(split, key=len)
            more = f" and {len(split) - 1} more" if len(split) > 1 else ""
            yield Problem(
                "packet_limit",
                f"the broker's packet size limit of {split[topic]:,} bytes is too small for"
                f" {topic}{more}, so a summary and parts are published instead",
            )

    def _with_old_parts_cleared(self, pieces: list[Publication]) -> list[Publication]:
        topic, count, limit = pieces[-1].topic, len(pieces) - 1, self.packet_bytes
        before = self.part_counts.get(topic, 0)
        if count > before:
            self.part_counts = self.part_counts | {topic: count}
        if count and topic not in self._split:
            logs.warning("Too large for the broker, so sent in parts", topic=topic, limit=limit)
        with self._lock:
            self._split.pop(topic, None)
            self._split |= {topic: limit} if count else {}
        spare = range(count + 1, before + 1)
        return pieces + [Publication(part_topic(topic, n), "", retain=True) for n in spare]

    def _take_answers(self) -> None:
        self._sending_passing = [each for each in self._sending_passing if each.answer is None]
        for topic, deliveries in list(self._sending.items()):
            if all(each.answer is not None for each in deliveries):
                self._conclude(topic, deliveries)

    def _conclude(self, topic: str, deliveries: list[Delivery]) -> None:
        refused = next((each for each in deliveries if each.refusal), None)
        if refused and topic not in self._refused:
            logs.error("The broker refused a publication", topic=topic, cause=refused.refusal)
        with self._lock:
            self._refused.pop(topic, None)
            self._refused |= {topic: refused} if refused else {}
        del self._sending[topic]
        if topic in self.part_counts and not refused:
            count = [each.publication.topic for each in deliveries].index(topic)
            counts = self.part_counts | {topic: count}
            self.part_counts = {name: count for name, count in counts.items() if count}
