"""What it costs to move parts between two machines, and how many are best moved."""

from typing import NamedTuple

import numpy as np

from linewise.solvers.compiling import inlined_subkernel


class Machine(NamedTuple):
    over: float
    weight: float
    free_slots: int


class Pair(NamedTuple):
    """Two machines, which parts move between.

    Each costs its weight × (its time over the level)². Each slot that one lacks costs `penalty`,
    and so does each unit by which the line's fees exceed their allowance.
    """

    giver: Machine
    taker: Machine
    fees_left: int
    penalty: float


class Lot(NamedTuple):
    """The giver's parts of one type. The taker needs no slots and no fee if it has the type too."""

    parts: int
    time_saved: float
    time_added: float
    slots_freed: int
    slots_taken: int
    fee_saved: int
    fee_added: int


@inlined_subkernel
def cost_of(pair: Pair) -> float:
    giver, taker = pair.giver, pair.taker
    strain = giver.weight * max(giver.over, 0.0) ** 2 + taker.weight * max(taker.over, 0.0) ** 2
    lacking = min(giver.free_slots, 0) + min(taker.free_slots, 0) + min(pair.fees_left, 0)
    return strain - pair.penalty * lacking


@inlined_subkernel
def flipped(pair: Pair) -> Pair:
    return Pair(pair.taker, pair.giver, pair.fees_left, pair.penalty)


@inlined_subkernel
def hopes(pair: Pair, lot: Lot) -> tuple[float, float]:
    """The least that moving any of the lot, and moving all of it, can add to the cost.

    The cost is convex, so its slope gives a bound, and the bounds of two lots add up.
    """
    giver, taker = pair.giver, pair.taker
    slope = 2 * taker.weight * max(taker.over, 0.0) * lot.time_added
    slope -= 2 * giver.weight * max(giver.over, 0.0) * lot.time_saved
    opening = (pair.fees_left < 0) * lot.fee_added + (taker.free_slots < 0) * lot.slots_taken
    closing = (pair.fees_left < 0) * lot.fee_saved + (giver.free_slots < 0) * lot.slots_freed
    whole = slope * lot.parts + pair.penalty * (opening - closing)
    some = min(slope, slope * (lot.parts - 1)) + pair.penalty * opening
    return (min(some, whole) if lot.parts > 1 else whole), whole


@inlined_subkernel
def crowding(pair: Pair, lot: Lot) -> float:
    """The penalty, beyond its hopes, that any transfer brings unless a whole lot comes back."""
    fee = lot.fee_added - lot.fee_saved
    crowded = lot.slots_taken > pair.taker.free_slots >= 0 or fee > pair.fees_left >= 0
    return pair.penalty * crowded


@inlined_subkernel
def best_transfer(pair: Pair, lot: Lot) -> tuple[float, int]:
    """The cost and the count of the best transfer: the whole lot, or what best evens the two."""
    giver, taker = pair.giver, pair.taker
    pull, push = giver.weight * lot.time_saved, taker.weight * lot.time_added
    even = 1.0
    if lot.parts > 2 and pull > 0:
        even = (pull * giver.over - push * taker.over) / (
            pull * lot.time_saved + push * lot.time_added
        )
        even = max(1.0, min(even, giver.over / lot.time_saved, lot.parts - 1.0))
    best, best_count = np.inf, 0
    for count in (int(even), int(even) + 1, lot.parts):
        cost = cost_of(_after(pair, lot, count))
        if cost < best:
            best, best_count = cost, count
        if count == lot.parts:
            break
    return best, best_count


@inlined_subkernel
def best_swap(pair: Pair, lot: Lot, other: Lot) -> tuple[float, int, int]:
    """The cost of the best swap of the giver's lot with the taker's, and the count each way."""
    cost, out, back = _best_answer(pair, lot, other)
    if lot.parts > 1:
        other_cost, other_back, other_out = _best_answer(flipped(pair), other, lot)
        if other_cost < cost:
            return other_cost, other_out, other_back
    return cost, out, back


@inlined_subkernel
def best_multiple(pair: Pair, lot: Lot, other: Lot, out: int, back: int) -> int:
    """How many times over to make a swap: doubled while that pays, so that large lots move fast."""
    best, times = np.inf, 1
    while times * out <= lot.parts and times * back <= other.parts:
        cost = cost_of(_after(flipped(_after(pair, lot, times * out)), other, times * back))
        if cost >= best:
            break
        best, times = cost, 2 * times
    return times // 2


@inlined_subkernel
def _best_answer(pair: Pair, lot: Lot, answer: Lot) -> tuple[float, int, int]:
    """Send one part or the whole lot, and answer with the best transfer back."""
    best, best_out, best_back = np.inf, 0, 0
    for out in (1, lot.parts):
        cost, back = best_transfer(flipped(_after(pair, lot, out)), answer)
        if cost < best:
            best, best_out, best_back = cost, out, back
        if out == lot.parts:
            break
    return best, best_out, best_back


@inlined_subkernel
def _after(pair: Pair, lot: Lot, count: int) -> Pair:
    whole = count == lot.parts
    giver = _changed(pair.giver, -count * lot.time_saved, -whole * lot.slots_freed)
    taker = _changed(pair.taker, count * lot.time_added, lot.slots_taken)
    return Pair(giver, taker, pair.fees_left + whole * lot.fee_saved - lot.fee_added, pair.penalty)


@inlined_subkernel
def _changed(machine: Machine, time: float, slots: int) -> Machine:
    return Machine(machine.over + time, machine.weight, machine.free_slots - slots)
