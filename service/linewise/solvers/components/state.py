"""An allocation that is being improved, with its running totals."""

from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import subkernel
from linewise.solvers.components.model import Line
from linewise.solvers.problems import Counts, Floats

FEES, STEPS = 0, 1


class State(NamedTuple):
    """Using a cell costs its `fee`, out of an allowance: that is how `settle` rations feeders.

    `left` holds what remains of that allowance, and of the steps that the search may take.
    The last three fields are scratch space for a descent.
    """

    x: Counts
    fee: Counts
    load: Floats
    free_slots: Counts
    left: Counts
    changed_in: Counts
    offers: Counts
    offer_hopes: Floats


def state_of(line: Line, x: Counts, steps: int, fee: Counts, allowance: int) -> State:
    """A state with its own copy of `x`. A kernel must `tally` it, once, before anything else."""
    machines, types = x.shape
    left = np.array([allowance, steps], np.int64)
    scratch = np.empty(machines, np.int64), np.empty(types, np.int64), np.empty((types, 2))
    return State(x.copy(), fee, line.setup.copy(), line.slots.copy(), left, *scratch)


@subkernel
def tally(line: Line, state: State) -> None:
    for i in range(len(state.x)):
        for j in range(len(line.width)):
            if state.x[i, j]:
                state.load[i] += state.x[i, j] * line.time[i, j]
                state.free_slots[i] -= line.width[j]
                state.left[FEES] -= state.fee[i, j]


@subkernel
def move(line: Line, state: State, a: int, b: int, j: int, count: int) -> None:
    """Move parts of type j from machine a to machine b."""
    if not state.x[b, j]:
        state.free_slots[b] -= line.width[j]
        state.left[FEES] -= state.fee[b, j]
    state.x[a, j] -= count
    state.x[b, j] += count
    if not state.x[a, j]:
        state.free_slots[a] += line.width[j]
        state.left[FEES] += state.fee[a, j]
    state.load[a] -= count * line.time[a, j]
    state.load[b] += count * line.time[b, j]


@subkernel
def cycle(state: State) -> float:
    """Infinite where the feeders overrun their slots or their allowance."""
    longest = 0.0 if state.left[FEES] >= 0 else np.inf
    for i in range(len(state.load)):
        longest = max(longest, state.load[i] if state.free_slots[i] >= 0 else np.inf)
    return longest
