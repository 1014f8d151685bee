"""Trade a sliver of cycle time for fewer feeders to set up."""

import math

import numpy as np

from linewise.solvers.components.model import Line, line_of, widened
from linewise.solvers.components.operators import LocalSearch, Ration
from linewise.solvers.components.relaxation import cheapest_feeders, rounded, shortest_cycle
from linewise.solvers.evaluation import evaluate
from linewise.solvers.problems import ComponentAllocation, Counts

_ROUNDING = 1e-12
_MUTATIONS = 1
# Small problems get more retries: theirs are quick, and one feeder is a larger share of the work.
_CELLS_RETRIED = 700
_FEWEST_RETRIES, _MOST_RETRIES = 2, 8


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
    longest_cycle = evaluate(problem, best) * (1 + tolerance + _ROUNDING)
    line, columns = line_of(problem)
    if not columns.size or len(line.time) == 1:
        return best.copy()
    x = best.take(columns, axis=1).astype(np.int64)
    new = np.zeros_like(x)
    if current is not None:
        new[current.take(columns, axis=1) == 0] = 1
    settler = _Settler(line, x, new, longest_cycle)
    if current is not None:
        settler.consider_staying(current.take(columns, axis=1).astype(np.int64))
    settler.save_new_feeders()
    settler.save_splits()
    if settler.x is not x:
        settler.shorten_cycle()
    return widened(problem, columns, settler.x)


class _Settler:
    """Rations feeders, and lets the local search try to keep to the longest cycle allowed."""

    def __init__(self, line: Line, x: Counts, new: Counts, longest_cycle: float) -> None:
        self.x = x
        self._line, self._new, self._longest_cycle = line, new, longest_cycle
        self._fee = new * new.size + 1  # A new feeder outweighs any number of old ones.
        self._retries = min(max(_CELLS_RETRIED // new.size, _FEWEST_RETRIES), _MOST_RETRIES)
        self._search = LocalSearch(line, shortest_cycle(line).prices)
        self._rng = np.random.default_rng(0)

    def consider_staying(self, current: Counts) -> None:
        """Where the line can go on as it is, nothing must be found that needs more feeders."""
        line = self._line
        complete = (current.sum(axis=0) == line.quantity).all() and (current >= 0).all()
        if complete and np.isfinite(line.time[current > 0]).all():
            fees = _fees(current, self._fee)
            if fees <= _fees(self.x, self._fee):
                self._attempt(current, Ration(self._fee, fees))

    def save_new_feeders(self) -> None:
        if _fees(self.x, self._new):
            shares = cheapest_feeders(self._line, self._new, self._longest_cycle).shares
            fewest = math.ceil((shares * self._new).sum() - 1e-4)
            self._lower_fees(self._new, fewest, rounded(self._line, shares))

    def save_splits(self) -> None:
        unsplit = _fees(self.x, self._fee - 1) + len(self._line.quantity)
        self._lower_fees(self._fee, unsplit, self.x)

    def shorten_cycle(self) -> None:
        ration = Ration(self._fee, _fees(self.x, self._fee))
        self.x = self._search(self.x, self._rng, ration=ration).x

    def _lower_fees(self, fee: Counts, least: int, x: Counts) -> None:
        """Try each allowance from the least up, then try again for one less than the best."""
        allowance = least
        while allowance < _fees(self.x, fee):
            x = self._attempt(x, Ration(fee, allowance))
            allowance += 1
        for _ in range(self._retries):
            if (allowance := _fees(self.x, fee) - 1) >= least:
                self._attempt(self.x, Ration(fee, allowance), _MUTATIONS)

    def _attempt(self, x: Counts, ration: Ration, mutations: int = 0) -> Counts:
        """Keep what the search finds if it is quick enough, and return it either way."""
        enough = self._longest_cycle
        found = self._search(x, self._rng, mutations=mutations, ration=ration, enough=enough)
        if found.cost <= enough:
            self.x = found.x
        return found.x


def _fees(x: Counts, fee: Counts) -> int:
    return int(fee[x > 0].sum())
