"""Write a draft out as the plan that people and programs read."""

import math
from collections import defaultdict
from datetime import datetime
from functools import cache

from linewise.domain.fields import from_timestamp
from linewise.domain.plan import (
    CostBreakdown,
    Downtime,
    LineStatus,
    MachineStatus,
    Pass,
    Penalties,
    Plan,
    Run,
    Unplanned,
)
from linewise.domain.state import Availability
from linewise.planning.calendar import TOLERANCE_SECONDS
from linewise.planning.changes import list_changes
from linewise.planning.draft import Draft
from linewise.planning.floor import LineHours
from linewise.planning.reasons import Reasons
from linewise.planning.situation import Situation
from linewise.planning.timeline import TimedRun


class PlanWriter:
    def __init__(self, situation: Situation, draft: Draft) -> None:
        self._situation = situation
        self._floor = situation.floor
        self._draft = draft
        self._reasons = Reasons(situation.floor, draft.runs)
        self._whole_second = cache(lambda second: from_timestamp(second, self._floor.plant.zone))

    def plan(self, revision: int, gap: float) -> Plan:
        floor, draft, state = self._floor, self._draft, self._floor.state
        timed = [run for runs in draft.runs.values() for run in runs]
        runs = tuple(map(self._run, timed))
        allocations = {
            (each.board, each.side, each.line, each.stopped): each
            for run in timed
            for each in run.rate.allocations
        }
        pins = map(self._reasons.broken_pin, self._situation.demands.values())
        return Plan(
            revision=revision,
            site=floor.plant.site,
            timezone=floor.plant.timezone,
            planned_at=from_timestamp(floor.horizon.start, floor.plant.zone),
            horizon_end=self._time(floor.horizon.end),
            events_applied=state.events_applied,
            last_event=state.last_event,
            cost=round(draft.cost, 2),
            gap=round(gap, 6),
            cost_breakdown=self._cost_breakdown(timed),
            penalties=Penalties(
                late=round(draft.late_penalty, 2),
                unplanned=round(draft.unplanned_penalty, 2),
                moves=round(draft.move_penalty, 2),
            ),
            runs=runs,
            unplanned=tuple(self._unplanned(*entry) for entry in draft.unplanned.items()),
            allocations=tuple(allocations.values()),
            changes=list_changes(self._situation.carryover.planned, runs),
            lines=tuple(map(self._line_status, floor.hours.values())),
            warnings=tuple(filter(None, pins)),
            built={
                order.id: {line: progress.boards for line, progress in order.progress.items()}
                for order in state.orders.values()
                if order.progress
            },
        )

    def _time(self, moment: float) -> datetime:
        """Rounded up, so that nothing starts before now or seems punctual when it is not."""
        return self._whole_second(math.ceil(moment - 10 * TOLERANCE_SECONDS))

    def _run(self, run: TimedRun) -> Run:
        order, line = run.order, run.period.line
        calendar = self._floor.hours[line].calendar
        passes = tuple(
            Pass(
                side=each.allocation.side,
                quantity=each.quantity,
                changeover_seconds=each.changeover_seconds,
                feeder_moves=each.feeder_moves,
                start=self._time(calendar.start_time(each.start)),
                end=self._time(calendar.end_time(each.end)),
            )
            for each in run.passes
        )
        late = order.due is not None and passes[-1].end > order.due
        return Run(
            order=order.id,
            board=order.board,
            line=line,
            quantity=run.quantity,
            cycle_seconds=round(sum(each.cycle_seconds for each in run.rate.allocations), 6),
            start=passes[0].start,
            end=passes[-1].end,
            late=late,
            reason=self._reasons.late(self._situation.demands[order.id], run) if late else None,
            due=order.due,
            release=order.release,
            priority=order.priority,
            running=run.running,
            pinned=order.pinned_line == line,
            stopped=run.period.stopped,
            passes=passes,
            cost=round(run.cost, 2),
        )

    def _unplanned(self, order_id: str, quantity: int) -> Unplanned:
        demand = self._situation.demands[order_id]
        reason = self._reasons.unplanned(demand)
        return Unplanned(order=order_id, board=demand.order.board, quantity=quantity, reason=reason)

    def _cost_breakdown(self, runs: list[TimedRun]) -> CostBreakdown:
        production = setting_up = feeder_moves = 0.0
        for run in runs:
            line = self._floor.hours[run.period.line].line
            moves = sum(each.feeder_moves for each in run.passes)
            production += run.production_cost
            setting_up += run.changeover_seconds * run.rate.cost_per_second
            feeder_moves += moves * line.feeder_move_minutes * 60 * run.rate.cost_per_second
        return CostBreakdown(
            production=round(production, 2),
            changeovers=abs(round(setting_up - feeder_moves, 2)),
            feeder_moves=round(feeder_moves, 2),
        )

    def _line_status(self, hours: LineHours) -> LineStatus:
        line, state = hours.line, self._floor.state
        seconds_limited_by: dict[str, float] = defaultdict(float)
        for run in self._draft.runs[line.id]:
            for each in run.passes:
                seconds_limited_by[each.allocation.bottleneck] += each.end - each.start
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
                )
                for machine in line.machines
            ),
            downtime=tuple(
                Downtime(start=self._time(start), end=self._time(end), cause=cause, machine=machine)
                for (start, end), cause, machine in hours.stops
            ),
        )

    def _expected_back(self, outage: Availability | None) -> datetime | None:
        return outage.until if outage and self._floor.expected_back(outage) else None
