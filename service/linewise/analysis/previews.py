"""What some events would do to the orders and the plan, before they are sent."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal

from pydantic import JsonValue

from linewise.analysis.impact import MOST_ORDERS_LISTED, Shift, Totals, shifts
from linewise.analysis.service_plans import present_plan, replanned_at_once
from linewise.domain.events import Event
from linewise.domain.fields import Model
from linewise.domain.order import Order
from linewise.domain.plan import Plan
from linewise.domain.rules import effect_of
from linewise.domain.state import State

_TERMS = {"board", "quantity", "due", "release", "priority", "splittable", "held"}


class OrderEdit(Model):
    order: str
    kind: Literal["created", "reopened", "updated", "finished", "cancelled", "closed short"]
    before: dict[str, JsonValue]
    after: dict[str, JsonValue]
    """Its terms. For an update, only those that differ."""


class Preview(Model):
    revision: int
    """Of the plan that it starts from. A newer plan outdates it."""
    before: Totals
    after: Totals
    edits: tuple[OrderEdit, ...]
    """Orders that open, close or get other terms."""
    orders: tuple[Shift, ...]
    """Orders whose line, finish or lateness changes: those named, then the gravest, up to 200."""
    order_count: int
    warnings: tuple[str, ...]
    plan: Plan
    """As the service would publish it."""


def preview(state: State, current: Plan, now: datetime, events: Sequence[Event]) -> Preview:
    """Raises RejectedEventError where the service would reject one of the events."""
    changed, remarks = state, []
    for event in events:
        changed, ignored, warning = effect_of(changed, event, now)
        remarks += [ignored and f"it would change nothing: {ignored}", warning]
    before, after = present_plan(state, current, now), replanned_at_once(changed, current, now)
    named = {getattr(event, "order", None) for event in events}
    moved = sorted(shifts(before, after), key=lambda each: each.order not in named)
    remarks += [each for each in after.warnings if each not in before.warnings]
    return Preview(
        revision=current.revision,
        before=Totals.of(before),
        after=Totals.of(after),
        edits=tuple(_edits(state, changed)),
        orders=tuple(moved[:MOST_ORDERS_LISTED]),
        order_count=len(moved),
        warnings=tuple(filter(None, remarks)),
        plan=after,
    )


def _edits(before: State, after: State) -> Iterator[OrderEdit]:
    """Closings come first, since those are what a wrong list would cost most."""
    for name, order in before.orders.items():
        if name not in after.orders:
            ending = after.closed.get(name, "cancelled")
            yield OrderEdit(order=name, kind=ending, before=_terms(order), after={})
    for name, order in after.orders.items():
        if name not in before.orders:
            is_back = name in before.closed and order.progress
            yield OrderEdit(
                order=name,
                kind="reopened" if is_back else "created",
                before={},
                after=_terms(order),
            )
        elif (old := before.orders[name]) is not order:
            fields = {field for field in _TERMS if getattr(old, field) != getattr(order, field)}
            if fields:
                was, is_now = _terms(old, fields), _terms(order, fields)
                yield OrderEdit(order=name, kind="updated", before=was, after=is_now)


def _terms(order: Order, fields: set[str] = _TERMS) -> dict[str, JsonValue]:
    return order.model_dump(mode="json", include=fields)
