"""What Python can do with a turret's program: found one, cross two, and anneal one."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from linewise.solvers.allowance import Allowance
from linewise.solvers.problems import Counts
from linewise.solvers.programs.board import board_of
from linewise.solvers.programs.cooling import cooling
from linewise.solvers.programs.feeders import Feeders
from linewise.solvers.programs.problem import ProgramProblem, Turret
from linewise.solvers.programs.program import Program
from linewise.solvers.programs.turret.loop import PIECE, TALLY, Loop
from linewise.solvers.programs.turret.moves import anneal, order_by_nearest
from linewise.solvers.records import NONE, filled

_TICKS_IN_THE_LONGEST_STEP = 2**40
# Temperatures are in multiples of a greedy program's mean step.
_FOUNDER_HEAT, _CHILD_HEAT, _LAST_HEAT = 0.3, (0.1, 0.25), 0.04
# A move of the bank is priced over the whole loop, so on a longer one it is tried less often.
_BANK_SHARE, _STEPS_FOR_FULL_SHARE = 0.25, 300
_MOST_STEPS_INHERITED = 40


@dataclass(frozen=True, eq=False)
class Tour:
    """An individual of the GA."""

    order: Counts
    feeder_of: Counts  # by placement
    layout: Counts
    cost: float = math.inf


class TurretBench:
    """Threads may share one: each call works in a loop of its own."""

    def __init__(self, problem: ProgramProblem, machine: Turret) -> None:
        self._problem, self._machine, self._feeders = problem, machine, Feeders(problem)
        self.board = board_of(problem, self._feeders)
        count, fixed = len(problem.placements), self._feeders.table["fixed"]
        slot_seconds = machine.slot_pitch / machine.carrier_speed
        across = float(machine.travel_seconds(np.ptp(problem.points, axis=0)))
        longest = max(across, machine.slots * slot_seconds, machine.index_seconds)
        rate = _TICKS_IN_THE_LONGEST_STEP / longest
        self._tally = filled(
            TALLY,
            1,
            lead=machine.lead % count if len(fixed) > 1 else 0,
            ticks_per_second=rate,
            index_ticks=machine.index_seconds * rate,
            slot_ticks=slot_seconds * rate,
        )
        self._bank_share = (
            0
            if fixed.all() or len(fixed) == 1
            else _BANK_SHARE * min(1, _STEPS_FOR_FULL_SHARE / count)
        )
        self._step_seconds = self.scored(self._greedy(np.random.default_rng(0))).cost / count

    def founded(self, allowance: Allowance, rng: Generator) -> Tour:
        return self._annealed(self._greedy(rng), _FOUNDER_HEAT, allowance, rng)

    def improved(self, tour: Tour, allowance: Allowance, rng: Generator) -> Tour:
        return self._annealed(tour, rng.uniform(*_CHILD_HEAT), allowance, rng)

    def crossed(self, mother: Tour, father: Tour, rng: Generator) -> Tour:
        """Order crossover: a short stretch of the mother's steps is made in the father's order."""
        count = len(mother.order)
        first = rng.integers(count)
        stretch = slice(first, first + 2 + rng.integers(min(count, _MOST_STEPS_INHERITED)))
        order = mother.order.copy()
        order[stretch] = father.order[np.isin(father.order, order[stretch])]
        return Tour(order, mother.feeder_of, mother.layout)

    def adopted(self, program: Program) -> Tour:
        """What the program lacks goes after the first use of its part, or else at the end."""
        problem, count = self._problem, len(self._problem.placements)
        known = np.array([*dict.fromkeys(each for _, each in program.sources)], np.int64)
        known = known[(known >= 0) & (known < count)]
        first_use = np.full(len(problem.parts), count)
        np.minimum.at(first_use, problem.part_of[known], np.arange(len(known)))
        turns = first_use[problem.part_of] + 0.5
        turns[known] = np.arange(len(known))
        layout = self._feeders.layout(np.flatnonzero(problem.uses), keep=program.feeders)
        feeder_of = self._feeders.feeder_of(layout, program.sources)
        return self.scored(Tour(np.lexsort((turns, problem.tier_of)), feeder_of, layout))

    def scored(self, tour: Tour) -> Tour:
        loop = self._loop(tour)
        anneal(self.board, loop, 0.0, 0.0, 0)
        return self._tour(loop)

    def program(self, tour: Tour) -> Program:
        used = tour.feeder_of[tour.order]
        steps = tuple(zip(tour.layout[used].tolist(), tour.order.tolist(), strict=True))
        return Program(self._feeders.listed(tour.layout, used), steps=steps)

    def _greedy(self, rng: Generator) -> Tour:
        """Feeders in the order that a sweep of the board meets them, then nearest neighbours."""
        problem, angle = self._problem, rng.uniform(0, 2 * math.pi)
        along = problem.points @ [math.cos(angle), math.sin(angle)]
        used = np.flatnonzero(problem.uses)
        middle = np.bincount(problem.part_of, along)[used] / problem.uses[used]
        tiers = np.array([problem.parts[part].tier for part in used.tolist()])
        table, parts = self._feeders.table, used[np.lexsort((middle, tiers))]
        spares = rng.permutation(table["part"])[: rng.integers(2 * len(table))]
        layout = self._feeders.layout(parts, spares=spares)
        feeder_of = self._feeders.feeder_of(layout)
        loop = self._loop(Tour(np.lexsort((layout[feeder_of], problem.tier_of)), feeder_of, layout))
        order_by_nearest(self.board, loop)
        return self._tour(loop)

    def _annealed(self, tour: Tour, heat: float, allowance: Allowance, rng: Generator) -> Tour:
        if not self._problem.tier_of.any():  # Moves never cross the seam, so it must move.
            tour = replace(tour, order=np.roll(tour.order, rng.integers(len(tour.order))))
        loop = self._loop(tour)
        loop.tally["random"] = rng.integers(2**63)
        for share, steps in cooling(heat, _LAST_HEAT, allowance):
            anneal(self.board, loop, float(self._bank_share), share * self._step_seconds, steps)
        return self._tour(loop)

    def _loop(self, tour: Tour) -> Loop:
        count, owners = len(tour.order), self._feeders.owners(tour.layout)
        room = 2 * count + int(self._tally["lead"][0]) + 2
        return Loop(
            order=np.resize(tour.order, room),
            feeder=np.resize(tour.feeder_of[tour.order], room),
            table=np.zeros(room, np.int64),
            carrier=np.zeros(room, np.int64),
            step_of=np.zeros(count, np.int64),
            tier_ends=np.cumsum([0, *np.bincount(self.board.spots["tier"])]),
            layout=tour.layout.copy(),
            owners=owners,
            kept_owners=np.full_like(owners, NONE),
            pieces=np.zeros(4, PIECE),
            left=np.zeros(room, np.int64),
            right=np.zeros(room, np.int64),
            tally=self._tally.copy(),
        )

    def _tour(self, loop: Loop) -> Tour:
        count, tally = len(loop.step_of), loop.tally[0]
        order, feeder_of = loop.order[:count], np.zeros(count, np.int64)
        feeder_of[order] = loop.feeder[:count]
        return Tour(order, feeder_of, loop.layout, tally["ticks"] / tally["ticks_per_second"])
