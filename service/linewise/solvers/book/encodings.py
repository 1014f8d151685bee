"""How the published GA fills a matrix and rates it, for each problem.

The book has no changeovers, due dates, shortfall or feeder slots. They are added in its spirit:
filling keeps to them where it can, and the fitness carries a penalty where a matrix does not.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.random import Generator

from linewise.solvers.evaluation import TIME_TOLERANCE
from linewise.solvers.first_look import deadlines, working_order
from linewise.solvers.problems import ComponentAllocation, Counts, Floats, LineAssignment

_PUBLISHED_PENALTY = 90_000.0


class Encoding(Protocol):
    totals: Counts

    def complete(self, x: Counts, rng: Generator) -> None:
        """Initialisation: place what the columns lack, visiting all cells in random order."""

    def refill(self, x: Counts, rows: Counts, columns: Counts, rng: Generator) -> None:
        """Mutation: empty this submatrix and fill it again in the same way."""

    def fitness(self, x: Counts) -> float:
        """The objective plus any penalties. Lower is better."""


class Allocations:
    def __init__(self, problem: ComponentAllocation) -> None:
        self.totals = problem.quantity
        self._problem = problem
        allowed = np.isfinite(problem.unit_time)
        time = np.where(allowed, problem.unit_time, 0.0)
        # The published penalty is raised where a buildable cycle could be longer than it.
        longest = (problem.setup_time + time @ problem.quantity).max(initial=0.0)
        self._penalty = max(_PUBLISHED_PENALTY, 2 * longest)
        self._time = np.where(allowed, time, self._penalty)

    def complete(self, x: Counts, rng: Generator) -> None:
        lacking = self.totals - x.sum(axis=0)
        cuts = np.sort(rng.integers(lacking.sum() + 1, size=len(x) - 1))
        shares = np.diff(cuts, prepend=0, append=lacking.sum())
        x += _with_sums(shares, lacking, rng)

    def refill(self, x: Counts, rows: Counts, columns: Counts, rng: Generator) -> None:
        cells = np.ix_(rows, columns)
        x[cells] = _with_sums(x[cells].sum(axis=1), x[cells].sum(axis=0), rng)

    def fitness(self, x: Counts) -> float:
        problem = self._problem
        cycle = (problem.setup_time + (self._time * x).sum(axis=1)).max()
        if problem.feeder_slots is not None:
            width = 1 if problem.feeder_width is None else problem.feeder_width
            lacking = ((x > 0) * width).sum(axis=1) - problem.feeder_slots
            cycle += self._penalty * np.maximum(lacking, 0).sum()
        return float(cycle)


class Assignments:
    def __init__(self, problem: LineAssignment) -> None:
        self.totals = problem.demand
        self._problem = problem
        shape = problem.unit_time.shape
        self._allowed = np.isfinite(problem.unit_time)
        self._time = np.where(self._allowed, problem.unit_time, 0.0)
        self._changeover_time = _or_zeros(problem.changeover_time, shape)
        self._changeover_cost = _or_zeros(problem.changeover_cost, shape)
        self._order = working_order(problem)
        self._position = np.argsort(self._order)
        self._deadlines = deadlines(problem)[:, self._order]
        dearest = abs(problem.unit_cost).max(axis=0) + _or_zeros(problem.shortfall_cost, shape[1:])
        # More than any two feasible matrices can differ by.
        self._penalty = 2 * float(dearest @ problem.demand + self._changeover_cost.sum()) + 1

    def complete(self, x: Counts, rng: Generator) -> None:
        self._fill(x, np.arange(x.shape[0]), np.arange(x.shape[1]), rng)

    def refill(self, x: Counts, rows: Counts, columns: Counts, rng: Generator) -> None:
        x[np.ix_(rows, columns)] = 0
        self._fill(x, rows, columns, rng)

    def fitness(self, x: Counts) -> float:
        problem = self._problem
        cost = (problem.unit_cost * x).sum() + self._changeover_cost[x > 0].sum()
        unmet = problem.demand - x.sum(axis=0)
        overtime = np.maximum(-self._slack(x).min(axis=1), 0.0).sum()
        broken = 1 + overtime / (self._time.max() or 1.0) if overtime else 0.0
        if problem.shortfall_cost is None:
            broken += unmet.sum()
        else:
            cost += problem.shortfall_cost @ unmet
        return float(cost + self._penalty * broken)

    def _fill(self, x: Counts, rows: Counts, columns: Counts, rng: Generator) -> None:
        """Each cell gets the least of the demand left and what fits in the line's time left."""
        lacking, slack = (self.totals - x.sum(axis=0)).tolist(), self._slack(x)
        for i, j in _in_random_order(rows, columns, rng):
            if not lacking[j] or not self._allowed[i, j]:
                continue
            from_here_on = slack[i, self._position[j] :]
            changeover = 0.0 if x[i, j] else self._changeover_time[i, j]
            room, time = from_here_on.min() - changeover, self._time[i, j]
            if room >= time:
                units = lacking[j] if time * lacking[j] <= room else int(room // time)
                x[i, j] += units
                lacking[j] -= units
                from_here_on -= changeover + units * time

    def _slack(self, x: Counts) -> Floats:
        """Each line's time to spare at each deadline, in working order."""
        work = self._time * x + self._changeover_time * (x > 0)
        slack: Floats = self._deadlines + TIME_TOLERANCE / 2 - work[:, self._order].cumsum(axis=1)
        return slack


def _with_sums(row_sums: Counts, column_sums: Counts, rng: Generator) -> Counts:
    """Each cell, in random order, gets the least of what its row and its column still lack."""
    x = np.zeros((len(row_sums), len(column_sums)), dtype=np.int64)
    row_left, column_left = row_sums.tolist(), column_sums.tolist()
    for i, j in _in_random_order(np.arange(x.shape[0]), np.arange(x.shape[1]), rng):
        if count := min(row_left[i], column_left[j]):
            x[i, j] = count
            row_left[i] -= count
            column_left[j] -= count
    return x


def _in_random_order(rows: Counts, columns: Counts, rng: Generator) -> Iterator[tuple[int, int]]:
    i, j = np.divmod(rng.permutation(len(rows) * len(columns)), len(columns))
    return zip(rows[i].tolist(), columns[j].tolist(), strict=True)


def _or_zeros(values: Floats | None, shape: tuple[int, ...]) -> Floats:
    return np.zeros(shape) if values is None else values
