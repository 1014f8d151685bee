"""Matrices in, matrices out. Knows nothing of orders or MQTT."""

from linewise.solvers.engines import Engine, settle, solve, warm_up
from linewise.solvers.evaluation import evaluate, sequences_of
from linewise.solvers.problems import ComponentAllocation, LineAssignment, LineSchedule, Problem
from linewise.solvers.results import (
    Budget,
    InfeasibleError,
    NoSolutionError,
    NotFoundError,
    Solution,
    ViolationError,
)

__all__ = [
    "Budget",
    "ComponentAllocation",
    "Engine",
    "InfeasibleError",
    "LineAssignment",
    "LineSchedule",
    "NoSolutionError",
    "NotFoundError",
    "Problem",
    "Solution",
    "ViolationError",
    "evaluate",
    "sequences_of",
    "settle",
    "solve",
    "warm_up",
]
