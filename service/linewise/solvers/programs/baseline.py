"""The program that a machine runs when nobody has optimised it."""

from collections.abc import Iterator

import numpy as np

from linewise.solvers.programs.feeders import Feeders
from linewise.solvers.programs.problem import Gantry, ProgramProblem, Turret
from linewise.solvers.programs.program import Pairs, Program, Trip, beam_offset


def program_in_given_order(problem: ProgramProblem) -> Program:
    """The placements as listed, tier by tier, with one feeder a part in the order of first use.

    Raises InfeasibleError where the feeders do not fit.
    """
    machine, feeders = problem.machine, Feeders(problem)
    order = np.argsort(problem.tier_of, kind="stable")
    layout = feeders.layout(dict.fromkeys(problem.part_of[order].tolist()), near=home_slot(problem))
    used = feeders.feeder_of(layout)[order]
    steps = tuple(zip(layout[used].tolist(), order.tolist(), strict=True))
    if isinstance(machine, Turret):
        return Program(feeders.listed(layout, used), steps=steps)
    return Program(feeders.listed(layout, used), trips=tuple(_trips(problem, machine, steps)))


def home_slot(problem: ProgramProblem) -> float:
    """Where feeders are best kept: for a gantry, opposite the board."""
    machine = problem.machine
    if isinstance(machine, Turret) or not problem.placements:
        return 0.0
    return float(problem.points[:, 0].mean() - machine.first_slot[0]) / machine.slot_pitch


def trip_of(machine: Gantry, loads: list[tuple[int, int, int]], *, leftwards: bool = False) -> Trip:
    """From each `(head, slot, placement)` in the order of placing. It picks in one sweep."""
    pick = sorted((load[:2] for load in loads), key=lambda each: beam_offset(machine, *each))
    place = tuple((head, placement) for head, _, placement in loads)
    return Trip(tuple(pick[::-1] if leftwards else pick), place)


def _trips(problem: ProgramProblem, machine: Gantry, steps: Pairs) -> Iterator[Trip]:
    """Each placement takes a free head, and by choice one that has its nozzle."""
    fitted: dict[int, int] = {}
    for first in range(0, len(steps), machine.heads):
        free, loads = list(range(machine.heads)), []
        for slot, placement in steps[first : first + machine.heads]:
            nozzle = problem.nozzle_of[placement]
            head = min(free, key=lambda head: (fitted.get(head) != nozzle, head in fitted))
            free.remove(head)
            fitted[head] = nozzle
            loads.append((head, slot, placement))
        yield trip_of(machine, loads)
