"""What the search gives back. Importing this loads no kernels."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from linewise.solvers.problems import Counts, Floats
from linewise.solvers.records import Records


@dataclass(frozen=True, eq=False)
class Schedule:
    """An individual of the GA."""

    genes: Records
    cost: float = math.inf


class Timetable(NamedTuple):
    genes: Records
    cost: float  # in money, with no prices
    passes: Records  # of `TRACE`, by line and then by start
    mounts: Counts  # indexes `Shop.reels`
    places: Records  # of `PLACE`, by lot
    order_prices: Floats  # for being late or left out
