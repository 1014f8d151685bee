"""HiGHS as a peer, on the model that the `exact` engine uses. Building the model is not timed."""

import time
from unittest.mock import patch

import highspy
import numpy as np

from linewise.solvers import LineAssignment, Problem
from linewise.solvers.evaluation import is_feasible
from linewise.solvers.exact import formulate
from linewise.solvers.first_look import deadlines, working_order
from linewise.solvers.problems import Counts


class _OnBothCores(highspy.Highs):
    """Left alone, HiGHS takes half the cores, and searches its tree on one."""

    def __init__(self) -> None:
        super().__init__()
        for option, value in (("threads", 2), ("parallel", "on")):
            assert self.setOptionValue(option, value) == highspy.HighsStatus.kOk


def solve(problem: Problem, seconds: float, whole: bool) -> tuple[Counts | None, float, float]:
    """The answer, its bound and the time taken. Unless `whole`, quantities are rounded after."""
    formulation = formulate(problem, whole_quantities=whole)
    started = time.perf_counter()
    with patch.object(highspy, "Highs", _OnBothCores):
        outcome = formulation.model.minimise(seconds=seconds)
    x = None
    if outcome.values is not None:
        x = np.floor(outcome.values[formulation.x] + 1e-5).astype(np.int64)
        if isinstance(problem, LineAssignment):
            _top_up(problem, x)
    taken = time.perf_counter() - started
    bound = outcome.lower_bound / formulation.scale
    return x if x is not None and is_feasible(problem, x) else None, bound, taken


def _top_up(problem: LineAssignment, x: Counts) -> None:
    """Put each unit that rounding lost on the line where it fits at the least extra cost."""
    order, due = working_order(problem), deadlines(problem)
    unit_time = np.where(np.isfinite(problem.unit_time), problem.unit_time, 0)
    no_changeover = np.zeros_like(unit_time)
    changeover_time, changeover_cost = (
        no_changeover if given is None else given
        for given in (problem.changeover_time, problem.changeover_cost)
    )
    for place in np.flatnonzero((x.sum(axis=0) < problem.demand)[order]):
        product = order[place]
        finish = (unit_time * x + changeover_time * (x > 0))[:, order].cumsum(axis=1)
        is_new = x[:, product] == 0
        spare = (due[:, order] - finish)[:, place:].min(axis=1)
        spare -= is_new * changeover_time[:, product]
        missing = problem.demand[product] - x[:, product].sum()
        fitting = np.clip(spare // problem.unit_time[:, product], 0, missing)
        fixed = is_new * changeover_cost[:, product] / np.maximum(fitting, 1)
        cost = problem.unit_cost[:, product] + fixed
        limit = np.inf if problem.shortfall_cost is None else problem.shortfall_cost[product]
        for line in np.argsort(cost):
            units = int(min(fitting[line], missing)) if cost[line] < limit else 0
            x[line, product] += units
            missing -= units
