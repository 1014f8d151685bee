"""What has happened since the current plan that a search could answer.

Time and progress as planned are no news, so with the floor on plan nothing moves. Nor is a stop
that is short enough to wait out.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from linewise.domain.order import Order
from linewise.domain.plan import Plan, Run, Unplanned
from linewise.planning.calendar import Span
from linewise.planning.carryover import Carryover
from linewise.planning.floor import Floor, Stop
from linewise.planning.pinned_turns import Turns
from linewise.planning.work import Work


@dataclass(frozen=True)
class Disruptions:
    orders: set[str]
    """Those that are new, changed or in new trouble, or that follow one which was cancelled."""
    lines: set[str]
    """Those whose stops or reels have changed."""
    pins: set[str]
    """Orders that a pin takes from their place, and those that they are to follow."""

    def __bool__(self) -> bool:
        return bool(self.orders or self.lines or self.pins)

    @property
    def is_only_pins(self) -> bool:
        """Someone is arranging the plan by hand, and expects the rest to stay as it is."""
        return bool(self.pins) and not (self.orders or self.lines)


def disruptions_since(
    floor: Floor, current: Plan | None, carryover: Carryover, work: Work, turns: Turns
) -> Disruptions:
    if current is None or current.plant_fingerprint != floor.rates.fingerprint:
        return Disruptions(set(floor.state.orders), set(floor.hours), set())
    return Disruptions(
        set(_changed_orders(floor, current, carryover, work)),
        set(_changed_lines(floor, current)),
        set(_new_pins(floor, carryover, turns)),
    )


def _changed_orders(floor: Floor, current: Plan, carryover: Carryover, work: Work) -> Iterable[str]:
    state = floor.state
    left_out = {entry.order: entry for entry in current.unplanned}
    for order in state.orders.values():
        runs, entry = carryover.by_order.get(order.id, ()), left_out.get(order.id)
        expected = sum(carryover.planned.get(order.id, {}).values()) + (
            entry.quantity if entry else 0
        )
        if expected != order.remaining or (entry and _has_new_terms(order, entry)):
            yield order.id
        if order.held != bool(entry and entry.held):
            yield order.id
        for run in runs:
            if (
                run.was is None
                or _has_new_terms(order, run.was)
                or (run.was.pinned and not order.pinned_line)
                or (run.was.turn_pinned and not order.pinned_turn and order.pinned_line == run.line)
            ):
                yield order.id
    # An arrival that comes as announced is no news.
    now = floor.now
    lacked = {
        each for each in current.shortages if not each.next_arrival or each.next_arrival > now
    }
    lacks = {each for own in work.shortages.values() for each in own}
    arrived = {(each.order, each.part) for each in current.shortages if each not in lacked}
    yield from (each.order for each in lacked ^ lacks if (each.order, each.part) not in arrived)
    for before, behind in zip(current.runs, current.runs[1:] + current.runs[-2:-1], strict=False):
        if before.order in carryover.planned and before.order not in state.orders:
            yield behind.order


def _new_pins(floor: Floor, carryover: Carryover, turns: Turns) -> Iterable[str]:
    for name, runs in carryover.by_order.items():
        order = runs[0].order
        line = order.pinned_line
        if line in floor.hours and floor.options(order.board, line):
            yield from (name for run in runs if run.line != line)
    for name, ahead in turns.ahead.items():
        runs = carryover.by_line.get(floor.state.orders[name].pinned_line or "", [])
        if not turns.is_kept(name, [run.order.id for run in runs]):
            yield from filter(None, (name, ahead))


def _has_new_terms(order: Order, was: Run | Unplanned) -> bool:
    return (order.due, order.release, order.priority) != (was.due, was.release, was.priority)


def _changed_lines(floor: Floor, current: Plan) -> Iterable[str]:
    def long_stops(stops: Iterable[Stop], horizon: float) -> set[tuple[str | None, float | None]]:
        return {
            (machine, end if end < horizon else None)
            for (_, end), cause, machine in stops
            if cause == "outage" and not floor.is_short(Span(floor.horizon.start, end))
        }

    for status in current.lines:
        before = (
            Stop(Span(0, stop.end.timestamp()), stop.cause, stop.machine)
            for stop in status.downtime
            if stop.cause == "outage"
        )
        now = long_stops(floor.hours[status.line].stops, floor.horizon.end)
        reports = (floor.state.mounted.get(each.machine) for each in status.machines)
        has_new_reels = any(
            each and each.events_applied >= current.events_applied for each in reports
        )
        if has_new_reels or long_stops(before, current.horizon_end.timestamp()) != now:
            yield status.line
