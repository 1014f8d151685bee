"""Crossover, mutation and local search, as the GA and `settle` call them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from linewise.solvers.components.balancing import Recipe, balance
from linewise.solvers.components.model import Allocation, Line, Prices
from linewise.solvers.components.state import state_of
from linewise.solvers.problems import Counts

_STEPS_PER_SECOND = 6e6  # Cautious: kernels cannot read the clock, so they count their steps.
_FEWEST_STEPS = 2_000
_LEAST_WEIGHT = 0.05  # Of an equal share: even a machine with time to spare must not overrun.
# Powers of ten: softness in typical parts' times, and the penalty in slot prices. A start gets the
# usual value. Each child draws its own, since no one value suits every problem.
_USUAL_SOFTNESS, _SOFTNESS_RANGE = 0.5, (-0.8, 1.3)
_USUAL_PENALTY, _PENALTY_RANGE = 0.5, (-0.5, 2.0)
_LEAST_SLOT_PRICE = 0.1  # In typical parts' times, shared over the machines.


@dataclass(frozen=True, eq=False)
class Ration:
    """The fees of the cells in use may add up to the allowance at most."""

    fee: Counts
    allowance: int


def crossover(mother: Allocation, father: Allocation, rng: Generator) -> Allocation:
    """Each type is shared among the machines just as in one parent or the other."""
    from_father = rng.random(mother.x.shape[1]) < 0.5
    return Allocation(np.where(from_father, father.x, mother.x), np.inf)


class LocalSearch:
    """Improves allocations of one line, guided by the LP's prices. Threads may share it."""

    def __init__(self, line: Line, prices: Prices) -> None:
        machines = len(line.time)
        weight = np.maximum(prices.time, _LEAST_WEIGHT / machines)
        self._line = line
        self._weight = weight / weight.sum()
        self._part_time = float(line.time.min(axis=0).mean()) or 1.0
        self._slot_price = float(prices.slot.max()) + _LEAST_SLOT_PRICE * self._part_time / machines
        # Far more than a search needs. It ends one that creeps, as on quantities in the millions.
        self._most_steps = 50_000 + 100 * len(line.quantity) ** 2
        self._unrationed = Ration(np.zeros(line.time.shape, np.int64), 0)

    def __call__(
        self,
        x: Counts,
        rng: Generator,
        *,
        seconds: float = np.inf,
        mutations: int = 0,
        ration: Ration | None = None,
        enough: float = 0.0,
    ) -> Allocation:
        """Mutate that many types, then balance. `x` may overrun its slots or its ration.

        Without mutations, the answer is never worse than `x`.
        """
        ration = ration or self._unrationed
        softness, penalty = _USUAL_SOFTNESS, _USUAL_PENALTY
        if mutations:
            softness, penalty = rng.uniform(*_SOFTNESS_RANGE), rng.uniform(*_PENALTY_RANGE)
        recipe = Recipe(
            weight=self._weight,
            order=rng.permutation(x.shape[1]),
            mutations=rng.random((mutations, 3)),
            softness=self._part_time * 10**softness,
            penalty=self._slot_price * 10**penalty,
            enough=float(enough),
        )
        steps = int(min(max(seconds * _STEPS_PER_SECOND, _FEWEST_STEPS), self._most_steps))
        state, best_x = state_of(self._line, x, steps, ration.fee, ration.allowance), x.copy()
        return Allocation(best_x, balance(self._line, state, recipe, best_x))
