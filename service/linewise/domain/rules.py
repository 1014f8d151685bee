"""How each event changes the state."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, assert_never

from linewise.domain import counting, events, orderbook, pinning, stores, syncing
from linewise.domain.errors import IgnoredEventError, require
from linewise.domain.event_times import Timing
from linewise.domain.state import Availability, State


class Effect(NamedTuple):
    state: State
    ignored: str | None
    """Why the event changed nothing, where what is known already overrules it."""
    warning: str | None


def apply(state: State, event: events.Event, now: datetime) -> State:
    """The state after an event that arrived at `now`.

    Raises RejectedEventError where the event makes no sense. Stale news is counted and changes
    nothing else. Spotting a repeated event id is the caller's job, as it takes a memory of all ids.
    """
    return effect_of(state, event, now).state


def effect_of(state: State, event: events.Event, now: datetime) -> Effect:
    """Like `apply`, with what the sender should be told."""
    timing, ignored = Timing(event.time, now), None
    try:
        state = _changed(state, event, timing)
    except IgnoredEventError as reason:
        ignored = str(reason)
    counted = replace(state, events_applied=state.events_applied + 1, last_event=event.id)
    return Effect(counted, ignored, "; ".join(timing.warnings) or None)


def _changed(state: State, event: events.Event, timing: Timing) -> State:
    match event:
        case events.OrderCreated():
            return orderbook.create(state, event, timing)
        case events.OrderUpdated():
            return orderbook.update(state, event, timing)
        case events.OrdersSynced():
            return syncing.sync(state, event, timing)
        case events.OrderCancelled():
            return orderbook.end(state, event.order, "cancelled", timing)
        case events.OrderClosed():
            return orderbook.end(state, event.order, "closed short", timing)
        case events.OrderProgress():
            return counting.record_progress(state, event, timing)
        case events.OrderScrapped():
            return counting.record_scrap(state, event, timing)
        case events.OrderPinned():
            return pinning.pin(state, event, timing)
        case events.OrderUnpinned():
            return pinning.unpin(state, event, timing)
        case events.OrderHeld() | events.OrderResumed():
            return orderbook.hold(state, event.order, isinstance(event, events.OrderHeld), timing)
        case events.MaterialUpdated():
            return stores.update_stock(state, event, timing)
        case events.ReelsReported():
            return stores.report_reels(state, event, timing)
        case events.ChangeoverBegun():
            return counting.begin_changeover(state, event, timing)
        case events.MachineDown() | events.MachineUp():
            require("machine", event.machine, state.plant.line_by_machine)
            state = _as_latest_word(state, f"machine {event.machine}", timing)
            return replace(state, machines=_heard(state.machines, event.machine, event, timing))
        case events.LineDown() | events.LineUp():
            require("line", event.line, state.plant.line_by_id)
            state = _as_latest_word(state, f"line {event.line}", timing)
            return replace(state, lines=_heard(state.lines, event.line, event, timing))
        case _:
            assert_never(event)


def _as_latest_word(state: State, subject: str, timing: Timing) -> State:
    timing.require_fresh(state, subject, "up")
    return timing.stamp(state, subject, "up")


def _heard(
    known: dict[str, Availability],
    name: str,
    event: events.MachineDown | events.MachineUp | events.LineDown | events.LineUp,
    timing: Timing,
) -> dict[str, Availability]:
    up = isinstance(event, events.MachineUp | events.LineUp)
    since = timing.happened
    if name in known and known[name].up == up:
        since = min(since, known[name].as_of)
    return known | {name: Availability(up=up, as_of=since, until=getattr(event, "until", None))}
