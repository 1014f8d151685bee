"""Trade a sliver of cycle time for fewer feeders to set up."""

import math

import numpy as np

from linewise.solvers.components.model import Allocation, Line, line_of, widened
from linewise.solvers.components.operators import LocalSearch, Ration
from linewise.solvers.components.relaxation import cheapest_feeders, rounded, shortest_cycle
from linewise.solvers.evaluation import evaluate
from linewise.solvers.problems import ComponentAllocation, Counts

_ROUNDING = 1e-12
_STEPS = 10**6
_RETRIES = 3
_MUTATIONS = 2


def settle(
    problem: ComponentAllocation, best: Counts, current: Counts | None, tolerance: float
) -> Counts:
    """An allocation whose cycle is at most (1 + tolerance) × that of `best`, and easy to set up.

    It seeks the fewest new feeders (cells that are 0 in `current`), then the fewest feeders in all,
    then the shortest cycle, and by that order is never worse than `best`. `current` need not be
    feasible; without it, no feeder counts as new. The same arguments give the same answer.
    """
    if not 0 <= tolerance < math.inf:
        raise ValueError(f"the tolerance must be finite and 0 or more, not {tolerance}")
    if current is not None and current.shape != best.shape:
        raise ValueError(f"the current allocation has shape {current.shape}, not {best.shape}")
    cycle = evaluate(problem, best)
    line, columns = line_of(problem)
    if not columns.size or len(line.time) == 1:
        return best.copy()
    start = Allocation(best.take(columns, axis=1).astype(np.int64), cycle)
    settler = _Settler(line, start, cycle * (1 + tolerance + _ROUNDING))
    new = np.zeros_like(start.x)
    if current is not None:
        new[current.take(columns, axis=1) == 0] = 1
        settler.save_new_feeders(new)
    settler.save_splits(new)
    return widened(problem, columns, settler.best.x)


class _Settler:
    """Rations feeders ever less tightly, until the local search can keep to the longest cycle."""

    def __init__(self, line: Line, best: Allocation, longest_cycle: float) -> None:
        self.best = best
        self._line, self._longest_cycle = line, longest_cycle
        self._search = LocalSearch(line, shortest_cycle(line))
        self._rng = np.random.default_rng(0)

    def save_new_feeders(self, new: Counts) -> None:
        if not _fees(self.best.x, new):
            return
        shares = cheapest_feeders(self._line, new, self._longest_cycle).shares
        fewest = math.ceil((shares * new).sum() - 1e-6)
        self._lower_fees(new, fewest, rounded(self._line, shares))

    def save_splits(self, new: Counts) -> None:
        # A new feeder outweighs any number of old ones.
        fee = new * new.size + 1
        unsplit = _fees(self.best.x, new) * new.size + len(self._line.quantity)
        self._lower_fees(fee, unsplit, self.best.x)

    def _lower_fees(self, fee: Counts, allowance: int, x: Counts) -> None:
        """Try each allowance from this one up, then try again for one less than the best."""
        least = allowance
        while allowance < _fees(self.best.x, fee):
            x = self._attempt(x, Ration(fee, allowance), 0).x
            allowance += 1
        for _ in range(_RETRIES):
            if (allowance := _fees(self.best.x, fee) - 1) >= least:
                self._attempt(self.best.x, Ration(fee, allowance), _MUTATIONS)

    def _attempt(self, x: Counts, ration: Ration, mutations: int) -> Allocation:
        found = self._search(x, self._rng, _STEPS, mutations, ration)
        if found.cost <= self._longest_cycle:
            self.best = found
        return found


def _fees(x: Counts, fee: Counts) -> int:
    return int(fee[x > 0].sum())
