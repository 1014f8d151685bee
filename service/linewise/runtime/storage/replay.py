"""A stretch of the journal, as a starting state and the events that then changed it."""

import json
from dataclasses import dataclass, field
from datetime import datetime

from linewise.domain.errors import InputError
from linewise.domain.events import Event, parse_event
from linewise.domain.plant import Plant
from linewise.domain.rules import apply
from linewise.domain.state import State
from linewise.runtime.storage.journal import Journal


@dataclass
class Replay:
    before: State
    ended_at: datetime
    events: list[Event] = field(default_factory=list)
    """Without their ids and times, so that they take effect at once and in this order."""
    left_out: list[str] = field(default_factory=list)
    """Events that were accepted at the time and do not fit this plant, each with its reason."""


def replay(journal: Journal, plant: Plant, first: int | None, last: int | None) -> Replay:
    """By default, all that the journal still holds. The plant may differ from the one it had."""
    oldest, newest = journal.forgotten_through() + 1, journal.last_sequence()
    first, last = first or oldest, last or newest
    if oldest > newest:
        raise InputError("the journal holds no events")
    if not oldest <= first <= last <= newest:
        raise InputError(f"the journal holds events {oldest} to {newest}, not {first} to {last}")
    taken, state = journal.snapshot_before(first, plant)
    result = None
    left_out: list[str] = []
    for entry in journal.accepted(taken + 1, last):
        received_at = datetime.fromisoformat(entry.received_at)
        if entry.sequence >= first:
            result = result or Replay(state, received_at, left_out=left_out)
            result.ended_at = received_at
        try:
            event = parse_event(json.loads(entry.body), plant.zone)
            previous, state = state, apply(state, event, received_at)
        except InputError as error:
            left_out.append(f"event {entry.sequence}: {error}")
            continue
        # Stale news must stay out, as without its time it would pass for fresh.
        if result and _floor(previous) != _floor(state):
            result.events.append(event.model_copy(update={"id": None, "time": None}))
    if result is None:
        raise InputError(f"none of the events {first} to {last} was accepted")
    return result


def _floor(state: State) -> tuple[object, ...]:
    return state.orders, state.machines, state.lines, state.jobs, state.ended
