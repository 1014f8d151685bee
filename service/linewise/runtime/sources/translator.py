"""One source's messages as events: (memory, state, message, time) -> (memory, events)."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from typing import NamedTuple, assert_never

from paho.mqtt.client import topic_matches_sub

from linewise.domain.errors import InputError, quote
from linewise.domain.plant import Plant
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.monitoring import logs
from linewise.runtime.sources import signals
from linewise.runtime.sources.cfx.endpoint import CfxEndpoint
from linewise.runtime.sources.declarations import CfxSource, JsonSource, Source, SparkplugSource
from linewise.runtime.sources.dialect import Dialect, Item
from linewise.runtime.sources.floor.counts import Counts
from linewise.runtime.sources.floor.orders import take_news
from linewise.runtime.sources.floor.scene import Refusal, Result, Scene
from linewise.runtime.sources.floor.stops import Stops
from linewise.runtime.sources.mapped.rules import MappedJson
from linewise.runtime.sources.memory import Shelf
from linewise.runtime.sources.roster import Roster, Station
from linewise.runtime.sources.signals import PassedOver, Signal
from linewise.runtime.sources.sparkplug.host import SparkplugHost
from linewise.runtime.sources.views import Outcome

# More than any broker leaves unacknowledged, and far fewer than there are packet numbers.
_PACKETS_IN_DOUBT = 5_000
_STALE = "it is older than what the station has said since"

_IDS = Shelf("id", bool, passing=True)
_LAST_ON_TOPIC = Shelf("topic", str, passing=True)
_PACKETS = Shelf("packet", tuple[str, int], passing=True)
_PACKETS_TAKEN = Shelf("packets", int)


class Report(NamedTuple):
    """What became of an item."""

    subject: str
    outcome: Outcome
    results: Sequence[Result] = ()
    reason: str | None = None
    """Why it was passed over."""
    is_inert: bool = False
    """It could have no effect at any time, so it need not be known again."""


def session_name(site: str, source: Source) -> str:
    return f"linewise-{site}-{source.name}"


class Translator:
    def __init__(self, source: Source, all_sources: Sequence[Source], plant: Plant) -> None:
        self.source = source
        self.dialect = _dialect(source, plant.site)
        self._all_sources = all_sources
        self._roster = Roster(all_sources, plant)

    def stations(self, plant: Plant) -> list[Station]:
        return self.roster(plant).of(self.source)

    def roster(self, plant: Plant) -> Roster:
        if plant is not self._roster.plant:
            self._roster = Roster(self._all_sources, plant)
        return self._roster

    def listens_to(self, topic: str) -> bool:
        """Even with `#`, not to what Linewise itself publishes."""
        is_wanted = any(topic_matches_sub(each, topic) for each in self.dialect.subscriptions)
        return is_wanted and not topic.startswith("linewise/")

    def hear(self, scene: Scene, message: Message) -> list[Report]:
        if not self.listens_to(message.topic):
            return [Report(message.topic, "passed_over", reason="it is not for this source")]
        whole = message.topic.encode() + b"\0" + message.payload
        digest = blake2b(whole, digest_size=12).hexdigest()
        if self._has_taken(scene, message, digest):
            return [Report(message.topic, "repeated")]
        items: list[Item] = []
        with self._collecting(scene) as refusals:
            items += self.dialect.read(scene, message)
        reports = [self._take_item(scene, item) for item in items]
        if refusals:
            reports.append(Report(message.topic, "rejected", refusals))
        if self.dialect.is_persistent and not all(each.is_inert for each in reports):
            self._note_taken(scene, message, digest)
        return reports or [Report(message.topic, "passed_over", reason="it holds nothing")]

    def connected(self, scene: Scene, stamp: int) -> Report:
        return self._take_item(scene, Item("connection", self.dialect.connected(scene, stamp)))

    def tick(self, scene: Scene) -> list[Report]:
        """What follows from time alone."""
        reports = [self._take_item(scene, Item("timer", self.dialect.tick(scene)))]
        roster = self.roster(scene.state.plant)
        for station in roster.of(self.source):
            with self._collecting(scene) as results:
                Stops(scene, roster, station).report_if_due()
                if station.counts:
                    Counts(scene, station).settle()
            reports.append(_report(station.name, results))
        return [each for each in reports if each.results]

    def _take_item(self, scene: Scene, item: Item) -> Report:
        if item.id and scene.memory.get(_IDS, self.source.name, item.id):
            return Report(item.subject, "repeated")
        reasons, is_inert = [], True
        with self._collecting(scene) as results:
            for signal in item.signals:
                is_inert &= isinstance(signal, signals.Contact | PassedOver)
                reasons.append(self._take(scene, signal))
        if item.id and (results or not is_inert):
            scene.memory.put(_IDS, self.source.name, item.id, value=True)
        if results or None in reasons:
            return _report(item.subject, results)
        return Report(item.subject, "passed_over", (), next(reversed(reasons), None), is_inert)

    @contextmanager
    def _collecting(self, scene: Scene) -> Iterator[list[Result]]:
        """Gives the list that the block's events go to. A failure becomes a refusal in it."""
        scene.results = []
        try:
            yield scene.results
        except InputError as error:
            scene.refuse(str(error))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            # Left unacknowledged, a message that trips a bug would come back for ever.
            logs.exception("A message could not be translated", source=self.source.name)
            scene.refuse("an internal error stopped it; the service's log has the details")

    def _take(self, scene: Scene, signal: Signal) -> str | None:
        match signal:
            case PassedOver(reason):
                return reason
            case signals.Unreadable(cause):
                raise InputError(cause)
            case signals.Noted():
                return None
            case signals.OrderNews():
                assert not isinstance(self.source, SparkplugSource)
                return take_news(scene, self.source, signal)
            case signals.ReadyMade(event):
                scene.emit("", None, event)
                return None
        roster = self.roster(scene.state.plant)
        station = roster.by_key.get((self.source.name, signal.station))
        if station is None:
            return f"{quote(signal.station)} is not under stations"
        stops = Stops(scene, roster, station)
        match signal:
            case signals.Contact():
                stops.note_contact()
                return "it only shows that the station is there"
            case signals.NoTotal(reason=reason):
                stops.note_count_fault(reason)
                return None if station.counts else reason
            case signals.Increment() | signals.Total():
                stops.note_count_fault(None)
                return self._count(scene, station, signal)
            case signals.InCondition() | signals.Fault() if self._is_stale(stops, signal):
                return _STALE
            case _:
                stops.take(signal)
                return None

    def _count(
        self, scene: Scene, station: Station, signal: signals.Increment | signals.Total
    ) -> str | None:
        counts = Counts(scene, station)
        if not station.counts:
            return f"the boards of {station.line} are counted at another station"
        if isinstance(signal, signals.Increment):
            counts.take_increment(signal)
        elif self._is_stale(counts, signal):
            return _STALE
        else:
            counts.take_total(signal)
        return None

    def _is_stale(
        self, known: Stops | Counts, signal: signals.InCondition | signals.Fault | signals.Total
    ) -> bool:
        return not self.dialect.is_in_order and known.is_stale(signal.time)

    def _has_taken(self, scene: Scene, message: Message, digest: str) -> bool:
        """Without an id, a repeat is told by what the broker says of it."""
        memory, name = scene.memory, self.source.name
        if message.retained:
            return memory.get(_LAST_ON_TOPIC, name, message.topic) == digest
        if message.redelivered and (packet := memory.get(_PACKETS, name, str(message.packet))):
            since = (memory.get(_PACKETS_TAKEN, name) or 0) - packet[1]
            return packet[0] == digest and since < _PACKETS_IN_DOUBT
        return False

    def _note_taken(self, scene: Scene, message: Message, digest: str) -> None:
        memory, name = scene.memory, self.source.name
        memory.put(_LAST_ON_TOPIC, name, message.topic, value=digest)
        if message.packet:
            taken = (memory.get(_PACKETS_TAKEN, name) or 0) + 1
            memory.put(_PACKETS_TAKEN, name, value=taken)
            memory.put(_PACKETS, name, str(message.packet), value=(digest, taken))


def _report(subject: str, results: list[Result]) -> Report:
    is_refused = any(isinstance(each, Refusal) for each in results)
    return Report(subject, "rejected" if is_refused else "translated", results)


def _dialect(source: Source, site: str) -> Dialect:
    match source:
        case CfxSource():
            return CfxEndpoint(source, site)
        case SparkplugSource():
            return SparkplugHost(source, source.host_id or session_name(site, source))
        case JsonSource():
            return MappedJson(source)
        case _:
            assert_never(source)
