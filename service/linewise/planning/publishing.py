"""Write a schedule out as the plan that people and programs read."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import cache

import numpy as np

from linewise.domain.fields import from_timestamp
from linewise.domain.plan import (
    Change,
    CostBreakdown,
    Downtime,
    LineStatus,
    MachineStatus,
    Pass,
    Penalties,
    Plan,
    Run,
    Unplanned,
    programs_named,
)
from linewise.domain.state import Availability
from linewise.planning.changes import list_changes
from linewise.planning.draft_runs import DraftRun, TimedPass, draft_runs_of
from linewise.planning.floor import LineHours
from linewise.planning.reasons import Reasons
from linewise.planning.situation import Situation
from linewise.planning.slots import LineSlots
from linewise.solvers.schedule.results import Timetable

_OFFSET_SECONDS = 900
"""Clocks change only on the quarter hour, so a zone's offset is looked up once for each."""


class PlanWriter:
    def __init__(self, situation: Situation, table: Timetable | None) -> None:
        """There is no timetable where there are no orders."""
        self._situation, self._floor, self._table = situation, situation.floor, table
        self._drafts = (
            draft_runs_of(situation, table) if table else {line: [] for line in self._floor.hours}
        )
        self._reasons = Reasons(situation.floor, self._drafts, situation.work.shortages)
        self._offset = cache(
            lambda slot: from_timestamp(slot * _OFFSET_SECONDS, self._floor.plant.zone).tzinfo
        )
        self._spent = dict.fromkeys(CostBreakdown.model_fields, 0.0)

    def plan(self, lower_bound: float, settled: bool) -> Plan:
        floor, state, current = self._floor, self._floor.state, self._situation.current
        drafts = [draft for drafts in self._drafts.values() for draft in drafts]
        rates = dict.fromkeys(draft.passes[0].step.rate for draft in drafts)
        allocations = tuple(each for rate in rates for each in rate.allocations)
        numbers = {id(each): n for n, each in enumerate(allocations) if each.portions > 1}
        runs = tuple([self._run(draft, numbers) for draft in drafts])
        cost, penalties = sum(self._spent.values()), self._penalties()
        objective = cost + penalties.late + penalties.unplanned
        pinned = (order for order in state.orders.values() if order.pinned_line)
        return Plan(
            revision=current.revision + 1 if current else 1,
            site=floor.plant.site,
            timezone=floor.plant.timezone,
            planned_at=from_timestamp(floor.horizon.start, floor.plant.zone),
            horizon_end=self._time(floor.horizon.end),
            events_applied=state.events_applied,
            last_event=state.last_event,
            cost=round(cost, 2),
            gap=round(max(1 - lower_bound / objective, 0), 6) if objective > 0 else 0,
            cost_breakdown=CostBreakdown(
                **{name: abs(round(each, 2)) for name, each in self._spent.items()}
            ),
            penalties=penalties,
            runs=runs,
            unplanned=tuple(self._unplanned(runs)),
            allocations=allocations,
            changes=(*list_changes(self._situation.carryover.planned, runs), *self._overtakings()),
            lines=tuple(map(self._line_status, floor.hours.values())),
            warnings=(
                *filter(None, map(self._reasons.broken_pin, pinned)),
                *self._broken_turns(),
                *self._idle_changeovers(),
                *_slot_warnings(drafts),
            ),
            shortages=tuple(
                each for own in self._situation.work.shortages.values() for each in own
            ),
            built={
                order.id: {line: progress.boards for line, progress in order.progress.items()}
                for order in state.orders.values()
                if order.progress
            },
            first_sides=self._situation.work.first_sides,
            plant_fingerprint=floor.rates.fingerprint,
            settled=settled,
            programs=programs_named(allocations, state.programs),
        )

    def _broken_turns(self) -> Iterator[str]:
        turns = self._situation.turns
        yield from turns.warnings
        for name in turns.ahead:
            line = self._floor.state.orders[name].pinned_line or ""
            drafts = sorted(self._drafts[line], key=lambda draft: draft.passes[-1].end)
            if not turns.is_kept(name, [draft.order.id for draft in drafts]):
                yield f"{name} cannot take its pinned turn on {line} before the horizon."

    def _idle_changeovers(self) -> Iterator[str]:
        state = self._floor.state
        for line, name in state.changeovers.items():
            drafts = self._drafts.get(line, [])
            coming = [each for each in drafts if not each.running or each.order.id == name]
            if drafts and name in state.orders and not (coming and coming[0].order.id == name):
                yield f"{line} is changing over to {name}, which is no longer next there."

    def _whole_second(self, second: int) -> datetime:
        return datetime.fromtimestamp(second, self._offset(second // _OFFSET_SECONDS))

    def _time(self, moment: float) -> datetime:
        return self._whole_second(math.ceil(moment - 1e-3))

    def _run(self, draft: DraftRun, numbers: dict[int, int]) -> Run:
        order, (period, rate, _) = draft.order, draft.passes[0].step
        passes = tuple([self._pass(each, numbers) for each in draft.passes])
        late = order.due is not None and passes[-1].end > order.due
        return Run(
            order=order.id,
            board=order.board,
            line=period.line,
            quantity=draft.boards,
            cycle_seconds=round(sum(rate.cycle_seconds), 6),
            start=passes[0].start,
            end=passes[-1].end,
            late=late,
            reason=self._reasons.late(draft) if late else None,
            due=order.due,
            release=order.release,
            priority=order.priority,
            running=draft.running,
            pinned=order.pinned_line == period.line,
            turn_pinned=order.id in self._situation.turns.ahead,
            stopped=period.stopped,
            passes=passes,
            cost=round(self._book_cost(draft), 2),
            material_at=self._time(draft.material_at) if draft.material_at else None,
        )

    def _pass(self, timed: TimedPass, numbers: dict[int, int]) -> Pass:
        allocation = timed.step.allocation
        return Pass(
            side=allocation.side,
            quantity=timed.boards,
            changeover_seconds=round(timed.changeover_seconds, 6),
            feeder_moves=timed.feeder_moves,
            start=self._whole_second(timed.start),
            end=self._whole_second(timed.end),
            portion=allocation.portion,
            allocation=numbers.get(id(allocation)),
            slots=timed.seating.slots,
            estimated=allocation.is_estimated or not timed.seating.suits_programs,
            **(timed.reels._asdict() if timed.reels else {}),
        )

    def _book_cost(self, draft: DraftRun) -> float:
        rate, building, changing, moves = draft.passes[0].step.rate, 0.0, 0.0, 0
        for each in draft.passes:
            building += each.building_seconds
            changing += each.changeover_seconds
            moves += each.feeder_moves
        per_second = rate.line.cost_per_hour / 3600
        price = rate.board.cost_per_board.get(rate.line.id)
        production = building * per_second if price is None else price * draft.boards
        moving = moves * rate.line.feeder_move_minutes * 60
        self._spent["production"] += production
        self._spent["changeovers"] += (changing - moving) * per_second
        self._spent["feeder_moves"] += moving * per_second
        return production + changing * per_second

    def _unplanned(self, runs: tuple[Run, ...]) -> Iterator[Unplanned]:
        left = {name: order.remaining for name, order in self._floor.state.orders.items()}
        for run in runs:
            left[run.order] -= run.quantity
        supplied = Counter[str]()
        for job in self._situation.work.jobs if self._situation.work.shortages else ():
            supplied[job.order.id] += job.boards
        for order in (each for each in self._floor.state.orders.values() if left[each.id]):
            yield Unplanned(
                order=order.id,
                board=order.board,
                quantity=left[order.id],
                reason=self._reasons.unplanned(order, supplied[order.id] < order.remaining),
                due=order.due,
                release=order.release,
                priority=order.priority,
                held=order.held,
            )

    def _penalties(self) -> Penalties:
        if not (table := self._table):
            return Penalties(late=0, unplanned=0, moves=0)
        lots = self._situation.shop.lots
        short = self._situation.shop.jobs["order"][lots["job"][table.places["left_out"] > 0]]
        unplanned = table.order_prices[np.unique(short)].sum()
        figures = (
            table.order_prices.sum() - unplanned,
            unplanned,
            self._situation.full_credit + table.places["upset"].sum(),
        )
        late, unplanned, moves = (round(max(float(each), 0.0), 2) for each in figures)
        return Penalties(late=late, unplanned=unplanned, moves=moves)

    def _overtakings(self) -> Iterator[Change]:
        if not (table := self._table):
            return
        shop, places, lines = self._situation.shop, table.places, list(self._floor.hours)
        for lot in np.flatnonzero(places["overtaken"] & shop.lots["frozen"]):
            line, position = places["line"][lot], places["position"][lot]
            on_line = (table.genes["line"] == line) & (places["position"] == position - 1)
            numbers = shop.jobs["order"][shop.lots["job"][[lot, on_line.argmax()]]]
            order, ahead = (self._situation.work.orders[number].id for number in numbers)
            yield Change(
                order=order, source=lines[line], target=lines[line], quantity=0, overtaken_by=ahead
            )

    def _line_status(self, hours: LineHours) -> LineStatus:
        line, state = hours.line, self._floor.state
        seconds_limited_by: dict[str, float] = defaultdict(float)
        for draft in self._drafts[line.id]:
            for each in draft.passes:
                seconds = each.changeover_seconds + each.building_seconds
                seconds_limited_by[each.step.allocation.bottleneck] += seconds
        bank = self._situation.banks.get(line.id)
        slots = LineSlots(state.plant, line, bank.reels, bank.slots).slots if bank else {}
        available = hours.calendar.total_seconds
        outage, job = state.line_outage(line.id), state.jobs.get(line.id)
        return LineStatus(
            line=line.id,
            up=outage is None,
            until=self._expected_back(outage),
            job=job.order if job else None,
            job_done=line.id in self._situation.carryover.done_on,
            load=round(sum(seconds_limited_by.values()) / available, 4) if available else 0,
            bottleneck=max(seconds_limited_by, key=seconds_limited_by.__getitem__, default=None),
            machines=tuple(
                MachineStatus(
                    machine=machine.id,
                    kind=state.plant.machine_models[machine.model].kind,
                    up=state.machine_outage(machine.id) is None,
                    until=self._expected_back(state.machine_outage(machine.id)),
                    reels=bank.reels[machine.id] if bank else (),
                    slots=slots.get(machine.id, {}),
                )
                for machine in line.machines
            ),
            downtime=tuple(
                Downtime(start=self._time(start), end=self._time(end), cause=cause, machine=machine)
                for (start, end), cause, machine in hours.stops
            ),
            planned_seconds=round(sum(seconds_limited_by.values()), 3),
            trolleys_free_since=bank.trolleys_free_since if bank else None,
        )

    def _expected_back(self, outage: Availability | None) -> datetime | None:
        """As announced. For a repair that overruns, `downtime` has what the plan assumes."""
        until = outage.until if outage else None
        return until if until and until.timestamp() > self._floor.horizon.start else None


def _slot_warnings(drafts: list[DraftRun]) -> dict[str, None]:
    return dict.fromkeys(
        f"{machine} has no gap between its fixed reels for {part}, which {draft.order.board} needs."
        for draft in drafts
        for each in draft.passes
        for machine, part in each.seating.homeless
    )
