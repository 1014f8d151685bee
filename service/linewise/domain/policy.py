"""What the plant values in a plan. The weights steer the search and are never counted as cost."""

from typing import Self

from pydantic import Field, model_validator

from linewise.domain.fields import Amount, Model, PositiveAmount, Priority, Quantity


class PriorityWeights(Model):
    low: PositiveAmount = 1
    normal: PositiveAmount = 16
    high: PositiveAmount = 256

    def of(self, priority: Priority) -> float:
        return {"low": self.low, "normal": self.normal, "high": self.high}[priority]


class Policy(Model):
    late_weight: PositiveAmount = 5
    """An hour that lateness counts as is worth this many of a line's, times its priority's."""
    late_order_hours: Amount = 8
    """Being late at all counts as this many hours, so few orders take the blow."""
    unplanned_weight: PositiveAmount = 50
    """Work that is left out counts this many times its cost, times its priority's weight."""
    priority_weights: PriorityWeights = PriorityWeights()
    move_weight: Amount = 0.05
    """Planned work changes line only to save more than this share of its cost."""
    frozen_move_weight: Amount = 0.5
    """The same for work that starts inside the frozen window."""
    frozen_hours: Amount = 8
    margin_minutes: Amount = 60
    """Working time to keep in hand before each due time, where that costs little."""
    minimum_lot: Quantity = 50
    """No part of a split order is smaller."""
    batch_sides: bool = False
    """Orders of one board may share their side changeovers: all bottoms, then all tops."""
    further_passes: bool = False
    """A side with more reels than its line has slots may pass the line more than once."""
    low_parts_first: bool = False
    """Each machine's program places the lower classes before the taller ones."""
    short_stop_minutes: Amount = 15
    """A stop announced as no longer than this is waited out, and moves nothing."""
    rebalance_tolerance: float = Field(0.02, ge=0, le=1)
    """The share of cycle time that rebalancing gives up in order to move fewer feeders."""
    keep_working_slowdown: float = Field(2, ge=1, le=1000)
    """A line slowed by more than this factor waits for the repair, where due dates allow."""
    minimum_gain: float = Field(0.002, ge=0, le=1)
    """The share of the plan's cost that a rearrangement must save to be worth publishing."""

    @model_validator(mode="after")
    def _late_beats_unplanned(self) -> Self:
        if self.unplanned_weight <= self.late_weight:
            raise ValueError("unplanned_weight must be greater than late_weight")
        return self
