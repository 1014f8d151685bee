from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from linewise.solvers import Budget, ComponentAllocation, InfeasibleError, evaluate, solve
from linewise.solvers.components.bounds import lower_bound
from linewise.solvers.components.model import line_of
from linewise.solvers.components.packing import pack
from linewise.solvers.components.relaxation import shortest_cycle
from linewise.solvers.mip import Model
from tests.solvers.strategies import board, seeds

QUICK = Budget(generations=3, gap=0.002)


def lp_by_highs(line):
    model, allowed = Model(), np.isfinite(line.time)
    shares = model.variables(allowed)
    cycle = np.repeat(model.variables([np.inf], cost=1), len(shares))
    work = np.where(allowed, line.time, 0) * line.quantity
    model.constrain([(shares.T, 1)], lower=1, upper=1)
    model.constrain([(shares, work), (cycle, -1)], upper=-line.setup)
    model.constrain([(shares, line.width)], upper=line.slots)
    return model.minimise().objective


@settings(max_examples=40)
@given(seed=seeds)
def test_the_simplex_method_reaches_the_same_lp_optimum_as_highs(seed):
    rng = np.random.default_rng(seed)
    problem = board(seed, rng.integers(1, 9), rng.integers(40, 120), spare_slots=1.3)
    spread = rng.uniform(1, rng.choice([1, 1.5]), problem.unit_time.shape)
    line, _ = line_of(replace(problem, unit_time=problem.unit_time * spread))
    shares, prices = shortest_cycle(line)
    loads = line.setup + (np.where(shares > 0, line.time, 0) * shares) @ line.quantity
    expected = lp_by_highs(line)
    assert shares.sum(axis=0) == pytest.approx(1)
    assert loads.max() == pytest.approx(expected)
    assert lower_bound(line, prices) >= expected * (1 - 1e-6)


def test_the_bound_holds_when_the_lp_is_cut_short():
    problem = board(0, 6, 100)
    line, _ = line_of(problem)
    hasty = lower_bound(line, shortest_cycle(line, seconds=0).prices)
    assert hasty < solve(problem, budget=QUICK).lower_bound


def test_the_bound_knows_that_parts_are_whole():
    three_slow_parts = ComponentAllocation([[1.4142] * 3] * 2, [0, 0], [1, 1, 1])
    solution = solve(three_slow_parts, budget=QUICK)
    assert (solution.objective, solution.status) == (2 * 1.4142, "optimal")


@pytest.mark.parametrize("spare_slots", [1.05, 1.5])
@pytest.mark.parametrize("seed", range(10))
def test_a_replans_budget_comes_within_half_a_percent_of_the_bound(seed, spare_slots):
    assert solve(board(seed, spare_slots=spare_slots), budget=QUICK).gap < 0.005


def test_the_search_stops_once_it_is_provably_close_enough():
    endless = Budget(generations=10**9, gap=0.01)
    assert solve(board(0), budget=endless).gap <= 0.01


def test_there_is_an_answer_even_with_no_time():
    problem = board(0, 6, 200)
    solution = solve(problem, budget=Budget(seconds=0))
    assert evaluate(problem, solution.x) == solution.objective


def test_threads_do_not_disturb_each_other():
    def allocate(seed):
        return solve(board(seed, 5, 90), budget=Budget(generations=2)).x.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(allocate, range(12))) == [allocate(seed) for seed in range(12)]


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e12, 1e25])
def test_the_unit_of_time_does_not_matter(unit):
    problem = board(0)
    scaled = replace(
        problem, unit_time=problem.unit_time * unit, setup_time=problem.setup_time * unit
    )
    solution = solve(scaled, budget=QUICK)
    assert solution.gap < 0.005
    assert solution.lower_bound <= solve(problem, budget=QUICK).objective * unit * (1 + 1e-9)


def test_huge_quantities_take_no_more_generations():
    problem = board(0)
    assert solve(replace(problem, quantity=problem.quantity * 10**9), budget=QUICK).gap < 0.005


def test_feeders_that_fit_in_total_but_in_no_arrangement_are_proven_impossible():
    problem = ComponentAllocation(np.ones((2, 3)), [0, 0], [1, 1, 1], [5, 5], [3, 3, 3])
    with pytest.raises(InfeasibleError, match="widths 3 cannot be arranged"):
        solve(problem, budget=QUICK)


@settings(max_examples=40)
@given(seed=seeds)
def test_feeders_that_only_just_fit_are_always_fitted(seed):
    rng = np.random.default_rng(seed)
    width, home = rng.integers(1, 30, 14), rng.integers(5, size=14)
    time = np.where(rng.random((5, 14)) < 0.4, np.inf, rng.uniform(1, 3, (5, 14)))
    time[home, np.arange(14)] = 2
    slots = np.bincount(home, width, 5)
    problem = ComponentAllocation(time, np.zeros(5), rng.integers(1, 30, 14), slots, width)
    assert evaluate(problem, pack(line_of(problem)[0], np.inf)) > 0
    assert solve(problem, budget=Budget(generations=0)).objective > 0
