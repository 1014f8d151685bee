"""For one order, the chosen lines beside the others."""

from datetime import datetime

from linewise.domain.errors import InputError, unknown
from linewise.domain.fields import Model, from_timestamp
from linewise.domain.plan import Plan, Run, Unplanned
from linewise.domain.state import State
from linewise.planning.demand import Demand
from linewise.planning.reasons import Reasons
from linewise.planning.schedule import Schedule
from linewise.planning.sequence import Aim, Opening
from linewise.planning.situation import Situation, survey


class LineOption(Model):
    """What one line would make of the whole order, with all other work kept on time."""

    line: str
    planned: int
    cycle_seconds: float | None = None
    cost: float | None = None
    end: datetime | None = None
    verdict: str


class Explanation(Model):
    order: str
    board: str
    remaining: int
    due: datetime | None
    priority: str
    runs: tuple[Run, ...]
    unplanned: Unplanned | None
    lines: tuple[LineOption, ...]


def explain(state: State, plan: Plan, order_id: str) -> Explanation:
    """Compare the lines for an open order, given the plan that was made for this state."""
    if order_id not in state.orders:
        ending = state.closed.get(order_id)
        raise InputError(
            f"order {order_id!r} is {ending}"
            if ending
            else unknown("order", order_id, state.orders)
        )
    order = state.orders[order_id]
    runs = tuple(run for run in plan.runs if run.order == order_id)
    situation = survey(state, plan, plan.planned_at)
    comparison = _Comparison(situation, situation.demands[order_id], runs)
    return Explanation(
        order=order_id,
        board=order.board,
        remaining=order.remaining,
        due=order.due,
        priority=order.priority,
        runs=runs,
        unplanned=next((entry for entry in plan.unplanned if entry.order == order_id), None),
        lines=tuple(map(comparison.option, situation.floor.hours)),
    )


class _Comparison:
    def __init__(self, situation: Situation, demand: Demand, runs: tuple[Run, ...]) -> None:
        self._floor, self._demand, self._runs = situation.floor, demand, runs
        self._reasons = Reasons(self._floor, {})
        self._sequences = Schedule.holding(situation).sequences
        for sequence in self._sequences.values():
            sequence.replace_all([slot for slot in sequence.slots if slot.demand is not demand])

    def option(self, line: str) -> LineOption:
        order = self._demand.order
        if obstacle := self._reasons.obstacle(order.board, line):
            return LineOption(line=line, planned=0, verdict=f"Cannot build it: {obstacle}.")
        if own := [run for run in self._runs if run.line == line]:
            planned = sum(run.quantity for run in own)
            share = "" if planned == order.remaining else f" for {planned:,} of {order.remaining:,}"
            why = ", where it is running" if own[0].running else ", by pin" if own[0].pinned else ""
            return LineOption(
                line=line,
                planned=planned,
                cycle_seconds=own[-1].cycle_seconds,
                cost=round(sum(run.cost for run in own), 2),
                end=own[-1].end,
                verdict=f"Chosen{share}{why}.",
            )
        return self._alternative(line)

    def _alternative(self, line: str) -> LineOption:
        order = self._demand.order
        opening = self._opening(line, Aim.ON_TIME) or self._opening(line, Aim.WITHIN_HORIZON)
        _, rate = self._floor.options(order.board, line)[-1]
        end, cost = None, order.remaining * rate.cost_per_board
        cost += rate.changeover_seconds * rate.cost_per_second
        if opening:
            rate, cost = opening.sequence.rate(self._demand), opening.cost
            finish = self._floor.hours[line].calendar.end_time(opening.end)
            end = from_timestamp(round(finish), self._floor.plant.zone)
        return LineOption(
            line=line,
            planned=0,
            cycle_seconds=round(sum(each.cycle_seconds for each in rate.allocations), 6),
            cost=round(cost, 2),
            end=end,
            verdict=self._verdict(opening),
        )

    def _opening(self, line: str, aim: Aim) -> Opening | None:
        demand = self._demand
        openings = (
            self._sequences[period].opening(demand, demand.order.remaining, aim)
            for period, _ in self._floor.options(demand.order.board, line)
        )
        return min(filter(None, openings), key=lambda opening: opening.cost, default=None)

    def _verdict(self, opening: Opening | None) -> str:
        if self._demand.order.pinned_line in self._demand.lines:
            return f"The order is pinned to {self._demand.order.pinned_line}."
        if opening is None:
            return "No room for all of it before the horizon, without making other work late."
        if opening.slot.late:
            return "It would be late here, or make other work late."
        extra = opening.cost - sum(run.cost for run in self._runs)
        if extra >= 0:
            return f"On time, but costs {extra:,.0f} more."
        if any(run.running for run in self._runs):
            return f"Would save {-extra:,.0f}, but a running job stays on its line."
        return f"Would save {-extra:,.0f}, too little to move it or to use up this line's margin."
