"""The LP relaxation: a share of a type takes only that share of its feeder's slots."""

from typing import NamedTuple

import numpy as np

from linewise.solvers.components.model import Line, Prices
from linewise.solvers.components.simplex import SharingLp, solve_shares
from linewise.solvers.problems import Counts, Floats

# What overruns cost, where a whole cycle or the dearest feeder costs 1.
_SLOT_OVERRUN_COST = 1e3
_CYCLE_OVERRUN_COST = 1e4


class Relaxation(NamedTuple):
    shares: Floats
    prices: Prices


def shortest_cycle(line: Line, seconds: float = np.inf) -> Relaxation:
    """Share the types for the shortest cycle. Every type must have a machine that can place it."""
    return _relax(line, line.setup.max(), np.zeros(line.time.shape), 1.0, seconds)


def cheapest_feeders(line: Line, fee: Counts, cycle: float) -> Relaxation:
    """Share the types for the least in fees that keeps to the cycle."""
    return _relax(line, cycle, fee / fee.max(), _CYCLE_OVERRUN_COST, np.inf)


def rounded(line: Line, shares: Floats) -> Counts:
    """Whole parts in about these shares. Split types may now overrun the feeder slots."""
    running = np.maximum(shares, 0.0).cumsum(axis=0)
    x: Counts = np.rint(running / running[-1] * line.quantity).astype(np.int64)
    x[1:] = x[1:] - x[:-1]
    return x


def _relax(line: Line, cycle: float, cost: Floats, late_cost: float, seconds: float) -> Relaxation:
    machines = len(line.time)
    rows = 2 * machines
    work = line.time * line.quantity
    # Scaled so that the rows' coefficients are near 1, whatever the units.
    time_unit = work.min(axis=0).sum() / machines or 1.0
    slot_unit = max(line.width.max(), 1)
    spares = np.eye(rows + 1 + machines, rows)
    spares[rows, :machines] = -1.0
    spares[rows + 1 :] = -spares[machines:rows]
    spare_cost = np.zeros(len(spares))
    spare_cost[rows], spare_cost[rows + 1 :] = late_cost, _SLOT_OVERRUN_COST
    limit = np.concatenate(((cycle - line.setup) / time_unit, line.slots / slot_unit))
    # Unequal nudges break the ties on which the simplex method could go round in circles.
    limit += 1e-9 * np.sqrt(np.arange(2, rows + 2))
    lp = SharingLp(work / time_unit, line.width / slot_unit, cost, limit, spares, spare_cost)
    cheapest_then_quickest = (cost + 1e-3 * lp.work).argmin(axis=0)
    shares, prices = solve_shares(lp, cheapest_then_quickest, seconds)
    total = prices[:machines].sum()
    if total <= 0:
        return Relaxation(shares, Prices(np.full(machines, 1 / machines), np.zeros(machines)))
    prices /= total
    return Relaxation(shares, Prices(prices[:machines], prices[machines:] * time_unit / slot_unit))
