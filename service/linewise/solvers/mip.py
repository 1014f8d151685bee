"""Build a mixed-integer model from whole arrays at a time, and solve it with HiGHS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from linewise.solvers.problems import Counts, Floats

# Variables, by their numbers, and a value or factor for each.
Term: TypeAlias = tuple[Counts, ArrayLike]

_LARGEST_OPTION = 2**31 - 1
_STATUS = highspy.HighsModelStatus
_NO_ANSWER = _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible  # No model here is unbounded.


@dataclass(frozen=True, eq=False)
class Outcome:
    """`values` is None where no answer was found, and `infeasible` is set where none exists."""

    values: Floats | None
    objective: float
    lower_bound: float
    infeasible: bool

    def counts(self, variables: Counts) -> Counts:
        assert self.values is not None
        whole: Counts = np.rint(self.values[variables]).astype(np.int64)
        return whole


class Model:
    """It gathers its parts and hands them to HiGHS at once, which is faster than one by one."""

    def __init__(self) -> None:
        self._size = 0
        self._columns: list[tuple[NDArray[Any], ...]] = []
        self._rows: list[tuple[NDArray[Any], ...]] = []
        self._start: tuple[NDArray[Any], ...] | None = None

    def variables(self, upper: ArrayLike, *, cost: ArrayLike = 0.0, whole: bool = False) -> Counts:
        """Add a variable from 0 to each entry of `upper`. Returns their numbers, in that shape."""
        shape = np.shape(upper)
        numbers = np.arange(math.prod(shape)).reshape(shape) + self._size
        self._size += numbers.size
        self._columns.append(tuple(_flat(field, shape) for field in (cost, upper, whole)))
        return numbers

    def constrain(
        self, terms: Sequence[Term], *, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        """For each index along the terms' first axis, keep their sum within these limits."""
        rows = len(terms[0][0])
        if not rows:
            return
        columns = np.hstack([numbers.reshape(rows, -1) for numbers, _ in terms])
        factors = np.hstack([_flat(by, numbers.shape).reshape(rows, -1) for numbers, by in terms])
        kept = factors != 0
        limits = _flat(lower, (rows,)), _flat(upper, (rows,))
        self._rows.append((*limits, kept.sum(axis=1), columns[kept], factors[kept]))

    def suggest(self, guesses: Sequence[Term]) -> None:
        """Start from these values. HiGHS works out the variables that are left out."""
        self._start = _joined([(at.ravel(), _flat(values, at.shape)) for at, values in guesses])

    def minimise(
        self,
        *,
        seconds: float = math.inf,
        nodes: int | None = None,
        gap: float = 0,
        seed: int = 0,
        tolerance: float = 1e-6,
    ) -> Outcome:
        """Raises OverflowError where the model's numbers are beyond HiGHS."""
        highs, has_whole_variables = self._loaded()
        highs.setOptionValue("time_limit", max(float(seconds), 0.0))
        highs.setOptionValue("mip_rel_gap", float(gap))
        highs.setOptionValue("mip_abs_gap", 0.0)
        highs.setOptionValue("mip_feasibility_tolerance", tolerance)
        highs.setOptionValue("random_seed", seed % _LARGEST_OPTION)
        if nodes is not None:
            highs.setOptionValue("mip_max_nodes", min(nodes, _LARGEST_OPTION))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        objective = info.objective_function_value
        found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        if has_whole_variables:
            bound = info.mip_dual_bound if info.mip_node_count >= 0 else -math.inf
        else:
            bound = objective if status == _STATUS.kOptimal else -math.inf
        values = np.array(highs.getSolution().col_value) if found else None
        return Outcome(values, objective, bound, infeasible=status in _NO_ANSWER)

    def _loaded(self) -> tuple[highspy.Highs, bool]:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        cost, upper, whole = _joined(self._columns)
        row_lower, row_upper, sizes, entries, factors = _joined(self._rows)
        columns, starts = np.arange(self._size, dtype=np.int32), sizes.cumsum() - sizes
        matrix = len(entries), starts.astype(np.int32), entries.astype(np.int32), factors
        statuses = [
            highs.addVars(self._size, np.zeros(self._size), upper),
            highs.changeColsCost(self._size, columns, cost),
            highs.changeColsIntegrality(self._size, columns, whole.astype(np.uint8)),
            highs.addRows(len(sizes), row_lower, row_upper, *matrix),
        ]
        if highspy.HighsStatus.kError in statuses or abs(cost).max() >= 1e20:
            raise OverflowError("the problem's numbers are too large for HiGHS: use larger units")
        if self._start is not None:
            numbers, values = self._start
            highs.setSolution(len(numbers), numbers.astype(np.int32), values)
        return highs, bool(whole.any())


def _flat(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(values, shape).astype(np.float64).ravel()


def _joined(pieces: Sequence[tuple[NDArray[Any], ...]]) -> tuple[NDArray[Any], ...]:
    return tuple(np.concatenate(field) for field in zip(*pieces, strict=True))
