"""A plan's times, changeovers, flags and costs, worked out again from the plant and the orders."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from math import ceil, inf

import numpy as np

from linewise.analysis.changeovers import Changeovers
from linewise.analysis.quantity_audit import order_faults
from linewise.analysis.schedules import downtime, posix_span, working_time
from linewise.analysis.setups import Setups, UnbuildableError
from linewise.domain.hours import Maintenance
from linewise.domain.order import Order
from linewise.domain.plan import Downtime, Pass, Plan, Run, passes_in_order
from linewise.domain.plant import Line, Plant
from linewise.domain.state import State
from linewise.planning.calendar import Calendar, Span, gaps
from linewise_sim.board_by_board import nominal_cycle_seconds
from linewise_sim.model import Setup

_ROUNDING_SECONDS = 2.0
"""A plan's times are whole seconds."""
_ROUNDING_MONEY = 0.02
_ROUNDING_SHARE = 1e-5


class Audit:
    def __init__(self, plant: Plant, plan: Plan, setups: Setups, state: State | None) -> None:
        self._plant, self._plan, self._setups, self._state = plant, plan, setups, state
        self._faults: dict[int, list[str]] = defaultdict(list)
        self._costs: dict[int, float] = defaultdict(float)
        by_line = defaultdict(list)
        for run in plan.runs:
            try:
                setups.of(run)
            except UnbuildableError:
                continue
            by_line[run.line].append(run)
        for line, runs in by_line.items():
            self._follow(plant.line_by_id[line], runs)

    def faults_of(self, run: Run) -> list[str]:
        """For a run that can be built as it is allocated."""
        found = [*self._faults[id(run)], *self._wrong_outline(run), *self._wrong_cost(run)]
        if self._state and (order := self._state.orders.get(run.order)):
            found += self._wrong_terms(run, order)
        return list(dict.fromkeys(found))

    def faults_of_the_whole(self) -> Iterator[str]:
        plan = self._plan
        totals = sum(run.cost for run in plan.runs), sum(dict(plan.cost_breakdown).values())
        for name, total in zip(("runs", "breakdown"), totals, strict=True):
            if abs(plan.cost - total) > _ROUNDING_MONEY * (2 + len(plan.runs) / 4):
                yield f"the cost is {plan.cost:,.2f}, yet that of its {name} is {total:,.2f}"
        hours = (plan.horizon_end - plan.planned_at).total_seconds() / 3600
        if abs(hours - self._plant.horizon_hours) > 1e-3:
            yield f"the horizon is {hours:g} hours, not {self._plant.horizon_hours:g}"
        if self._state:
            yield from order_faults(self._state, plan)

    def _follow(self, line: Line, runs: list[Run]) -> None:
        """Go through a line's passes as the floor would."""
        passes = passes_in_order(runs)
        stops = self._stops(line)
        whole = Span(self._plan.planned_at.timestamp(), inf)
        closed = gaps(working_time(self._plant, self._plan, line), whole) + stops.pop(None)
        calendar = Calendar(gaps(closed, whole))
        spans = np.array([posix_span(each) for _, each in passes])
        worked = calendar.worked_by(spans.ravel()).reshape(-1, 2)
        on_shift = calendar.worked_by(spans[:, 0] + _ROUNDING_SECONDS) > worked[:, 0]
        stopped = [
            (name, calendar.worked_by(np.array(span))) for name in stops for span in stops[name]
        ]
        before, changeovers = None, Changeovers(self._plant, self._plan, line)
        first_board, swapped_at = (
            self._first_board(line, passes[0][0]),
            -self._spare_trolley_seconds(line),
        )
        for (run, each), (start, end), is_on in zip(passes, worked.tolist(), on_shift, strict=True):
            setup, faults = self._setups.of_pass(run, each), self._faults[id(run)]
            owed = changeovers.seconds(
                run, each, first_board, start - swapped_at + _ROUNDING_SECONDS
            )
            swapped_at = start if each.trolley else swapped_at
            if line.feeder_mount_minutes:
                changeovers.bank.check(setup)
                changeovers.check_slots(run, each)
            found, changeovers.bank.faults = changeovers.bank.faults, []
            if each.changeover_seconds < owed - 1e-3:
                found.append(
                    f"its changeover takes {owed:,.0f} s, not {each.changeover_seconds:,.0f}"
                )
            if before and (before[1].end - each.start).total_seconds() > _ROUNDING_SECONDS:
                found.append(f"it starts before {before[0].order} has ended")
            if not is_on and each.end > each.start:
                found.append("it starts while the line is off")
            building = self._building_seconds(line, run, each, setup)
            needed = each.changeover_seconds + building
            if abs(end - start - needed) > _ROUNDING_SECONDS + needed * _ROUNDING_SHARE:
                found.append(f"it needs {needed:,.0f} s of working time and has {end - start:,.0f}")
            used = {station.name for station in setup.stations if station.feeders}
            for machine, (opens, closes) in stopped:
                if machine in used and min(end, closes) - max(start, opens) > _ROUNDING_SECONDS:
                    found.append(f"{machine} is stopped, yet is given parts")
            faults += (f"{each.side} side: {fault}" for fault in found)
            by_the_hour = line.id not in self._plant.board_by_id[run.board].cost_per_board
            seconds = each.changeover_seconds + building * by_the_hour
            self._costs[id(run)] += seconds * line.cost_per_hour / 3600
            before = run, each

    def _building_seconds(self, line: Line, run: Run, each: Pass, setup: Setup) -> float:
        board = self._plant.board_by_id[run.board]
        panels = ceil(each.quantity / board.boards_per_panel)
        return panels * nominal_cycle_seconds(setup) / line.efficiency_for(board)

    def _stops(self, line: Line) -> dict[str | None, list[Span]]:
        """By machine, or None for the line: those that the plan admits, and any that it hides."""
        now = self._plan.planned_at
        stops: dict[str | None, list[Span]] = defaultdict(list, {None: []})
        listed: list[Downtime | Maintenance] = [*downtime(self._plan, line.id), *line.maintenance]
        for stop in listed:
            if stop.machine:
                stops[stop.machine].append(posix_span(stop))
        down: dict[str | None, datetime | None] = {}
        for status in (each for each in self._plan.lines if each.line == line.id):
            down |= {each.machine: each.until for each in status.machines if not each.up}
            down |= {} if status.up else {None: status.until}
        if state := self._state:
            known = {each.id: state.machine_outage(each.id) for each in line.machines}
            outages = (known | {None: state.line_outage(line.id)}).items()
            down |= {name: outage.until for name, outage in outages if outage}
        outages_admitted = (
            each for each in downtime(self._plan, line.id) if each.cause == "outage"
        )
        assumed = {each.machine: each.end for each in outages_admitted}
        for name, until in down.items():
            is_open_ended = until is None and self._state is not None
            back = until if until and until > now else None if is_open_ended else assumed.get(name)
            stops[name].append(Span(now.timestamp(), (back or self._plan.horizon_end).timestamp()))
        return stops

    def _first_board(self, line: Line, run: Run) -> str | None:
        """What a line is set up for at the start. Without the state, only the plan knows."""
        if self._state is None:
            return run.board
        return job.board if (job := self._state.jobs.get(line.id)) else None

    def _spare_trolley_seconds(self, line: Line) -> float:
        """For how long they have been free at the start, at most."""
        times = (each.trolleys_free_since for each in self._plan.lines if each.line == line.id)
        return (
            self._plan.planned_at - (next(times, None) or self._plan.planned_at)
        ).total_seconds()

    def _wrong_outline(self, run: Run) -> Iterator[str]:
        if (run.start, run.end) != (run.passes[0].start, run.passes[-1].end):
            yield "its passes do not begin and end with it"
        for each in run.passes:
            listed = (
                self._plan.allocations[each.allocation :][:1]
                if each.allocation is not None
                else None
            )
            if listed not in (None, (self._plan.allocation_of(run, each),)):
                yield "a pass names another allocation than its own"
        if any(first.end > second.start for first, second in pairwise(run.passes)):
            yield "its passes are out of order"
        if run.passes[-1].quantity != run.quantity and not self._plant.planning.batch_sides:
            yield f"its last pass has {run.passes[-1].quantity:,} of its {run.quantity:,} boards"
        if run.start < self._plan.planned_at or run.end > self._plan.horizon_end:
            yield "it lies outside the horizon"
        if not self._plant.board_by_id[run.board].may_go_to(run.line):
            yield f"{run.line} is not among the board's allowed lines"
        if run.late != (run.due is not None and run.end > run.due):
            yield "it is marked late, and is not" if run.late else "it is late, and not marked so"
        has_begun = self._state and run.order in self._plan.built
        if run.release and run.start < run.release and not (run.running or has_begun):
            yield "it starts before its release"

    def _wrong_cost(self, run: Run) -> Iterator[str]:
        price = self._plant.board_by_id[run.board].cost_per_board.get(run.line, 0)
        cost = self._costs[id(run)] + price * run.quantity
        if abs(run.cost - cost) > _ROUNDING_MONEY + cost * _ROUNDING_SHARE:
            yield f"it costs {cost:,.2f}, not {run.cost:,.2f}"

    def _wrong_terms(self, run: Run, order: Order) -> Iterator[str]:
        for term in ("board", "due", "release", "priority"):
            if getattr(run, term) != getattr(order, term):
                yield f"its {term} is not the order's"
        if order.held:
            yield "the order is on hold"
        if run.pinned != (order.pinned_line == run.line):
            yield "it is wrongly marked as pinned or not"
        is_excused = any(order.id in warning for warning in self._plan.warnings)
        if order.pinned_line not in (None, run.line) and not is_excused:
            yield f"the order is pinned to {order.pinned_line}"
        if run.running and run.line not in order.progress:
            yield "it is marked as running, and the line has reported none of it"
