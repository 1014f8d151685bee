"""Build a mixed-integer model from whole arrays at a time, and solve it with HiGHS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike

from linewise.solvers.problems import Counts, Floats

# Variables (their column numbers) and their coefficients. The first axis is the constraint's.
Term: TypeAlias = tuple[Counts, ArrayLike]

_LARGEST_OPTION = 2**31 - 1
_NO_ANSWER = (
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kUnboundedOrInfeasible,  # No model here is unbounded.
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`values` is None where no answer was found, and `infeasible` only where none exists."""

    values: Floats | None
    lower_bound: float
    infeasible: bool

    def counts(self, variables: Counts) -> Counts:
        assert self.values is not None
        whole: Counts = np.rint(self.values[variables]).astype(np.int64)
        return whole


class Model:
    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._has_whole_variables = False

    def variables(self, upper: ArrayLike, *, cost: ArrayLike = 0.0, whole: bool = False) -> Counts:
        """Add a variable from 0 to each entry of `upper`. Returns their numbers, in that shape."""
        uppers = np.asarray(upper, dtype=np.float64)
        size = uppers.size
        numbers = np.arange(size, dtype=np.int32) + self._highs.getNumCol()
        _must(self._highs.addVars(size, np.zeros(size), uppers.ravel()))
        _must(self._highs.changeColsCost(size, numbers, _spread(cost, uppers.shape).ravel()))
        if whole and size:
            self._has_whole_variables = True
            kinds = np.full(size, int(highspy.HighsVarType.kInteger), dtype=np.uint8)
            _must(self._highs.changeColsIntegrality(size, numbers, kinds))
        return numbers.astype(np.int64).reshape(uppers.shape)

    def constrain(
        self, terms: Sequence[Term], *, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        """For each index along the terms' first axis, keep their sum within these limits."""
        rows = len(terms[0][0])
        if not rows:
            return
        columns = np.hstack([numbers.reshape(rows, -1) for numbers, _ in terms])
        factors = np.hstack([_spread(by, numbers.shape).reshape(rows, -1) for numbers, by in terms])
        kept = factors != 0
        sizes = kept.sum(axis=1)
        limits = _spread(lower, (rows,)), _spread(upper, (rows,))
        starts, entries = (sizes.cumsum() - sizes).astype(np.int32), columns[kept].astype(np.int32)
        _must(self._highs.addRows(rows, *limits, len(entries), starts, entries, factors[kept]))

    def suggest(self, guesses: Sequence[Term]) -> None:
        """Start from these values. HiGHS works out the variables that are left out."""
        numbers = np.concatenate([variables.ravel() for variables, _ in guesses]).astype(np.int32)
        values = np.concatenate([_spread(by, numbers.shape).ravel() for numbers, by in guesses])
        self._highs.setSolution(len(numbers), numbers, values)

    def minimise(
        self, *, seconds: float = math.inf, nodes: int | None = None, gap: float = 0, seed: int = 0
    ) -> Outcome:
        highs = self._highs
        highs.setOptionValue("time_limit", max(float(seconds), 0.0))
        highs.setOptionValue("mip_rel_gap", float(gap))
        highs.setOptionValue("mip_abs_gap", 0.0)
        highs.setOptionValue("random_seed", seed % _LARGEST_OPTION)
        if nodes is not None:
            highs.setOptionValue("mip_max_nodes", min(nodes, _LARGEST_OPTION))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kModelEmpty:
            return Outcome(np.zeros(0), 0.0, infeasible=False)
        found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        if self._has_whole_variables:
            bound = info.mip_dual_bound
        else:
            solved = status == highspy.HighsModelStatus.kOptimal
            bound = info.objective_function_value if solved else -math.inf
        values = np.array(highs.getSolution().col_value) if found else None
        return Outcome(values, bound, infeasible=status in _NO_ANSWER)


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    return np.array(np.broadcast_to(values, shape), dtype=np.float64, order="C")


def _must(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS cannot take this problem: its numbers are too large")
