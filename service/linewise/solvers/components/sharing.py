"""Share a side's parts among a line's machines where each reel on each machine has a fee.

Component allocation seeks the shortest cycle. In a small lot, a reel that is already on a machine
is worth a longer one, and this search makes that trade.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from linewise.solvers.compiling import inlined_subkernel, kernel
from linewise.solvers.problems import Counts, Floats

_MOVES_PER_CELL = 50
_COOLING = 0.02
# With three machines or more, most moves leave the slowest alone. This share tells them apart.
_EVENNESS = 0.05


class Offer(NamedTuple):
    """Matrices are [machine, part], and fees are in seconds of the cycle."""

    seconds: Floats  # for one part; infinite where the machine cannot place it
    fee: Floats
    width: Counts
    slots: Counts  # by machine
    setup_seconds: Floats  # likewise
    floor_seconds: float  # a shorter cycle gains nothing


def share_parts(offer: Offer, start: Counts) -> Counts:
    """The least cycle plus fees that is found from a feasible start. It depends on nothing else."""
    x, best = start.copy(), start.copy()
    loads = offer.setup_seconds + (np.where(x > 0, offer.seconds, 0) * x).sum(axis=1)
    free = offer.slots - (offer.width * (x > 0)).sum(axis=1)
    heat = float(offer.seconds.min(axis=0).mean() + offer.fee.mean()) / 2
    if len(x) > 1:
        _anneal(offer, x, loads, free, best, heat, np.random.default_rng(0))
    return best


def warm_up() -> None:
    seconds, counts = np.ones((2, 1)), np.ones((2, 1), np.int64)
    share_parts(Offer(seconds, seconds, counts, np.ones(2, np.int64), np.zeros(2), 0.0), counts)


@kernel
def _anneal(
    offer: Offer, x: Counts, loads: Floats, free: Counts, best: Counts, heat: float, rng: Generator
) -> None:
    """A move hands some or all of a part to another machine, which may hand another part back."""
    machines, parts = x.shape
    moves, fees = _MOVES_PER_CELL * x.size, 0.0
    cooling, score, least = (
        _COOLING ** (1 / moves),
        _pace(offer, loads, _EVENNESS),
        _pace(offer, loads, 0.0),
    )
    for _ in range(moves):
        heat *= cooling
        part, other, giver = (
            int(rng.random() * parts),
            int(rng.random() * parts),
            int(rng.random() * machines),
        )
        while x[giver, part] == 0:
            giver = (giver + 1) % machines
        taker = (giver + 1 + int(rng.random() * (machines - 1))) % machines
        count, back = _some(x[giver, part], rng), _some(x[taker, other], rng)
        if other == part or offer.seconds[giver, other] == math.inf or rng.random() < 0.4:
            back = 0
        if offer.seconds[taker, part] == math.inf:
            continue
        fee = _hand_over(offer, x, loads, free, part, giver, taker, count)
        fee += _hand_over(offer, x, loads, free, other, taker, giver, back)
        trial = _pace(offer, loads, _EVENNESS) + fees + fee
        if min(free[giver], free[taker]) < 0 or trial - score > -heat * math.log(1 - rng.random()):
            _hand_over(offer, x, loads, free, other, giver, taker, back)
            _hand_over(offer, x, loads, free, part, taker, giver, count)
            continue
        score, fees = trial, fees + fee
        if _pace(offer, loads, 0.0) + fees < least - 1e-9:
            least = _pace(offer, loads, 0.0) + fees
            for cell in range(x.size):
                best.flat[cell] = x.flat[cell]


@inlined_subkernel
def _some(count: int, rng: Generator) -> int:
    luck = rng.random()
    return count if luck < 0.6 else min(count, 1 + int(count * (2.5 * (luck - 0.6)) ** 3))


@inlined_subkernel
def _pace(offer: Offer, loads: Floats, evenness: float) -> float:
    """The cycle, plus a share of the machines' root mean square."""
    cycle, squares = offer.floor_seconds, 0.0
    for load in loads:
        cycle, squares = max(cycle, load), squares + load * load
    return cycle + evenness * math.sqrt(squares / len(loads))


@inlined_subkernel
def _hand_over(
    offer: Offer,
    x: Counts,
    loads: Floats,
    free: Counts,
    part: int,
    giver: int,
    taker: int,
    count: int,
) -> float:
    """Returns the change in fees."""
    fee = 0.0
    for machine, change in ((giver, -count), (taker, count)):
        if change:
            reels = int(x[machine, part] + change > 0) - int(x[machine, part] > 0)
            x[machine, part] += change
            loads[machine] += change * offer.seconds[machine, part]
            free[machine] -= reels * offer.width[machine, part]
            fee += reels * offer.fee[machine, part]
    return fee
