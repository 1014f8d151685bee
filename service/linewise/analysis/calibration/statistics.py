"""Estimates with their 95% intervals, and whether each has the evidence to be used."""

import math
from collections.abc import Sequence

from linewise.analysis.calibration.results import Figure
from linewise_sim.intervals import mean_interval, student_t

_FEWEST_STRETCHES, _WIDEST_RATE_MARGIN = 8, 0.05
_FEWEST_EVENTS, _WIDEST_TIME_MARGIN = 5, 0.5
_NORMAL_QUANTILE = 1.96
_MOST_DEGREES = 500


def ratio(planned: float | None, pairs: Sequence[tuple[float, float]]) -> Figure:
    """The sum of the first of each pair over the sum of the second."""
    count, below = len(pairs), math.fsum(each for _, each in pairs)
    if count < 2:
        return _figure(planned, pairs[0][0] / below if pairs else None, count)
    actual = math.fsum(each for each, _ in pairs) / below
    scatter = math.fsum((above - actual * each) ** 2 for above, each in pairs) / (count - 1)
    margin = student_t(min(count - 1, _MOST_DEGREES)) * math.sqrt(scatter * count) / below
    enough = count >= _FEWEST_STRETCHES and margin <= _WIDEST_RATE_MARGIN * actual
    return _figure(planned, actual, count, (max(actual - margin, 0), actual + margin), enough)


def mean(planned: float | None, samples: Sequence[float]) -> Figure:
    if len(samples) < 2:
        return _figure(planned, max(samples[0], 0) if samples else None, len(samples))
    actual, low, high = (max(each, 0) for each in mean_interval(samples))
    enough = len(samples) >= _FEWEST_EVENTS and high - actual <= _WIDEST_TIME_MARGIN * actual
    return _figure(planned, actual, len(samples), (low, high), enough)


def time_between(planned: float | None, exposure: float, failures: int) -> Figure:
    """For failures that come at random. With none, the time that they took is only a floor."""
    if not exposure:
        return _figure(planned, None, failures)
    low = exposure / _gamma_quantile(failures + 1, _NORMAL_QUANTILE)
    if not failures:
        return _figure(planned, None, 0, (low, None))
    high = exposure / _gamma_quantile(failures, -_NORMAL_QUANTILE)
    return _figure(planned, exposure / failures, failures, (low, high), failures >= _FEWEST_EVENTS)


def inverse(planned: float, scale: float, figure: Figure) -> Figure:
    """`scale` over a figure."""
    actual, low, high = (scale / x if x else None for x in (figure.actual, figure.high, figure.low))
    return _figure(planned, actual, figure.samples, (low, high), figure.enough)


def _gamma_quantile(shape: int, normal_quantile: float) -> float:
    """Wilson and Hilferty's approximation."""
    return shape * (1 - 1 / (9 * shape) + normal_quantile / (3 * math.sqrt(shape))) ** 3


def _figure(
    planned: float | None,
    actual: float | None,
    samples: int,
    interval: tuple[float | None, float | None] = (None, None),
    enough: bool = False,
) -> Figure:
    planned, actual, low, high = (x and round(x, 4) for x in (planned, actual, *interval))
    return Figure(
        planned=planned, actual=actual, low=low, high=high, samples=samples, enough=enough
    )
