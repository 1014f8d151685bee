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


class Terms(NamedTuple):
    """Matrices are [line, product]."""

    unit_time: Floats
    unit_cost: Floats
    changeover_time: Floats
    changeover_cost: Floats
    due: Floats
    most_units: Counts  # that would be on time on an empty line; 0 forbids the cell
    demand: Counts


class Prices(NamedTuple):
    """Matrices are [line, product]."""

    price: Floats  # of a second on the line before the product's deadline
    regret: Floats  # extra priced cost of the product's whole demand here, over its best line
    rounded: Counts  # the LP's answer with each product on one line, which may overload some
    lower_bound: float
    usual_price: float  # what a second of work costs, on average


# All that a move needs to know of a cell, in one cache line.
CELL = np.dtype(
    [
        ("unit_time", "f8"),
        ("unit_cost", "f8"),
        ("changeover_time", "f8"),
        ("changeover_cost", "f8"),
        ("due", "f8"),
        ("most_units", "i8"),
        ("price", "f8"),
        ("regret", "f8"),
    ]
)


class Model(NamedTuple):
    """The terms and their prices, laid out for the local search."""

    cells: Records  # [product, line]
    demand: Counts
    best_lines: Counts  # [product, rank], by rising regret
    best_products: Counts  # [line, rank], by rising regret
    lower_bound: float
    usual_price: float


def wanted_products(problem: LineAssignment) -> Counts:
    """The products that are in demand, in the order in which a line builds them."""
    wanted = np.flatnonzero(problem.demand)
    if problem.due is None or problem.due.ndim == 2:
        return wanted
    return wanted[np.argsort(problem.due[wanted], kind="stable")]


def terms_of(problem: LineAssignment, products: Counts) -> Terms:
    def with_shortfall_line(values: Floats | None, last: float = 0.0) -> Floats:
        matrix = np.full((len(problem.capacity) + 1, len(products)), last)
        if values is not None:
            matrix[:-1] = values.take(products, axis=-1)
        return matrix

    unit_time = with_shortfall_line(problem.unit_time)
    forbidden = np.isinf(unit_time)
    unit_time[forbidden] = 0
    changeover_time = with_shortfall_line(problem.changeover_time)
    due = with_shortfall_line(problem.due, last=np.inf)
    np.minimum(due[:-1], problem.capacity[:, None], out=due[:-1])
    if are_whole(unit_time, changeover_time) and problem.capacity.max(initial=0) < 2**52:
        due = np.floor(due + TIME_TOLERANCE / 2)
    else:  # Fractions that fit on paper must fit here, yet no order of summing them may overrun.
        due = due * (1 - 4e-15) + TIME_TOLERANCE / 2

    demand, seconds = problem.demand[products], due - changeover_time
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        fitting = np.fmin(seconds / unit_time, demand)
    most_units = np.where(forbidden | (seconds < 0), 0, fitting).astype(np.int64)

    unit_cost = with_shortfall_line(problem.unit_cost)
    changeover_cost = with_shortfall_line(problem.changeover_cost)
    if problem.shortfall_cost is None:  # One unit short must cost more than anything can save.
        unit_cost[-1] = 1 + 2 * (np.abs(unit_cost).max(axis=0) @ demand) + changeover_cost.sum()
    else:
        unit_cost[-1] = problem.shortfall_cost[products]
    return Terms(unit_time, unit_cost, changeover_time, changeover_cost, due, most_units, demand)


def model_of(terms: Terms, prices: Prices) -> Model:
    matrices = terms._asdict() | prices._asdict()
    cells = np.empty(terms.due.T.shape, CELL)
    for name in CELL.names or ():
        cells[name] = matrices[name].T
    return Model(
        cells=cells,
        demand=terms.demand,
        best_lines=np.argsort(np.ascontiguousarray(prices.regret.T)),
        best_products=np.argsort(prices.regret),
        lower_bound=prices.lower_bound,
        usual_price=prices.usual_price,
    )


def are_whole(*arrays: Floats) -> bool:
    return all((values == np.floor(values)).all() for values in arrays)
