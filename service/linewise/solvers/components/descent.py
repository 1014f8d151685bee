"""Local search: move parts between two machines, one way or both, while that pays."""

from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import inlined_subkernel, subkernel
from linewise.solvers.components.model import Line
from linewise.solvers.components.moves import (
    Lot,
    Machine,
    Pair,
    best_multiple,
    best_swap,
    best_transfer,
    cost_of,
    crowding,
    flipped,
    hopes,
)
from linewise.solvers.components.state import FEES, STEPS, State, move
from linewise.solvers.problems import Counts, Floats

_NONE = -1
_ROUNDING = 1e-12
_TYPES_PER_STEP = 8  # A step is one swap weighed, or this many types looked at.


class Goal(NamedTuple):
    """What a descent lowers.

    The cycle itself is a poor guide, because only the slowest machine shows in it. Instead, each
    machine costs `stiffness` × its weight × (its time over `level`)². Each slot or fee too many
    costs `penalty`.
    """

    weight: Floats
    level: float
    stiffness: float
    penalty: float


@subkernel
def descend(line: Line, state: State, goal: Goal, order: Counts) -> None:
    """Move parts of the types in `order` until no pair of machines gains by it."""
    machines, changed_in = len(state.load), state.changed_in
    for i in range(machines):
        changed_in[i] = 0
    pairs = machines * machines
    turn = last_change = 0
    while turn < last_change + pairs and state.left[STEPS] > 0:
        a, b = turn // machines % machines, turn % machines
        turn += 1
        unsettled = a != b and max(changed_in[a], changed_in[b]) >= turn - pairs
        if unsettled and _improve_pair(line, state, goal, order, a, b):
            changed_in[a] = changed_in[b] = last_change = turn


@inlined_subkernel
def _improve_pair(line: Line, state: State, goal: Goal, order: Counts, a: int, b: int) -> bool:
    """For each type on machine a, make its best move to b, alone or against a type from b."""
    improved, offered = False, _NONE
    pair = _pair(state, goal, a, b)
    state.left[STEPS] -= len(order) // _TYPES_PER_STEP + 1
    for j in order:
        if not state.x[a, j] or line.time[b, j] == np.inf or state.left[STEPS] <= 0:
            continue
        lot = _lot(line, state, a, b, j)
        if hopes(pair, lot)[0] >= 0:  # If a swap with it pays, that is found from the other side.
            continue
        if offered == _NONE:
            offered = _collect_offers(line, state, flipped(pair), order, b, a)
        count, partner, back = _best_move(line, state, goal, (a, b, j), offered)
        if back:
            times = best_multiple(pair, lot, _lot(line, state, b, a, partner), count, back)
            move(line, state, b, a, partner, back * times)
            count *= times
        if count:
            move(line, state, a, b, j, count)
            pair, improved, offered = _pair(state, goal, a, b), True, _NONE
    return improved


@inlined_subkernel
def _best_move(
    line: Line, state: State, goal: Goal, route: tuple[int, int, int], offered: int
) -> tuple[int, int, int]:
    """How many of type j go from a to b (0 if none pays), which type comes back, and how many."""
    a, b, j = route
    pair, lot = _pair(state, goal, a, b), _lot(line, state, a, b, j)
    now = cost_of(pair)
    to_beat = now - _ROUNDING * (now + abs(goal.level))
    best, count = best_transfer(pair, lot)
    if best >= to_beat:
        best, count = to_beat, 0
    partner, back = _NONE, 0
    hope, crowded = hopes(pair, lot)[0], crowding(pair, lot)
    for index in range(offered):
        other = state.offers[index]
        other_hope = min(state.offer_hopes[index, 0] + crowded, state.offer_hopes[index, 1])
        if now + hope + other_hope < best and other != j:
            state.left[STEPS] -= 1
            cost, out, returned = best_swap(pair, lot, _lot(line, state, b, a, other))
            if cost < best:
                best, count, partner, back = cost, out, other, returned
    return count, partner, back


@inlined_subkernel
def _collect_offers(line: Line, state: State, pair: Pair, order: Counts, a: int, b: int) -> int:
    """List the types that could go from a to b, with their hopes. Returns how many there are."""
    state.left[STEPS] -= len(order) // _TYPES_PER_STEP
    offered = 0
    for j in order:
        if state.x[a, j] and line.time[b, j] < np.inf:
            hope, whole_hope = hopes(pair, _lot(line, state, a, b, j))
            state.offers[offered] = j
            state.offer_hopes[offered, 0], state.offer_hopes[offered, 1] = hope, whole_hope
            offered += 1
    return offered


@inlined_subkernel
def _pair(state: State, goal: Goal, a: int, b: int) -> Pair:
    return Pair(_machine(state, goal, a), _machine(state, goal, b), state.left[FEES], goal.penalty)


@inlined_subkernel
def _machine(state: State, goal: Goal, i: int) -> Machine:
    return Machine(state.load[i] - goal.level, goal.weight[i] * goal.stiffness, state.free_slots[i])


@inlined_subkernel
def _lot(line: Line, state: State, a: int, b: int, j: int) -> Lot:
    opens = state.x[b, j] == 0
    return Lot(
        parts=state.x[a, j],
        time_saved=line.time[a, j],
        time_added=line.time[b, j],
        slots_freed=line.width[j],
        slots_taken=line.width[j] * opens,
        fee_saved=state.fee[a, j],
        fee_added=state.fee[b, j] * opens,
    )
