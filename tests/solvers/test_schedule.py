"""Line schedules, against brute force and against the judge, which shares no code with the GA."""

import json
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.servers import linewise
from linewise.solvers import (
    Budget,
    InfeasibleError,
    LineSchedule,
    ViolationError,
    evaluate,
    sequences_of,
    solve,
)
from linewise.solvers.schedule import raw
from linewise.solvers.schedule.workbench import Workbench


def random_problem(seed, lines, jobs):
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, 20, (lines, jobs)).astype(float)
    duration[1:][rng.random((lines - 1, jobs)) < 0.2] = np.inf
    return LineSchedule(
        duration,
        due=rng.integers(0, 8 * jobs, jobs),
        late_cost=rng.integers(0, 4, jobs),
        first_changeover=rng.integers(0, 9, jobs),
        changeover=rng.integers(0, 9, (jobs, jobs)),
        reels=[rng.choice(9, rng.integers(0, 5), replace=False).tolist() for _ in range(jobs)],
        slots=rng.integers(4, 7, lines),
        reel_time=int(rng.integers(0, 3)),
        changeover_cost=int(rng.integers(0, 3)),
    )


def turns(lines, order, line_of):
    x = np.zeros((lines, len(order)), int)
    for job in order:
        x[line_of[job], job] = x[line_of[job]].max() + 1
    return x


@pytest.mark.parametrize("seed", range(6))
def test_a_tiny_problem_is_solved_as_brute_force_solves_it(seed):
    problem, best = random_problem(seed, 2, 5), np.inf
    for line_of in product(range(2), repeat=5):
        if problem.allowed[line_of, range(5)].all():
            costs = (evaluate(problem, turns(2, each, line_of)) for each in permutations(range(5)))
            best = min(best, *costs)
    solution = solve(problem, budget=Budget(generations=5), seed=seed)
    assert solution.lower_bound <= solution.objective == best


@settings(max_examples=150)
@given(seed=st.integers(0, 10**6), lines=st.integers(1, 3), jobs=st.integers(1, 14))
def test_the_kernels_score_any_schedule_as_the_judge_does(seed, lines, jobs):
    problem, rng = random_problem(seed, lines, jobs), np.random.default_rng(seed)
    line_of = [rng.choice(np.flatnonzero(column)) for column in problem.allowed.T]
    x = turns(lines, rng.permutation(jobs), line_of)
    scored = Workbench(raw.shop_of(problem)).scored(raw.genes_of(problem, x))
    assert scored.cost == pytest.approx(evaluate(problem, x))


def test_a_seed_fixes_the_answer_and_a_warm_start_is_never_made_worse():
    problem, budget = random_problem(1, 3, 40), Budget(generations=4)
    first, second = (solve(problem, budget=budget, seed=5) for _ in range(2))
    assert (first.x == second.x).all()
    again = solve(problem, budget=Budget(generations=1), warm_start=first.x)
    assert again.objective <= first.objective


def test_a_job_that_fits_no_line_makes_the_problem_infeasible():
    with pytest.raises(InfeasibleError, match="job 1"):
        solve(LineSchedule(np.ones((1, 2)), reels=[[1], [1, 2, 3]], slots=np.array([2])))


def test_the_judge_refuses_a_job_that_runs_twice_or_not_at_all():
    for x in ([[1, 2], [1, 0]], [[1, 0], [0, 0]]):
        with pytest.raises(ViolationError, match="exactly once"):
            evaluate(LineSchedule(np.ones((2, 2))), np.array(x))
    assert sequences_of(np.array([[2, 0, 1], [0, 1, 0]])) == [[2, 0], [1]]


PROBLEM = {"problem": "line-schedule", "duration": [[4, 1, None], [9, 9, 2]], "due": [5, 1, 2]}


def solved(tmp_path, *flags, **fields):
    file = tmp_path / "problem.json"
    file.write_text(json.dumps(PROBLEM | {"late_cost": [1, 1, 1]} | fields))
    return linewise("solve", file, "--generations", 2, *flags)


def test_the_command_answers_with_sequences_that_serve_as_a_warm_start(tmp_path):
    printed = solved(tmp_path, "--json").stdout
    answer = json.loads(printed)
    assert (answer["sequences"], answer["objective"], answer["status"]) == (
        [[1, 0], [2]],
        0,
        "optimal",
    )
    (tmp_path / "start.json").write_text(printed)
    assert "proven optimal" in solved(tmp_path, "--warm-start", tmp_path / "start.json").stdout


@pytest.mark.parametrize(
    ("fields", "flags", "cause"),
    [
        ({"late_cost": None}, (), "give both due and late_cost"),
        ({"changeover": [[0]]}, (), "changeover has shape (1, 1)"),
        ({"reels": [[1], [0.5], []], "slots": [2, 2]}, (), "reels[1][0] is 0.5"),
        ({"reel_time": [1]}, (), "reel_time must be a number"),
        ({}, ("--engine", "exact"), "only the ga engine"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, fields, flags, cause):
    result = solved(tmp_path, *flags, **fields)
    assert (result.returncode, cause in " ".join(result.stderr.split())) == (2, True)
