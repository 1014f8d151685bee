"""Proofs that demand cannot be met, in words that say where the trouble is."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from linewise.solvers.lines.model import Records
from linewise.solvers.lines.prices import price_cells
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.results import InfeasibleError


def check_each_product(cells: Records, demand: Counts, order: NDArray[np.intp]) -> None:
    """Raise InfeasibleError if a product would not fit even with the plant to itself."""
    most = cells["most_units"][:, :-1].sum(axis=1)
    for index in np.flatnonzero(most < demand):
        if most[index] == 0:
            raise InfeasibleError(f"no line can build product {order[index]} in the time it has")
        raise InfeasibleError(
            f"product {order[index]} needs {demand[index]} units, but its lines can build only "
            f"{most[index]} in time"
        )


def check_line_time(
    cells: Records, demand: Counts, order: NDArray[np.intp], stages: Iterable[Floats]
) -> None:
    """Raise InfeasibleError if the products together provably need more time than there is.

    Were building free, any feasible answer would cost nothing. So prices that prove a cost above
    zero prove that there is none, and the lines with a price are those that fall short.
    """
    free = cells.copy()
    free["unit_cost"][:, :-1] = free["changeover_cost"] = 0
    free["unit_cost"][:, -1] = 1
    if price_cells(free, demand, stages).lower_bound <= 0:
        return
    scarce = free["price"] > 0.01 * free["price"].max()
    lines = np.flatnonzero(scarce.any(axis=0))
    last = np.flatnonzero(scarce.any(axis=1))[-1]
    names = ", ".join(map(str, lines))
    who = f"line {names} has" if len(lines) == 1 else f"lines {names} have"
    work = (
        "the demand" if last == len(order) - 1 else f"all that is due up to product {order[last]}"
    )
    raise InfeasibleError(f"{who} too little time for {work}")
