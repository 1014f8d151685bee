"""The simulator's intervals, rounded for publishing."""

from collections.abc import Iterable
from math import inf

from linewise.analysis.results import Estimate
from linewise_sim.intervals import Interval, mean_interval

_DECIMALS = 4


def published(interval: Interval) -> Estimate:
    mean, low, high = (round(value, _DECIMALS) + 0.0 for value in interval)  # No "-0.0".
    return Estimate(mean=mean, low=low, high=high)


def estimate(samples: Iterable[float], least: float = -inf, most: float = inf) -> Estimate:
    """The mean of the samples, whose interval is cut to the values that are possible."""
    mean, low, high = mean_interval(list(samples))
    return published(Interval(mean, max(low, least), min(high, most)))


def paired_difference(
    before: Iterable[float], after: Iterable[float], largest: float = inf
) -> Estimate:
    """Pairing cancels the luck that both sides share, which narrows the interval."""
    differences = (new - old for old, new in zip(before, after, strict=True))
    return estimate(differences, -largest, largest)
