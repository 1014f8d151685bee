"""Component allocation by a memetic GA."""

import numpy as np

from linewise.solvers.components import sharing
from linewise.solvers.components.model import line_of
from linewise.solvers.components.packing import first_fit
from linewise.solvers.components.search import solve
from linewise.solvers.components.settling import settle
from linewise.solvers.problems import ComponentAllocation
from linewise.solvers.results import Budget

__all__ = ["settle", "solve", "warm_up"]


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, by using each of them once."""
    problem = ComponentAllocation(np.array([[1.0, 2.0], [3.0, 2.0]]), np.zeros(2), np.array([3, 4]))
    solve(problem, Budget(generations=0), 0, None)
    first_fit(line_of(problem)[0])
    sharing.warm_up()
