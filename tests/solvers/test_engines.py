"""What every engine promises, for both problems."""

import math
import runpy

import numpy as np
import pytest
from hypothesis import given, settings

from linewise.files.problems import read_problem
from linewise.solvers import (
    Budget,
    ComponentAllocation,
    InfeasibleError,
    LineAssignment,
    NoSolutionError,
    NotFoundError,
    evaluate,
    solve,
)
from tests.solvers import strategies
from tests.solvers.strategies import optimum, problems, seeds, tiny_problems

BUDGETS = {
    "ga": Budget(generations=20),
    "book": Budget(generations=5),
    "exact": Budget(generations=10**6, gap=0),
}
every_engine = pytest.mark.parametrize("engine", BUDGETS)


def run(problem, engine, **options):
    return solve(problem, engine=engine, budget=BUDGETS[engine], **options)


@every_engine
@given(problem=tiny_problems)
def test_answers_bounds_and_verdicts_agree_with_brute_force(engine, problem):
    best = optimum(problem)
    try:
        solution = run(problem, engine)
    except InfeasibleError:
        assert best == math.inf
    except NotFoundError:
        assert engine == "book" or (engine == "ga" and best == math.inf)
    else:
        assert solution.objective == evaluate(problem, solution.x)
        assert solution.lower_bound - 1e-9 <= best <= solution.objective + 1e-9
        assert solution.status == "optimal" or engine != "exact"


@every_engine
@settings(max_examples=50)
@given(problem=problems, seed=seeds)
def test_any_warm_start_leads_to_a_feasible_answer_or_none(engine, problem, seed):
    start = np.random.default_rng(seed).integers(0, 9, problem.unit_time.shape)
    try:
        solution = run(problem, engine, seed=seed, warm_start=start)
    except NoSolutionError:
        if engine != "book":
            with pytest.raises(InfeasibleError):
                run(problem, "exact")
    else:
        assert solution.objective == evaluate(problem, solution.x) >= solution.lower_bound


@settings(max_examples=150)
@given(problem=problems)
def test_ga_matches_exact_on_small_problems(problem):
    budget = Budget(generations=300, gap=0)
    try:
        proven = run(problem, "exact")
    except InfeasibleError:
        with pytest.raises(NoSolutionError):
            solve(problem, budget=budget)
        return
    found = solve(problem, budget=budget)
    assert proven.status == "optimal"
    assert found.objective == pytest.approx(proven.objective)
    assert found.lower_bound <= proven.objective + 1e-9


@every_engine
@settings(max_examples=30)
@given(problem=problems)
def test_a_feasible_warm_start_is_never_made_worse(engine, problem):
    try:
        best = run(problem, "exact")
    except InfeasibleError:
        return
    again = solve(problem, engine=engine, budget=Budget(generations=0), warm_start=best.x)
    assert again.objective == pytest.approx(best.objective)


@every_engine
@pytest.mark.parametrize("problem", [strategies.board(1, types=12), strategies.assignment(3, 3, 8)])
def test_a_generation_limit_and_a_seed_give_the_same_answer_every_time(engine, problem):
    first, second = (
        solve(problem, engine=engine, budget=Budget(generations=8), seed=7) for _ in range(2)
    )
    assert (first.x == second.x).all()


@every_engine
@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        (ComponentAllocation([], [], []), 0),
        (ComponentAllocation([[], []], [3, 4], []), 4),
        (ComponentAllocation([], [], [0, 0]), 0),
        (ComponentAllocation([[np.inf, 1]], [2], [0, 0], [0]), 2),
        (ComponentAllocation([[0, 0], [0, 0]], [0, 0], [5, 5]), 0),
        (ComponentAllocation([[2, 3]], [1], [4, 5], [0], [0, 0]), 24),
        (LineAssignment([], [], [], []), 0),
        (LineAssignment([[], []], [[], []], [5, 5], []), 0),
        (LineAssignment([], [], [], [3], shortfall_cost=[2]), 6),
        (LineAssignment([[0]], [[2]], [0], [4]), 8),
    ],
)
def test_degenerate_problems_are_solved(engine, problem, objective):
    assert run(problem, engine).objective == objective


@every_engine
@pytest.mark.parametrize(
    ("problem", "culprit"),
    [
        (ComponentAllocation([[1, np.inf]], [0], [1, 1]), "no machine can place type 1"),
        (ComponentAllocation([], [], [0, 2]), "no machine can place type 1"),
        (ComponentAllocation([[1, 1]], [0], [0, 1], [3], [9, 4]), "type 1 needs 4 feeder slots"),
        (
            ComponentAllocation([[1, np.inf, np.inf], [1, 1, 1]], [0, 0], [1, 1, 1], [9, 1]),
            "slots on machine 1: 1, where 2 are needed for types 1, 2",
        ),
        (LineAssignment([[1, np.inf]], [[1, 1]], [9], [1, 1]), "product 1"),
        (LineAssignment([[1, 1]], [[1, 1]], [9], [1, 5], due=[9, 4]), "product 1"),
    ],
)
def test_an_impossible_problem_names_its_cause(engine, problem, culprit):
    with pytest.raises(InfeasibleError, match=culprit):
        run(problem, engine)


@pytest.mark.parametrize("seed", range(10))
def test_ga_finds_the_books_optimum(shared, seed):
    problem = read_problem(shared / "book/table-5-3.json")
    assert solve(problem, budget=Budget(generations=100), seed=seed).objective == 971


def test_exact_proves_the_books_optimum(shared):
    solution = run(read_problem(shared / "book/table-5-3.json"), "exact")
    assert (solution.objective, solution.lower_bound, solution.status) == (971, 971, "optimal")


@every_engine
@pytest.mark.parametrize("name", ["components-4x40", "lines-due-5x40"])
def test_an_independent_checker_gives_the_same_objective(shared, engine, name):
    checker = runpy.run_path(str(shared / "bench/score.py"))
    path = shared / f"bench/instances/{name}.json"
    budget = Budget(generations=100 if engine == "book" else 1, gap=0.02)
    solution = solve(read_problem(path), engine=engine, budget=budget)
    document = checker["json"].loads(path.read_text())
    assert checker["score"](document, solution.x.tolist()) == solution.objective
