"""Small random problems, with zeros, forbidden cells and tight limits all likely."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from linewise.solvers import ComponentAllocation, LineAssignment, evaluate
from linewise.solvers.evaluation import is_feasible

seeds = st.integers(0, 2**32 - 1)


def _times(rng, shape):
    time = rng.integers(rng.integers(2), 12, shape) * rng.choice([1, 1, 0.13])
    return np.where(rng.random(shape) < rng.choice([0, 0.25]), np.inf, time)


def _maybe(rng, value):
    return value if rng.random() < 0.6 else None


def allocation(seed, machines=4, types=6, parts=20):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, machines + 1), rng.integers(1, types + 1)
    width = rng.integers(1, 4, n)
    return ComponentAllocation(
        unit_time=_times(rng, (m, n)),
        setup_time=rng.integers(0, 15, m),
        quantity=rng.integers(0, parts + 1, n),
        feeder_slots=_maybe(rng, width.sum() // m + rng.integers(0, 4, m)),
        feeder_width=_maybe(rng, width),
    )


def assignment(seed, lines=3, products=5, units=12):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, lines + 1), rng.integers(1, products + 1)
    demand = rng.integers(0, units + 1, n)
    hours = 10 + 10 * demand.sum() // m
    due = rng.integers(hours // 3, hours + 1, (m, n))
    return LineAssignment(
        unit_time=_times(rng, (m, n)),
        unit_cost=rng.integers(0, 20, (m, n)) * rng.choice([1, 0.37]),
        capacity=rng.integers(hours // 3, hours + 1, m),
        demand=demand,
        changeover_time=_maybe(rng, rng.integers(0, 8, (m, n))),
        changeover_cost=_maybe(rng, rng.integers(0, 30, (m, n))),
        shortfall_cost=_maybe(rng, rng.integers(10, 60, n)),
        due=_maybe(rng, due[0] if rng.random() < 0.5 else np.sort(due, axis=1)),
    )


allocations = seeds.map(allocation)
problems = allocations | seeds.map(assignment)
tiny_problems = seeds.map(lambda seed: allocation(seed, 3, 3, 3)) | seeds.map(
    lambda seed: assignment(seed, 2, 3, 3)
)


def feasible_answers(problem):
    """Every one of them, by brute force."""
    rows = len(problem.unit_time)
    totals = problem.demand if isinstance(problem, LineAssignment) else problem.quantity
    may_fall_short = getattr(problem, "shortfall_cost", None) is not None
    columns = [
        [
            column
            for column in itertools.product(range(total + 1), repeat=rows)
            if sum(column) == total or (may_fall_short and sum(column) < total)
        ]
        for total in totals
    ]
    matrices = (np.array(choice).T for choice in itertools.product(*columns))
    return [x for x in matrices if is_feasible(problem, x)]


def optimum(problem):
    """Infinite where there is no answer."""
    return min((evaluate(problem, x) for x in feasible_answers(problem)), default=math.inf)


def board(seed, machines=4, types=60, spare_slots=1.5):
    """As the planner poses it: times go by class, and machines of one model are alike."""
    rng = np.random.default_rng(seed)
    classes = rng.choice(4, types, p=[0.6, 0.2, 0.15, 0.05])
    shooters = machines // 2
    seconds = [[0.09, 0.13, 0.22, np.inf]] * shooters + [[0.26, 0.32, 0.52, 1.4]] * (
        machines - shooters
    )
    width = np.array([1, 1, 2, 3])[classes]
    return ComponentAllocation(
        unit_time=np.array(seconds)[:, classes],
        setup_time=np.full(machines, 3.5),
        quantity=np.ceil(rng.lognormal(2, 1.2, types) / (1 + 2 * classes)),
        feeder_slots=np.full(machines, math.ceil(width.sum() * spare_slots / machines)),
        feeder_width=width,
    )
