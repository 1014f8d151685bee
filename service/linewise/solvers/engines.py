"""One entry to the three engines. Each is imported on first use, as numba and HiGHS load slowly."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, Literal, TypeAlias, get_args, overload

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
from linewise.solvers.programs import Program, ProgramProblem
from linewise.solvers.results import Budget, Solution

Engine: TypeAlias = Literal["ga", "book", "exact"]

_GA = {
    LineAssignment: "lines",
    ComponentAllocation: "components",
    LineSchedule: "schedule.raw",
    ProgramProblem: "programs.search",
}
_ONE_SECOND = Budget(seconds=1)


@overload
def solve(
    problem: Problem,
    *,
    engine: Engine = ...,
    budget: Budget = ...,
    seed: int = ...,
    warm_start: Counts | None = ...,
) -> Solution: ...
@overload
def solve(
    problem: ProgramProblem,
    *,
    engine: Engine = ...,
    budget: Budget = ...,
    seed: int = ...,
    warm_start: Program | None = ...,
) -> Solution[Program]: ...
def solve(
    problem: Problem | ProgramProblem,
    *,
    engine: Engine = "ga",
    budget: Budget = _ONE_SECOND,
    seed: int = 0,
    warm_start: Any = None,
) -> Solution[Any]:
    """Find the best feasible answer that the budget allows. Safe to call from several threads.

    A warm start has an answer's form and may be infeasible. Raises InfeasibleError where no
    answer exists, NotFoundError where none was found in time, and ValueError on bad arguments.
    """
    if engine not in get_args(Engine):
        raise ValueError(f"unknown engine {engine!r}: choose from {', '.join(get_args(Engine))}")
    if seed < 0:
        raise ValueError(f"the seed must be 0 or more, not {seed}")
    if warm_start is not None and not isinstance(problem, ProgramProblem):
        warm_start = _checked_warm_start(problem, warm_start)
    if engine != "ga" and isinstance(problem, LineSchedule | ProgramProblem):
        raise ValueError(f"the {engine} engine takes no line schedules or programs: use ga")
    module = import_module(f"linewise.solvers.{_GA[type(problem)] if engine == 'ga' else engine}")
    solution: Solution[Any] = module.solve(problem, budget, seed, warm_start)
    return solution


def settle(
    problem: ComponentAllocation, best: Counts, current: Counts | None, tolerance: float
) -> Counts:
    """An allocation within `tolerance` of the cycle of `best`, with few feeders to set up.

    It seeks the fewest feeders that `current` does not have, and then the fewest in all.
    """
    from linewise.solvers import components

    return components.settle(problem, best, current, tolerance)


def warm_up(announce: Callable[[], None] | None = None, *, programs: bool = False) -> None:
    """Load the planner's compiled kernels, or those for `programs`, so that no solve has to wait.

    Where they must be compiled, as on a first start, `announce` is called once beforehand.
    """
    from linewise.solvers.compiling import announcing

    with announcing(announce):
        for kind, ga in _GA.items():
            if (kind is ProgramProblem) == programs:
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
