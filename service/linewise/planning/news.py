"""What has happened since the current plan that a search could answer.

Time and progress as planned are no news, so with the floor on plan nothing moves. Nor is a stop
that is short enough to wait out.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from linewise.domain.order import Order
from linewise.domain.plan import Plan, Run, Unplanned
from linewise.planning.calendar import Span
from linewise.planning.floor import Floor, Stop
from linewise.planning.situation import Situation
from linewise.solvers.problems import Counts
from linewise.solvers.schedule.results import Timetable
from linewise.solvers.schedule.shop import NONE

_LOTS_AROUND = 6
_MOST_BYSTANDERS = 200
_TOUCHED_SHARE = 0.6


@dataclass(frozen=True)
class News:
    orders: set[str]
    """Those that are new, changed or in new trouble, or that follow one which was cancelled."""
    lines: set[str]
    """Those whose stops or reels have changed."""

    def __bool__(self) -> bool:
        return bool(self.orders or self.lines)


def news_of(situation: Situation) -> News:
    floor, current = situation.floor, situation.current
    if current is None or current.plant_fingerprint != floor.rates.fingerprint:
        return News(set(floor.state.orders), set(floor.hours))
    return News(set(_changed_orders(situation, current)), set(_changed_lines(floor, current)))


def with_new_trouble(news: News, situation: Situation, table: Timetable) -> News:
    """Add the orders that the current plan no longer finishes in time."""
    shop, lines = situation.shop, table.genes["line"]
    jobs = shop.jobs[shop.lots["job"]]
    # Progress comes in whole panels, so a line that is right on plan can seem one behind.
    panel = np.zeros(len(shop.lines))
    np.maximum.at(
        panel,
        [situation.line_numbers[p.line] for p in situation.floor.periods],
        shop.rates["panel_seconds"].max(axis=0),
    )
    grace = panel + np.append([each.waited_seconds for each in situation.floor.hours.values()], 0)
    known = situation.current.missed_orders if situation.current else set()
    slipping = (table.places["overrun"] > grace[lines]) | (table.places["left_out"] > jobs["panel"])
    orders = (situation.work.orders[n].id for n in jobs["order"][slipping & (lines != NONE)])
    return News(news.orders | {order for order in orders if order not in known}, news.lines)


def focus(news: News, situation: Situation, table: Timetable, seed: int) -> tuple[Counts, int]:
    """The lots for a quick search to draw from, with repeats, and how many the news touches."""
    shop, genes = situation.shop, table.genes
    named = np.array([order.id in news.orders for order in situation.work.orders])
    order_of = shop.jobs["order"][shop.lots["job"]]
    placed = np.flatnonzero(genes["line"] != NONE)
    placed = placed[np.lexsort((genes["start"][placed], genes["line"][placed]))]
    on_lines = np.isin(genes["line"][placed], [situation.line_numbers[line] for line in news.lines])
    touched = named[order_of[placed]] | on_lines
    near = np.convolve(touched, np.ones(2 * _LOTS_AROUND + 1))[_LOTS_AROUND:-_LOTS_AROUND] > 0
    rng = np.random.default_rng(seed)
    in_trouble = rng.permutation(placed[table.order_prices[order_of[placed]] > 0])
    others = np.append(in_trouble[:_MOST_BYSTANDERS], rng.permutation(placed)[:_MOST_BYSTANDERS])
    core, rest = (
        np.flatnonzero(np.isin(order_of, order_of[lots])) for lots in (placed[near], others)
    )
    repeats = round(len(rest) * _TOUCHED_SHARE / (1 - _TOUCHED_SHARE) / max(len(core), 1))
    # A line that comes back is empty, and touches as much work as it can take.
    count = max(int(touched.sum()), len(placed) * len(news.lines) // len(shop.lines))
    return np.append(core.repeat(max(repeats, 1)), rest), count


def _changed_orders(situation: Situation, current: Plan) -> Iterable[str]:
    state, carryover = situation.floor.state, situation.carryover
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
                or run.was.pinned != (order.pinned_line == run.line)
                or (run.was.turn_pinned and not order.pinned_turn)
            ):
                yield order.id
    for name, ahead in situation.turns.ahead.items():
        runs = carryover.by_line.get(state.orders[name].pinned_line or "", [])
        if not situation.turns.is_kept(name, [run.order.id for run in runs]):
            yield from filter(None, (name, ahead))
    # An arrival that comes as announced is no news.
    now = situation.floor.now
    lacked = {
        each for each in current.shortages if not each.next_arrival or each.next_arrival > now
    }
    lacks = {each for own in situation.work.shortages.values() for each in own}
    arrived = {(each.order, each.part) for each in current.shortages if each not in lacked}
    yield from (each.order for each in lacked ^ lacks if (each.order, each.part) not in arrived)
    for before, behind in zip(current.runs, current.runs[1:] + current.runs[-2:-1], strict=False):
        if before.order in carryover.planned and before.order not in state.orders:
            yield behind.order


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
