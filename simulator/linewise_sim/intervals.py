"""Confidence intervals over independent replications."""

from collections.abc import Sequence
from functools import cache
from math import cos, fsum, pi, sin, sqrt, tan
from typing import NamedTuple

CONFIDENCE = 0.95


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def mean_interval(samples: Sequence[float]) -> Interval:
    """Student's interval for the mean. Samples that do not vary are taken as exact."""
    if min(samples) == max(samples):
        return Interval(samples[0], samples[0], samples[0])
    count = len(samples)
    mean = fsum(samples) / count
    variance = fsum((sample - mean) ** 2 for sample in samples) / (count - 1)
    margin = student_t(count - 1) * sqrt(variance / count)
    return Interval(mean, mean - margin, mean + margin)


def rate_interval(amount: float, durations: Sequence[float]) -> Interval:
    """The long-run rate at which a fixed amount gets done. A mean of rates would overstate it."""
    mean, low, high = mean_interval(durations)
    # With very few samples the interval of the duration can reach down to zero.
    return Interval(amount / mean, amount / high, amount / (low if low > 0 else min(durations)))


@cache
def student_t(degrees: int) -> float:
    """The two-sided critical value, by bisection on the angle atan(t / sqrt(degrees))."""
    low, high = 0.0, pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _central_mass(angle, degrees) < CONFIDENCE else (low, angle)
    return sqrt(degrees) * tan(low)


def _central_mass(angle: float, degrees: int) -> float:
    """P(|T| < t), which is a finite series in cos(angle) for whole degrees of freedom."""
    odd = degrees % 2
    term, series = cos(angle) ** odd, 0.0
    for power in range(odd, degrees - 1, 2):
        series += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / pi * (angle + sin(angle) * series) if odd else sin(angle) * series
