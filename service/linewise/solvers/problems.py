"""The raw problems. Matrices are [line or machine][product, type or job]."""

from collections.abc import Collection, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]

# Every whole number up to here, and any sum of a few thousand of them, is exact as a float.
MAX_COUNT = 10**12
MAX_VALUE = 1e30


@dataclass(frozen=True, eq=False)
class LineAssignment:
    """How many units of each product does each line build, at least cost?

    An infinite `unit_time` forbids a cell. Changeovers are paid once in each cell that is used.
    Without `shortfall_cost`, demand must be met.

    `due` holds hard deadlines on a line's own clock, and each line works in due order. It is one
    value per product, or a matrix where lines keep different hours. A matrix lists its products
    in working order, so none of its rows decreases.
    """

    unit_time: Floats
    unit_cost: Floats
    capacity: Floats
    demand: Counts
    changeover_time: Floats | None = None
    changeover_cost: Floats | None = None
    shortfall_cost: Floats | None = None
    due: Floats | None = None

    def __post_init__(self) -> None:
        lines, products = cells = _check_unit_time(self, "capacity", "demand")
        allowed = np.isfinite(self.unit_time)
        _check(self, "capacity", (lines,))
        _check(self, "demand", (products,), whole=True)
        _check(self, "unit_cost", cells, where=allowed, least=-MAX_VALUE)
        _check(self, "changeover_time", cells, where=allowed)
        _check(self, "changeover_cost", cells, where=allowed)
        _check(self, "shortfall_cost", (products,))
        by_line = self.due is not None and _numbers(self, "due").ndim == 2
        _check(self, "due", cells if by_line else (products,), unlimited=True)
        if by_line and self.due is not None and (self.due[:, 1:] < self.due[:, :-1]).any():
            raise ValueError("due: a matrix must list its products in working order")


@dataclass(frozen=True, eq=False)
class ComponentAllocation:
    """How many parts of each type does each machine place, for the shortest cycle?

    An infinite `unit_time` forbids a cell. A type takes its `feeder_width` (default 1) on every
    machine that places any of it. Without `feeder_slots`, slots are unlimited.
    """

    unit_time: Floats
    setup_time: Floats
    quantity: Counts
    feeder_slots: Counts | None = None
    feeder_width: Counts | None = None

    def __post_init__(self) -> None:
        machines, types = _check_unit_time(self, "setup_time", "quantity")
        _check(self, "setup_time", (machines,))
        _check(self, "quantity", (types,), whole=True)
        _check(self, "feeder_slots", (machines,), whole=True)
        _check(self, "feeder_width", (types,), whole=True)


@dataclass(frozen=True, eq=False)
class LineSchedule:
    """Which line builds each job, and in which order, for the least lateness and changeover cost?

    An infinite `duration` forbids a cell. `changeover` is [before][after]. Each reel that a job
    must mount adds `reel_time` to its changeover; a line's first filling is free. An answer gives
    each job's turn on its line, from 1, and 0 in all other cells.
    """

    duration: Floats
    due: Floats | None = None
    late_cost: Floats | None = None
    first_changeover: Floats | None = None
    changeover: Floats | None = None
    reels: Sequence[Collection[int]] | None = None
    slots: Counts | None = None
    reel_time: float = 0
    changeover_cost: float = 0

    def __post_init__(self) -> None:
        if _numbers(self, "duration").ndim != 2:
            raise ValueError("duration must have a row for each line, and at least one")
        lines, jobs = shape = _numbers(self, "duration").shape
        _check(self, "duration", shape, unlimited=True)
        _check(self, "due", (jobs,), least=-MAX_VALUE, unlimited=True)
        _check(self, "late_cost", (jobs,))
        _check(self, "first_changeover", (jobs,))
        _check(self, "changeover", (jobs, jobs))
        _check(self, "slots", (lines,), whole=True)
        for one, other in (("due", "late_cost"), ("reels", "slots")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ValueError(f"give both {one} and {other}, or neither")
        for name in ("reel_time", "changeover_cost"):
            if not 0 <= getattr(self, name) <= MAX_VALUE:
                raise ValueError(f"{name} is not a number from 0 to {MAX_VALUE:g}")
        if self.reels is not None:
            if len(self.reels) != jobs:
                raise ValueError(f"reels has {len(self.reels)} lists, but there are {jobs} jobs")
            object.__setattr__(self, "reels", tuple(frozenset(need) for need in self.reels))

    @property
    def allowed(self) -> NDArray[np.bool_]:
        """The cells that are not forbidden, and whose line has the slots for the job's reels."""
        if self.reels is None or self.slots is None:
            return np.isfinite(self.duration)
        sizes = np.array([len(need) for need in self.reels])
        return np.asarray(np.isfinite(self.duration) & (sizes <= self.slots[:, None]))


CountProblem: TypeAlias = LineAssignment | ComponentAllocation
"""The problems whose answer counts units, and that all three engines take."""
Problem: TypeAlias = CountProblem | LineSchedule


def answer_shape(problem: Problem) -> tuple[int, ...]:
    return (problem.duration if isinstance(problem, LineSchedule) else problem.unit_time).shape


def _check_unit_time(problem: Problem, per_row: str, per_column: str) -> tuple[int, int]:
    """Check the matrix against the two vectors that give its shape, and return that shape."""
    for field in fields(problem):
        if field.default is MISSING and getattr(problem, field.name) is None:
            raise ValueError(f"{field.name} is missing")
    shape = _numbers(problem, per_row).size, _numbers(problem, per_column).size
    _check(problem, "unit_time", shape, unlimited=True)
    return shape


def _numbers(problem: Problem, name: str) -> Floats:
    try:
        return np.asarray(getattr(problem, name), dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold only numbers, in rows of equal length") from None


def _check(
    problem: Problem,
    name: str,
    shape: tuple[int, ...],
    *,
    where: NDArray[np.bool_] | bool = True,
    least: float = 0,
    whole: bool = False,
    unlimited: bool = False,
) -> None:
    """Store a field as a contiguous array of its type, or raise ValueError naming what is wrong.

    Cells outside `where` mean nothing, and are stored as 0.
    """
    if getattr(problem, name) is None:
        return
    values = _numbers(problem, name)
    if values.size == 0 and 0 in shape:
        values = values.reshape(shape)
    if values.shape != shape:
        raise ValueError(f"{name} has shape {values.shape}, but the problem needs {shape}")
    values = np.where(where, values, 0.0)
    most = MAX_COUNT if whole else MAX_VALUE
    valid = (values >= least) & (values <= most)
    if unlimited:
        valid |= values == np.inf
    if whole:
        valid &= values == np.floor(values)
    if not valid.all():
        cell = tuple(np.argwhere(~valid)[0])
        place = "".join(f"[{index}]" for index in cell)
        kind = "a whole number" if whole else "a number"
        raise ValueError(
            f"{name}{place} is {values[cell]:g}, not {kind} from {least:g} to {most:g}"
        )
    stored = np.ascontiguousarray(values, dtype=np.int64 if whole else np.float64)
    object.__setattr__(problem, name, stored)
