"""Level 1: which line builds how many of each order.

Deadlines are hard in the solver's model, so lateness takes up to three solves, each warm-started
from the one before: on time with the margin, on time without it, and late rather than never.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from linewise.planning.demand import Demand
from linewise.planning.effort import Effort
from linewise.planning.floor import Period
from linewise.planning.lots import LotMatrices
from linewise.planning.sequence import Slot
from linewise.planning.situation import Assignment, Situation
from linewise.solvers import LineAssignment, Solution, solve
from linewise.solvers.problems import Counts, Floats

# Planned work gives way to a higher priority, but not to an equal that packs slightly better.
_INCUMBENT_ADVANTAGE = 1.25
_SMALL_ORDER_BONUS = 3
_LATE_ANYWAY_DISCOUNT = 0.75


def assign_lines(situation: Situation, effort: Effort, seed: int) -> tuple[Assignment, float]:
    """The assignment, and the solver's proven gap for it."""
    if not any(demand.quantity and demand.lines for demand in situation.demands.values()):
        return {period: [] for period in situation.floor.periods}, 0.0
    matrices = LotMatrices(situation)
    budget = effort.budget(len(matrices.lots), sum(not lot.home for lot in matrices.lots))

    def search(problem: LineAssignment, warm_start: Counts) -> Solution:
        start = warm_start if warm_start.any() else None
        return solve(problem, budget=budget, seed=seed, warm_start=start)

    due, solution = _assign_on_time(matrices, search)
    punctual, late = solution.x, np.zeros_like(solution.x)
    slipping = np.flatnonzero(punctual.sum(axis=0) < matrices.quantity)
    if (matrices.deadline[:, slipping] < matrices.capacity[:, None]).any():
        solution = _assign_late(matrices, search, due, punctual, slipping)
        punctual, late[:, slipping] = np.hsplit(solution.x, [len(matrices.lots)])
    return _slots(matrices, punctual, late), solution.gap


def _assign_on_time(
    matrices: LotMatrices, search: Callable[[LineAssignment, Counts], Solution]
) -> tuple[Floats, Solution]:
    can_be_punctual = _has_time(matrices)
    unit_time = np.where(can_be_punctual, matrices.unit_time, np.inf)
    prices = _late_prices(matrices, unit_time)

    def problem(due: Floats) -> LineAssignment:
        return LineAssignment(
            unit_time=unit_time,
            unit_cost=matrices.unit_cost,
            capacity=matrices.capacity,
            demand=matrices.quantity,
            changeover_time=matrices.changeover_time,
            changeover_cost=matrices.changeover_cost,
            shortfall_cost=_favouring(matrices.punctual_incumbent, prices),
            due=due,
        )

    due = _deadlines_with_margin(matrices)
    solution = search(problem(due), matrices.punctual_incumbent)
    short = (solution.x.sum(axis=0) < matrices.quantity) & can_be_punctual.any(axis=0)
    if short.any():
        # Only work that is due no later than a lot that slipped can make room for it.
        last = np.flatnonzero(short)[-1]
        relaxed = np.maximum(due, np.minimum(matrices.deadline, matrices.deadline[:, [last]]))
        if (relaxed > due).any():
            due, solution = relaxed, search(problem(relaxed), solution.x)
    return due, solution


def _assign_late(
    matrices: LotMatrices,
    search: Callable[[LineAssignment, Counts], Solution],
    due: Floats,
    punctual: Counts,
    slipping: NDArray[np.intp],
) -> Solution:
    """Add a column, due at the horizon, for what each slipping lot has left.

    Punctual work stays in the problem, so that late work of a higher priority can displace it.
    """
    placed = punctual.sum(axis=0)
    lots = np.concatenate((np.arange(len(matrices.lots)), slipping))
    unplanned = np.array([lot.demand.prices.unplanned for lot in matrices.lots])
    late = np.array([lot.demand.prices.late for lot in matrices.lots])
    late_start = matrices.late_incumbent[:, slipping]
    unit_time = matrices.unit_time[:, lots]
    unit_time[:, : len(placed)][~_has_time(matrices)] = np.inf
    problem = LineAssignment(
        unit_time=unit_time,
        unit_cost=matrices.unit_cost[:, lots],
        capacity=matrices.capacity,
        demand=np.concatenate((placed, (matrices.quantity - placed)[slipping])),
        changeover_time=matrices.changeover_time[:, lots],
        changeover_cost=matrices.changeover_cost[:, lots],
        shortfall_cost=np.concatenate(
            (
                _favouring(matrices.punctual_incumbent, unplanned + late),
                _favouring(late_start, unplanned[slipping]),
            )
        ),
        due=np.hstack((due, np.repeat(matrices.capacity[:, None], len(slipping), axis=1))),
    )
    return search(problem, np.hstack((punctual, late_start)))


def _late_prices(matrices: LotMatrices, unit_time: Floats) -> Floats:
    """Per board, with the price of a late order spread over its boards.

    That makes the largest of equal orders take the blow, and before it any that is late anyway.
    The spread levels off, so that a small order cannot outbid a higher priority.
    """
    demands = [lot.demand for lot in matrices.lots]
    quantity = np.array([demand.quantity for demand in demands])
    per_board = np.array([demand.prices.late for demand in demands])
    per_order = np.array([demand.prices.late_order for demand in demands])
    is_dated = np.array([demand.order.due is not None for demand in demands])
    smallness = is_dated * per_order / (per_order + per_board * quantity)
    seconds = np.maximum(matrices.deadline - matrices.release - matrices.changeover_time, 0)
    late_anyway = (seconds / unit_time).sum(axis=0) < quantity - 1e-6
    factor = np.where(late_anyway, _LATE_ANYWAY_DISCOUNT, 1 + _SMALL_ORDER_BONUS * smallness)
    return np.asarray(per_board * factor)


def _has_time(matrices: LotMatrices) -> NDArray[np.bool_]:
    """The cells in which one board fits between the lot's release and its deadline."""
    first_board = matrices.release + matrices.changeover_time + matrices.unit_time
    return np.asarray(first_board <= matrices.deadline)


def _favouring(incumbent: Counts, prices: Floats) -> Floats:
    return np.where(incumbent.any(axis=0), prices * _INCUMBENT_ADVANTAGE, prices)


def _deadlines_with_margin(matrices: LotMatrices) -> Floats:
    """Planned work may use up its margin, which is what the margin is for; nothing else may."""
    used = matrices.punctual_incumbent > 0
    seconds = np.where(used, matrices.unit_time, 0) * matrices.punctual_incumbent
    incumbent_ends = np.cumsum(seconds + used * matrices.changeover_time, axis=1)
    return np.asarray(np.clip(incumbent_ends + 1e-3, matrices.target, matrices.deadline))


def _slots(matrices: LotMatrices, punctual: Counts, late: Counts) -> Assignment:
    """An order's lots that landed in one period become one slot."""
    totals: Counter[tuple[Period, Demand, bool]] = Counter()
    for is_late, x in ((False, punctual), (True, late)):
        for row, column in np.argwhere(x).tolist():
            period, demand = matrices.rows[row].period, matrices.lots[column].demand
            totals[period, demand, is_late] += int(x[row, column])
    assignment: Assignment = {row.period: [] for row in matrices.rows}
    for (period, demand, is_late), quantity in totals.items():
        assignment[period].append(Slot(demand, quantity, is_late))
    return assignment
