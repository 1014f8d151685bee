import json
import sys

import pytest

from linewise.cli import main
from linewise.solvers.programs import Part
from tests.solvers.examples import ALLOCATION, ASSIGNMENT, written
from tests.solvers.program_examples import document_of, gantry, scattered, turret

GANTRY = document_of(scattered(gantry(), [Part(), Part(2)], 9))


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


@pytest.mark.parametrize(("machine", "field"), [(turret(), "steps"), (gantry(), "trips")])
def test_a_program_can_be_handed_back_as_a_warm_start(solve, tmp_path, machine, field):
    problem, start = document_of(scattered(machine, [Part()] * 5, 40)), tmp_path / "start.json"
    start.write_text(solve(problem, "--generations", 3, "--json")[1])
    first = json.loads(start.read_text())
    again = json.loads(solve(problem, "--generations", 0, "--warm-start", start, "--json")[1])
    assert first.keys() == {
        "feeders",
        field,
        "objective",
        "lower_bound",
        "status",
        "seconds",
        "gap",
    }
    assert again["objective"] == pytest.approx(first["objective"])
    assert "In the given order" in solve(problem, "--generations", 1)[1]


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"slots": 2}, 3, "the feeders need 3 slots, and the machine has 2"),
        ({"machine": "gantri"}, 2, "gantry"),
        ({"heads": 0}, 2, "heads is 0"),
        ({"heads": 1.5}, 2, "heads"),
        ({"speed": [100, 0]}, 2, "the y of speed is 0"),
        ({"speed": "fast"}, 2, "speed"),
        ({"accelleration": [1, 1]}, 2, "acceleration"),
        ({"parts": [{}, {"widht": 2}]}, 2, "width"),
        ({"parts": [{}, {"width": 0}]}, 2, "parts[1]: width is 0"),
        ({"parts": [{"fixed_slots": [1]}] * 2}, 2, "parts 0 and 1 are fixed in slot 1"),
        ({"placements": [[0, 0, 2]]}, 2, "the part of placement 0 is 2"),
        ({"placements": [[0, float("nan"), 0]]}, 2, "the y of placement 0"),
    ],
)
def test_an_impossible_program_is_refused_with_its_cause(solve, changes, status, cause):
    code, _, err = solve(GANTRY | changes, "--generations", 1)
    assert code == status
    assert cause in " ".join(err.split())
