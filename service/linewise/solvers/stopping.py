"""When a search ends."""

import math
import time
from typing import Protocol

from linewise.solvers.results import Budget, closes_gap


class StoppingRule(Protocol):
    def __call__(self, generation: int, best_cost: float) -> bool:
        """Should the search end, after this many generations and with this best answer?"""


class Limits:
    """The stopping rule of a `Budget`. Its clock starts when it is made.

    Raise `lower_bound` as better bounds are proven. With `patience`, the search also ends after
    that many generations without a better answer.
    """

    def __init__(self, budget: Budget, patience: int | None = None) -> None:
        self.budget = budget
        self.patience = patience
        self.lower_bound = -math.inf
        self._started = time.perf_counter()
        self._best_cost = math.inf
        self._improved_at = 0

    @property
    def elapsed_seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """Infinite where the budget has no time limit."""
        if self.budget.seconds is None:
            return math.inf
        return self.budget.seconds - self.elapsed_seconds

    def close_enough(self, cost: float) -> bool:
        return closes_gap(cost, self.lower_bound, self.budget.gap)

    def __call__(self, generation: int, best_cost: float) -> bool:
        if best_cost < self._best_cost:
            self._best_cost, self._improved_at = best_cost, generation
        generations = self.budget.generations
        return (
            self.seconds_left <= 0
            or self.close_enough(best_cost)
            or (generations is not None and generation >= generations)
            or (self.patience is not None and generation - self._improved_at >= self.patience)
        )
