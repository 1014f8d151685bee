"""What the current plan still says, once the work reported since is taken off it."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

from linewise.domain.order import Order
from linewise.domain.plan import Plan
from linewise.domain.state import Job, State
from linewise.planning.rates import Rate, rate_book


@dataclass(eq=False)
class Carried:
    """Consecutive runs of one open order on one line."""

    order: Order
    line: str
    quantity: int
    start: float = -math.inf
    stopped: tuple[str, ...] = ()
    late: bool = False
    running: bool = False


@dataclass(frozen=True)
class Carryover:
    runs: list[Carried]
    """In each line's working order. They never exceed what an order still needs."""
    planned: dict[str, Counter[str]]
    """Unbuilt units by order and line, before cuts and cancellations: what changes refer to."""
    done_on: set[str]
    """The lines that have built their whole share of the order that they last reported."""


def carry_over(state: State, current: Plan | None) -> Carryover:
    planned = _cancelled_work(state, current)
    in_sequence = _open_runs(state, current)
    by_order: dict[str, list[Carried]] = {}
    for run in in_sequence:
        by_order.setdefault(run.order.id, []).append(run)
    for order_id, runs in by_order.items():
        _take_off_progress(state.orders[order_id], runs, current.built if current else {})
        planned[order_id] = Counter()
        for run in runs:
            planned[order_id][run.line] += run.quantity
        _take_off(sum(run.quantity for run in runs) - state.orders[order_id].remaining, runs[::-1])
    done_on, off_plan = _mark_running_jobs(state, current, by_order)
    adopted = [
        run
        for order_id, lines in off_plan.items()
        for run in _adopt(state.orders[order_id], lines, by_order.get(order_id, []))
    ]
    for run in adopted:
        by_order.setdefault(run.order.id, []).append(run)
    for runs in by_order.values():
        _absorb_small_increase(runs, state.plant.planning.minimum_lot)
    return Carryover([run for run in adopted + in_sequence if run.quantity], planned, done_on)


def _open_runs(state: State, current: Plan | None) -> list[Carried]:
    runs: list[Carried] = []
    for run in current.runs if current else ():
        order = state.orders.get(run.order)
        if order is None or order.board != run.board:
            continue
        if runs and runs[-1].order is order and runs[-1].line == run.line:
            runs[-1].quantity += run.quantity
            runs[-1].late |= run.late
        else:
            start = run.start.timestamp()
            runs.append(
                Carried(order, run.line, run.quantity, start, run.stopped, run.late, run.running)
            )
    return sorted(runs, key=lambda run: run.start)


def _absorb_small_increase(runs: list[Carried], minimum_lot: int) -> None:
    """A few more boards for a running job extend it, and get no run of their own."""
    spare = runs[0].order.remaining - sum(run.quantity for run in runs)
    running = next((run for run in runs if run.running and run.quantity), None)
    if running and spare < minimum_lot:
        running.quantity += spare


def _cancelled_work(state: State, current: Plan | None) -> dict[str, Counter[str]]:
    cancelled: dict[str, Counter[str]] = defaultdict(Counter)
    for run in current.runs if current else ():
        if run.order not in state.orders and state.closed.get(run.order) != "finished":
            cancelled[run.order][run.line] += run.quantity
    return dict(cancelled)


def _take_off_progress(order: Order, runs: list[Carried], built: dict[str, dict[str, int]]) -> None:
    """Boards count against the line that built them, and any beyond its share against the rest."""
    beyond_plan = 0
    for line, progress in order.progress.items():
        news = progress.boards - built.get(order.id, {}).get(line, 0)
        beyond_plan += _take_off(news, [run for run in runs if run.line == line])
    _take_off(beyond_plan, runs[::-1])


def _take_off(units: int, runs: list[Carried]) -> int:
    """Shorten the runs, first to last. Returns the units that none of them had."""
    units = max(units, 0)
    for run in runs:
        taken = min(units, run.quantity)
        run.quantity -= taken
        units -= taken
    return units


def _mark_running_jobs(
    state: State, current: Plan | None, by_order: dict[str, list[Carried]]
) -> tuple[set[str], dict[str, list[str]]]:
    """Settle which runs are in progress.

    Returns the lines whose share of their job is done, and by order those that build it off plan.
    """
    statuses = {status.line: status for status in current.lines} if current else {}
    was_running = {run for runs in by_order.values() for run in runs if run.running}
    for run in was_running:
        run.running = False
    done_on, off_plan = set(), defaultdict(list)
    for line, job in state.jobs.items():
        order = state.orders.get(job.order)
        if order is None or line not in order.progress or line not in state.plant.line_by_id:
            continue
        same_job = line in statuses and statuses[line].job == order.id
        is_news = not same_job or _has_advanced(order, line, job, current)
        if own := next((run for run in by_order.get(order.id, ()) if run.line == line), None):
            own.running = is_news or own in was_running or order.progress[line].between_passes > 0
            if not own.quantity:
                done_on.add(line)
        elif same_job and statuses[line].job_done:  # A few boards too many are no new start.
            done_on.add(line)
        elif is_news and _can_build_now(state, order, line):
            off_plan[order.id].append(line)
    return done_on, off_plan


def _has_advanced(order: Order, line: str, job: Job, current: Plan | None) -> bool:
    progress = order.progress[line]
    if current is None or current.built.get(order.id, {}).get(line) != progress.boards:
        return True
    return bool(progress.between_passes and job.as_of and job.as_of > current.planned_at)


def _can_build_now(state: State, order: Order, line: str) -> bool:
    """If not, its report was of boards from before it stopped."""
    rate = rate_book(state.plant).rate(order.board, line, state.jobs[line].stopped)
    return isinstance(rate, Rate) and not state.line_outage(line)


def _adopt(order: Order, lines: list[str], runs: list[Carried]) -> list[Carried]:
    """Each line takes the order's largest waiting run, or else a share of what is in no run."""
    waiting = sorted((run for run in runs if not run.running), key=lambda run: run.quantity)
    spare = order.remaining - sum(run.quantity for run in runs)
    adopted = []
    for index, line in enumerate(lines):
        if waiting:
            source = waiting.pop()
            quantity, source.quantity = source.quantity, 0
        else:
            quantity = spare // (len(lines) - index)
            spare -= quantity
        adopted.append(Carried(order, line, quantity, running=True))
    return adopted
