"""What the current plan still says, once the work reported since is taken off it."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter

from linewise.domain.order import Order
from linewise.domain.plan import Plan, Run
from linewise.domain.state import Job, State
from linewise.planning.program_times import by_board
from linewise.planning.rates import Rate, rate_book


@dataclass(eq=False, slots=True)
class Carried:
    """Consecutive runs of one open order on one line."""

    order: Order
    line: str
    quantity: int
    was: Run | None = None
    """The first of them. None for a job that the floor began off plan."""
    running: bool = False
    changing_over: bool = False
    """Its line has begun to set up for it."""
    began_early: bool = False
    """The floor has built some before its release, which has not moved since."""
    worked_around: bool = False
    """Some of it was planned for a time in which machines are stopped."""
    joins_batch: bool = False
    """It shares its side changeovers with the run before it."""

    @property
    def start(self) -> float:
        return self.was.start.timestamp() if self.was else -math.inf


@dataclass(frozen=True)
class Carryover:
    by_line: dict[str, list[Carried]]
    """In working order, so with a running job first, or in the first batch."""
    by_order: dict[str, list[Carried]]
    """They never exceed what the order still needs."""
    planned: dict[str, dict[str, int]]
    """Unbuilt units by order and line, before cuts and cancellations: what changes refer to."""
    done_on: set[str]
    """The lines that have built their whole share of the order that they last reported."""


def carry_over(state: State, current: Plan | None, now: datetime) -> Carryover:
    planned = _cancelled_work(state, current)
    by_line = _open_runs(state, current)
    by_order: dict[str, list[Carried]] = {}
    for runs in by_line.values():
        for run in runs:
            by_order.setdefault(run.order.id, []).append(run)
    for order_id, runs in by_order.items():
        order = runs[0].order
        if len(runs) > 1:
            runs.sort(key=attrgetter("start"))
        if current and order.progress:
            _take_off_progress(order, runs, current.built.get(order_id, {}))
        shares = planned[order_id] = {}
        for run in runs:
            shares[run.line] = shares.get(run.line, 0) + run.quantity
        if (excess := sum(shares.values()) - order.remaining) > 0:
            _take_off(excess, runs[::-1])
    done_on, off_plan = _mark_running_jobs(state, current, by_order)
    for order_id, lines in off_plan.items():
        runs = by_order.setdefault(order_id, [])
        for run in _adopt(state.orders[order_id], lines, runs):
            runs.insert(0, run)
            by_line.setdefault(run.line, []).insert(0, run)
    for runs in by_line.values():
        for run in runs:
            if run.order.release and run.order.release > now:
                _heed_release(run, by_order[run.order.id])
    by_line = {line: _in_working_order(runs) for line, runs in by_line.items()}
    for line, name in state.changeovers.items():
        if coming := next((run for run in by_line.get(line, ()) if run.order.id == name), None):
            coming.changing_over = True
    return Carryover(by_line, by_order, planned, done_on)


def _open_runs(state: State, current: Plan | None) -> dict[str, list[Carried]]:
    """By line, in the order of their last passes."""
    by_line: dict[str, list[Carried]] = {}
    latest: dict[str, Run] = {}
    in_order = current.runs if current else ()
    batches = state.plant.planning.batch_sides
    for run in sorted(in_order, key=attrgetter("end")) if batches else in_order:
        order = state.orders.get(run.order)
        if order is None or order.board != run.board:
            continue
        runs = by_line.setdefault(run.line, [])
        if not (runs and _is_a_further_piece(run, latest[run.line])):
            runs.append(Carried(order, run.line, 0, run, run.running))
        latest[run.line] = run
        runs[-1].quantity += run.quantity
        runs[-1].worked_around |= bool(run.stopped)
    for runs in by_line.values() if batches else ():
        earliest = math.inf
        for before, behind in zip(runs[-2::-1], runs[::-1], strict=False):
            earliest = min(earliest, behind.start)
            behind.joins_batch = bool(before.was and earliest < before.was.end.timestamp())
    return by_line


def _is_a_further_piece(run: Run, before: Run) -> bool:
    """Of the same boards, which a change in the line's working machines has cut in two.

    Otherwise, two runs with several passes each are in different batches of sides.
    """
    alike = attrgetter("order", "material_at")
    is_cut = run.stopped != before.stopped or len(run.passes) == 1
    return is_cut and alike(run) == alike(before) and len(run.passes) == len(before.passes)


def _heed_release(run: Carried, all_runs: list[Carried]) -> None:
    """The floor may begin a job before its release, but a release that moves puts it off."""
    run.running &= any(each.was and each.was.release == run.order.release for each in all_runs)
    run.began_early = run.running


def _in_working_order(runs: list[Carried]) -> list[Carried]:
    batch = next((n for n, run in enumerate(runs[1:], 1) if not run.joins_batch), len(runs))
    jumped = [run for run in runs[batch:] if run.running]
    return [run for run in jumped + [run for run in runs if run not in jumped] if run.quantity]


def _cancelled_work(state: State, current: Plan | None) -> dict[str, dict[str, int]]:
    cancelled: dict[str, dict[str, int]] = defaultdict(Counter)
    for run in current.runs if current else ():
        if run.order not in state.orders and state.closed.get(run.order) != "finished":
            cancelled[run.order][run.line] += run.quantity
    return dict(cancelled)


def _take_off_progress(order: Order, runs: list[Carried], built: dict[str, int]) -> None:
    """Boards count against the line that built them, and any beyond its share against the rest."""
    beyond_plan = 0
    for line, progress in order.progress.items():
        disruptions = progress.boards - built.get(line, 0)
        beyond_plan += _take_off(disruptions, [run for run in runs if run.line == line])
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
        if own := [run for run in by_order.get(order.id, ()) if run.line == line]:
            own[0].running = is_news or own[0] in was_running
            if not own[0].quantity:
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
    if job.started_after is not None and job.started_after >= current.events_applied:
        return True
    return bool(progress.between_passes and job.as_of and job.as_of > current.planned_at)


def _can_build_now(state: State, order: Order, line: str) -> bool:
    """If not, its report was of boards from before it stopped."""
    programs = by_board(state.programs)[order.board]
    rate = rate_book(state.plant).rough(order.board, line, state.jobs[line].stopped, programs)
    return isinstance(rate, Rate) and not state.line_outage(line)


def _adopt(order: Order, lines: list[str], runs: list[Carried]) -> list[Carried]:
    """Each line takes the order's largest waiting run, or else a share of what is in no run."""
    waiting = sorted((run for run in runs if not run.running), key=attrgetter("quantity"))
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
