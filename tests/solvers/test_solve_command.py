import json
import sys

import pytest

from linewise.cli import main
from tests.solvers.examples import ALLOCATION, ASSIGNMENT, written


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    def run(problem, *options):
        path = written(tmp_path, problem)
        monkeypatch.setattr(sys, "argv", ["linewise", "solve", str(path), *map(str, options)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("engine", ["ga", "book", "exact"])
def test_json_output_is_one_solution(solve, engine):
    code, out, _ = solve(ALLOCATION, "--engine", engine, "--generations", 50, "--json")
    solution = json.loads(out)
    assert code == 0
    assert (solution["x"], solution["objective"]) == ([[17, 0], [3, 1]], 10.5)
    assert solution.keys() >= {"lower_bound", "status", "seconds"}


def test_an_allocation_is_shown_machine_by_machine(solve):
    _, out, _ = solve(ALLOCATION)
    assert "1 10.5 4 2/4 0×3 1×1" in " ".join(out.split())
    assert "Cycle time 10.5: proven optimal" in out


def test_an_assignment_shows_what_is_left_out(solve):
    _, out, _ = solve(ASSIGNMENT, "--engine", "exact")
    assert "Left out (product×units): 1×1" in out
    assert "Cost 21: proven optimal" in out


def test_a_printed_solution_serves_as_a_warm_start(solve, tmp_path):
    _, out, _ = solve(ALLOCATION, "--json")
    start = written(tmp_path, json.loads(out), "start.json")
    _, out, _ = solve(ALLOCATION, "--engine", "book", "--generations", 0, "--warm-start", start)
    assert "Cycle time 10.5" in out


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        (ALLOCATION | {"quantity": [1, -1]}, [], "quantity[1] is -1"),
        (ALLOCATION, ["--time-limit", "-1"], "--time-limit"),
        (ALLOCATION, ["--time-limit", "nan"], "--time-limit"),
        (ALLOCATION, ["--warm-start", "absent.json"], "no such file"),
        (ASSIGNMENT | {"shortfall_cost": [1e25, 1]}, ["--engine", "exact"], "too large for HiGHS"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(solve, problem, options, cause):
    code, out, err = solve(problem, "--json", *options)
    assert (code, out) == (2, "")
    assert cause in err


def test_an_impossible_problem_exits_with_3_and_its_cause(solve):
    code, out, err = solve(ALLOCATION | {"feeder_slots": [4, 0]}, "--json")
    assert (code, json.loads(out)["status"]) == (3, "infeasible")
    assert "type 1" in err


def test_none_found_exits_with_3_and_is_not_called_infeasible(solve):
    too_much = ASSIGNMENT | {"shortfall_cost": None}
    code, out, err = solve(too_much, "--engine", "book", "--generations", 1, "--json")
    assert (code, json.loads(out)["status"]) == (3, "not_found")
    assert "infeasible" not in out + err
