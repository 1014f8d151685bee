"""The `exact` engine: either problem as a mixed-integer model, solved by HiGHS."""

import math
from dataclasses import dataclass

import numpy as np

from linewise.solvers.evaluation import certify, evaluate, is_feasible
from linewise.solvers.first_look import deadlines, diagnose, most_units, plain_bound, working_order
from linewise.solvers.mip import Model, Outcome, Term
from linewise.solvers.problems import (
    ComponentAllocation,
    CountProblem,
    Counts,
    Floats,
    LineAssignment,
)
from linewise.solvers.results import Budget, InfeasibleError, NotFoundError, Solution, closes_gap
from linewise.solvers.stopping import Limits

# HiGHS lets a whole number be a little off. If its answer breaks a limit once rounded, it tries
# again more strictly.
_TOLERANCES = 1e-6, 1e-9
_NOISE = 1e-7
_SHARE_FOR_FRACTIONS = 0.75
# Its tolerances are absolute, so times are scaled to give a cycle in about this range.
_CYCLE_RANGE = 2**13, 2**24
_NO_ROOM = {
    LineAssignment: "the demand cannot be arranged to fit the lines' time",
    ComponentAllocation: "the feeders cannot be arranged to fit the machines' slots",
}


@dataclass(frozen=True, eq=False)
class Formulation:
    """`x` and `used` number the model's variables. Its objective is `scale` × the problem's."""

    model: Model
    x: Counts
    used: Counts | None
    scale: float = 1.0


def solve(problem: CountProblem, budget: Budget, seed: int, warm_start: Counts | None) -> Solution:
    """A budget's generations are nodes of the search tree."""
    limits = Limits(budget)
    diagnose(problem)
    search = _Search(problem, limits, seed)
    if warm_start is not None:
        search.consider(warm_start)
    cells = warm_start
    if isinstance(problem, LineAssignment) and not search.finished:
        cells = search.with_fractions(cells)
    if not search.finished:
        search.with_whole_numbers(cells)
    if search.best is None:
        raise NotFoundError("HiGHS found no answer within its limit; one may still exist")
    return certify(problem, search.best, limits.lower_bound, limits.elapsed_seconds)


def formulate(problem: CountProblem, *, whole_quantities: bool = True) -> Formulation:
    """Without `whole_quantities`, only the choice of cells is whole, and answers need rounding."""
    if isinstance(problem, LineAssignment):
        return _line_assignment(problem, whole_quantities)
    return _component_allocation(problem, whole_quantities)


class _Search:
    """Keeps the best feasible answer and the best bound, over several runs of HiGHS."""

    def __init__(self, problem: CountProblem, limits: Limits, seed: int) -> None:
        self._problem, self._limits, self._seed = problem, limits, seed
        self.best: Counts | None = None
        self._objective = math.inf
        limits.lower_bound = plain_bound(problem)
        self.consider(np.zeros(problem.unit_time.shape, dtype=np.int64))

    @property
    def finished(self) -> bool:
        return self._limits.close_enough(self._objective)

    def consider(self, x: Counts) -> bool:
        """Keep `x` if it is the best yet. Returns whether it is feasible."""
        if not is_feasible(self._problem, x):
            return False
        if (objective := evaluate(self._problem, x)) < self._objective:
            self.best, self._objective = x, objective
        return True

    def with_fractions(self, cells: Counts | None) -> Counts | None:
        """Allow fractions of a unit, which HiGHS finds far easier, and return the cells chosen."""
        formulation = formulate(self._problem, whole_quantities=False)
        _suggest_cells(formulation, cells)
        outcome = self._run(formulation, _SHARE_FOR_FRACTIONS, _TOLERANCES[0])
        if outcome.values is None:
            return cells
        fractions = outcome.values[formulation.x]
        self.consider(np.floor(fractions + _TOLERANCES[0]).astype(np.int64))
        return (fractions > _TOLERANCES[0]).astype(np.int64)

    def with_whole_numbers(self, cells: Counts | None) -> None:
        formulation = formulate(self._problem)
        if self.best is not None and self.best.any():
            _suggest_cells(formulation, self.best, (formulation.x, self.best))
        else:
            _suggest_cells(formulation, cells)
        for tolerance in _TOLERANCES:
            outcome = self._run(formulation, 1.0, tolerance)
            if outcome.values is None or self.consider(outcome.counts(formulation.x)):
                break
        # Its tolerance leaves some noise in the value of an optimum that HiGHS has proven.
        proven = outcome.values is not None and closes_gap(outcome.objective, outcome.lower_bound)
        if proven and closes_gap(self._objective, self._limits.lower_bound, _NOISE):
            self._limits.lower_bound = self._objective

    def _run(self, formulation: Formulation, share_of_time: float, tolerance: float) -> Outcome:
        limits = self._limits
        generations = limits.budget.generations
        outcome = formulation.model.minimise(
            seconds=limits.seconds_left * share_of_time,
            nodes=None if generations is None else max(generations, 1),
            gap=limits.budget.gap,
            seed=self._seed,
            tolerance=tolerance,
        )
        if not outcome.infeasible:
            limits.lower_bound = max(limits.lower_bound, outcome.lower_bound / formulation.scale)
        elif self.best is None:
            raise InfeasibleError(_NO_ROOM[type(self._problem)])
        return outcome


def _suggest_cells(formulation: Formulation, x: Counts | None, *more: Term) -> None:
    guesses = list(more)
    if formulation.used is not None and x is not None:
        guesses.append((formulation.used, x > 0))
    if guesses:
        formulation.model.suggest(guesses)


def _component_allocation(problem: ComponentAllocation, whole: bool) -> Formulation:
    allowed = np.isfinite(problem.unit_time)
    size = plain_bound(problem) or 1.0
    scale = 2.0 ** round(math.log2(np.clip(size, *_CYCLE_RANGE) / size))
    time = np.where(allowed, problem.unit_time, 0.0) * scale
    model, most = Model(), allowed * problem.quantity
    x = model.variables(most, whole=whole)
    cycle = np.repeat(model.variables([math.inf], cost=1.0), len(x))
    model.constrain([(x.T, 1.0)], lower=problem.quantity, upper=problem.quantity)
    model.constrain([(x, time), (cycle, -1.0)], upper=-problem.setup_time * scale)
    if problem.feeder_slots is None:
        return Formulation(model, x, None, scale)
    used = _switches(model, x, most, cost=0.0)
    width = 1.0 if problem.feeder_width is None else problem.feeder_width
    model.constrain([(used, width)], upper=problem.feeder_slots)
    return Formulation(model, x, used, scale)


def _line_assignment(problem: LineAssignment, whole: bool) -> Formulation:
    changeover = 0.0 if problem.changeover_time is None else problem.changeover_time
    model, most, deadline = Model(), most_units(problem), deadlines(problem)
    x = model.variables(most, cost=problem.unit_cost, whole=whole)
    supply: list[Term] = [(x.T, 1.0)]
    if problem.shortfall_cost is not None:
        supply.append((model.variables(problem.demand, cost=problem.shortfall_cost), 1.0))
    model.constrain(supply, lower=problem.demand, upper=problem.demand)
    work = [(x, np.where(most > 0, problem.unit_time, 0.0))]
    used = None
    if problem.changeover_time is not None or problem.changeover_cost is not None:
        cost = 0.0 if problem.changeover_cost is None else problem.changeover_cost
        used = _switches(model, x, most, cost)
        work.append((used, np.where(most > 0, changeover, 0.0)))
    model.constrain(work, upper=deadline.max(axis=1))
    _keep_deadlines(model, work, working_order(problem), deadline)
    return Formulation(model, x, used)


def _switches(model: Model, x: Counts, most: Floats | Counts, cost: Floats | float) -> Counts:
    """A variable for each cell, which is 1 wherever the cell is used."""
    used = model.variables(most > 0, cost=cost, whole=True)
    model.constrain([(x.ravel(), 1.0), (used.ravel(), -most.ravel())], upper=0.0)
    return used


def _keep_deadlines(
    model: Model, work: list[tuple[Counts, Floats]], order: Counts, deadline: Floats
) -> None:
    """Give each line a clock that is read after each run of products with equal deadlines.

    The limit can hold whether or not the line builds those products, because any work before
    them was due earlier still. The last run is held by the limit on the line's whole work.
    """
    changes = (deadline[:, order[1:]] != deadline[:, order[:-1]]).any(axis=0)
    earlier: list[Term] = []
    for run in np.split(order, np.flatnonzero(changes) + 1)[:-1]:
        clock = model.variables(deadline[:, run[0]])
        during = [(variables[:, run], time[:, run]) for variables, time in work]
        model.constrain([*earlier, *during, (clock, -1.0)], lower=0.0, upper=0.0)
        earlier = [(clock, 1.0)]
