"""The verdict on each event in a batch of messages: accepted, ignored, rejected or a repeat."""

import json
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

from linewise.domain.errors import InputError
from linewise.domain.events import EVENT_TYPES, Event, OrdersSynced, parse_event
from linewise.domain.rules import effect_of
from linewise.domain.state import State
from linewise.domain.syncing import SyncCounts
from linewise.runtime.intake.decoding import decode_events, usable_id
from linewise.runtime.monitoring import logs
from linewise.runtime.storage.journal import MOST_ENTRIES_PER_ID, Journal
from linewise.runtime.storage.records import Entry, Remembered

Outcome: TypeAlias = Literal["accepted", "ignored", "rejected", "repeated"]

UNKNOWN_TYPE = "unknown"
_LONGEST_EXCERPT = 500


class Message(NamedTuple):
    topic: str
    payload: bytes
    arrived: float = 0
    """By the monotonic clock."""
    redelivered: bool = False
    retained: bool = False
    """Sent from the broker's memory because of a new subscription, not because it is new."""
    packet: int = 0
    """The broker's number for it, which it has again when it is redelivered. 0 at QoS 0."""


class Verdict(NamedTuple):
    outcome: Outcome
    id: str | None
    type: str
    """One of the event types, or "unknown"."""
    reason: str | None = None
    """Why it was ignored or rejected."""
    sequence: int | None = None
    warning: str | None = None
    synced: SyncCounts | None = None


class Batch:
    """Judges messages in turn. Nothing is real until it has all been stored together."""

    def __init__(self, state: State, plant: str, journal: Journal, now: datetime) -> None:
        self.state = state
        self.entries: list[Entry] = []
        self.remembered: list[Remembered] = []
        self.verdicts: list[tuple[Verdict, float]] = []
        """Each with the arrival of its message."""
        self.journal = journal
        self.now = now
        self._plant = plant
        self._received_at = now.isoformat()
        self._first_sequence = journal.last_sequence() + 1
        self._entries_by_id: dict[str, list[Entry]] = {}

    @property
    def next_sequence(self) -> int:
        return self._first_sequence + len(self.entries)

    def judge(self, message: Message) -> list[Verdict]:
        verdicts = self._judge_message(message)
        self.verdicts += ((verdict, message.arrived) for verdict in verdicts)
        return verdicts

    def refuse(self, excerpt: str, reason: str) -> Verdict:
        """Keep a record of something that could not be made into an event."""
        verdict = self._malformed(None, excerpt[:_LONGEST_EXCERPT], reason, Message("", b""))
        self.verdicts.append((verdict, 0))
        return verdict

    def _judge_message(self, message: Message) -> list[Verdict]:
        try:
            items = decode_events(message.payload)
        except InputError as error:
            excerpt = message.payload[:_LONGEST_EXCERPT].decode(errors="replace")
            return [self._malformed(None, excerpt, str(error), message)]
        return [self._judge_item(item, message) for item in items]

    def _judge_item(self, data: object, message: Message) -> Verdict:
        try:
            return self._judge_event(parse_event(data, self.state.plant.zone), message)
        except InputError as error:
            reason = str(error)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            # Left unacknowledged, an event that trips a bug would come back for ever.
            logs.exception("An event could not be processed", event=usable_id(data))
            reason = "an internal error stopped this event; the service's log has the details"
        return self._malformed(data, json.dumps(data)[:_LONGEST_EXCERPT], reason, message)

    def _judge_event(self, event: Event, message: Message) -> Verdict:
        body = event.to_json()
        if message.retained and self._may_be_known(event.id, body):
            return Verdict("repeated", event.id, event.type)
        earlier = self._earlier(event.id)
        if holder := next((entry for entry in earlier if entry.reason is None), None):
            if _same(holder.body, body):
                return Verdict("repeated", event.id, event.type)
            return self._reject(event, body, f"the id {event.id!r} belongs to a different event")
        for entry in earlier:
            # Judged again, after the events that followed it, it might now take effect out of
            # turn. Only a sender who tries again after mending the plant file means that.
            stands = message.redelivered or entry.plant == self._plant
            if stands and entry.type and _same(entry.body, body):
                reason = f"{entry.reason} (as before; to try again, give the event a new id)"
                return Verdict("rejected", event.id, event.type, reason, entry.sequence)
        return self._apply(event, body)

    def _apply(self, event: Event, body: str) -> Verdict:
        try:
            state, ignored, warning = effect_of(self.state, event, self.now)
        except InputError as error:
            return self._reject(event, body, str(error))
        synced = None
        if isinstance(event, OrdersSynced) and not ignored:
            synced = SyncCounts.of(event, self.state, state)
        self.state = state
        sequence = self._append(event.id, event.type, body, None, ignored, warning)
        outcome: Outcome = "ignored" if ignored else "accepted"
        return Verdict(outcome, event.id, event.type, ignored, sequence, warning, synced)

    def _reject(self, event: Event, body: str, reason: str) -> Verdict:
        sequence = self._append(event.id, event.type, body, reason)
        return Verdict("rejected", event.id, event.type, reason, sequence)

    def _malformed(self, data: object, excerpt: str, reason: str, message: Message) -> Verdict:
        event_id = usable_id(data)
        claimed = data.get("type") if isinstance(data, dict) else None
        kind = claimed if isinstance(claimed, str) and claimed in EVENT_TYPES else UNKNOWN_TYPE
        if message.retained and self._may_be_known(event_id, excerpt):
            return Verdict("repeated", event_id, kind)
        reason = reason.encode(errors="backslashreplace").decode()
        sequence = self._append(event_id, None, excerpt, reason)
        return Verdict("rejected", event_id, kind, reason, sequence)

    def _append(
        self,
        event_id: str | None,
        kind: str | None,
        body: str,
        reason: str | None,
        *remarks: str | None,
    ) -> int:
        sequence = self.next_sequence
        plant = self._plant if reason else None
        entry = Entry(sequence, self._received_at, event_id, kind, body, reason, plant, *remarks)
        self.entries.append(entry)
        if event_id:
            known = self._earlier(event_id)
            if reason is None or len(known) < MOST_ENTRIES_PER_ID:
                known.insert(0, entry)
        return sequence

    def _earlier(self, event_id: str | None) -> list[Entry]:
        if event_id is None:
            return []
        if event_id not in self._entries_by_id:
            self._entries_by_id[event_id] = self.journal.with_id(event_id)
        return self._entries_by_id[event_id]

    def _may_be_known(self, event_id: str | None, body: str) -> bool:
        """Once the journal has forgotten anything, a retained message may be older than it."""
        if self.journal.forgotten_through():
            return True
        if event_id:
            return any(entry.body == body for entry in self._earlier(event_id))
        return self.journal.has_without_id(body) or any(e.body == body for e in self.entries)


def _same(body: str, other: str) -> bool:
    return body == other or json.loads(body) == json.loads(other)
