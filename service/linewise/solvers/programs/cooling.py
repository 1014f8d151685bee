"""How an anneal spends its allowance."""

import time
from collections.abc import Iterator

from linewise.solvers.allowance import Allowance

_STAGES = 40
_COLD_SHARE = 0.05  # in which only improvements are made
_FIRST_STEPS = 20_000


def cooling(hot: float, cool: float, allowance: Allowance) -> Iterator[tuple[float, int]]:
    """Each stage's temperature and steps. Against the clock, each is sized by those before."""
    steps = allowance.steps / _STAGES if allowance.seconds == float("inf") else _FIRST_STEPS
    started, done, progress = time.perf_counter(), 0.0, 0.0
    while progress < 1 - 1e-9:
        cooled = progress / (1 - _COLD_SHARE)
        yield (hot * (cool / hot) ** cooled if cooled < 1 - 1e-9 else 0.0), int(steps) + 1
        done += steps
        progress = max(done / allowance.steps, (time.perf_counter() - started) / allowance.seconds)
        steps = done / progress * min(1 / _STAGES, 1 - progress)
