"""What the search is given and gives back. Importing this loads no kernels."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from linewise.solvers.problems import Counts, Floats
from linewise.solvers.schedule.shop import Records

_STEPS_PER_SECOND = 2e7
"""Roughly, on one core. It only shapes a search whose limit is in seconds."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """An individual of the GA."""

    genes: Records
    cost: float = math.inf


class Allowance(NamedTuple):
    """How long a search lasts: until either runs out."""

    steps: float
    seconds: float = math.inf

    @property
    def likely_steps(self) -> float:
        return min(self.steps, self.seconds * _STEPS_PER_SECOND)

    def share(self, part: float) -> "Allowance":
        return Allowance(self.steps * part, self.seconds * part)


class Timetable(NamedTuple):
    genes: Records
    cost: float  # in money, with no prices
    passes: Records  # of `TRACE`, by line and then by start
    mounts: Counts  # indexes `Shop.reels`
    places: Records  # of `PLACE`, by lot
    order_prices: Floats  # for being late or left out
