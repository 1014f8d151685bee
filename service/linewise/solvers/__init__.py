"""Matrices in, matrices out. Knows nothing of orders or MQTT."""

from linewise.solvers.engines import Engine, settle, solve, warm_up
from linewise.solvers.evaluation import ViolationError, evaluate
from linewise.solvers.problems import ComponentAllocation, LineAssignment, Problem
from linewise.solvers.results import (
    Budget,
    InfeasibleError,
    NoSolutionError,
    NotFoundError,
    Solution,
)

__all__ = [
    "Budget",
    "ComponentAllocation",
    "Engine",
    "InfeasibleError",
    "LineAssignment",
    "NoSolutionError",
    "NotFoundError",
    "Problem",
    "Solution",
    "ViolationError",
    "evaluate",
    "settle",
    "solve",
    "warm_up",
]
