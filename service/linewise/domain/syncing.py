"""Making the open orders match a full list of them, such as an ERP's export."""

from dataclasses import replace

from linewise.domain import events, orderbook
from linewise.domain.errors import RejectedEventError, unknown
from linewise.domain.event_times import Timing
from linewise.domain.fields import Model
from linewise.domain.order import Order
from linewise.domain.state import Ending, State

MOST_CANCELLED_UNFORCED = 5


class SyncCounts(Model):
    """What an `orders.synced` did."""

    created: int
    updated: int
    cancelled: int
    unchanged: int
    left_closed: int
    """Listed, but the floor has ended them."""

    @classmethod
    def of(cls, event: events.OrdersSynced, before: State, after: State) -> "SyncCounts":
        listed = {each.order for each in event.orders}
        kept = listed & before.orders.keys() & after.orders.keys()
        unchanged = sum(before.orders[name] == after.orders[name] for name in kept)
        return cls(
            created=len(after.orders.keys() - before.orders.keys()),
            updated=len(kept) - unchanged,
            cancelled=len(before.orders.keys() - after.orders.keys()),
            unchanged=unchanged,
            left_closed=len(listed - before.orders.keys() - after.orders.keys()),
        )


def sync(state: State, event: events.OrdersSynced, timing: Timing) -> State:
    """All or nothing. Whatever an event with a later time has said of an order stands."""
    timing.require_fresh(state, *orderbook.LAST_SYNC)
    listed = {each.order: each for each in event.orders}
    vanished = [
        order
        for name, order in state.orders.items()
        if name not in listed and not _is_overtaken(state, name, timing)
    ]
    if not event.force and needs_force(len(vanished), state):
        raise RejectedEventError(
            f"this would cancel {len(vanished):,} of the {len(state.orders):,} open orders;"
            " if the list is whole, send it again with force"
        )
    changed = [order for each in event.orders if (order := _changed_order(state, each, timing))]
    closing: list[tuple[Order, Ending]] = [(order, "cancelled") for order in vanished]
    closing += [(o, "cancelled") for o in changed if o.remaining <= 0 and o.id in state.orders]
    opened = [order for order in changed if order.remaining > 0]
    synced = orderbook.rewrite(state, opened, closing)
    # What the list still names must not be forgotten, or a later list would bring it back.
    named = {n: state.closed[n] for n in listed if n in state.closed and n not in synced.orders}
    others = {name: ending for name, ending in synced.closed.items() if name not in named}
    return timing.stamp(replace(synced, closed=others | named), *orderbook.LAST_SYNC)


def needs_force(cancelled: int, state: State) -> bool:
    return cancelled > max(MOST_CANCELLED_UNFORCED, len(state.orders) / 2)


def _is_overtaken(state: State, name: str, timing: Timing) -> bool:
    return timing.is_stale(state, orderbook.subject(name), orderbook.IS_OPEN)


def _changed_order(state: State, entry: events.ListedOrder, timing: Timing) -> Order | None:
    """The order as the list has it, or None to leave it as it is."""
    name, ending = entry.order, state.closed.get(entry.order)
    if ending and not _returns(state, entry, timing):
        return None
    old = state.orders.get(name) or state.ended.get(name)
    if old is None or old.board != entry.board:
        if entry.board not in state.plant.board_by_id:
            cause = unknown("board", entry.board, state.plant.board_by_id)
            raise RejectedEventError(f"order {name!r}: {cause}")
        if old and old.progress and not ending:
            raise RejectedEventError(
                f"order {name!r} has begun as board {old.board!r}, and cannot become"
                f" {entry.board!r}; cancel it first"
            )
        if old is None or ending:
            new = Order(id=name, **entry.terms | {"quantity": _quantity(entry, None)})
            return _held_as_listed(new, entry)
    terms = entry.terms | {"quantity": _quantity(entry, old)}
    order = old.model_copy(update=orderbook.fresh_terms(state, name, terms, timing))
    if not timing.is_stale(state, orderbook.subject(name), "hold"):
        order = _held_as_listed(order, entry)
    return order if ending or order != old else None


def _held_as_listed(order: Order, entry: events.ListedOrder) -> Order:
    if order.held == entry.held or (order.held and not order.held_by_list):
        return order
    return order.model_copy(update={"held": entry.held, "held_by_list": entry.held})


def _returns(state: State, entry: events.ListedOrder, timing: Timing) -> bool:
    """A sender's count of what remains may lag the floor's, so it alone reopens nothing."""
    name, surely_wanted = entry.order, {"quantity": entry.remaining or entry.quantity}
    terms = orderbook.fresh_terms(state, name, surely_wanted, timing)
    is_wanted = state.closed[name] == "cancelled" or orderbook.asks_for_more(state, name, terms)
    return is_wanted and not _is_overtaken(state, name, timing)


def _quantity(entry: events.ListedOrder, old: Order | None) -> int:
    """Boards that both the sender and the floor have counted are taken off once."""
    if entry.remaining is None:
        return entry.quantity
    total, good = (old.quantity, old.completed - old.scrapped) if old else (0, 0)
    return min(max(total, entry.quantity), good + entry.remaining)
