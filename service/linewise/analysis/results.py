"""What a validation, a what-if and a failure sweep answer, as it is published."""

from datetime import datetime

from linewise.domain.fields import Model


class Estimate(Model):
    """A mean over replications, with its 95% confidence interval."""

    mean: float
    low: float
    high: float


class RunCheck(Model):
    order: str
    board: str
    line: str
    planned_cycle_seconds: float
    simulated_cycle_seconds: float | None
    """Without losses. Null where the run cannot be carried out as it is allocated."""
    ok: bool
    faults: tuple[str, ...] = ()
    on_trust: tuple[str, ...] = ()
    """Machines whose time is the plan's own, as their program was not there to run."""


class StationShares(Model):
    """How a station spends its line's running time. The four shares add up to 1."""

    station: str
    """A machine's id, "printer" or "oven"."""
    busy: float
    blocked: float
    starved: float
    stopped: float
    """Under repair, having a reel changed, or left out of a run."""


class LineCheck(Model):
    """A line's rates while it runs, so with changeovers and time off left out."""

    line: str
    boards: int
    nominal_boards_per_hour: float
    boards_per_hour: Estimate
    bottleneck: str
    """The station that waits least for the others."""
    assumed_efficiency: float
    suggested_efficiency: Estimate | None
    """The efficiency to plan with. Null where no losses were simulated."""
    stations: tuple[StationShares, ...]


class Validation(Model):
    revision: int
    ok: bool
    replications: int
    """Zero for a check of nominal cycles alone."""
    runs: tuple[RunCheck, ...]
    lines: tuple[LineCheck, ...]
    """The lines that have work."""
    faults: tuple[str, ...] = ()
    """Those of the plan as a whole, such as an order that it leaves out."""


class OrderOutlook(Model):
    board: str
    quantity: int
    """Still to build."""
    unplanned_units: int
    due: datetime | None
    late: bool
    """In the plan, that is before any chance event."""
    reason: str | None
    """Why the plan has it late or leaves some of it out."""
    finish_p50: datetime | None
    """Null where the order is not finished, as when some of it is unplanned."""
    finish_p90: datetime | None


class LineOutlook(Model):
    utilisation: Estimate
    """The share of its working time within the horizon spent running or changing over."""
    oee: Estimate | None
    """The share of that time which its boards would need at the nominal rate. Null if idle."""


class Outcome(Model):
    cost: float
    """The plan's own figure, like the next two."""
    late_orders: int
    unplanned_units: int
    on_time_probability: dict[str, float]
    """By order. One with unplanned units is never on time."""
    simulated_cost: Estimate
    missed_orders: Estimate
    """How many orders are not on time in the simulation."""
    orders: dict[str, OrderOutlook]
    lines: dict[str, LineOutlook]


class OrderDifference(Model):
    on_time_probability: Estimate
    finish_hours: Estimate | None
    """Null unless the order is always finished on both sides."""


class Difference(Model):
    """Scenario minus baseline, paired replication by replication."""

    cost: float
    late_orders: int
    unplanned_units: int
    simulated_cost: Estimate
    missed_orders: Estimate
    orders: dict[str, OrderDifference]
    """The orders that are open on both sides."""
    lines: dict[str, LineOutlook]


class WhatIf(Model):
    site: str
    now: datetime
    replications: int
    """Zero where nothing in the plant is left to chance, so that one run settles it."""
    seed: int
    baseline: Outcome
    scenario: Outcome
    difference: Difference


class Failure(Model):
    """What losing one machine adds to the baseline."""

    machine: str
    line: str
    cost: float
    late_orders: int
    unplanned_units: int
    simulated_cost: Estimate
    missed_orders: Estimate


class Sweep(Model):
    site: str
    now: datetime
    hours: float | None
    """How long each failure lasts. Null for the whole horizon."""
    replications: int
    seed: int
    baseline: Outcome
    failures: tuple[Failure, ...]
    """The most harmful first."""
