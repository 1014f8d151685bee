"""The parts that every engine shares: problems, the judge, the GA loop and the clock."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from linewise.solvers import (
    Budget,
    ComponentAllocation,
    LineAssignment,
    ViolationError,
    evaluate,
    solve,
)
from linewise.solvers.compiling import announcing
from linewise.solvers.genetic import evolve
from linewise.solvers.lines import cooling
from linewise.solvers.stopping import Limits

ASSIGNMENT = LineAssignment(
    unit_time=[[1, 2], [3, np.inf]],
    unit_cost=[[1, 2], [3, np.nan]],
    capacity=[12, 9],
    demand=[4, 4],
    changeover_time=[[1, 1], [0, 0]],
    changeover_cost=[[10, 20], [30, 0]],
    due=[99, 7],
    shortfall_cost=[100, 200],
)
ALLOCATION = ComponentAllocation([[1, 2], [3, 4]], [5, 1], [4, 2], [3, 2], [1, 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": [12]}, r"unit_time has shape \(2, 2\), but the problem needs \(1, 2\)"),
        ({"unit_cost": [[1, 2], [3]]}, "unit_cost must hold only numbers"),
        ({"unit_time": [[1, -2], [3, 4]]}, r"unit_time\[0\]\[1\] is -2"),
        ({"unit_cost": [[np.nan, 2], [3, 4]]}, r"unit_cost\[0\]\[0\] is nan"),
        ({"demand": [4, 1.5]}, r"demand\[1\] is 1.5, not a whole number"),
        ({"demand": None}, "demand is missing"),
        ({"due": [[1, 2], [2, 1]]}, "working order"),
        ({"due": [[1, 2], [2]]}, "due must hold only numbers"),
    ],
)
def test_a_bad_problem_is_refused_with_its_field(change, message):
    with pytest.raises(ValueError, match=message):
        replace(ASSIGNMENT, **change)


@pytest.mark.parametrize(
    "limits", [{}, {"seconds": -1}, {"seconds": math.nan}, {"generations": -1}]
)
def test_a_budget_must_end(limits):
    with pytest.raises(ValueError, match="budget"):
        Budget(**limits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "lines"}, "unknown engine"),
        ({"seed": -1}, "seed"),
        ({"warm_start": [[1, 1]]}, "shape"),
        ({"warm_start": [[1, 1], [0.5, 0]]}, "whole numbers"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solve(ASSIGNMENT, **options)


def test_cost_counts_units_changeovers_and_shortfall():
    assert evaluate(ASSIGNMENT, np.array([[1, 3], [3, 0]])) == (1 + 6 + 9) + 60 + 200


def test_the_cycle_is_that_of_the_slowest_machine():
    assert evaluate(ALLOCATION, np.array([[1, 2], [3, 0]])) == 10


@pytest.mark.parametrize(
    ("problem", "x", "message"),
    [
        (ASSIGNMENT, [[0, 0]], "shape"),
        (ASSIGNMENT, [[-1, 0], [0, 0]], "whole number"),
        (ASSIGNMENT, [[0, 0], [0, 1]], "forbidden"),
        (ASSIGNMENT, [[0, 0], [4, 0]], "line 1 is over capacity"),
        (ASSIGNMENT, [[0, 4], [0, 0]], "product 1 is late on line 0"),
        (ASSIGNMENT, [[4, 0], [1, 0]], "product 0 is overproduced"),
        (replace(ASSIGNMENT, shortfall_cost=None), [[4, 3], [0, 0]], "product 1 is not met"),
        (ALLOCATION, [[4, 1], [0, 0]], "type 1"),
        (ALLOCATION, [[3, 1], [1, 1]], "machine 1 is out of feeder slots"),
    ],
)
def test_the_judge_names_what_an_answer_breaks(problem, x, message):
    with pytest.raises(ViolationError, match=message):
        evaluate(problem, np.array(x))


def evolved(stop, improve, parallel=True):
    return evolve(
        [SimpleNamespace(cost=100.0, founder=True)],
        rng=np.random.default_rng(0),
        crossover=lambda a, b, rng: SimpleNamespace(cost=min(a.cost, b.cost), founder=False),
        improve=lambda child, rng: SimpleNamespace(cost=improve(child.cost, rng), founder=False),
        stop=stop,
        size=3,
        parallel=parallel,
    )


def test_breeding_gives_the_same_result_on_one_thread_and_on_two():
    costs = {
        evolved(Limits(Budget(generations=30)), lambda cost, rng: cost - rng.random(), both).cost
        for both in (True, False)
    }
    assert len(costs) == 1
    assert costs.pop() < 90


def test_a_child_must_be_better_to_take_the_lead():
    assert evolved(Limits(Budget(generations=5)), lambda cost, rng: cost).founder


def test_breeding_stops_within_the_gap_of_the_bound():
    limits = Limits(Budget(generations=1000, gap=0.1))
    limits.lower_bound = 45
    assert evolved(limits, lambda cost, rng: cost - 1).cost == 50


def test_patience_counts_generations_since_the_last_improvement():
    stop = Limits(Budget(generations=99), patience=2)
    verdicts = [stop(generation, cost) for generation, cost in enumerate([9, 9, 8, 8, 8])]
    assert verdicts == [False, False, False, False, True]


def test_without_a_time_limit_every_step_is_taken():
    progress = np.concatenate(list(cooling.stages(1000, math.inf, 7)))
    assert progress == pytest.approx(np.arange(1000) / 1000)


@pytest.mark.parametrize("seconds_per_step", [1e-6, 1e-5, 1e-4])
def test_short_of_time_a_schedule_still_cools_fully_and_ends_on_time(monkeypatch, seconds_per_step):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(cooling, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    for progress in cooling.stages(10**6, 0.02, 10):
        clock.now += len(progress) * seconds_per_step
    assert clock.now == pytest.approx(0.02, rel=0.01)
    assert progress[-1] > 0.98


def test_only_a_real_compile_is_announced_and_only_once():
    double, halve = numba.njit(lambda x: 2 * x), numba.njit(lambda x: x / 2)
    announcements = []
    for attempt in ("first", "second"):
        with announcing(lambda attempt=attempt: announcements.append(attempt)):
            halve(double(1))
    assert announcements == ["first"]
