"""How the GA makes, mixes and improves answers to a line assignment."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from linewise.solvers.lines.annealing import anneal, new_walk, place_unbuilt, repair
from linewise.solvers.lines.model import Model
from linewise.solvers.lines.pacing import stages
from linewise.solvers.lines.schedule import load, new_schedule
from linewise.solvers.problems import Counts
from linewise.solvers.stopping import Limits

REPAIR_PASSES = 24
RF = 0.1
RG = 1.5
HOT = 0.3
COLD = 0.03
CHILD_HOT = 0.3
CHAINS = 25
CROSS = 1, 2


@dataclass(frozen=True, eq=False)
class Individual:
    units: Counts  # [product, line], with the shortfall as the last line
    cost: float = math.inf  # until it is repaired


class Operators:
    def __init__(self, model: Model, limits: Limits) -> None:
        self.model = model
        self.limits = limits
        self.chains = 100 + CHAINS * len(model.demand)

    def start_at(self, homes: Counts) -> Individual:
        """Each product on the line that is given for it."""
        units = np.zeros(self.model.cells.shape, np.int64)
        units[np.arange(len(units)), homes] = self.model.demand
        return self.adopt(units[:, :-1])

    def adopt(self, wanted: Counts) -> Individual:
        """Cut [product, real line] units down to what is allowed and in demand."""
        built = np.minimum(wanted, self.model.cells["most_units"][:, :-1])
        running_total = np.minimum(built.cumsum(axis=1), self.model.demand[:, None])
        units = np.diff(running_total, axis=1, prepend=0, append=self.model.demand[:, None])
        return Individual(np.ascontiguousarray(units))

    def crossover(self, mother: Individual, father: Individual, rng: Generator) -> Individual:
        """Inherit whole products, so that no order is split that neither parent split."""
        products, lines = mother.units.shape
        kind = CROSS[rng.integers(len(CROSS))]
        take = np.zeros(products, bool)
        if kind == 1:
            take[:] = (np.arange(products) < products ** rng.random()) ^ (rng.random() < 0.5)
        elif kind == 2:
            chosen = np.flatnonzero(rng.random(lines - 1) < 0.3)
            take[:] = (father.units[:, chosen] + mother.units[:, chosen]).any(axis=1)
        elif kind == 3:
            take[:] = rng.random(products) < 0.5
        return Individual(np.where(take[:, None], father.units, mother.units))

    def repaired(self, individual: Individual, rng: Generator) -> Individual:
        """Move work off late lines and, as a last resort, leave it unbuilt."""
        model, schedule = self.model, new_schedule(individual.units.copy(), rng)
        load(model, schedule)
        steps = new_walk(individual.units[:0]).steps
        friction = RF * abs(model.lower_bound) / len(model.demand) or 1.0
        urgency = 1.3
        for _ in range(REPAIR_PASSES):
            if self.limits.seconds_left <= 0 or not repair(
                model, schedule, steps, friction, urgency, False
            ):
                break
            urgency *= RG
        repair(model, schedule, steps, friction, urgency, True)
        place_unbuilt(model, schedule)
        repair(model, schedule, steps, friction, urgency, True)
        return Individual(schedule.units, load(model, schedule))

    def annealed(self, start: Individual, rng: Generator, chains: int, heat: float) -> Individual:
        """The best answer on a walk that cools from `heat`. It is never worse than its start."""
        model, schedule = self.model, new_schedule(start.units.copy(), rng)
        walk = new_walk(start.units)
        cost = best_cost = load(model, schedule)
        for progress in stages(chains, self.limits.seconds_left, least_stage=32):
            if self.limits.close_enough(best_cost):
                break
            heats = heat * (COLD / HOT) ** progress * np.minimum(1, 10 * (1 - progress))
            cost, best_cost = anneal(model, schedule, walk, heats, cost, best_cost)
        return Individual(walk.best_units, load(model, schedule._replace(units=walk.best_units)))

    def improve(self, child: Individual, rng: Generator) -> Individual:
        return self.annealed(self.repaired(child, rng), rng, self.chains, CHILD_HOT)
