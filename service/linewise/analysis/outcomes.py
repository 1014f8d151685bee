"""A plan's replications, boiled down to what a planner asks: when, how surely, at what cost."""

from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from datetime import datetime
from math import ceil, inf, isfinite

from linewise.analysis.estimates import estimate, paired_difference
from linewise.analysis.replications import Tally, is_random, run_replications
from linewise.analysis.results import (
    Difference,
    LineOutlook,
    OrderDifference,
    OrderOutlook,
    Outcome,
)
from linewise.analysis.schedules import LineWork, line_work
from linewise.analysis.setups import Setups
from linewise.domain.fields import from_timestamp
from linewise.domain.order import Order
from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise_sim.factory import LineRecord

_ROUNDING_SECONDS = 0.5
"""Due times are whole seconds."""


class Trial:
    """A plan, simulated. Every list in it holds one sample for each replication."""

    def __init__(
        self,
        state: State,
        plan: Plan,
        replications: int,
        seed: int,
        executor: Executor | None,
        tally: Tally,
        as_it_is: Plant,
    ) -> None:
        self._state = state
        self.plan = plan
        work = line_work(state.plant, plan, plan.runs, Setups(state.plant, plan, as_it_is))
        schedules = [each.schedule for each in work]
        self.is_random = is_random(schedules)
        results = run_replications(schedules, replications, seed, executor, tally)

        self.finish_seconds = {order: [0.0] * replications for order in state.orders}
        self.cost = [0.0] * replications
        self.utilisation: dict[str, list[float]] = {}
        self.oee: dict[str, list[float]] = {}
        for each, records in zip(work, zip(*results, strict=True), strict=True):
            self._add_finishes(each, records)
            self._add_cost(each, records)
            self._add_use(each, records)
        for entry in plan.unplanned:
            self.finish_seconds[entry.order] = [inf] * replications
        self.on_time = {order.id: self._on_time(order) for order in state.orders.values()}
        self.missed = [
            sum(1 - samples[index] for samples in self.on_time.values())
            for index in range(replications)
        ]

    def outcome(self) -> Outcome:
        return Outcome(
            cost=self.plan.cost,
            late_orders=len(self.plan.late_orders),
            unplanned_units=self.plan.unplanned_units,
            on_time_probability={
                order: estimate(samples).mean for order, samples in self.on_time.items()
            },
            simulated_cost=estimate(self.cost, least=0),
            missed_orders=estimate(self.missed, least=0),
            orders=self._order_outlooks(),
            lines={
                line: LineOutlook(
                    utilisation=estimate(samples, 0, 1),
                    oee=estimate(self.oee[line], 0, 1) if line in self.oee else None,
                )
                for line, samples in self.utilisation.items()
            },
        )

    def _add_finishes(self, work: LineWork, records: Sequence[LineRecord]) -> None:
        by_job = zip(*(record.finished_at for record in records), strict=True)
        for run, finishes in zip(work.runs, by_job, strict=True):
            so_far = self.finish_seconds[run.order]
            self.finish_seconds[run.order] = list(map(max, so_far, finishes))

    def _add_cost(self, work: LineWork, records: Sequence[LineRecord]) -> None:
        line, boards = work.line, self._state.plant.board_by_id
        prices = [boards[run.board].cost_per_board.get(line.id) for run in work.runs]
        piecework = sum(
            run.quantity * boards[run.board].cost_per_board.get(line.id, 0)
            for run in work.distinct_runs
        )
        for index, record in enumerate(records):
            by_the_hour = work.changeover_seconds + sum(
                seconds
                for seconds, price in zip(record.running_seconds, prices, strict=True)
                if price is None
            )
            self.cost[index] += piecework + by_the_hour / 3600 * line.cost_per_hour

    def _add_use(self, work: LineWork, records: Sequence[LineRecord]) -> None:
        horizon = (self.plan.horizon_end - self.plan.planned_at).total_seconds()
        available = sum(max(0, min(end, horizon) - start) for start, end in work.schedule.working)
        occupied = [work.changeover_seconds + sum(record.running_seconds) for record in records]
        self.utilisation[work.line.id] = [
            min(1.0, seconds / available) if available else 0.0 for seconds in occupied
        ]
        if work.runs:
            nominal_seconds = work.nominal_seconds
            self.oee[work.line.id] = [nominal_seconds / seconds for seconds in occupied]

    def _on_time(self, order: Order) -> list[float]:
        allowed = (order.due - self.plan.planned_at).total_seconds() if order.due else inf
        return [
            float(isfinite(finish) and finish <= allowed + _ROUNDING_SECONDS)
            for finish in self.finish_seconds[order.id]
        ]

    def _order_outlooks(self) -> dict[str, OrderOutlook]:
        late = self.plan.late_orders
        unplanned: Counter[str] = Counter()
        reasons = {run.order: run.reason for run in self.plan.runs if run.late}
        for entry in self.plan.unplanned:
            unplanned[entry.order] += entry.quantity
            reasons[entry.order] = entry.reason
        return {
            order.id: OrderOutlook(
                board=order.board,
                quantity=order.remaining,
                unplanned_units=unplanned[order.id],
                due=order.due,
                late=order.id in late,
                reason=reasons.get(order.id),
                finish_p50=self.finish_by(order.id, 0.5),
                finish_p90=self.finish_by(order.id, 0.9),
            )
            for order in self._state.orders.values()
        }

    def finish_by(self, order: str, share: float) -> datetime | None:
        """The earliest time by which the order is finished in this share of the replications."""
        samples = sorted(self.finish_seconds[order])
        seconds = samples[ceil(share * len(samples)) - 1]
        if not isfinite(seconds):
            return None
        moment = round(self.plan.planned_at.timestamp() + seconds)
        return from_timestamp(moment, self._state.plant.zone)


def difference(baseline: Trial, scenario: Trial) -> Difference:
    before, after = baseline.plan, scenario.plan
    return Difference(
        cost=round(after.cost - before.cost, 2),
        late_orders=len(after.late_orders) - len(before.late_orders),
        unplanned_units=after.unplanned_units - before.unplanned_units,
        simulated_cost=paired_difference(baseline.cost, scenario.cost),
        missed_orders=paired_difference(baseline.missed, scenario.missed),
        orders={
            order: _order_difference(order, baseline, scenario)
            for order in baseline.on_time
            if order in scenario.on_time
        },
        lines={line: _line_difference(line, baseline, scenario) for line in baseline.utilisation},
    )


def _order_difference(order: str, baseline: Trial, scenario: Trial) -> OrderDifference:
    before, after = (_hours(trial.finish_seconds[order]) for trial in (baseline, scenario))
    always_finished = all(map(isfinite, before + after))
    return OrderDifference(
        on_time_probability=paired_difference(
            baseline.on_time[order], scenario.on_time[order], largest=1
        ),
        finish_hours=paired_difference(before, after) if always_finished else None,
    )


def _line_difference(line: str, baseline: Trial, scenario: Trial) -> LineOutlook:
    at_work = line in baseline.oee and line in scenario.oee
    return LineOutlook(
        utilisation=paired_difference(baseline.utilisation[line], scenario.utilisation[line]),
        oee=paired_difference(baseline.oee[line], scenario.oee[line]) if at_work else None,
    )


def _hours(seconds: Iterable[float]) -> list[float]:
    return [each / 3600 for each in seconds]
