"""From the factory state to a plan."""

from linewise.planning.allocation import allocate
from linewise.planning.balancing import Obstacle
from linewise.planning.effort import Effort
from linewise.planning.explaining import Explanation, explain
from linewise.planning.rates import prepare
from linewise.planning.replanning import is_worth_publishing, replan

__all__ = [
    "Effort",
    "Explanation",
    "Obstacle",
    "allocate",
    "explain",
    "is_worth_publishing",
    "prepare",
    "replan",
]
