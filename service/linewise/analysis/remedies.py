"""The usual remedies for a late order, each tried in the planner."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

from pydantic import JsonValue

from linewise.analysis.impact import MOST_ORDERS_LISTED, Shift, prospects, shifts
from linewise.analysis.service_plans import present_plan, replanned_at_once
from linewise.domain.errors import InputError
from linewise.domain.events import Event, MaterialUpdated, OrderResumed, OrderUnpinned, OrderUpdated
from linewise.domain.fields import Model, day_and_time, from_timestamp
from linewise.domain.hours import ExtraShift
from linewise.domain.orderbook import open_order
from linewise.domain.plan import Plan
from linewise.domain.rules import apply
from linewise.domain.state import Arrival, State
from linewise.planning.calendar import Span, gaps, shift_spans
from linewise.planning.floor import Floor

Kind: TypeAlias = Literal["shift", "priority", "material", "resume", "unpin", "split", "release"]

_SHIFT_SECONDS, _DAY_SECONDS = 8 * 3600, 24 * 3600
_SHORTEST_SHIFT_SECONDS = 1800
# A supplier is asked for no more haste than is needed: shares of the time until the due date.
_DELIVERY_SHARES = 0.75, 0.5, 0.25, 0


class Remedy(Model):
    kind: Kind
    action: str
    works: bool
    """The order is then on time."""
    finish: datetime | None
    cost: float
    """What it adds to the plan's. Premiums for overtime and freight are not known."""
    hurt: tuple[Shift, ...]
    """Orders that become late, later still, or less fully planned."""
    events: tuple[dict[str, JsonValue], ...]
    """That bring it about."""
    extra_shifts: dict[str, tuple[ExtraShift, ...]]
    """By line: what to add to the plant file."""


class Remedies(Model):
    order: str
    revision: int
    """Of the plan that they start from."""
    remedies: tuple[Remedy, ...]
    """One of each kind that applies. Those that work come first, the least harmful leading."""


class _Idea(NamedTuple):
    action: str
    events: tuple[Event, ...] = ()
    extra_shifts: tuple[tuple[str, tuple[ExtraShift, ...]], ...] = ()


def remedies(state: State, current: Plan | None, now: datetime, order: str) -> Remedies:
    """Raises InputError unless the order is open, and late or not wholly planned."""
    open_order(state, order)
    before = present_plan(state, current, now)
    if order not in before.missed_orders:
        raise InputError(f"order {order!r} is on time")
    case = _Case(state, current or before, before, order)
    found = [case.first_that_works(kind, ideas) for kind, ideas in case.ideas().items() if ideas]
    found.sort(key=lambda each: (not each.works, len(each.hurt), each.cost))
    return Remedies(order=order, revision=(current or before).revision, remedies=tuple(found))


class _Case:
    def __init__(self, state: State, current: Plan, before: Plan, order: str) -> None:
        self._state, self._current, self._before = state, current, before
        self._order, self._now = state.orders[order], before.planned_at
        self._deadline = min(self._order.due or before.horizon_end, before.horizon_end)

    def ideas(self) -> dict[Kind, list[_Idea]]:
        """For each kind, from the mildest to the most drastic."""
        order, name = self._order, self._order.id
        if order.held:
            return {"resume": [_Idea("Take it off hold", (OrderResumed(order=name),))]}
        if self._deadline <= self._now:
            raise InputError(f"order {name!r} is already overdue, so only a new due date can help")
        urgent = OrderUpdated(order=name, priority="high")
        split = OrderUpdated(order=name, splittable=True)
        release = OrderUpdated(order=name, release=None)
        waits = bool(order.release and order.release > self._now)
        unpin = _Idea(f"Unpin it from {order.pinned_line}", (OrderUnpinned(order=name),))
        return {
            "shift": list(dict.fromkeys(self._extra_shifts())),
            "priority": [_Idea("Give it high priority", (urgent,))] * (order.priority != "high"),
            "material": list(self._earlier_deliveries()),
            "unpin": [unpin] * bool(order.pinned_line),
            "split": [_Idea("Let it be split over lines", (split,))] * (not order.splittable),
            "release": [_Idea("Release it now", (release,))] * waits,
        }

    def first_that_works(self, kind: Kind, ideas: list[_Idea]) -> Remedy:
        """Or else the last, to show how far that gets."""
        for idea in ideas:
            plan = replanned_at_once(self._with(idea), self._current, self._now)
            if works := self._order.id not in plan.missed_orders:
                break
        moved = shifts(self._before, plan)
        hurt = [each for each in moved if each.is_hurt and each.order != self._order.id]
        return Remedy(
            kind=kind,
            action=idea.action,
            works=works,
            finish=prospects(plan)[self._order.id].finish,
            cost=round(plan.cost - self._before.cost, 2),
            hurt=tuple(hurt[:MOST_ORDERS_LISTED]),
            events=tuple(json.loads(each.to_json()) for each in idea.events),
            extra_shifts=dict(idea.extra_shifts),
        )

    def _with(self, idea: _Idea) -> State:
        state, added = self._state, dict(idea.extra_shifts)
        if added:
            lines = tuple(
                line.model_copy(update={"extra_shifts": line.extra_shifts + added.get(line.id, ())})
                for line in state.plant.lines
            )
            state = replace(state, plant=state.plant.changed(lines=lines))
        for event in idea.events:
            state = apply(state, event, self._now)
        return state

    def _extra_shifts(self) -> Iterator[_Idea]:
        """One on its own line, one on each line that could build it, then one in every break."""
        floor, order = Floor(self._state, self._now), self._order
        able = [line for line in floor.hours if floor.options(order.board, line)]
        able = [order.pinned_line] if order.pinned_line in able else able
        free = {line: found for line in able if (found := self._free_shifts(line))}
        planned = (run.line for run in self._before.runs if run.order == order.id)
        if own := next((line for line in (*planned, *free) if line in free), None):
            yield _working({own: free[own][-1:]})
            yield _working({line: each[-1:] for line, each in free.items()})
            yield _working({own: free[own]})
            yield _working(free)

    def _free_shifts(self, line: str) -> tuple[ExtraShift, ...]:
        """Up to eight hours at the start of each day off or night, while they can still help."""
        plant, release = self._state.plant, self._order.release
        window = Span(max(self._now, release or self._now).timestamp(), self._deadline.timestamp())
        staffed = shift_spans(plant, plant.line_by_id[line], window)
        spans = (
            (start, min(start + _SHIFT_SECONDS, end))
            for opens, end in gaps(staffed, window)
            for start in range(int(opens), int(end), _DAY_SECONDS)
        )
        return tuple(
            ExtraShift(start=from_timestamp(start, plant.zone), end=from_timestamp(end, plant.zone))
            for start, end in spans
            if end - start >= _SHORTEST_SHIFT_SECONDS
        )

    def _earlier_deliveries(self) -> Iterator[_Idea]:
        """Its own shortfall, and at last also that of the orders which would take it first."""
        shortages = self._before.shortages
        own = {each.part: each.shortfall for each in shortages if each.order == self._order.id}
        if not own:
            return
        everyone = {part: sum(s.shortfall for s in shortages if s.part == part) for part in own}
        for wanted in (own, everyone) if everyone != own else (own,):
            for share in _DELIVERY_SHARES:
                moment = self._now + (self._deadline - self._now) * share
                moment = max(moment.replace(minute=0, second=0, microsecond=0), self._now)
                parts = ", ".join(f"{count:,} × {part}" for part, count in wanted.items())
                when = f"by {day_and_time(moment)}" if moment > self._now else "at once"
                updates = tuple(self._brought_forward(*each, moment) for each in wanted.items())
                yield _Idea(f"Get {parts} {when}", updates)

    def _brought_forward(self, part: str, count: int, moment: datetime) -> MaterialUpdated:
        """What no later arrival covers is bought in addition."""
        stock = self._state.stock[part].at(self._now)
        arrivals = [each for each in stock.arrivals if each.time <= moment]
        count = owed = max(count - sum(each.quantity for each in arrivals), 0)
        for each in stock.arrivals[len(arrivals) :]:
            if each.quantity > owed:
                arrivals.append(Arrival(time=each.time, quantity=each.quantity - owed))
            owed = max(owed - each.quantity, 0)
        on_hand = stock.quantity + count * (moment <= self._now)
        if moment > self._now and count:
            arrivals.append(Arrival(time=moment, quantity=count))
        return MaterialUpdated(part=part, quantity=on_hand, arrivals=tuple(arrivals))


def _working(added: dict[str, tuple[ExtraShift, ...]]) -> _Idea:
    every = sorted({(each.start, each.end) for own in added.values() for each in own})
    hours = sum((each.end - each.start).total_seconds() for own in added.values() for each in own)
    when = f"{len(every)} extra shifts up to {day_and_time(every[-1][1])}"
    if len(every) == 1:
        when = f"an extra shift from {day_and_time(every[0][0])} to {every[0][1]:%H:%M}"
    action = f"Work {when} on {', '.join(added)} ({hours / 3600:.3g} line hours)"
    return _Idea(action, extra_shifts=tuple(added.items()))
