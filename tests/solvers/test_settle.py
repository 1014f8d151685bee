from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from linewise.solvers import Budget, ComponentAllocation, ViolationError, evaluate, settle, solve
from tests.solvers.strategies import allocation, board, feasible_answers, seeds

QUICK = Budget(generations=3, gap=0.002)


def feeders(x, current):
    """New ones, and all."""
    return int(((x > 0) & (current == 0)).sum()), int((x > 0).sum())


def without_machine(problem, i):
    fields = "unit_time", "setup_time", "feeder_slots"
    return replace(problem, **{f: np.delete(getattr(problem, f), i, axis=0) for f in fields})


@given(seed=seeds, tolerance=st.sampled_from([0, 0.01, 0.1, 5]))
def test_settling_keeps_the_cycle_and_never_needs_more_feeders(seed, tolerance):
    problem = board(seed, 2 + seed % 5, 10 + seed % 50, spare_slots=2)
    best = solve(problem, budget=QUICK)
    current = np.random.default_rng(seed).random(best.x.shape) < 0.3
    x = settle(problem, best.x, current.astype(np.int64), tolerance)
    assert evaluate(problem, x) <= best.objective * (1 + tolerance) + 1e-9
    assert feeders(x, current) <= feeders(best.x, current)
    assert (x == settle(problem, best.x, current.astype(np.int64), tolerance)).all()


@given(seed=seeds)
def test_on_tiny_problems_it_needs_as_few_new_feeders_as_brute_force(seed):
    problem = allocation(seed, 3, 3, 3)
    answers = sorted(feasible_answers(problem), key=lambda x: evaluate(problem, x))
    assume(answers)
    current = np.random.default_rng(seed).integers(0, 2, answers[0].shape)
    longest = evaluate(problem, answers[0]) * 1.2 + 1e-9
    fewest = min(feeders(x, current)[0] for x in answers if evaluate(problem, x) <= longest)
    assert feeders(settle(problem, answers[0], current, 0.2), current)[0] == fewest


@pytest.mark.parametrize(("tolerance", "expected"), [(0.01, 3), (0.03, 2)])
def test_a_type_is_split_only_where_that_pays(tolerance, expected):
    problem = ComponentAllocation([[1, 1], [1, 1]], [0, 0], [102, 98])
    x = settle(problem, np.array([[51, 49], [51, 49]]), None, tolerance)
    assert (x > 0).sum() == expected


def test_the_cycle_is_then_as_short_as_those_feeders_allow():
    problem = ComponentAllocation([[1, 1], [1, 1]], [0, 0], [150, 50])
    assert evaluate(problem, settle(problem, np.array([[75, 25], [75, 25]]), None, 0.2)) == 100


@pytest.mark.parametrize("seed", range(10))
def test_after_a_breakdown_little_more_than_the_stopped_machines_feeders_move(seed):
    problem = board(seed, spare_slots=2)
    standard = settle(problem, solve(problem, budget=QUICK).x, None, 0.001)
    reduced, current = without_machine(problem, 0), standard[1:]
    x = settle(reduced, solve(reduced, budget=QUICK).x, current, 0.02)
    stranded = (current.sum(axis=0) == 0).sum()
    assert stranded <= feeders(x, current)[0] <= stranded + 4


@pytest.mark.parametrize("seed", range(10))
def test_a_set_up_that_is_good_enough_needs_no_new_feeder(seed):
    problem = board(seed, spare_slots=1.1)
    current, best = (solve(problem, budget=QUICK, seed=s).x for s in (1, 2))
    assert feeders(settle(problem, best, current, 0.005), current)[0] == 0


@pytest.mark.parametrize(
    "problem",
    [
        ComponentAllocation([[], []], [1, 2], []),
        ComponentAllocation([[1, 2]], [1], [3, 0]),
        ComponentAllocation([[0, 0], [0, 0]], [0, 0], [5, 5]),
    ],
)
def test_degenerate_problems_settle(problem):
    best = solve(problem, budget=QUICK)
    assert evaluate(problem, settle(problem, best.x, np.zeros_like(best.x), 0.1)) == best.objective


def test_bad_arguments_are_refused():
    problem, best = ComponentAllocation([[1], [1]], [0, 0], [2]), np.array([[1], [1]])
    with pytest.raises(ValueError, match="tolerance"):
        settle(problem, best, None, -0.1)
    with pytest.raises(ValueError, match="shape"):
        settle(problem, best, best[:1], 0.1)
    with pytest.raises(ViolationError):
        settle(problem, best * 2, None, 0.1)
