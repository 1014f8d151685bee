"""What a solver may spend, and what it answers."""

import math
from dataclasses import dataclass
from typing import Generic, Literal

from typing_extensions import TypeVar

from linewise.solvers.problems import Counts

Answer = TypeVar("Answer", default=Counts)


@dataclass(frozen=True)
class Budget:
    """The search stops at whichever limit it meets first.

    Without `seconds`, the same seed gives the same answer every time.
    """

    seconds: float | None = None
    generations: int | None = None
    gap: float = 1e-6

    def __post_init__(self) -> None:
        if self.seconds is None and self.generations is None:
            raise ValueError("a budget needs seconds, generations or both")
        for name in ("seconds", "generations", "gap"):
            value = getattr(self, name)
            if value is not None and not 0 <= value < math.inf:
                raise ValueError(f"a budget's {name} must be finite and 0 or more, not {value}")


def closes_gap(objective: float, lower_bound: float, gap: float = 1e-9) -> bool:
    """Is the objective within `gap` of the bound? The default allows for rounding alone."""
    return math.isfinite(objective) and objective - lower_bound <= gap * abs(objective)


@dataclass(frozen=True, eq=False)
class Solution(Generic[Answer]):
    x: Answer
    objective: float
    lower_bound: float
    status: Literal["optimal", "feasible"]
    seconds: float

    @property
    def gap(self) -> float:
        """The largest share of the objective that a better answer could save."""
        if not self.objective:
            return 0.0
        return max(0.0, (self.objective - self.lower_bound) / abs(self.objective))


class ViolationError(ValueError):
    """An answer breaks a constraint of its problem."""


class NoSolutionError(Exception):
    """The solver has no feasible answer to give."""


class InfeasibleError(NoSolutionError):
    """It is proven that no answer exists."""


class NotFoundError(NoSolutionError):
    """The budget ran out first. An answer may still exist."""
