"""How hard a replan searches."""

from enum import Enum, auto

from linewise.solvers.results import Budget

_CLOSE_ENOUGH = 1e-4
_QUICK_SECONDS_PER_LOT = 6e-5
_QUICK_SECONDS_PER_NEW_LOT = 1e-3


class Effort(Enum):
    QUICK = auto()
    """The answer to an event. Its time grows with the number of orders."""
    THOROUGH = auto()
    """A second look while nothing is happening."""
    REPRODUCIBLE = auto()
    """Limited by generations and not by time, so that a seed fixes the plan."""

    def budget(self, lots: int, new_lots: int) -> Budget:
        """For one line-assignment solve. New lots have no warm start, so they get more."""
        if self is Effort.REPRODUCIBLE:
            return Budget(generations=min(800 // lots, 10), gap=_CLOSE_ENOUGH)
        if self is Effort.THOROUGH:
            return Budget(seconds=min(0.1 + lots * 4e-3, 1.0), gap=_CLOSE_ENOUGH)
        seconds = 0.02 + lots * _QUICK_SECONDS_PER_LOT + new_lots * _QUICK_SECONDS_PER_NEW_LOT
        return Budget(seconds=min(seconds, 0.3), gap=_CLOSE_ENOUGH)
