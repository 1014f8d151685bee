"""How orders open, change and close."""

from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

from linewise.domain import events
from linewise.domain.errors import IgnoredEventError, RejectedEventError, require
from linewise.domain.event_times import Timing
from linewise.domain.order import Order
from linewise.domain.state import Ending, State

MAX_OPEN_ORDERS = 20_000
CLOSED_ORDERS_KEPT = 10_000
REOPENABLE_ORDERS_KEPT = 2_000

# In `State.sent_times`: when an order was last created or closed, and when all were last synced.
IS_OPEN = "open"
LAST_SYNC = "all orders", "synced"

_Value = TypeVar("_Value")


def subject(order_id: str) -> str:
    return f"order {order_id}"


def create(state: State, event: events.OrderCreated, timing: Timing) -> State:
    require("board", event.board, state.plant.board_by_id)
    name, ending = event.order, state.closed.get(event.order)
    if name in state.orders:
        raise RejectedEventError(f"order {name!r} already exists; send order.updated")
    if ending == "finished":
        raise RejectedEventError(f"order {name!r} is already finished")
    order = Order(id=name, **event.terms)
    if ending == "closed short" and (old := state.ended.get(name)) and old.board == order.board:
        order = old.model_copy(update=event.terms)
    return timing.stamp(store(state, order), subject(name), IS_OPEN)


def update(state: State, event: events.OrderUpdated, timing: Timing) -> State:
    """Each field keeps its newest value, so an old update loses only where it was overtaken."""
    name, changes = event.order, event.changes
    order = state.ended[name] if asks_for_more(state, name, changes) else open_order(state, name)
    timing.require_fresh(state, *LAST_SYNC)
    fresh = fresh_terms(state, name, changes, timing)
    if overtaken := ", ".join(field for field in changes if field not in fresh):
        reason = f"a later update of order {name!r} has already set {overtaken}"
        if not fresh:
            raise IgnoredEventError(reason)
        timing.warnings.append(reason)
    state = timing.stamp(state, subject(name), *fresh)
    return store(state, order.model_copy(update=fresh), "cancelled")


def end(state: State, name: str, ending: Ending, timing: Timing) -> State:
    order = open_order(state, name)
    return rewrite(timing.stamp(state, subject(name), IS_OPEN), [], [(order, ending)])


def hold(state: State, name: str, held: bool, timing: Timing) -> State:
    order = open_order(state, name).model_copy(update={"held": held, "held_by_list": False})
    timing.require_fresh(state, subject(name), "hold")
    return store(timing.stamp(state, subject(name), "hold"), order)


def open_order(state: State, name: str) -> Order:
    if name in state.orders:
        return state.orders[name]
    if name in state.closed:
        raise RejectedEventError(f"order {name!r} is already {state.closed[name]}")
    raise RejectedEventError(f"unknown order {name!r}")


def fresh_terms(state: State, name: str, terms: dict[str, Any], timing: Timing) -> dict[str, Any]:
    about = subject(name)
    return {key: value for key, value in terms.items() if not timing.is_stale(state, about, key)}


def asks_for_more(state: State, name: str, terms: dict[str, Any]) -> bool:
    """Whether these terms reopen an order that the floor has ended, by raising its quantity."""
    old = state.ended.get(name)
    if old is None or (state.closed[name] == "cancelled" and old.remaining > 0):
        return False
    return bool(terms.get("quantity", 0) > old.quantity - min(old.remaining, 0))


def store(state: State, order: Order, ending: Ending = "finished") -> State:
    """The order is open if it has boards left, and else ends so, unless it has ended already."""
    if order.remaining > 0:
        return rewrite(state, [order], [])
    return rewrite(state, [], [(order, state.closed.get(order.id, ending))])


def rewrite(state: State, opened: list[Order], closed: list[tuple[Order, Ending]]) -> State:
    """Put orders among the open or the closed ones, wherever they were."""
    orders = state.orders | {order.id: order for order in opened}
    for order, _ in closed:
        orders.pop(order.id, None)
    if len(orders) > MAX_OPEN_ORDERS:
        raise RejectedEventError(f"the limit of {MAX_OPEN_ORDERS:,} open orders is reached")
    reopened = [order.id for order in opened if order.id in state.closed]
    if not (closed or reopened):
        return replace(state, orders=orders)
    endings = _without(state.closed, reopened) | {order.id: ending for order, ending in closed}
    forgotten = _oldest_beyond(endings, CLOSED_ORDERS_KEPT)
    ended = state.ended | {order.id: order for order, _ in closed}
    ended = _without(ended, reopened + forgotten)
    return replace(
        state,
        orders=orders,
        closed=_without(endings, forgotten),
        ended=_without(ended, _oldest_beyond(ended, REOPENABLE_ORDERS_KEPT)),
        sent_times=_without(state.sent_times, [subject(name) for name in forgotten]),
    )


def _oldest_beyond(table: dict[str, Any], limit: int) -> list[str]:
    return list(islice(table, max(0, len(table) - limit)))


def _without(table: dict[str, _Value], names: list[str]) -> dict[str, _Value]:
    if names:
        table = table.copy()
        for name in names:
            table.pop(name, None)
    return table
