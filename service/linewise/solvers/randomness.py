"""Random numbers for the kernels (SplitMix64), from the seed that the state carries."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from linewise.solvers.compiling import inlined_subkernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Seeded(Protocol):
    @property
    def tally(self) -> NDArray[Any]:
        """One record, with an unsigned field `random`."""


@inlined_subkernel
def uniform(state: Seeded) -> float:
    """From 0 up to 1."""
    tally = state.tally[0]
    tally.random += _STEP
    bits = tally.random
    bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined_subkernel
def below(state: Seeded, count: int) -> int:
    return int(uniform(state) * count)


@inlined_subkernel
def up_to(state: Seeded, most: int) -> int:
    """From 1 to `most`, with each order of magnitude as likely as the next."""
    return min(int((most + 1.0) ** uniform(state)), most)
