"""A simplex method for sharing each type among the machines.

HiGHS takes longer to set up this LP than a replan can spend on a whole allocation. Here each type
has a home machine, which takes whatever share the others leave. That removes the types' rows
(generalised upper bounding), so the basis has just two rows a machine however many types there
are: its time and its feeder slots.
"""

import time
from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import inlined_subkernel, kernel, subkernel
from linewise.solvers.problems import Counts, Floats

_TOLERANCE = 1e-10
_TYPES_PRICED_TOGETHER = 24
_PIVOTS_AT_A_TIME = 100
_MOST_PIVOTS_PER_VARIABLE = 50
_SPARE = -1  # Stands in for the type where a variable is not a share.


class SharingLp(NamedTuple):
    """Minimise the cost of shares and spares, so that each row comes to its `limit`.

    A whole type uses `work` of its machine's time row (infinite where it may not go there), and
    `width` of its slot row. Each row of `spares` is the LP column of a variable that takes up
    slack or overrun: first a slack for every row, then the overrun of all time rows at once, then
    an overrun for each slot row.
    """

    work: Floats
    width: Floats
    cost: Floats
    limit: Floats
    spares: Floats
    spare_cost: Floats


class Basis(NamedTuple):
    """The variable of a row is the share of `type[row]` on `machine[row]`, or else a spare.

    `table` is the inverse of the basis, then a column of values, then the entering column.
    """

    home: Counts
    type: Counts
    machine: Counts
    table: Floats
    prices: Floats


_VALUE, _ENTERING = -2, -1


def solve_shares(lp: SharingLp, home: Counts, seconds: float) -> tuple[Floats, Floats]:
    """The shares and the rows' prices, starting with each type wholly on its `home` machine.

    If time runs out, the shares still add up but are not the best.
    """
    deadline = time.perf_counter() + seconds
    rows = len(lp.limit)
    spare = np.full(rows, _SPARE)
    basis = Basis(home.copy(), spare, np.arange(rows), np.eye(rows, rows + 2), np.zeros(rows))
    for done in range(0, _MOST_PIVOTS_PER_VARIABLE * (len(home) + rows), _PIVOTS_AT_A_TIME):
        if _advance(lp, basis, done) or time.perf_counter() > deadline:
            break
    away = basis.type != _SPARE
    shares = np.zeros(lp.work.shape)
    shares[basis.machine[away], basis.type[away]] = basis.table[away, _VALUE]
    shares[basis.home, np.arange(len(home))] = 1 - shares.sum(axis=0)
    return shares, np.maximum(basis.prices, 0.0)


@kernel
def _advance(lp: SharingLp, basis: Basis, pivots_done: int) -> bool:
    """Make the next few pivots. Returns whether there is no more to gain."""
    if not pivots_done:
        _start(lp, basis)
    cursor = pivots_done * _TYPES_PRICED_TOGETHER
    for _ in range(_PIVOTS_AT_A_TIME):
        _update_prices(lp, basis)
        machine, j, cursor = _choose_entering(lp, basis, cursor)
        if machine < 0:
            return True
        _load_entering(lp, basis, machine, j)
        if not _enter(basis, machine, j):
            return True
    return False


@subkernel
def _start(lp: SharingLp, basis: Basis) -> None:
    """Make the basis of slacks feasible, by bringing in the overruns that it needs."""
    machines, table = len(lp.work), basis.table
    for row in range(2 * machines):
        table[row, _VALUE] = lp.limit[row]
    for j, home in enumerate(basis.home):
        table[home, _VALUE] -= lp.work[home, j]
        table[machines + home, _VALUE] -= lp.width[j]
    slowest = 0
    for i in range(machines):
        if table[i, _VALUE] < table[slowest, _VALUE]:
            slowest = i
    for overrun in range(machines + 1):
        row = machines + overrun - 1 if overrun else slowest
        if table[row, _VALUE] < 0:
            _load_entering(lp, basis, 2 * machines + overrun, basis.type[row])
            _pivot(basis, row, 2 * machines + overrun, basis.type[row])


@subkernel
def _update_prices(lp: SharingLp, basis: Basis) -> None:
    prices = basis.prices
    for column in range(len(prices)):
        prices[column] = 0.0
    for row in range(len(prices)):
        i, j = basis.machine[row], basis.type[row]
        cost = lp.spare_cost[i] if j == _SPARE else lp.cost[i, j] - lp.cost[basis.home[j], j]
        if cost:
            for column in range(len(prices)):
                prices[column] -= cost * basis.table[row, column]


@subkernel
def _choose_entering(lp: SharingLp, basis: Basis, cursor: int) -> tuple[int, int, int]:
    """A variable that lowers the cost (machine -1 if none does), and where to look next time."""
    machines, types = lp.work.shape
    prices = basis.prices
    best, best_machine, best_type = -_TOLERANCE, -1, _SPARE
    for spare, reduced in enumerate(lp.spare_cost):
        for row in range(len(prices)):
            reduced += prices[row] * lp.spares[spare, row]
        if reduced < best:
            best, best_machine = reduced, spare
    for seen in range(types):
        if best_machine >= 0 and seen >= _TYPES_PRICED_TOGETHER:
            break
        j = cursor = (cursor + 1) % types
        at_home = _priced(lp, prices, basis.home[j], j)
        for i in range(machines):
            if lp.work[i, j] < np.inf:
                reduced = _priced(lp, prices, i, j) - at_home
                if reduced < best:
                    best, best_machine, best_type = reduced, i, j
    return best_machine, best_type, cursor


@inlined_subkernel
def _priced(lp: SharingLp, prices: Floats, i: int, j: int) -> float:
    work, slots = prices[i] * lp.work[i, j], prices[len(lp.work) + i] * lp.width[j]
    total: float = lp.cost[i, j] + work + slots
    return total


@subkernel
def _load_entering(lp: SharingLp, basis: Basis, i: int, j: int) -> None:
    """Work out how fast each basic variable falls as the entering one grows."""
    machines, table = len(lp.work), basis.table
    for row in range(2 * machines):
        rate = 0.0
        if j == _SPARE:
            for column in range(2 * machines):
                rate += table[row, column] * lp.spares[i, column]
        else:
            home = basis.home[j]
            rate += table[row, i] * lp.work[i, j] - table[row, home] * lp.work[home, j]
            rate += (table[row, machines + i] - table[row, machines + home]) * lp.width[j]
        table[row, _ENTERING] = rate


@subkernel
def _enter(basis: Basis, i: int, j: int) -> bool:
    """Raise the entering variable until another reaches zero. False if rounding lets none do so."""
    table, rows = basis.table, len(basis.type)
    step, leaving, home_leaves = np.inf, -1, False
    if j != _SPARE:
        step = _home_step(basis, j, j)
    for row in range(rows):
        if table[row, _ENTERING] > _TOLERANCE:
            row_step = max(table[row, _VALUE], 0.0) / table[row, _ENTERING]
            if row_step < step:
                step, leaving, home_leaves = row_step, row, False
        if basis.type[row] != _SPARE:
            home_step = _home_step(basis, basis.type[row], j)
            if home_step <= step:
                step, leaving, home_leaves = home_step, row, True
    if step == np.inf:
        return False
    if leaving < 0:  # The whole type moves, and the basis stays.
        basis.home[j] = i
        for row in range(rows):
            table[row, _VALUE] -= table[row, _ENTERING]
        return True
    if home_leaves:
        _trade_with_home(basis, leaving, j)
    _pivot(basis, leaving, i, j)
    return True


@inlined_subkernel
def _home_step(basis: Basis, j: int, entering_type: int) -> float:
    """How far the entering variable can grow before type j has nothing left at home."""
    share, rate = 1.0, 1.0 if j == entering_type else 0.0
    for row in range(len(basis.type)):
        if basis.type[row] == j:
            share -= basis.table[row, _VALUE]
            rate -= basis.table[row, _ENTERING]
    return max(share, 0.0) / rate if rate > _TOLERANCE else np.inf


@subkernel
def _trade_with_home(basis: Basis, row: int, entering_type: int) -> None:
    """Make this row's machine its type's home, and put the old home's share in the row."""
    table, j = basis.table, basis.type[row]
    for column in range(table.shape[1]):
        total = 0.0
        for other in range(len(table)):
            if basis.type[other] == j:
                total += table[other, column]
        table[row, column] = -total
    table[row, _VALUE] += 1.0
    if j == entering_type:
        table[row, _ENTERING] += 1.0
    basis.home[j], basis.machine[row] = basis.machine[row], basis.home[j]


@subkernel
def _pivot(basis: Basis, row: int, i: int, j: int) -> None:
    table = basis.table
    scale = 1.0 / table[row, _ENTERING]
    for column in range(table.shape[1]):
        table[row, column] *= scale
    for other in range(len(table)):
        factor = table[other, _ENTERING]
        if other != row and factor:
            for column in range(table.shape[1]):
                table[other, column] -= factor * table[row, column]
    basis.machine[row], basis.type[row] = i, j
