"""Which order, and which side of it, a line's next boards belong to."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from linewise.domain.fields import Side
from linewise.domain.order import Order, Progress
from linewise.domain.plan import Plan, passes_in_order
from linewise.domain.state import Job, State


class Turn(NamedTuple):
    order: str
    side: Side | None
    """None for a board with one side."""
    goal: int
    """The line's total at which it moves on."""
    early_portion: int = 0
    """Where its side takes several passes, the number of any but the last. Those finish nothing."""


def turns_of_line(state: State, plan: Plan | None, line: str, now: datetime) -> list[Turn]:
    """In the plan's order, unless the line must still be on the job that it last reported."""
    planned = list(_planned(state, plan, line)) if plan else []
    job = state.jobs.get(line)
    if job is None or job.order not in state.orders:
        return planned or _only_candidate(state, line)
    if plan and planned and _may_have_followed(plan, line, job, now):
        return planned
    own = [turn for turn in planned if turn.order == job.order]
    others = [turn for turn in planned if turn.order != job.order]
    return (own or whole_order(state, state.orders[job.order], line)) + others


def _may_have_followed(plan: Plan, line: str, job: Job, now: datetime) -> bool:
    """A plan may interrupt a job, but boards that come with no pause for a changeover are its."""
    status = next((each for each in plan.lines if (each.line, each.job) == (line, job.order)), None)
    if status is None or status.job_done or job.as_of is None:
        return status is not None
    (_, first), *_ = passes_in_order(run for run in plan.runs if run.line == line)
    return (now - job.as_of).total_seconds() >= first.changeover_seconds / 2


def whole_order(state: State, order: Order, line: str) -> list[Turn]:
    goal = _most_wanted(order, line)
    return [Turn(order.id, side, goal) for side in sides_of(state, order)]


def sides_of(state: State, order: Order) -> tuple[Side | None, ...]:
    board = state.plant.board_by_id.get(order.board)
    return board.sides if board and len(board.sides) > 1 else (None,)


def reported(order: Order, line: str, side: Side | None) -> int:
    """The total as `order.progress` gives it."""
    progress = order.progress.get(line, Progress())
    if side is None:
        return progress.boards
    through = max(progress.passes.get(side, 0), progress.boards)
    return through + progress.scrapped_half_built.get(side, 0)


def _planned(state: State, plan: Plan, line: str) -> Iterator[Turn]:
    finishing = Counter[str]()
    goals = {}
    runs = [run for run in plan.runs if run.line == line and run.order in state.orders]
    for run in runs:
        finishing[run.order] += run.quantity
        goals[id(run)] = plan.built.get(run.order, {}).get(line, 0) + finishing[run.order]
    for run, each in passes_in_order(runs):
        order = state.orders[run.order]
        side = each.side if each.side in sides_of(state, order) else None
        spoilt = order.progress.get(line, Progress()).scrapped_half_built.get(each.side, 0)
        goal = min(goals[id(run)], _most_wanted(order, line)) + spoilt
        is_early = any(o.side == each.side and o.portion > each.portion for o in run.passes)
        if not order.held:
            yield Turn(order.id, side, goal, each.portion if is_early else 0)


def _most_wanted(order: Order, line: str) -> int:
    return reported(order, line, None) + order.remaining


def _only_candidate(state: State, line: str) -> list[Turn]:
    """With nothing planned here, there is still no doubt while one order alone could be running."""
    elsewhere = {job.order for name, job in state.jobs.items() if name != line}
    candidates = [
        order
        for order in state.orders.values()
        if (board := state.plant.board_by_id.get(order.board))
        and board.may_go_to(line)
        and order.pinned_line in (None, line)
        and not (order.held or order.id in elsewhere)
    ]
    return whole_order(state, candidates[0], line) if len(candidates) == 1 else []
