"""Proofs that demand cannot be met, in words that say where the trouble is."""

from collections.abc import Iterable

import numpy as np

from linewise.solvers.lines.model import Terms
from linewise.solvers.lines.prices import find_prices
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.results import InfeasibleError


def check_each_product(terms: Terms, products: Counts) -> None:
    """Raise InfeasibleError if a product would not fit even with the plant to itself."""
    most = terms.most_units[:-1].sum(axis=0)
    for index in np.flatnonzero(most < terms.demand):
        raise InfeasibleError(
            f"the lines can build at most {most[index]} of the {terms.demand[index]} units "
            f"of product {products[index]}, even with nothing else to do"
        )


def check_line_time(terms: Terms, products: Counts, stages: Iterable[Floats]) -> None:
    """Raise InfeasibleError if the products together provably need more time than there is.

    Were building free, any feasible answer would cost nothing. So prices that prove a cost above
    zero prove that there is none, and the lines with a price are those that fall short.
    """
    free, only_shortfall = np.zeros_like(terms.unit_cost), np.zeros_like(terms.unit_cost)
    only_shortfall[-1] = 1
    prices = find_prices(terms._replace(unit_cost=only_shortfall, changeover_cost=free), stages)
    if prices.lower_bound <= 0:
        return
    scarce = prices.price > 0.01 * prices.price.max()
    lines = [str(line) for line in np.flatnonzero(scarce.any(axis=1))]
    who = f"line {lines[0]} has" if len(lines) == 1 else f"lines {', '.join(lines)} have"
    last = products[scarce.any(axis=0)][-1]
    work = "the demand" if last == products[-1] else f"all that is due by product {last}'s deadline"
    raise InfeasibleError(f"{who} too little time for {work}")
