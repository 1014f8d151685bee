import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from linewise.files.problems import read_problem
from linewise.files.program_problems import program_document
from linewise.solvers import Budget, InfeasibleError, ViolationError, solve
from linewise.solvers.allowance import Allowance
from linewise.solvers.programs import (
    Part,
    Program,
    ProgramProblem,
    program_in_given_order,
    program_seconds,
)
from linewise.solvers.programs.gantry.workbench import GantryBench
from linewise.solvers.programs.turret.workbench import TurretBench
from tests.solvers.program_examples import (
    any_problem,
    document_of,
    every_program,
    gantry,
    scattered,
    turret,
)

QUICK = Budget(generations=2)
NOZZLES = [Part(nozzle="small"), Part(nozzle="large"), Part(nozzle="small")]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("machine", "parts", "count"),
    [
        (turret(4), [Part(), Part(2), Part()], 6),
        (turret(4, lead=7), [Part(feeders=2), Part(), Part()], 5),
        (turret(1, lead=0, acceleration=(900, 700)), [Part()], 7),
        (gantry(4, heads=1), NOZZLES, 5),
        (gantry(3), NOZZLES[:2], 4),
        (gantry(3), [Part(feeders=2)], 4),
        (gantry(3, heads=3, head_pitch=12), NOZZLES, 3),
    ],
)
def test_a_tiny_problem_gets_the_best_of_all_programs(machine, parts, count, seed):
    problem = scattered(machine, parts, count, seed)
    best = min(program_seconds(problem, program) for program in every_program(problem))
    solution = solve(problem, budget=Budget(generations=40), seed=seed)
    assert solution.objective == pytest.approx(best, abs=1e-9)
    assert solution.lower_bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_any_problem_gets_a_valid_program_between_its_bound_and_the_given_order(seed):
    problem = any_problem(seed)
    solution = solve(problem, budget=QUICK, seed=seed)
    given = program_seconds(problem, program_in_given_order(problem))
    assert solution.objective == pytest.approx(program_seconds(problem, solution.x))
    assert solution.lower_bound <= solution.objective <= given + 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_the_search_keeps_true_time_as_it_moves(seed):
    problem, rng = any_problem(seed), np.random.default_rng(seed)
    bench = (TurretBench if seed % 2 else GantryBench)(problem, problem.machine)
    parents = [bench.founded(Allowance(300_000), rng) for _ in range(2)]
    child = bench.improved(bench.crossed(*parents, rng), Allowance(300_000), rng)
    for each in (*parents, child):
        assert each.cost == pytest.approx(program_seconds(problem, bench.program(each)))


@pytest.mark.parametrize("seed", range(12))
def test_a_program_for_another_problem_is_a_safe_warm_start(seed):
    problem = any_problem(seed)
    for other in (seed + 1, seed + 2):
        start = solve(any_problem(other), budget=QUICK).x
        solution = solve(problem, budget=Budget(generations=seed % 2), warm_start=start)
        assert solution.objective == pytest.approx(program_seconds(problem, solution.x))


@pytest.mark.parametrize("machine", [turret(30), gantry(30, heads=4)])
def test_a_warm_start_is_never_lost_and_survives_a_new_placement(machine):
    problem = scattered(machine, NOZZLES * 4, 120)
    good = solve(problem, budget=Budget(generations=10))
    kept = solve(problem, budget=Budget(generations=0), warm_start=good.x)
    assert kept.objective == pytest.approx(good.objective)
    grown = replace(problem, placements=[*problem.placements, (80, 80, 0)])
    warm = solve(grown, budget=Budget(generations=0), warm_start=good.x)
    assert warm.x.feeders == good.x.feeders
    assert warm.objective < good.objective + 2


@pytest.mark.parametrize("machine", [turret(30), gantry(30, heads=4)])
def test_a_seed_and_generations_fix_the_program(machine):
    problem = scattered(machine, NOZZLES * 4, 90)
    first, again, other = (solve(problem, budget=QUICK, seed=seed).x for seed in (1, 1, 2))
    assert first == again != other


def test_feeders_are_lined_up_so_that_all_heads_pick_at_once():
    machine = gantry(20, heads=4)
    placements = [(20 + 30 * part, 10 * row, part) for row in range(8) for part in range(4)]
    program = solve(
        ProgramProblem(machine, [Part()] * 4, placements), budget=Budget(generations=20)
    ).x
    assert [len({slot - 2 * head for head, slot in trip.pick}) for trip in program.trips] == [1] * 8


def test_free_feeders_are_packed_into_the_gaps_between_fixed_ones():
    parts = [Part(2), Part(3), Part(2), Part(fixed_slots=(3,))]
    problem = scattered(turret(8), parts, 6)
    assert (0, 1) in solve(problem, budget=QUICK).x.feeders
    with pytest.raises(InfeasibleError, match="gaps between the fixed"):
        solve(replace(problem, parts=[*parts[:3], Part(fixed_slots=(1,))]), budget=QUICK)


def test_feeders_that_do_not_fit_are_counted():
    with pytest.raises(InfeasibleError, match="need 5 slots, and the machine has 4"):
        solve(scattered(gantry(4), [Part(2), Part(3)], 4), budget=QUICK)


def test_a_board_with_nothing_to_place_takes_no_time():
    solution = solve(ProgramProblem(gantry(), [], []), budget=QUICK)
    assert (solution.x, solution.objective, solution.status) == (Program(()), 0, "optimal")


@pytest.mark.parametrize(
    ("feeders", "steps", "fault"),
    [
        (((0, 0), (1, 1)), ((0, 0), (1, 1)), "overlaps"),
        (((11, 0), (5, 1)), ((11, 0), (5, 1)), "off the bank"),
        (((0, 0), (2, 0), (5, 1)), ((0, 0), (5, 1)), "too many feeders"),
        (((0, 0), (4, 1)), ((0, 0), (4, 1)), "fixed slot"),
        (((0, 0), (5, 1)), ((0, 0),), "made once"),
        (((0, 0), (5, 1)), ((0, 0), (0, 1)), "without its part"),
        (((0, 0), (5, 1)), ((5, 1), (0, 0)), "low tier follows"),
    ],
)
def test_the_judge_names_the_rule_that_is_broken(feeders, steps, fault):
    problem = scattered(turret(), [Part(2), Part(fixed_slots=(5,), tier=1)], 2)
    with pytest.raises(ViolationError, match=fault):
        program_seconds(problem, Program(feeders, steps))


@pytest.mark.parametrize("seed", range(10))
def test_the_independent_checker_gives_the_same_time(seed, shared, tmp_path):
    problem_file, answer_file = tmp_path / "problem.json", tmp_path / "answer.json"
    problem_file.write_text(json.dumps(document_of(any_problem(seed))))
    problem = read_problem(problem_file)
    solution = solve(problem, budget=QUICK)
    answer_file.write_text(json.dumps(program_document(problem, solution.x)))
    checker = [sys.executable, shared / "bench" / "score_program.py", problem_file, answer_file]
    assert float(subprocess.check_output(checker)) == pytest.approx(solution.objective)
