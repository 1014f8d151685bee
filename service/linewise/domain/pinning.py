"""Pins: an order's line, and its turn there.

The pinned turns on a line form chains. A new pin is spliced in, so that it wins its place, and
the orders that were already pinned keep their sequence.
"""

from linewise.domain import events, orderbook
from linewise.domain.errors import RejectedEventError, require
from linewise.domain.event_times import Timing
from linewise.domain.order import Order, Turn
from linewise.domain.state import State


def pin(state: State, event: events.OrderPinned, timing: Timing) -> State:
    require("line", event.line, state.plant.line_by_id)
    if event.after:
        elsewhere = orderbook.open_order(state, event.after).pinned_line
        if elsewhere not in (None, event.line):
            raise RejectedEventError(
                f"order {event.after!r} is pinned to {elsewhere}, so nothing follows it on"
                f" {event.line}"
            )
    turn = Turn(after=event.after) if event.after or event.first else None
    return _repin(state, event.order, event.line, turn, timing)


def unpin(state: State, event: events.OrderUnpinned, timing: Timing) -> State:
    return _repin(state, event.order, None, None, timing)


def _repin(state: State, name: str, line: str | None, turn: Turn | None, timing: Timing) -> State:
    order, behind_it = orderbook.open_order(state, name), Turn(after=name)
    timing.require_fresh(state, orderbook.subject(name), "pin")

    def new_turn(other: Order) -> Turn | None:
        own = other.pinned_turn
        if own == behind_it and (turn or line not in (None, other.pinned_line)):
            own = order.pinned_turn if order.pinned_line == other.pinned_line else None
        return behind_it if turn and (other.pinned_line, own) == (line, turn) else own

    changed = [order.model_copy(update={"pinned_line": line, "pinned_turn": turn})]
    for other in state.orders.values():
        if other.pinned_turn and other is not order and new_turn(other) != other.pinned_turn:
            changed.append(other.model_copy(update={"pinned_turn": new_turn(other)}))
    return orderbook.rewrite(timing.stamp(state, orderbook.subject(name), "pin"), changed, [])
