"""The search for a promise's date, and for what limits it.

Each date is tried by placing the order with that due date, and planning as the service would.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from linewise.analysis.impact import MOST_ORDERS_LISTED, Shift, shifts
from linewise.analysis.service_plans import replanned_at_once
from linewise.domain.events import OrderCreated
from linewise.domain.fields import Id, Model, Quantity, SentPriority, day_and_time, from_timestamp
from linewise.domain.plan import LineStatus, Plan, Run
from linewise.domain.rules import apply
from linewise.domain.state import State
from linewise.planning.floor import Floor

_PRECISION = 0.02
"""Of the working time until the date."""
_HOPES = 1 + _PRECISION, 1.2, 2
"""The first dates to try, as multiples of the time that it would take on empty lines."""
_RETREATS = 1, 1.04, 1.1, 1.2, 1.4, 2, 4
_MOST_ORDERS_NAMED = 3


class Enquiry(Model):
    board: Id
    quantity: Quantity
    priority: SentPriority = "normal"
    splittable: bool = True


class Limit(Model):
    """What stands in the way of an earlier date."""

    kind: Literal["capacity", "orders", "material", "lines"]
    reason: str
    orders: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()


class Attempt(NamedTuple):
    due: datetime
    state: State
    plan: Plan
    runs: list[Run]
    shifts: list[Shift]
    is_in_time: bool

    @property
    def broken(self) -> list[str]:
        return [each.order for each in self.shifts if each.is_broken]

    @property
    def holds(self) -> bool:
        return self.is_in_time and not self.broken


class DateSearch:
    def __init__(
        self, state: State, current: Plan, before: Plan, enquiry: Enquiry, place_by: datetime
    ) -> None:
        self._state, self._current, self._before, self._enquiry = state, current, before, enquiry
        self._release = place_by if place_by > before.planned_at else None
        self._floor = Floor(state, before.planned_at)
        self.name = "the new order"
        while self.name in state.orders or self.name in state.closed:
            self.name += "'"
        self._minutes = self._working_minutes()
        self._alone = self._soonest_on_empty_lines()
        self._first = 0
        self._failed: Attempt | None = None

    def earliest(self, service: "DateSearch | None" = None) -> Attempt | None:
        """Bisect the working minutes. A try that ends early narrows the range by that much.

        Where this search looks further than the `service` does, the date lies beyond that one's
        horizon, within which it has found none.
        """
        last = len(self._minutes) - 1
        self._first = bisect_right(self._minutes, service._floor.horizon.end) if service else 0
        low = max(self._alone * (1 - _PRECISION), self._first)
        hopes = (max(math.ceil(self._alone * each), self._first) for each in _HOPES)
        for hope in sorted({last, *(min(each, last) for each in hopes)}):
            if (best := self._try(self._minutes[hope])).holds:
                break
            low = hope
        else:
            return None
        high = self._finish_minute(best)
        while high - low > max(2 * _PRECISION * high, 1):
            middle = min(math.ceil(math.sqrt(max(low, 1) * high)), high - 1)
            if (attempt := self._try(self._minutes[middle])).holds:
                best, high = attempt, min(self._finish_minute(attempt), middle)
            else:
                low = middle
        # Lots that end together to the minute are a balance that another search may not find.
        slack = math.ceil(_PRECISION * high) * (len(best.runs) > 1)
        return self._confirmed(high + slack, best, service or self)

    def _confirmed(self, minute: int, best: Attempt, service: "DateSearch") -> Attempt:
        """Bisecting keeps lucky tries, so a date must also hold for an order that is placed now."""
        last = len(self._minutes) - 1
        for later in sorted({min(math.ceil(minute * each), last) for each in _RETREATS}):
            moment = self._minutes[later]
            attempt = best if moment == best.due.timestamp() else self._try(moment)
            if not attempt.holds:
                continue
            is_the_same = service is self and not self._release
            placed = attempt if is_the_same else service._try(moment, at_once=True)
            if placed.holds or (service is not self and not placed.broken):
                return attempt
        return best

    def limit(self, found: Attempt) -> Limit:
        lines = _listed(list(dict.fromkeys(run.line for run in found.runs)))
        if any(run.material_at for run in found.runs):
            return self._shortage(found)
        if self._failed and (lacks := self._robbed(self._failed)):
            return lacks
        if 0 < self._first == self._finish_minute(found):
            return Limit(kind="capacity", reason="The lines are full until the plan's horizon.")
        starts = {run.line: run.start for run in reversed(found.runs)}
        others = sorted(found.plan.runs, key=lambda run: run.end, reverse=True)
        if ahead := _orders(run for run in others if run.start < starts.get(run.line, run.start)):
            reason = f"It comes after {_listed(ahead)}, which cannot give way."
            return Limit(kind="orders", reason=reason, orders=tuple(ahead))
        unused = self._able_lines() - starts.keys()
        beside = _orders(run for run in others if run.line in unused and run.start < found.due)
        if beside and self._finish_minute(found) > self._alone * _HOPES[1]:
            reason = f"It starts at once, but other lines are needed for {_listed(beside)}."
            return Limit(kind="orders", reason=reason, orders=tuple(beside))
        return Limit(kind="capacity", reason=f"It starts at once, and takes {lines} that long.")

    def obstacle(self) -> Limit:
        """Why not even the end of the horizon holds."""
        assert self._failed
        failed = self._failed
        if any(each.order == self.name for each in failed.plan.shortages):
            return self._shortage(failed)
        if lacks := self._robbed(failed):
            return lacks
        if not self._able_lines():
            reason = next(each.reason for each in failed.plan.unplanned if each.order == self.name)
            return Limit(kind="lines", reason=reason)
        reason = f"The lines have no room for it before {day_and_time(failed.due)}."
        return Limit(kind="capacity", reason=reason)

    def _try(self, moment: float, *, at_once: bool = False) -> Attempt:
        release = None if at_once else self._release
        due, now = from_timestamp(moment, self._state.plant.zone), self._floor.now
        state = apply(
            self._state,
            OrderCreated(order=self.name, due=due, release=release, **dict(self._enquiry)),
            now,
        )
        plan = replanned_at_once(state, self._current, now)
        runs = [run for run in plan.runs if run.order == self.name]
        is_in_time = self.name not in plan.missed_orders
        attempt = Attempt(due, state, plan, runs, shifts(self._before, plan), is_in_time)
        if not attempt.holds:
            self._failed = attempt
        return attempt

    def _shortage(self, attempt: Attempt) -> Limit:
        short = [each for each in attempt.plan.shortages if each.order == self.name]
        worst = max(short, key=lambda each: each.next_arrival or attempt.plan.horizon_end)
        waits = [run.material_at for run in attempt.runs if run.material_at]
        comes = "no announced arrival covers that in time"
        if attempt.holds and waits:
            comes = f"waits for parts until {day_and_time(max(waits))}"
        return Limit(
            kind="material",
            reason=f"It is short of {worst.shortfall:,} × {worst.part}, and {comes}.",
            parts=tuple(each.part for each in short),
        )

    def _robbed(self, attempt: Attempt) -> Limit | None:
        """Where this date would take the parts that other orders count on."""
        broken = set(attempt.broken)
        new = set(attempt.plan.shortages) - set(self._before.shortages)
        short = [each for each in attempt.plan.shortages if each in new and each.order in broken]
        if not short:
            return None
        orders = list(dict.fromkeys(each.order for each in short))
        parts = list(dict.fromkeys(each.part for each in short))
        reason = f"It would take the {_listed(parts)} meant for {_listed(orders)}."
        return Limit(kind="material", reason=reason, orders=tuple(orders), parts=tuple(parts))

    def _able_lines(self) -> set[str]:
        return {
            name for name in self._floor.hours if self._floor.options(self._enquiry.board, name)
        }

    def _working_minutes(self) -> Sequence[float]:
        """The end of each minute in which a line that can build the board is working."""
        start, end = self._floor.horizon
        moments = np.arange(start // 60 * 60, end, 60)
        calendars = (self._floor.hours[line].calendar for line in self._able_lines())
        worked = sum((each.worked_by(moments) for each in calendars), np.zeros(len(moments)))
        return [*moments[1:][np.diff(worked) > 0].tolist(), end]

    def _finish_minute(self, attempt: Attempt) -> int:
        finish = max(run.end for run in attempt.runs).timestamp()
        return bisect_left(self._minutes, finish, lo=self._first)

    def _soonest_on_empty_lines(self) -> int:
        """Roughly, as an index of `_minutes`."""
        floor, enquiry = self._floor, self._enquiry
        splits = enquiry.splittable and floor.plant.board_by_id[enquiry.board].splittable

        mounting = {each.line: self._mounting_seconds(each) for each in self._before.lines}

        def boards_by(moment: float, line: str) -> int:
            calendar = floor.hours[line].calendar
            lost = mounting[line] + calendar.worked_at((self._release or floor.now).timestamp())
            worked = calendar.worked_at(moment) - lost
            return sum(
                rate.boards_in(min(period.end, worked) - period.start)
                for period, rate in floor.options(enquiry.board, line)
            )

        def is_enough(moment: float) -> bool:
            by_line = [boards_by(moment, line) for line in floor.hours]
            return (sum(by_line) if splits else max(by_line, default=0)) >= enquiry.quantity

        return bisect_left(self._minutes, True, key=is_enough)

    def _mounting_seconds(self, status: LineStatus) -> float:
        plant = self._state.plant
        line, board = plant.line_by_id[status.line], plant.board_by_id[self._enquiry.board]
        missing = {each.part for each in board.components}.difference(
            *(each.reels for each in status.machines), *map(plant.fixed_reels, line.machines)
        )
        has_trolleys = line.trolley_swap_minutes is not None
        return 0 if has_trolleys else len(missing) * line.feeder_mount_minutes * 60


def _orders(runs: Iterable[Run]) -> list[str]:
    return list(dict.fromkeys(run.order for run in runs))[:MOST_ORDERS_LISTED]


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_ORDERS_NAMED + 1:
        names = [*names[:_MOST_ORDERS_NAMED], f"{len(names) - _MOST_ORDERS_NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
