"""Shorten the cycle by a series of descents, each with a goal more like the cycle than the last."""

from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import kernel, subkernel
from linewise.solvers.components.descent import Goal, descend
from linewise.solvers.components.model import Line
from linewise.solvers.components.state import STEPS, State, cycle, move, tally
from linewise.solvers.problems import Counts, Floats

_SHARPENING = 3.0
_PENALTY_GROWTH = 4.0
_LENIENT_ROUNDS = 3
_SMALLEST_GAIN = 1e-7  # As a share of the cycle.
_PROHIBITIVE = 1e6  # In cycles.


class Recipe(NamedTuple):
    """How to improve one allocation.

    The first types in `order` are mutated, each by its row of three random `mutations`. They sit
    out the first descent, which would otherwise just put them back.

    That descent's level lies `softness` below the weighted mean load. A soft goal lets the loads
    drift apart, to get each type on to the machine that suits it; a sharp one evens them out.
    Slots and fees may at first be overrun, at `penalty` each. The series ends early once the cycle
    is short `enough`.
    """

    weight: Floats
    order: Counts
    mutations: Floats
    softness: float
    penalty: float
    enough: float


@kernel
def balance(line: Line, state: State, recipe: Recipe, best_x: Counts) -> float:
    """Put the best allocation seen in `best_x`, and return its cycle: infinite if none fitted."""
    weight, order, mutations, softness, penalty, enough = recipe
    tally(line, state)
    pinned = _mutate(line, state, order, mutations)
    best, mean = _keep(state, np.inf, best_x), _mean_load(state, weight)
    lenient = _LENIENT_ROUNDS
    while state.left[STEPS] > 0 and best > enough:
        if not lenient:
            penalty = _PROHIBITIVE * max(mean, softness)
        descend(line, state, Goal(weight, mean - softness, 0.5 / softness, penalty), order[pinned:])
        best, mean, pinned = _keep(state, best, best_x), _mean_load(state, weight), 0
        if lenient and cycle(state) == np.inf:
            penalty, lenient = penalty * _PENALTY_GROWTH, lenient - 1
        elif lenient or softness > max((cycle(state) - mean) / 2, _SMALLEST_GAIN * mean):
            softness, lenient = softness / _SHARPENING, 0
        else:
            break
    if best > enough:
        _relieve_slowest(line, state, weight, order)
    return _keep(state, best, best_x)


@subkernel
def _relieve_slowest(line: Line, state: State, weight: Floats, order: Counts) -> None:
    """Make the moves that speed up the slowest machine without making another as slow."""
    before = cycle(state)
    while 0 < before < np.inf:
        gain = _SMALLEST_GAIN * before
        descend(line, state, Goal(weight, before - gain, 1 / gain, _PROHIBITIVE * before), order)
        if cycle(state) > before - gain:
            break
        before = cycle(state)


@subkernel
def _mutate(line: Line, state: State, order: Counts, mutations: Floats) -> int:
    """Move some or all of a type's parts on one machine to another. Returns how many types."""
    machines, types = len(state.x), min(len(order), len(mutations))
    for index in range(types):
        j = order[index]
        a, b = int(mutations[index, 0] * machines), int(mutations[index, 1] * machines)
        while not state.x[a, j]:
            a = (a + 1) % machines
        while line.time[b, j] == np.inf:
            b = (b + 1) % machines
        if a != b:
            # A few parts are as likely as many, and the whole lot is likelier than either.
            count = min(int((state.x[a, j] + 1.0) ** (1.5 * mutations[index, 2])), state.x[a, j])
            move(line, state, a, b, j, count)
    return types


@subkernel
def _mean_load(state: State, weight: Floats) -> float:
    total = 0.0
    for i in range(len(state.load)):
        total += weight[i] * state.load[i]
    return total


@subkernel
def _keep(state: State, best: float, best_x: Counts) -> float:
    if cycle(state) >= best:
        return best
    for i in range(best_x.shape[0]):
        for j in range(best_x.shape[1]):
            best_x[i, j] = state.x[i, j]
    return cycle(state)
