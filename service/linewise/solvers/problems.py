"""The two problems. Matrices are [line or machine][product or type]."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]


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


Problem: TypeAlias = LineAssignment | ComponentAllocation
