"""Which nozzle each head carries on each trip: the frame that a search then fills and refines.

A head that carries one nozzle never changes it. One that carries several changes once for each.
"""

import math

import numpy as np
from numpy.random import Generator

from linewise.solvers.problems import Counts
from linewise.solvers.records import NONE

_Lane = list[tuple[int, int]]  # each (nozzle, trips)
_LENGTHS_TRIED = 40


def nozzle_plan(
    demand: Counts, heads: int, trips_per_change: float, fitted: Counts, rng: Generator
) -> Counts:
    """[trip, head], with room for `demand` loads of each nozzle, weighing trips against changes.

    Where it can, a head starts with the nozzle that it has `fitted`.
    """
    fewest, most = math.ceil(demand.sum() / heads), int(demand.sum())
    lengths = {*range(fewest, min(fewest + 4, most + 1))}
    lengths |= {math.ceil(need / k) for need in demand.tolist() for k in range(1, heads + 1)}
    shortest = sorted(length for length in lengths if length >= fewest)[:_LENGTHS_TRIED]
    options = [(_packed(demand, heads, length), length) for length in shortest]
    lanes, length = min(options, key=lambda each: each[1] + _changes(each[0]) * trips_per_change)
    plan = np.full((length, heads), NONE)
    for head in sorted(rng.permutation(heads), key=lambda head: fitted[head] == NONE):
        lanes = [lanes[number] for number in rng.permutation(len(lanes))]
        lanes.sort(key=lambda lane: fitted[head] in dict(lane))
        runs = sorted(lanes.pop(), key=lambda run: run[0] != fitted[head])
        if runs:
            nozzles, trips = np.array(runs).T
            trips[rng.integers(len(trips))] += length - trips.sum()
            plan[:, head] = np.repeat(nozzles, trips)
    return plan


def _packed(demand: Counts, heads: int, length: int) -> list[_Lane]:
    """Whole lanes first. What is left of each nozzle then gets a lane, or shares the fullest."""
    lanes: list[_Lane] = [
        [(nozzle, length)] for nozzle, need in enumerate(demand) for _ in range(need // length)
    ]
    lanes += [[] for _ in range(heads - len(lanes))]
    room = [length - sum(trips for _, trips in lane) for lane in lanes]
    for nozzle in np.argsort(-(demand % length), kind="stable").tolist():
        left = int(demand[nozzle] % length)
        while left:
            head = min(
                range(heads),
                key=lambda h: (
                    room[h] < left,
                    -room[h] * (room[h] < left),
                    bool(lanes[h]),
                    -len(lanes[h]),
                ),
            )
            taken = min(left, room[head])
            lanes[head].append((nozzle, taken))
            left, room[head] = left - taken, room[head] - taken
    commonest = int(demand.argmax())
    return [lane or [(commonest, length)] for lane in lanes]


def _changes(lanes: list[_Lane]) -> int:
    return sum(len(lane) for lane in lanes if len(lane) > 1)
