"""One entry to the three engines. Each is imported on first use, as numba and HiGHS load slowly."""

from collections.abc import Callable
from importlib import import_module
from typing import Literal, TypeAlias, get_args

import numpy as np

from linewise.solvers.problems import (
    MAX_COUNT,
    ComponentAllocation,
    Counts,
    LineAssignment,
    LineSchedule,
    Problem,
    answer_shape,
)
from linewise.solvers.results import Budget, Solution

Engine: TypeAlias = Literal["ga", "book", "exact"]

_GA = {LineAssignment: "lines", ComponentAllocation: "components", LineSchedule: "schedule.raw"}
_ONE_SECOND = Budget(seconds=1)


def solve(
    problem: Problem,
    *,
    engine: Engine = "ga",
    budget: Budget = _ONE_SECOND,
    seed: int = 0,
    warm_start: Counts | None = None,
) -> Solution:
    """Find the best feasible answer that the budget allows. Safe to call from several threads.

    A warm start has the problem's shape and may be infeasible for it. Raises InfeasibleError where
    no answer exists, NotFoundError where none was found in time, and ValueError on bad arguments.
    """
    if engine not in get_args(Engine):
        raise ValueError(f"unknown engine {engine!r}: choose from {', '.join(get_args(Engine))}")
    if seed < 0:
        raise ValueError(f"the seed must be 0 or more, not {seed}")
    if warm_start is not None:
        warm_start = _checked_warm_start(problem, warm_start)
    if engine != "ga" and isinstance(problem, LineSchedule):
        raise ValueError(f"the {engine} engine takes no line schedules: use ga")
    module = import_module(f"linewise.solvers.{_GA[type(problem)] if engine == 'ga' else engine}")
    solution: Solution = module.solve(problem, budget, seed, warm_start)
    return solution


def settle(
    problem: ComponentAllocation, best: Counts, current: Counts | None, tolerance: float
) -> Counts:
    """An allocation within `tolerance` of the cycle of `best`, with few feeders to set up.

    It seeks the fewest feeders that `current` does not have, and then the fewest in all.
    """
    from linewise.solvers import components

    return components.settle(problem, best, current, tolerance)


def warm_up(announce: Callable[[], None] | None = None) -> None:
    """Load the compiled kernels, so that no solve has to wait for them.

    Where they must be compiled, as on a first start, `announce` is called once beforehand.
    """
    from linewise.solvers.compiling import announcing

    with announcing(announce):
        for ga in _GA.values():
            import_module(f"linewise.solvers.{ga}").warm_up()


def _checked_warm_start(problem: Problem, warm_start: Counts) -> Counts:
    """A copy that the engine may change."""
    x = np.asarray(warm_start, dtype=np.float64)
    shape = answer_shape(problem)
    if x.shape != shape and (x.size or all(shape)):
        raise ValueError(f"the warm start has shape {x.shape}, but the problem has {shape}")
    if not ((x >= 0) & (x <= MAX_COUNT) & (x == np.floor(x))).all():
        raise ValueError(f"the warm start must hold whole numbers from 0 to {MAX_COUNT:g}")
    return np.ascontiguousarray(x.reshape(shape), dtype=np.int64)
