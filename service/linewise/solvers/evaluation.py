"""The judge of every answer. It shares no arithmetic with the searches."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from linewise.solvers.problems import (
    ComponentAllocation,
    Counts,
    Floats,
    LineAssignment,
    LineSchedule,
    Problem,
    answer_shape,
)
from linewise.solvers.results import Solution, ViolationError, closes_gap

TIME_TOLERANCE = 1e-6


def evaluate(problem: Problem, x: Counts) -> float:
    """The objective of `x`. Raises ViolationError, naming the first constraint that it breaks."""
    if x.shape != answer_shape(problem):
        raise ViolationError(f"x has shape {x.shape}, not {answer_shape(problem)}")
    _refuse((x < 0) | (x != np.floor(x)), "x[{}][{}] is not a whole number of 0 or more")
    if isinstance(problem, LineSchedule):
        return _schedule_cost(problem, x)
    _refuse((x > 0) & np.isinf(problem.unit_time), "x[{}][{}] uses a forbidden cell")
    work: Floats = np.where(x > 0, problem.unit_time, 0.0) * x.astype(np.float64)
    if isinstance(problem, LineAssignment):
        _check_line_hours(problem, x, work)
        return _assignment_cost(problem, x)
    return _cycle_time(problem, x, work)


def is_feasible(problem: Problem, x: Counts) -> bool:
    try:
        evaluate(problem, x)
    except ViolationError:
        return False
    return True


def certify(problem: Problem, x: Counts, lower_bound: float, seconds: float) -> Solution:
    """Check and score an engine's answer. It is optimal only if it meets the bound."""
    objective = evaluate(problem, x)
    if closes_gap(objective, lower_bound):
        return Solution(x, objective, objective, "optimal", seconds)
    return Solution(x, objective, float(lower_bound), "feasible", seconds)


def _refuse(broken: np.typing.NDArray[np.bool_], message: str) -> None:
    if broken.any():
        raise ViolationError(message.format(*np.argwhere(broken)[0]))


def _check_line_hours(problem: LineAssignment, x: Counts, work: Floats) -> None:
    if problem.changeover_time is not None:
        work = work + problem.changeover_time * (x > 0)
    _refuse(work.sum(axis=1) > problem.capacity + TIME_TOLERANCE, "line {} is over capacity")
    if problem.due is None:
        return
    order = np.argsort(problem.due, kind="stable") if problem.due.ndim == 1 else slice(None)
    finish = np.empty_like(work)
    finish[:, order] = work[:, order].cumsum(axis=1)
    _refuse((x > 0) & (finish > problem.due + TIME_TOLERANCE), "product {1} is late on line {0}")


def _assignment_cost(problem: LineAssignment, x: Counts) -> float:
    short = problem.demand - x.sum(axis=0)
    _refuse(short < 0, "product {} is overproduced")
    cost = (problem.unit_cost * x).sum()
    if problem.changeover_cost is not None:
        cost += problem.changeover_cost[x > 0].sum()
    if problem.shortfall_cost is None:
        _refuse(short > 0, "the demand for product {} is not met")
    else:
        cost += (problem.shortfall_cost * short).sum()
    return float(cost)


def _cycle_time(problem: ComponentAllocation, x: Counts, work: Floats) -> float:
    _refuse(x.sum(axis=0) != problem.quantity, "type {} is not placed in its exact quantity")
    if problem.feeder_slots is not None:
        width = 1 if problem.feeder_width is None else problem.feeder_width
        taken = ((x > 0) * width).sum(axis=1)
        _refuse(taken > problem.feeder_slots, "machine {} is out of feeder slots")
    return float((problem.setup_time + work.sum(axis=1)).max(initial=0.0))


def sequences_of(x: Counts) -> list[list[int]]:
    """An answer to a `LineSchedule` as the jobs of each line, in order."""
    return [[int(job) for job in np.argsort(turns) if turns[job]] for turns in x]


def _schedule_cost(problem: LineSchedule, x: Counts) -> float:
    _refuse((x > 0).sum(axis=0) != 1, "job {} does not run exactly once")
    _refuse((x > 0) & ~problem.allowed, "line {} cannot build job {}")
    cost = 0.0
    for line, jobs in enumerate(sequences_of(x)):
        if x[line, jobs].tolist() != list(range(1, len(jobs) + 1)):
            raise ViolationError(f"the turns of line {line} do not count up from 1")
        changeovers = np.zeros(len(jobs))
        if problem.first_changeover is not None:
            changeovers[:1] = problem.first_changeover[jobs[:1]]
        if problem.changeover is not None:
            changeovers[1:] = problem.changeover[jobs[:-1], jobs[1:]]
        if problem.reels is not None and problem.slots is not None:
            needs = [problem.reels[job] for job in jobs]
            changeovers += np.array([*_mounts(needs, problem.slots[line])]) * problem.reel_time
        cost += changeovers.sum() * problem.changeover_cost
        if problem.due is not None and problem.late_cost is not None:
            ends = (changeovers + problem.duration[line, jobs]).cumsum()
            cost += np.maximum(ends - problem.due[jobs], 0) @ problem.late_cost[jobs]
    return float(cost)


def _mounts(needs: list[Collection[int]], slots: int) -> Iterator[int]:
    """Before each job, where the reel to take off is always the one that is needed last."""
    uses: dict[int, list[int]] = defaultdict(lambda: [len(needs)])
    for turn in reversed(range(len(needs))):
        for reel in needs[turn]:
            uses[reel].append(turn)
    mounted = set(uses)
    for need in needs:
        yield len(set(need) - mounted)
        mounted = set(sorted(mounted.union(need), key=lambda reel: uses[reel][-1])[:slots])
        for reel in need:
            uses[reel].pop()
