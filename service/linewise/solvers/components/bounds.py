"""Proven lower bounds on the cycle."""

import math

import numpy as np

from linewise.solvers.compiling import kernel, subkernel
from linewise.solvers.components.model import Line, Prices
from linewise.solvers.problems import Counts, Floats

_ROUNDING = 1e-12
_MOST_DECIMALS = 3


def lower_bound(line: Line, prices: Prices) -> float:
    """The LP's bound, raised because parts are whole.

    It is worked out afresh from the prices, so it holds even if the simplex method was cut short.
    """
    allowed = np.isfinite(line.time)
    time = np.where(allowed, line.time, 0.0)
    weight, slot_price = prices
    priced = weight[:, None] * time * line.quantity + slot_price[:, None] * line.width
    cheapest = np.where(allowed, priced, np.inf).min(axis=0)
    paid = weight @ line.setup + cheapest.sum()
    bound = max(paid * (1 - _ROUNDING) - slot_price @ line.slots, line.setup.max())
    slowest_first = np.argsort(-line.time.min(axis=0), kind="stable")
    bound = _fit_whole_parts(line, slowest_first, bound, np.empty((2, len(weight))))
    return _next_possible_cycle(np.append(time, line.setup), bound)


def _next_possible_cycle(times: Floats, bound: float) -> float:
    """Where all times are whole multiples of one step, so is the cycle."""
    scale = 10**_MOST_DECIMALS
    steps = np.rint(times * scale)
    if steps.max() > 2**50 or (abs(steps - times * scale) > _ROUNDING * steps).any():
        return bound
    step = int(np.gcd.reduce(steps.astype(np.int64))) or 1
    return float(math.ceil(bound * scale / step * (1 - 10 * _ROUNDING)) * step / scale)


@kernel
def _fit_whole_parts(line: Line, slowest_first: Counts, bound: float, scratch: Floats) -> float:
    """Raise the bound until there is time for each type, and for each run of the slowest types."""
    alone, quickest = scratch[0], scratch[1]
    for i in range(len(quickest)):
        quickest[i] = np.inf
    count = 0
    for j in slowest_first:
        count += line.quantity[j]
        for i in range(len(quickest)):
            alone[i] = line.time[i, j]
            quickest[i] = min(quickest[i], alone[i])
        bound = _fit_count(line.setup, alone, line.quantity[j], bound)
        bound = _fit_count(line.setup, quickest, count, bound)
    return bound


@subkernel
def _fit_count(setup: Floats, part_time: Floats, count: int, bound: float) -> float:
    """Raise the bound towards the first moment by which `count` such parts can be placed."""
    for _ in range(len(setup)):
        placed, next_part_done = 0.0, np.inf
        for i, time in enumerate(part_time):
            if time == 0:
                return bound
            if time < np.inf:
                whole = np.floor((bound * (1 + _ROUNDING) - setup[i]) / time)
                placed += whole
                next_part_done = min(next_part_done, setup[i] + (whole + 1) * time)
        if placed >= count:
            break
        bound = next_part_done
    return bound
