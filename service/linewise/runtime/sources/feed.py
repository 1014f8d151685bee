"""One source's messages, translated and committed together with what they leave in its memory."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import get_args

from linewise.domain.plan import Plan
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.intake.verdicts import Batch, Message, Verdict
from linewise.runtime.sources.floor import stops
from linewise.runtime.sources.floor.scene import Outgoing, Refusal, Scene
from linewise.runtime.sources.memory import Memory, Shelf
from linewise.runtime.sources.translator import Report, Translator
from linewise.runtime.sources.views import Outcome, StationView

# These wait their turn among the messages. No broker can send one, as a topic holds no wildcard.
CONNECTED, TICK = "#connected", "#tick"

_LONGEST_EXCERPT = 300
_SESSIONS = Shelf("session", bool)


class Feed:
    def __init__(
        self, translator: Translator, ledger: Ledger, plan: Callable[[], Plan | None]
    ) -> None:
        self.translator = translator
        self.outcomes = Counter[Outcome](dict.fromkeys(get_args(Outcome), 0))
        self.outgoing: deque[Outgoing] = deque()
        """For the source's broker. Whoever sends one takes it off."""
        self.greeted = 0
        """The stamp of the latest connection that the source has been told of."""
        self._ledger, self._plan = ledger, plan
        self._known: dict[str, stops.Known] = {}
        self._session_key = translator.source.name, translator.source.broker or ""
        with ledger.batch() as batch:
            memory = Memory(batch.journal.remembered)
            self._had_stored_session = bool(memory.get(_SESSIONS, *self._session_key))

    @property
    def had_session(self) -> bool:
        """Whether the broker should know this source already."""
        return self._had_stored_session or bool(self.greeted)

    def take(self, messages: list[Message]) -> list[Verdict]:
        """All of it is on the disk when this returns, and none if it raises StorageError."""
        verdicts: list[Verdict] = []
        outcomes = Counter[Outcome]()
        with self._ledger.batch() as batch:
            scene = Scene(Memory(batch.journal.remembered), batch.state, batch.now, self._plan)
            for message in messages:
                for report in self._reports(scene, message):
                    verdicts += self._judge(batch, report, message)
                    outcomes[report.outcome] += message.topic not in (CONNECTED, TICK)
                scene.state = batch.state
            batch.remembered += scene.memory.changes.values()
            stations = self.translator.stations(scene.state.plant)
            known = {each.name: stops.known_of(scene.memory, each) for each in stations}
        self._known = known
        self.outcomes.update(outcomes)
        self.outgoing += scene.outgoing
        stamps = [int(each.payload) for each in messages if each.topic == CONNECTED]
        self.greeted = stamps[-1] if stamps else self.greeted
        return verdicts

    def stations(self, now: datetime, link_fault: str | None) -> Iterator[StationView]:
        for station in self.translator.stations(self._ledger.plant):
            yield stops.view(station, self._known.get(station.name, stops.Known()), now, link_fault)

    def _reports(self, scene: Scene, message: Message) -> list[Report]:
        if message.topic == CONNECTED:
            scene.memory.put(_SESSIONS, *self._session_key, value=True)
            return [self.translator.connected(scene, int(message.payload))]
        if message.topic == TICK:
            return self.translator.tick(scene)
        return self.translator.hear(scene, message)

    def _judge(self, batch: Batch, report: Report, message: Message) -> Iterator[Verdict]:
        name = self.translator.source.name
        for result in report.results:
            if isinstance(result, Refusal):
                reason = f"source {name}: {report.subject}: {result.reason}"
                yield batch.refuse(_excerpt(message), reason)
            else:
                # The id shows where it came from. Repeats were told apart before this.
                event_id = result.id or f"{name[:100]}#{batch.next_sequence}"
                event = result.model_copy(update={"id": event_id})
                yield from batch.judge(
                    Message(message.topic, event.to_json().encode(), message.arrived)
                )


def _excerpt(message: Message) -> str:
    start = message.payload[:_LONGEST_EXCERPT]
    text = start.decode(errors="replace")
    is_text = "".join(text[:-1].split()).isprintable() and "\ufffd" not in text[:-1]
    return f"{message.topic} {text if is_text else start.hex()}"
