"""The memetic GA for component allocation."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from linewise.solvers.components.bounds import lower_bound
from linewise.solvers.components.model import Allocation, Line, line_of, widened
from linewise.solvers.components.operators import LocalSearch, crossover
from linewise.solvers.components.packing import check_slots, check_types, first_fit, pack
from linewise.solvers.components.relaxation import Relaxation, rounded, shortest_cycle
from linewise.solvers.evaluation import certify
from linewise.solvers.genetic import evolve
from linewise.solvers.problems import ComponentAllocation, Counts
from linewise.solvers.results import Budget, Solution
from linewise.solvers.stopping import Limits

_POPULATION = 12
_MOST_MUTATIONS = 4
_CELLS_WORTH_A_THREAD = 400
_SHARE_FOR_THE_LP = 0.6


def solve(
    problem: ComponentAllocation, budget: Budget, seed: int, warm_start: Counts | None
) -> Solution:
    limits = Limits(budget)
    line, columns = line_of(problem)
    check_types(problem, line, columns)
    if not columns.size:
        x = np.zeros(problem.unit_time.shape, dtype=np.int64)
        return certify(problem, x, problem.setup_time.max(initial=0.0), limits.elapsed_seconds)
    relaxation = shortest_cycle(line, limits.seconds_left * _SHARE_FOR_THE_LP)
    check_slots(line, columns, relaxation.prices.slot)
    limits.lower_bound = lower_bound(line, relaxation.prices)
    breeder, rng = _Breeder(line, relaxation, limits), np.random.default_rng(seed)
    best = evolve(
        breeder.founders(None if warm_start is None else warm_start.take(columns, axis=1), rng),
        rng=rng,
        crossover=crossover,
        improve=breeder.improve,
        stop=limits,
        size=_POPULATION,
        parallel=line.time.size >= _CELLS_WORTH_A_THREAD,
    )
    x = widened(problem, columns, best.x)
    return certify(problem, x, limits.lower_bound, limits.elapsed_seconds)


class _Breeder:
    """Makes the GA's individuals, within its limits."""

    def __init__(self, line: Line, relaxation: Relaxation, limits: Limits) -> None:
        self._line, self._shares, self._limits = line, relaxation.shares, limits
        self._search = LocalSearch(line, relaxation.prices)

    def founders(self, warm_start: Counts | None, rng: Generator) -> list[Allocation]:
        """The warm start and the rounded LP answer, both improved. At least one is feasible."""
        founders = []
        if warm_start is not None:
            founders.append(self._improved(self._repaired(warm_start), rng))
            if self._limits.close_enough(founders[0].cost):
                return founders
        for x in self._starts():
            founders.append(self._improved(x, rng))
            if any(founder.cost < math.inf for founder in founders):
                break
        return founders

    def improve(self, child: Allocation, rng: Generator) -> Allocation:
        return self._improved(child.x, rng, mutations=1 + int(rng.random() * _MOST_MUTATIONS))

    def _starts(self) -> Iterator[Counts]:
        """Each is likelier than the last to fit the feeders, and the last always does."""
        yield rounded(self._line, self._shares)
        yield first_fit(self._line)
        yield pack(self._line, self._limits.seconds_left)

    def _improved(self, x: Counts, rng: Generator, mutations: int = 0) -> Allocation:
        limits = self._limits
        enough = limits.lower_bound * (1 + limits.budget.gap)
        return self._search(x, rng, seconds=limits.seconds_left, mutations=mutations, enough=enough)

    def _repaired(self, x: Counts) -> Counts:
        """Each type keeps its proportions over the allowed cells, or else follows the LP."""
        x = np.where(np.isfinite(self._line.time), x, 0)
        return rounded(self._line, np.where(x.any(axis=0), x, self._shares))
