"""Seeded, synthetic problems in whole numbers, as CP-SAT needs. All figures are illustrative."""

import numpy as np

from linewise.solvers import ComponentAllocation, LineAssignment

LINE_KINDS = "plain", "changeover", "due"
LINE_SIZES = (5, 40), (12, 200), (40, 2000)
ALLOCATION_SIZES = (4, 40), (4, 100), (6, 200), (10, 400)

# Milliseconds for a chip, a small part, an IC and a large part.
_SHOOTER_MS = 80, 120, 240, np.inf
_PLACER_MS = 250, 310, 540, 1300
_FEEDER_WIDTHS = 1, 1, 2, 3


def line_assignment(kind: str, lines: int, products: int, seed: int) -> LineAssignment:
    """Seconds and cents, with 80 to 90% of the lines' time needed.

    `plain` is the book's model. `changeover` adds changeovers and shortfall, and `due` adds twelve
    deadlines. `overloaded` has a deadline for each product and line, a fifth more work than time,
    and priorities that set the cost of shortfall from 10 to 1,000 times that of building.
    """
    rng = np.random.default_rng([seed, lines, products])
    pace = rng.lognormal(0, 0.25, (lines, 1))
    fit = rng.triangular(0.75, 1, 1.3, (lines, products))
    seconds = np.rint(rng.triangular(12, 40, 100, products) * fit / pace)
    cents_per_second = 4.5 * pace**1.15 * rng.normal(1, 0.08, (lines, 1))
    cents = np.rint(seconds * cents_per_second)
    demand = 20 + rng.gamma(1.3, 550, products).astype(np.int64)
    # Each product suits two lines for sure, and any other five times in six.
    luck = rng.random((lines, products))
    suits = (luck < 5 / 6) | (luck.argsort(axis=0).argsort(axis=0) < 2)
    changeover = 60 * rng.integers(15, 61, (lines, products)) * (kind != "plain")

    work = (seconds * demand + changeover).sum(axis=1)  # were one line to build everything
    hours = rng.uniform(0.88, 1.12, lines)
    load = 1.2 if kind == "overloaded" else 0.9
    capacity = np.rint(0.92 * hours / (hours / work).sum() / load)
    unit_time = np.where(suits, seconds, np.inf)
    if kind == "plain":
        return LineAssignment(unit_time, cents, capacity, demand)

    weights, due = (3, 6, 12), None
    if kind == "due":
        due = np.rint(capacity.max() * rng.integers(1, 13, products) / 12)
    elif kind == "overloaded":
        weights = 10, 100, 1000
        due = np.rint(capacity[:, None] * np.sort(rng.uniform(0.05, 1, products)))
    return LineAssignment(
        unit_time,
        cents,
        capacity,
        demand,
        changeover_time=changeover,
        changeover_cost=np.rint(1.4 * changeover * cents_per_second),
        shortfall_cost=cents.max(axis=0) * rng.choice(weights, products),
        due=due,
    )


def component_allocation(machines: int, types: int, seed: int) -> ComponentAllocation:
    """Milliseconds, on half chip shooters and half placers, with a fifth of the slots spare."""
    rng = np.random.default_rng([seed, machines, types])
    shooters, placers = machines // 2, machines - machines // 2
    size = np.digitize(rng.random(types), [0.58, 0.8, 0.94])
    quantity = 1 + (rng.pareto(1.8, types) * 9 / (1 + size) ** 1.5).astype(np.int64)
    nominal = np.array([_SHOOTER_MS] * shooters + [_PLACER_MS] * placers)[:, size]
    wear = rng.normal(1, 0.08, (machines, 1)) * rng.normal(1, 0.04, (machines, types))
    width = np.array(_FEEDER_WIDTHS)[size]
    slots = [0.65 * width.sum() / shooters] * shooters + [0.6 * width.sum() / placers] * placers
    return ComponentAllocation(
        unit_time=np.rint(nominal * wear),
        setup_time=100 * rng.integers(25, 51, machines),
        quantity=quantity,
        feeder_slots=np.ceil(slots) + 1,
        feeder_width=width,
    )
