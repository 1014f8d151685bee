"""What must hold for every plan, worked out without the planner's own calendar arithmetic."""

import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from harness.builders import NOW, after
from linewise.analysis import validate
from linewise.domain.hours import WEEKDAYS
from linewise.domain.plan import passes_in_order
from linewise.planning import replan

MINUTE = timedelta(minutes=1)
SECOND = timedelta(seconds=1)


class Floor:
    """A plant whose plan follows its events, and is checked after each."""

    def __init__(self, plant, *events, now=NOW):
        self.now, self.plan = now, None
        self.state = after(plant)
        self.send(*events)

    def send(self, *events, at=None):
        self.now = at or self.now
        self.state = after(self.state, *events, now=self.now)
        self.plan = replan(self.state, self.plan, self.now)
        check_plan(self.state, self.plan)
        return self.plan

    def runs(self, order):
        return [run for run in self.plan.runs if run.order == order]

    def run(self, order):
        (only,) = self.runs(order)
        return only

    def lines(self, order):
        totals = Counter()
        for run in self.runs(order):
            totals[run.line] += run.quantity
        return dict(totals)

    def sequence(self, line):
        return [run.order for run in self.plan.runs if run.line == line]

    def unplanned(self):
        return {entry.order: entry.quantity for entry in self.plan.unplanned}


def check_plan(state, plan):
    accounted = Counter()
    for entry in (*plan.runs, *plan.unplanned):
        assert entry.quantity > 0
        accounted[entry.order] += entry.quantity
    assert accounted == {order.id: order.remaining for order in state.orders.values()}
    assert all(entry.reason for entry in plan.unplanned)
    assert plan.cost == pytest.approx(sum(plan.cost_breakdown.model_dump().values()), abs=0.05)
    assert 0 <= plan.gap <= 1
    for line in state.plant.lines:
        runs = [run for run in plan.runs if run.line == line.id]
        passes = sorted((each.start, each.end) for run in runs for each in run.passes)
        assert all(first[1] <= second[0] for first, second in pairwise(passes))
        for run in runs:
            _check_run(state, plan, line, run)
        if line.feeder_mount_minutes:
            _check_reels(state.plant, plan, line, runs)
    _check_stock(state, plan)
    validation = validate(state.plant, plan, state=state)
    assert [*validation.faults, *(fault for run in validation.runs for fault in run.faults)] == []


def _check_reels(plant, plan, line, runs):
    status = next(each for each in plan.lines if each.line == line.id)
    for machine, start in zip(line.machines, status.machines, strict=True):
        name, reels = machine.id, set(start.reels)
        slots = plant.machine_models[machine.model].feeder_slots or math.inf
        for run, each in passes_in_order(runs):
            reels -= set(each.unmount.get(name, ()))
            assert not reels & set(each.mount.get(name, ()))
            assert not (reels and each.trolley)
            reels |= {*each.mount.get(name, ()), *each.trolley.get(name, ())}
            there = reels | set(machine.fixed_reels)
            assert {part for on, part in plan.allocation_of(run, each).reels if on == name} <= there
            assert sum(plant.reel_widths[part] for part in there) <= slots


def _check_stock(state, plan):
    used = Counter()
    for run in sorted(plan.runs, key=lambda run: run.start):
        for each in (each for each in run.passes if each.portion == 1):
            for part in state.plant.board_by_id[run.board].components_on(each.side):
                used[part.part] += part.quantity * each.quantity
        for part, stock in state.stock.items():
            come = sum(each.quantity for each in stock.arrivals if each.time <= run.start)
            assert stock.quantity >= 0
            assert used[part] <= stock.quantity + come


def _check_run(state, plan, line, run):
    order = state.orders[run.order]
    assert plan.planned_at <= run.start <= run.end <= plan.horizon_end
    assert run.late == (order.due is not None and run.end > order.due)
    assert bool(run.reason) == run.late
    assert order.progress or order.release is None or run.start >= order.release
    board = state.plant.board_by_id[run.board]
    assert board.allowed_lines is None or line.id in board.allowed_lines
    for each in run.passes:
        allocation = plan.allocation_of(run, each)
        portions = (plan.allocation(run, each.side, n + 1) for n in range(allocation.portions))
        placed = sum((Counter(load.parts) for one in portions for load in one.machines), Counter())
        wanted = {
            c.part: c.quantity * board.boards_per_panel for c in board.components_on(each.side)
        }
        assert placed == wanted
        boards = math.ceil(each.quantity / board.boards_per_panel) * board.boards_per_panel
        needed = each.changeover_seconds + boards * allocation.cycle_seconds / line.efficiency
        machines = [load.machine for load in allocation.machines]
        usable = _usable_seconds(state, plan, line, machines, each.start, each.end)
        assert usable == pytest.approx(needed, abs=2)


def _usable_seconds(state, plan, line, machines, start, end):
    """Counted minute by minute, as the tests' shifts and stops all fall on whole minutes."""
    stops = [
        (work.start, work.end) for work in line.maintenance if work.machine in (None, *machines)
    ]
    now, status = plan.planned_at, next(each for each in plan.lines if each.line == line.id)
    assumed = {stop.machine: stop.end for stop in status.downtime if stop.cause == "outage"}
    outages = {None: state.line_outage(line.id)} | {m: state.machine_outage(m) for m in machines}
    for name, outage in outages.items():
        if outage and outage.until:
            stops.append((now, outage.until if outage.until > now else assumed[name]))
        elif outage:
            stops.append((now, datetime.max.replace(tzinfo=UTC)))
    seconds, minute = 0.0, start.replace(second=0)
    while minute < end:
        if _on_shift(state.plant, line, minute) and not any(a <= minute < b for a, b in stops):
            seconds += (min(minute + MINUTE, end) - max(minute, start)) / SECOND
        minute += MINUTE
    return seconds


def _on_shift(plant, line, moment):
    local = moment.astimezone(plant.zone)
    shifts = plant.shifts if line.shifts is None else line.shifts
    holidays = plant.holidays + line.holidays
    if not shifts:
        return local.date() not in holidays
    for shift in shifts:
        overnight, day = shift.end <= shift.start, local.date()
        if overnight and local.time() < shift.end:
            day -= timedelta(days=1)
        elif local.time() < shift.start or (not overnight and local.time() >= shift.end):
            continue
        if WEEKDAYS[day.weekday()] in shift.days and day not in holidays:
            return True
    return False
