"""The allocation problem in the form that the kernels read."""

from typing import NamedTuple

import numpy as np

from linewise.solvers.problems import ComponentAllocation, Counts, Floats


class Line(NamedTuple):
    """A problem with no optional fields and no absent types.

    `time` is infinite where a machine cannot place a type or has too few slots for its feeder.
    """

    time: Floats
    setup: Floats
    quantity: Counts
    slots: Counts
    width: Counts


class Prices(NamedTuple):
    """What each machine's time and slots are worth, in cycle time. The first add up to 1."""

    time: Floats
    slot: Floats


class Allocation(NamedTuple):
    """An individual of the GA. Its cost is its cycle, or infinite if its feeders do not fit."""

    x: Counts
    cost: float


def line_of(problem: ComponentAllocation) -> tuple[Line, Counts]:
    """The problem's line, and the column of the problem that each of its types came from."""
    columns = np.flatnonzero(problem.quantity)
    quantity = problem.quantity[columns]
    width = (
        np.ones_like(quantity) if problem.feeder_width is None else problem.feeder_width[columns]
    )
    slots = problem.feeder_slots
    if slots is None:
        slots = np.full(len(problem.setup_time), width.sum())
    time = np.where(width <= slots[:, None], problem.unit_time.take(columns, axis=1), np.inf)
    return Line(time, problem.setup_time, quantity, slots, width), columns


def widened(problem: ComponentAllocation, columns: Counts, x: Counts) -> Counts:
    """An allocation of the line, in the problem's shape."""
    full = np.zeros(problem.unit_time.shape, dtype=np.int64)
    full[:, columns] = x
    return full
