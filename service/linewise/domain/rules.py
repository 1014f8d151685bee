"""How each event changes the state."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta
from typing import assert_never

from linewise.domain import events
from linewise.domain.board import Board
from linewise.domain.errors import RejectedEventError, unknown
from linewise.domain.fields import Side
from linewise.domain.order import Order, Progress
from linewise.domain.state import Availability, Ending, Job, State

MAX_OPEN_ORDERS = 20_000
CLOSED_ORDERS_KEPT = 2_000


def apply(state: State, event: events.Event, now: datetime) -> State:
    """The state after an event that arrived at `now`.

    Raises RejectedEventError where the event makes no sense. Stale news is accepted and changes
    nothing. Spotting a repeated event id is the caller's job, as it takes a memory of all ids.
    """
    changed = _effect(state, event, now)
    return replace(changed, events_applied=state.events_applied + 1, last_event=event.id)


def _effect(state: State, event: events.Event, now: datetime) -> State:
    match event:
        case events.OrderCreated():
            return _create(state, event)
        case events.OrderUpdated():
            order = _open_order(state, event.order).model_copy(update=event.changes)
            return (
                _store(state, order) if order.remaining > 0 else _close(state, order, "cancelled")
            )
        case events.OrderCancelled():
            return _close(state, _open_order(state, event.order), "cancelled")
        case events.OrderProgress():
            return _record_progress(state, event, now)
        case events.OrderPinned():
            _require("line", event.line, state.plant.line_by_id)
            return _pin(state, event.order, event.line)
        case events.OrderUnpinned():
            return _pin(state, event.order, None)
        case events.MachineDown() | events.MachineUp():
            _require("machine", event.machine, state.plant.line_by_machine)
            return replace(state, machines=_heard(state.machines, event.machine, event, now))
        case events.LineDown() | events.LineUp():
            _require("line", event.line, state.plant.line_by_id)
            return replace(state, lines=_heard(state.lines, event.line, event, now))
        case _:
            assert_never(event)


def _require(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise RejectedEventError(unknown(kind, name, known))


def _open_order(state: State, order_id: str) -> Order:
    if order_id in state.orders:
        return state.orders[order_id]
    if order_id in state.closed:
        raise RejectedEventError(f"order {order_id!r} is already {state.closed[order_id]}")
    raise RejectedEventError(f"unknown order {order_id!r}")


def _create(state: State, event: events.OrderCreated) -> State:
    _require("board", event.board, state.plant.board_by_id)
    if event.order in state.orders:
        raise RejectedEventError(f"order {event.order!r} already exists; send order.updated")
    if state.closed.get(event.order) == "finished":
        raise RejectedEventError(f"order {event.order!r} is already finished")
    if len(state.orders) >= MAX_OPEN_ORDERS:
        raise RejectedEventError(f"the limit of {MAX_OPEN_ORDERS:,} open orders is reached")
    if event.order in state.closed:
        closed = {name: ending for name, ending in state.closed.items() if name != event.order}
        state = replace(state, closed=closed)
    terms = event.model_dump(exclude={"id", "time", "type", "order"})
    return _store(state, Order(id=event.order, **terms))


def _pin(state: State, order_id: str, line: str | None) -> State:
    return _store(state, _open_order(state, order_id).model_copy(update={"pinned_line": line}))


def _store(state: State, order: Order) -> State:
    return replace(state, orders=state.orders | {order.id: order})


def _close(state: State, order: Order, ending: Ending) -> State:
    orders = state.orders.copy()
    del orders[order.id]
    closed = state.closed | {order.id: ending}
    if len(closed) > CLOSED_ORDERS_KEPT:
        del closed[next(iter(closed))]
    return replace(state, orders=orders, closed=closed)


def _record_progress(state: State, event: events.OrderProgress, now: datetime) -> State:
    _require("line", event.line, state.plant.line_by_id)
    if event.order in state.closed:
        return state
    order = _open_order(state, event.order)
    sides = _sides(state.plant.board_by_id.get(order.board), event.side)
    before = order.progress.get(event.line)
    after = _advanced(before or Progress(), event, sides)
    if after == before:
        return state
    order = order.model_copy(update={"progress": order.progress | {event.line: after}})
    latest = state.jobs.get(event.line)
    if not _is_stale(event, latest.as_of if latest else None):
        job = Job(
            order=order.id,
            board=order.board,
            # A bare "0 built" announces the start; other reports with no side are of the last pass.
            side=event.side or sides[-1 if event.completed else 0],
            stopped=_machines_worked_around(state, event.line),
            as_of=event.time or now,
        )
        state = replace(state, jobs=state.jobs | {event.line: job})
    return _store(state, order) if order.remaining > 0 else _close(state, order, "finished")


def _machines_worked_around(state: State, line: str) -> tuple[str, ...]:
    """A short stop is waited out, so it moves no feeders."""
    short = timedelta(minutes=state.plant.planning.short_stop_minutes)
    return tuple(
        machine.id
        for machine in state.plant.line_by_id[line].machines
        if (outage := state.machine_outage(machine.id))
        and not (outage.until and outage.until - outage.as_of <= short)
    )


def _is_stale(event: events.Event, latest: datetime | None) -> bool:
    """An event with no time of its own never is, even after one from a clock that runs ahead."""
    return bool(event.time and latest and event.time < latest)


def _sides(board: Board | None, reported: Side | None) -> tuple[Side, ...]:
    if board is None:  # It has left the plant file, yet what was built still counts.
        return ("bottom", "top")
    if reported and reported not in board.sides:
        raise RejectedEventError(f"board {board.id!r} has no parts on its {reported} side")
    return board.sides


def _advanced(progress: Progress, event: events.OrderProgress, sides: tuple[Side, ...]) -> Progress:
    """Totals only rise. A board that has been through every pass is finished."""
    if event.side is None:
        return progress.model_copy(update={"boards": max(progress.boards, event.completed)})
    total = max(progress.passes.get(event.side, 0), event.completed)
    passes = progress.passes | {event.side: total}
    through_all = min(passes.get(side, 0) for side in sides)
    return Progress(boards=max(progress.boards, through_all), passes=passes)


def _heard(
    known: dict[str, Availability],
    name: str,
    event: events.MachineDown | events.MachineUp | events.LineDown | events.LineUp,
    now: datetime,
) -> dict[str, Availability]:
    if name in known and _is_stale(event, known[name].as_of):
        return known
    as_of = event.time or now
    if isinstance(event, events.MachineDown | events.LineDown):
        return known | {name: Availability(up=False, as_of=as_of, until=event.until)}
    return known | {name: Availability(up=True, as_of=as_of)}
