"""Fits a cooling schedule into the time that there is."""

import math
import time
from collections.abc import Iterator

import numpy as np

from linewise.solvers.problems import Floats

_STAGES = 24


def stages(steps: int, seconds: float, first_stage: int) -> Iterator[Floats]:
    """Deal out up to `steps` steps in stages, each step as its progress from 0 to 1.

    Kernels cannot see the clock, so it is read between stages. If time is short, progress follows
    the clock and the steps thin out: the schedule still runs to its end.
    """
    started = time.perf_counter()
    full_stage = max(first_stage, steps // _STAGES)
    size = full_stage if seconds == math.inf else first_stage
    done, progress, stride = 0, 0.0, 1 / max(steps, 1)
    while done < steps and progress < 1 and seconds > 0:
        size = min(size, steps - done)
        yield np.minimum(progress + stride * np.arange(size), 1.0)
        done += size
        time_share = (time.perf_counter() - started) / seconds
        progress = max(done / steps, time_share)
        stride = progress / done
        size = max(1, min(full_stage, 4 * done, int(min(1 / _STAGES, 1 - progress) / stride) + 1))
