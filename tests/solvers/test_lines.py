"""The line-assignment GA. What all engines promise is in test_engines.py."""

import json
import math
import runpy
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks.solvers.generator import line_assignment
from linewise.files.problems import read_problem
from linewise.solvers import (
    Budget,
    InfeasibleError,
    LineAssignment,
    NoSolutionError,
    NotFoundError,
    evaluate,
    lines,
    solve,
)
from linewise.solvers.compiling import announcing
from linewise.solvers.exact import formulate
from linewise.solvers.lines import search
from tests.solvers.strategies import assignment, seeds

QUICK = Budget(generations=0)
SHORT = Budget(generations=2)
KINDS = "plain", "changeover", "due", "overloaded"


@pytest.mark.parametrize("kind", ["plain", "changeover"])
def test_the_bound_is_all_but_that_of_the_linear_programme(kind):
    problem = replace(line_assignment(kind, 6, 80, 0), changeover_time=None, changeover_cost=None)
    relaxed = formulate(problem, whole_quantities=False).model.minimise().objective
    assert relaxed * (1 - 1e-4) <= solve(problem, budget=QUICK).lower_bound <= math.ceil(relaxed)


def test_the_bound_sees_that_an_overloaded_plant_must_leave_work_out():
    problem = line_assignment("plain", 6, 150, 0)
    shortfall_cost = 10_000 * problem.unit_cost.max(axis=0)
    problem = replace(problem, capacity=problem.capacity / 2, shortfall_cost=shortfall_cost)
    assert solve(problem, budget=SHORT).gap < 0.002


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("plain-12x200", 1e-5),
        ("changeover-5x40", 1e-3),
        ("changeover-12x200", 0),
        ("due-12x200", 0),
    ],
)
def test_a_few_generations_match_the_best_known_answers(shared, name, tolerance):
    path = shared / f"bench/instances/lines-{name}.json"
    known = json.loads((shared / "bench/reference.json").read_text())["instances"][path.stem]
    solution = solve(read_problem(path), budget=SHORT)
    score = runpy.run_path(str(shared / "bench/score.py"))["score"]
    assert score(json.loads(path.read_text()), solution.x.tolist()) == solution.objective
    assert known["lower_bound"] <= solution.objective <= known["best_known"] * (1 + tolerance)


def test_a_public_problem_with_unit_demand_is_solved_to_its_optimum(shared):
    problem = read_problem(shared / "bench/gap/gap1-0.json")
    assert solve(problem, budget=Budget(generations=20)).objective == 261


def test_an_order_is_split_only_where_that_pays_for_the_changeover():
    def units_on_the_cheap_line(changeover_cost):
        changeovers = [[changeover_cost]] * 2
        problem = LineAssignment([[1], [1]], [[1], [2]], [60, 100], [100], None, changeovers)
        return solve(problem, budget=SHORT).x[0, 0]

    assert units_on_the_cheap_line(59) == 60
    assert units_on_the_cheap_line(61) == 0


def test_the_lower_priority_gives_way_even_when_it_is_due_first():
    problem = LineAssignment(
        [[1, 1]], [[1, 1]], [99], [8, 8], shortfall_cost=[10, 1e4], due=[8, 10]
    )
    assert solve(problem, budget=SHORT).x.tolist() == [[2, 8]]


def test_each_line_keeps_its_own_deadlines():
    problem = LineAssignment(
        np.ones((2, 2)), [[1, 1], [2, 5]], [9, 9], [5, 5], due=[[0, 7], [9, 9]]
    )
    assert solve(problem, budget=SHORT).x.tolist() == [[0, 5], [5, 0]]


def test_fractions_that_fit_on_paper_fit():
    problem = LineAssignment([[0.1, 0.7]], [[1, 1]], [2.4], [3, 3])
    assert solve(problem, budget=QUICK).x.tolist() == [[3, 3]]


@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        (LineAssignment([[np.inf, 1]], [[1, 1]], [9], [2, 3], shortfall_cost=[7, 7]), 17),
        (LineAssignment([[1, 1]], [[1, 1]], [0], [2, 3], shortfall_cost=[7, 7]), 35),
        (LineAssignment([[1]], [[5]], [9], [2], shortfall_cost=[0]), 0),
        (LineAssignment([[0], [0]], [[1], [2]], [3, 4], [5], changeover_time=[[4], [4]]), 10),
        (LineAssignment([[1], [1]], [[-3], [0]], [2, 9], [5]), -6),
        (LineAssignment([[1], [1]], [[0], [0]], [3, 3], [6]), 0),
        (LineAssignment([[1e-3], [1]], [[1], [2]], [1e6, 1e12], [2 * 10**9]), 3e9),
    ],
)
def test_odd_problems_are_solved(problem, objective):
    assert solve(problem, budget=SHORT).objective == pytest.approx(objective, rel=1e-9)


@settings(max_examples=150)
@given(seed=seeds)
def test_answers_are_feasible_whatever_the_size_of_the_numbers(seed):
    rng, problem = np.random.default_rng(seed), assignment(seed, 4, 12, 50)
    seconds, money = 10 ** rng.uniform(-8, 12, 2)
    scales = dict.fromkeys(("unit_time", "changeover_time", "capacity", "due"), seconds)
    scales |= dict.fromkeys(("unit_cost", "changeover_cost", "shortfall_cost"), money)
    given_fields = {name: by for name, by in scales.items() if getattr(problem, name) is not None}
    scaled = replace(problem, **{n: getattr(problem, n) * by for n, by in given_fields.items()})
    try:
        solution = solve(
            scaled, budget=SHORT, warm_start=rng.integers(99, size=scaled.unit_time.shape)
        )
    except NoSolutionError:
        assert problem.shortfall_cost is None
    else:
        assert solution.lower_bound <= solution.objective == evaluate(scaled, solution.x)


def test_a_warm_start_that_cannot_be_beaten_is_kept():
    problem = LineAssignment(np.ones((3, 30)), np.full((3, 30), 0.1), [99] * 3, [7] * 30)
    start = 7 * np.eye(3, dtype=int)[:, np.random.default_rng(0).permutation(30) % 3]
    assert (solve(problem, budget=SHORT, warm_start=start).x == start).all()


@pytest.mark.parametrize("seed", range(5))
def test_work_does_not_drift_between_equal_lines_while_other_work_improves(seed):
    cost = np.array([[1.0] * 30] * 3 + [[2.0] * 30])
    changeover_cost = np.ones((4, 30))
    problem = LineAssignment(np.ones((4, 30)), cost, [200] * 4, [7] * 30, None, changeover_cost)
    homes = np.random.default_rng(seed).integers(3, size=30)
    homes[0] = 3
    start = 7 * np.eye(4, dtype=int)[:, homes]
    x = solve(problem, budget=SHORT, seed=seed, warm_start=start).x
    assert np.flatnonzero((x != start).any(axis=0)).tolist() == [0]


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_time_at_all_a_feasible_warm_start_is_not_made_worse(kind):
    problem = line_assignment(kind, 5, 40, 0)
    best = solve(problem, budget=SHORT)
    assert solve(problem, budget=Budget(seconds=0), warm_start=best.x).objective <= best.objective


def test_after_a_line_stops_the_answer_is_close_to_the_bound_again():
    problem = line_assignment("changeover", 12, 200, 0)
    before = solve(problem, budget=QUICK)
    capacity = problem.capacity * (np.arange(12) != before.x.sum(axis=1).argmax())
    assert solve(replace(problem, capacity=capacity), budget=QUICK, warm_start=before.x).gap < 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_does_not_depend_on_threads(kind, monkeypatch):
    problem = line_assignment(kind, 5, 30, 1)
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda _: solve(problem, budget=SHORT, seed=3).x, range(3)))
    monkeypatch.setattr(search, "CELLS_WORTH_A_THREAD", math.inf)
    alone = solve(problem, budget=SHORT, seed=3).x
    assert all((x == alone).all() for x in answers)


def test_the_search_ends_once_it_is_provably_close_enough():
    budget = Budget(generations=10**9, gap=0.01)
    assert solve(line_assignment("due", 12, 200, 0), budget=budget).gap <= 0.01


def test_a_tiny_problem_does_not_use_up_its_limit_though_its_bound_proves_nothing():
    problem = LineAssignment(np.full((2, 2), 2), [[1, 1], [9, 9]], [3, 9], [1, 1])
    solution = solve(problem, budget=Budget(seconds=3600))
    assert (solution.objective, solution.status) == (10, "feasible")


def test_lines_that_lack_the_time_are_named():
    unit_time = [[1, 1, np.inf], [np.inf, np.inf, 1], [2, 2, 2]]
    problem = LineAssignment(unit_time, np.ones((3, 3)), [10, 99, 10], [8, 8, 8])
    with pytest.raises(InfeasibleError, match="lines 0, 2 have too little time"):
        solve(problem, budget=QUICK)


def test_a_deadline_that_cannot_be_met_is_named():
    problem = LineAssignment([[1, 1, 1]], [[1, 1, 1]], [99], [5, 5, 5], due=[99, 9, 8])
    with pytest.raises(InfeasibleError, match=r"line 0 has too little time .* product 1"):
        solve(problem, budget=QUICK)


def test_a_large_plant_that_is_slightly_too_small_is_proven_so():
    problem = line_assignment("plain", 12, 200, 0)
    least = problem.unit_time.min(axis=0) @ problem.demand
    capacity = problem.capacity * 0.995 * least / problem.capacity.sum()
    with pytest.raises(InfeasibleError, match="too little time"):
        solve(replace(problem, capacity=capacity), budget=QUICK)


def test_what_is_not_proven_impossible_is_not_called_so():
    # There is time for three units in all, but for only one on each line.
    problem = LineAssignment(np.full((2, 3), 2), np.ones((2, 3)), [3, 3], [1, 1, 1])
    with pytest.raises(NotFoundError, match="may still exist"):
        solve(problem, budget=SHORT)


def test_no_solve_has_to_compile_after_the_warm_up():
    lines.warm_up()
    problems = [line_assignment(kind, 3, 20, 0) for kind in KINDS]
    problems += [assignment(seed) for seed in range(40)]
    with announcing(lambda: pytest.fail("a kernel was compiled")):
        for problem in filter(lambda problem: problem.shortfall_cost is not None, problems):
            start = np.asfortranarray(np.ones(problem.unit_time.shape))
            solve(problem, budget=Budget(seconds=5, generations=1), warm_start=start)
        solve(problems[0], budget=SHORT)
