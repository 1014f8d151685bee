"""The plant's weights as prices: what it is worth to avoid a late order, a move or a split."""

from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from linewise.planning.floor import Floor
from linewise.planning.work import Work
from linewise.solvers.problems import Floats

_HOUR, _DAY = 3600, 86_400
# An order that is d days late counts as `late_order_hours` and d × (d + 1) / 8 hours more.
_HOURS_PER_DAY_LATE = 1 / 8
# The price of a further day grows with the delay. For an old backlog, that would chop it all up.
_MOST_OVERDUE_SECONDS = 2 * _DAY
# Work with no due date yields to its equals that have one, and not to a lower priority.
_UNDATED_SHARE = 1 / 8
_INTERRUPTION_HOURS = 4
_FIRM_HOURS = 2
_IDLE_SHIFT_SECONDS, _HELD_UP_HOURS = 8 * _HOUR, 3
_MARGIN_SHARE = 0.5
_SHORTEST_SPLIT_SECONDS = 120
_HASTE_SHARE = 2e-4
_LATE_ORDERS_A_TURN_IS_WORTH = 1_000


class Prices:
    """Weights apply to line time at the lines' mean cost, so a slow board gains no priority."""

    def __init__(self, floor: Floor, is_firm: bool) -> None:
        """In a firm plan, work moves to rescue an order and hardly ever to save cost."""
        self._floor, self._policy, self._is_firm = floor, floor.policy, is_firm
        # Prices scale with this, so it stays positive in a plant that gives no costs.
        self._per_hour = fmean([line.cost_per_hour for line in floor.plant.lines] or [0]) or 1.0
        self._per_second = self._per_hour / _HOUR
        self._margin_seconds = self._policy.margin_minutes * 60
        self._split = max(self._margin_seconds, _SHORTEST_SPLIT_SECONDS) * self._per_second

    def terms(self, changeover_seconds: float, lot_seconds: float) -> dict[str, float]:
        """Columns of `Shop.terms`, from what a changeover and a lot usually take."""
        return {
            "batch_sides": self._policy.batch_sides,
            "margin_seconds": self._margin_seconds,
            "margin_price": self._per_second * _MARGIN_SHARE,
            "most_margin_price": self._split,
            "idle_seconds": _IDLE_SHIFT_SECONDS,
            "idle_price": self._per_hour * _HELD_UP_HOURS,
            "temperature": (changeover_seconds / 2 + lot_seconds / 100 or 1) * self._per_second,
            "second_price": self._per_second,
        }

    def of_orders(
        self,
        work: Work,
        due: Floats,
        seconds: Floats,
        dearest: Floats,
        all_can_wait: NDArray[np.bool_],
    ) -> dict[str, Floats]:
        """Columns of `Shop.orders`, from one board's least `seconds` and `dearest` cost."""
        policy, weights, horizon = self._policy, self._policy.priority_weights, self._floor.horizon
        priority = np.array([weights.of(order.priority) for order in work.orders])
        dated, hour = np.isfinite(due), self._per_hour * policy.late_weight * priority
        due = np.where(dated, np.maximum(due - horizon.start, -_MOST_OVERDUE_SECONDS), 0)
        days_at_horizon = np.maximum(horizon.end - horizon.start - due, 0) / _DAY
        late_hours = _HOURS_PER_DAY_LATE * days_at_horizon * (days_at_horizon + 1)

        # Leaving work out saves its cost, so every price lies above the dearest way to build it.
        left_out = seconds * self._per_second * policy.unplanned_weight
        # Boards that can wait give way to dated work, and to undated work only if they all can.
        faintly = weights.low * (priority / weights.low) ** _UNDATED_SHARE
        waiting = 2 * _UNDATED_SHARE * np.where(all_can_wait, faintly, priority)
        unsplittable = np.array([not work.is_splittable(order) for order in work.orders])
        return {
            "due": np.where(dated, due, np.inf),
            "late_price": hour * policy.late_order_hours,
            "price_per_second": hour * _HOURS_PER_DAY_LATE / _DAY,
            "price_per_second_squared": hour * _HOURS_PER_DAY_LATE / _DAY**2,
            "missed_price": hour * (policy.late_order_hours + late_hours) * dated,
            "waiting_price": 2 * dearest + left_out * waiting,
            "unplanned_price": 2 * dearest
            + left_out * priority * np.where(dated, 1, _UNDATED_SHARE),
            "run_price": np.where(
                unsplittable, hour * (policy.late_order_hours + 1) * 100, self._split
            ),
        }

    def of_lots(self, seconds: Floats, frozen: Floats, running: Floats) -> dict[str, Floats]:
        """Columns of `Shop.lots`. A running job that is overtaken is interrupted."""
        weight = np.where(frozen, self._policy.frozen_move_weight, self._policy.move_weight)
        interruption = _INTERRUPTION_HOURS * self._per_hour
        upset = self._is_firm * _FIRM_HOURS * self._per_hour
        return {
            "move_price": seconds * self._per_second * weight,
            "leave_price": running * interruption + upset,
            "overtake_price": np.where(running, interruption, self._per_hour * weight) + upset,
        }

    @property
    def out_of_turn(self) -> float:
        """A pin outweighs the lateness that it causes."""
        policy, weights = self._policy, self._policy.priority_weights
        hour = self._per_hour * policy.late_weight * max(weights.low, weights.normal, weights.high)
        return hour * (policy.late_order_hours + 1) * _LATE_ORDERS_A_TURN_IS_WORTH

    def haste(self, seconds: Floats, rank: Floats) -> Floats:
        """Per board and second, from a `rank` by due date between 0 and 1.

        It goes with a board's time, so that size earns no earlier turn.
        """
        horizon_seconds = self._floor.horizon.end - self._floor.horizon.start
        return seconds * self._per_second * _HASTE_SHARE * (1 - 0.9 * rank) / horizon_seconds
