"""A line assignment in the one form that the kernels work on.

Products are in working order, and every constraint is a deadline: capacity is the last of them.
Shortfall is one more line, the last, that has endless time and builds at the shortfall cost.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from linewise.solvers.evaluation import TIME_TOLERANCE
from linewise.solvers.problems import Counts, Floats, LineAssignment

Records: TypeAlias = NDArray[Any]

CELL = np.dtype(
    [
        ("unit_time", "f8"),
        ("unit_cost", "f8"),
        ("changeover_time", "f8"),
        ("changeover_cost", "f8"),
        ("due", "f8"),
        ("most_units", "i8"),  # that would be on time on an empty line; 0 forbids the cell
        ("price", "f8"),  # of a second on this line before this product's deadline
        ("regret", "f8"),  # extra priced cost of the whole demand here, over its best line
    ]
)


class Model(NamedTuple):
    cells: Records  # [product, line]
    demand: Counts
    best_lines: Counts  # [product, rank], by rising regret
    best_products: Counts  # [line, rank], by rising regret
    lower_bound: float
    usual_price: float  # what a second of work costs, on average


def working_order(problem: LineAssignment) -> NDArray[np.intp]:
    """The products that are in demand, in the order in which a line builds them."""
    wanted = np.flatnonzero(problem.demand)
    if problem.due is None or problem.due.ndim == 2:
        return wanted
    return wanted[np.argsort(problem.due[wanted], kind="stable")]


def build_cells(problem: LineAssignment, order: NDArray[np.intp]) -> Records:
    demand = problem.demand[order]
    cells = np.zeros((len(order), len(problem.capacity) + 1), CELL)
    real, shortfall = cells[:, :-1], cells[:, -1]
    for name in ("unit_time", "unit_cost", "changeover_time", "changeover_cost"):
        if (matrix := getattr(problem, name)) is not None:
            real[name] = matrix.T[order]
    allowed = np.isfinite(real["unit_time"])
    real["unit_time"][~allowed] = 0
    real["due"] = _deadlines(problem, order, real)
    real["most_units"] = _most_units(real, demand) * allowed

    shortfall["due"], shortfall["most_units"] = np.inf, demand
    if problem.shortfall_cost is None:
        shortfall["unit_cost"] = 2 * cost_ceiling(cells, demand) + 1
    else:
        shortfall["unit_cost"] = problem.shortfall_cost[order]
    return cells


def cost_ceiling(cells: Records, demand: Counts) -> float:
    """No answer that meets all demand costs more than this, or less than its negative."""
    real = cells[:, :-1]
    dearest = np.abs(real["unit_cost"]).max(axis=1, initial=0)
    return float((dearest * demand).sum() + real["changeover_cost"].sum())


def _deadlines(problem: LineAssignment, order: NDArray[np.intp], real: Records) -> Floats:
    due: Floats = np.broadcast_to(problem.capacity, real.shape)
    if problem.due is not None:
        due = np.minimum(due, np.atleast_2d(problem.due).T[order])
    if are_whole(real["unit_time"], real["changeover_time"]) and due.max(initial=0) < 2**52:
        return np.floor(due + TIME_TOLERANCE / 2)
    # Fractions that fit on paper must fit here, yet no order of summing them may overrun.
    return due * (1 - 4e-15) + TIME_TOLERANCE / 2


def _most_units(real: Records, demand: Counts) -> Counts:
    seconds = real["due"] - real["changeover_time"]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        fitting = np.fmin(np.floor(seconds / real["unit_time"]), demand[:, None])
    return np.where(seconds >= 0, fitting, 0).astype(np.int64)


def are_whole(*arrays: Floats) -> bool:
    return all((values == np.floor(values)).all() for values in arrays)
