"""The simulator's intervals, rounded for publishing."""

from collections.abc import Iterable

from linewise.analysis.results import Estimate
from linewise_sim.intervals import Interval, mean_interval

_DECIMALS = 4


def published(interval: Interval) -> Estimate:
    mean, low, high = (round(value, _DECIMALS) + 0.0 for value in interval)  # No "-0.0".
    return Estimate(mean=mean, low=low, high=high)


def estimate(samples: Iterable[float], least: float | None = None) -> Estimate:
    """The mean of the samples. `least` is a value that the true mean cannot be under."""
    interval = mean_interval(list(samples))
    return published(interval if least is None else interval._replace(low=max(least, interval.low)))


def paired_difference(before: Iterable[float], after: Iterable[float]) -> Estimate:
    """Pairing cancels the luck that both sides share, which narrows the interval."""
    return estimate(new - old for old, new in zip(before, after, strict=True))
