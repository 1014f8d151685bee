"""How long an anneal may last."""

import math
from typing import NamedTuple

_STEPS_PER_SECOND = 2e7
"""Roughly, on one core. It only shapes a search whose limit is in seconds."""


class Allowance(NamedTuple):
    """It lasts until either runs out."""

    steps: float
    seconds: float = math.inf

    @property
    def likely_steps(self) -> float:
        return min(self.steps, self.seconds * _STEPS_PER_SECOND)

    def share(self, part: float) -> "Allowance":
        return Allowance(self.steps * part, self.seconds * part)
