"""The plant's weights as prices: what it is worth to avoid a late order, a move or a split."""

from statistics import fmean

import numpy as np

from linewise.planning.floor import Floor
from linewise.planning.work import Work
from linewise.solvers.problems import Counts, Floats

_HOUR, _DAY = 3600, 86_400
# An order that is d days late counts as `late_order_hours` and d × (d + 1) / 8 hours more.
_HOURS_PER_DAY_LATE = 1 / 8
# The price of a further day grows with the delay. For an old backlog, that would chop it all up.
_MOST_OVERDUE_SECONDS = 2 * _DAY
# Work with no due date yields to its equals that have one, and not to a lower priority.
_UNDATED_SHARE = 1 / 8
_INTERRUPTION_HOURS = 4
_MARGIN_SHARE = 0.5
_SHORTEST_SPLIT_SECONDS = 120
_HASTE_SHARE = 2e-4


class Prices:
    """Weights apply to line time at the lines' mean cost, so a slow board gains no priority."""

    def __init__(self, floor: Floor) -> None:
        self._floor, self._policy = floor, floor.policy
        # Prices scale with this, so it stays positive in a plant that gives no costs.
        self.per_hour = fmean([line.cost_per_hour for line in floor.plant.lines] or [0]) or 1.0
        self.per_second = self.per_hour / _HOUR
        self.margin_seconds = self._policy.margin_minutes * 60
        self.margin_second = self.per_second * _MARGIN_SHARE
        self.split = max(self.margin_seconds, _SHORTEST_SPLIT_SECONDS) * self.per_second
        self.interruption = _INTERRUPTION_HOURS * self.per_hour

    def of_orders(
        self, work: Work, due: Floats, seconds: Floats, dearest: Floats, can_wait: Counts
    ) -> dict[str, Floats]:
        """Columns of `Shop.orders`, from one board's least `seconds` and `dearest` cost."""
        policy, weights, horizon = self._policy, self._policy.priority_weights, self._floor.horizon
        priority = np.array([weights.of(order.priority) for order in work.orders])
        dated, hour = np.isfinite(due), self.per_hour * policy.late_weight * priority
        due = np.where(dated, np.maximum(due - horizon.start, -_MOST_OVERDUE_SECONDS), 0)
        days_at_horizon = np.maximum(horizon.end - horizon.start - due, 0) / _DAY
        late_hours = _HOURS_PER_DAY_LATE * days_at_horizon * (days_at_horizon + 1)

        # Leaving work out saves its cost, so every price lies above the dearest way to build it.
        left_out = seconds * self.per_second * policy.unplanned_weight
        remaining = np.array([order.remaining for order in work.orders])
        # Boards that can wait give way to dated work, and to undated work only if they all can.
        waiting = (
            2
            * _UNDATED_SHARE
            * np.where(
                can_wait < remaining, priority, weights.low * (priority / weights.low) ** 0.125
            )
        )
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
                unsplittable, hour * (policy.late_order_hours + 1) * 100, self.split
            ),
        }

    def of_lots(self, seconds: Floats, frozen: Floats, running: Floats) -> dict[str, Floats]:
        """Columns of `Shop.lots`. A running job that is overtaken is interrupted."""
        weight = np.where(frozen, self._policy.frozen_move_weight, self._policy.move_weight)
        return {
            "move_price": seconds * self.per_second * weight,
            "leave_price": running * self.interruption,
            "overtake_price": np.where(running, self.interruption, self.per_hour * weight),
        }

    def haste(self, seconds: Floats, urgency: Floats) -> Floats:
        """Per board and second. It goes with a board's time, so that size earns no earlier turn."""
        horizon_seconds = self._floor.horizon.end - self._floor.horizon.start
        return seconds * self.per_second * _HASTE_SHARE * urgency / horizon_seconds
