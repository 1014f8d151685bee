"""How the GA makes, mixes and improves answers to a line assignment."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from linewise.solvers.lines.annealing import anneal, new_walk
from linewise.solvers.lines.cooling import stages
from linewise.solvers.lines.model import Model
from linewise.solvers.lines.repairing import place_unbuilt, relieve_lines
from linewise.solvers.lines.schedule import load, new_schedule
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.stopping import Limits

CHAINS_PER_PRODUCT = 25
HEAT = 0.3
COOLING = 0.15
MOST_MUTATIONS = 3
REPAIR_PASSES = 24


@dataclass(frozen=True, eq=False)
class Individual:
    units: Counts  # [product, line], with the shortfall as the last line
    cost: float = math.inf  # until it is repaired


class Operators:
    """None changes its arguments, and all give way to the time limit."""

    def __init__(self, model: Model, limits: Limits) -> None:
        self._model, self._limits = model, limits
        self._chains = 100 + CHAINS_PER_PRODUCT * len(model.demand)

    def adopt(self, wanted: Counts) -> Individual:
        """Cut [product, real line] units down to what is allowed and in demand."""
        demand = self._model.demand[:, None]
        built = np.minimum(wanted, self._model.cells["most_units"][:, :-1])
        running_total = np.minimum(built.cumsum(axis=1), demand)
        return Individual(np.ascontiguousarray(np.diff(running_total, prepend=0, append=demand)))

    def crossover(self, mother: Individual, father: Individual, rng: Generator) -> Individual:
        """Inherit whole products, so that no order is split that neither parent split.

        The father gives products that compete for the same time: all that are due before or
        after some point, or all that use some of the lines.
        """
        products, lines = mother.units.shape
        if rng.random() < 0.5:
            # Most cuts are early, where deadlines are tightest.
            early = np.arange(products) < products ** rng.random()
            his = early if rng.random() < 0.5 else ~early
        else:
            chosen = np.flatnonzero(rng.random(lines - 1) < 0.3)
            his = (father.units[:, chosen] + mother.units[:, chosen]).sum(axis=1) > 0
        return Individual(np.where(his[:, None], father.units, mother.units))

    def improve(self, child: Individual, rng: Generator) -> Individual:
        heat = HEAT * rng.lognormal()
        return self._annealed(
            self.repaired(self._mutated(child, rng), rng), rng, self._chains, heat
        )

    def found(self, start: Individual, rng: Generator) -> Individual:
        return self._annealed(start, rng, self._chains, HEAT)

    def descend(self, start: Individual, rng: Generator) -> Individual:
        """A short search that takes only improvements."""
        return self._annealed(start, rng, self._chains // 8, 0.0)

    def repaired(self, individual: Individual, rng: Generator) -> Individual:
        """Pass overload from line to line, ever less willingly, and leave the rest unbuilt."""
        model, schedule = self._model, new_schedule(individual.units.copy(), rng)
        load(model, schedule)
        friction = 0.1 * abs(model.lower_bound) / len(model.demand) or 1.0
        for done in range(1, REPAIR_PASSES + 1):
            out_of_time = self._limits.seconds_left <= 0
            if out_of_time or not relieve_lines(model, schedule, friction, 1.5**done, False):
                break
        relieve_lines(model, schedule, friction, 1.0, True)
        place_unbuilt(model, schedule)
        relieve_lines(model, schedule, friction, 1.0, True)  # A lot can overrun by a rounding.
        return Individual(schedule.units, load(model, schedule))

    def kept_close(self, best: Individual, start: Individual, rng: Generator) -> Individual:
        """Undo the changes from `start` that saved nothing and that no other change needs."""
        if best.cost >= start.cost - 1e-12 * abs(start.cost):
            return start
        moved = np.flatnonzero((best.units != start.units).any(axis=1))
        now, before = (self._costs(each.units, moved) for each in (best, start))
        undone = moved[np.abs(now - before) <= 1e-12 * np.abs(before)]
        while len(undone):
            schedule = new_schedule(best.units.copy(), rng)
            schedule.units[undone] = start.units[undone]
            cost = load(self._model, schedule)
            late = schedule.lots["slack"][:, 0] < 0
            if not late.any():
                return Individual(schedule.units, cost)
            undone = undone[(start.units[undone] <= best.units[undone])[:, late].all(axis=1)]
        return best

    def _costs(self, units: Counts, products: Counts) -> Floats:
        cells, built = self._model.cells, units[products]
        changeovers = cells["changeover_cost"][products] * (built > 0)
        costs: Floats = (cells["unit_cost"][products] * built + changeovers).sum(axis=1)
        return costs

    def _mutated(self, individual: Individual, rng: Generator) -> Individual:
        """Move a few lots, or parts of them, blindly: prices can mislead on a small problem."""
        units = individual.units.copy()
        for product in rng.integers(len(units), size=rng.integers(MOST_MUTATIONS + 1)):
            row, most = units[product], self._model.cells["most_units"][product]
            source, target = (row * rng.random(len(row))).argmax(), rng.integers(len(row))
            wanted = rng.integers(1, 2 * row[source] + 1)
            moved = min(wanted, row[source], most[target] - row[target])
            row[source] -= moved
            row[target] += moved
        return Individual(units)

    def _annealed(self, start: Individual, rng: Generator, chains: int, heat: float) -> Individual:
        """The best answer on a walk from a repaired start, which is kept unless it is beaten."""
        if self._limits.seconds_left <= 0:
            return start
        model, schedule = self._model, new_schedule(start.units.copy(), rng)
        walk = new_walk(start.units)
        cost = best_cost = load(model, schedule)
        for progress in stages(chains, self._limits.seconds_left, first_stage=48):
            if self._limits.close_enough(best_cost):
                break
            quench = np.minimum(1, 10 * (1 - progress))
            heats = heat * COOLING**progress * quench
            cost, best_cost = anneal(model, schedule, walk, heats, cost, best_cost)
        best_cost = load(model, schedule._replace(units=walk.best_units))
        return Individual(walk.best_units, best_cost) if best_cost < start.cost else start
