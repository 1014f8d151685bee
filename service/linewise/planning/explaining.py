"""For one order, the chosen lines beside the others."""

from dataclasses import replace
from datetime import datetime

from linewise.domain.errors import InputError, unknown
from linewise.domain.fields import Model
from linewise.domain.order import Order
from linewise.domain.plan import Plan, Run, Unplanned
from linewise.domain.state import State
from linewise.planning.effort import Effort
from linewise.planning.floor import Floor
from linewise.planning.reasons import Reasons
from linewise.planning.replanning import replan


class LineOption(Model):
    """A chosen line's share of the order, or what another line would make of all of it."""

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
    reasons = Reasons(Floor(state, plan.planned_at), {}, {})

    def option(line: str) -> LineOption:
        if obstacle := reasons.obstacle(order.board, line):
            return LineOption(line=line, planned=0, verdict=f"Cannot build it: {obstacle}.")
        if own := [run for run in _runs_of(order, plan) if run.line == line]:
            return _option(line, own, sum(run.quantity for run in own), _why_chosen(order, own))
        trial = _plan_with_order_on(line, order, state, plan)
        return _option(line, _runs_of(order, trial), 0, _why_not(order, plan, trial))

    return Explanation(
        order=order_id,
        board=order.board,
        remaining=order.remaining,
        due=order.due,
        priority=order.priority,
        runs=tuple(_runs_of(order, plan)),
        unplanned=next((entry for entry in plan.unplanned if entry.order == order_id), None),
        lines=tuple(map(option, state.plant.line_by_id)),
    )


def _runs_of(order: Order, plan: Plan) -> list[Run]:
    return [run for run in plan.runs if run.order == order.id]


def _plan_with_order_on(line: str, order: Order, state: State, plan: Plan) -> Plan:
    """The same plan, with this one order taken out and fitted in on `line`."""
    moved = order.model_copy(update={"pinned_line": line})
    pinned = replace(state, orders=state.orders | {order.id: moved})
    return replan(pinned, plan, plan.planned_at, effort=Effort.HOLD)


def _option(line: str, runs: list[Run], planned: int, verdict: str) -> LineOption:
    if not runs:
        return LineOption(line=line, planned=planned, verdict=verdict)
    return LineOption(
        line=line,
        planned=planned,
        cycle_seconds=runs[-1].cycle_seconds,
        cost=round(sum(run.cost for run in runs), 2),
        end=runs[-1].end,
        verdict=verdict,
    )


def _why_chosen(order: Order, runs: list[Run]) -> str:
    planned = sum(run.quantity for run in runs)
    share = "" if planned == order.remaining else f" for {planned:,} of {order.remaining:,}"
    why = ", where it is running" if runs[0].running else ", by pin" if runs[0].pinned else ""
    return f"Chosen{share}{why}."


def _why_not(order: Order, plan: Plan, trial: Plan) -> str:
    chosen, runs = _runs_of(order, plan), _runs_of(order, trial)
    if order.held:
        return "The order is on hold."
    if any(run.pinned for run in chosen):
        return f"The order is pinned to {order.pinned_line}."
    if (room := sum(run.quantity for run in runs)) < order.remaining:
        if any(each.order == order.id for each in trial.shortages):
            return f"Parts and room for only {room:,} before the horizon."
        return f"Room for only {room:,} before the horizon."
    if any(run.late for run in runs) or trial.missed_orders - plan.missed_orders:
        return "It would be late here, or make other work late."
    if any(run.running for run in chosen):
        return "On time, but it is running, and moving it would rescue nothing."
    if (extra := trial.cost - plan.cost) >= 0:
        return f"On time, but costs {extra:,.0f} more."
    return f"Would save {-extra:,.0f}, too little to move it or to use up this line's margin."
