import numpy as np
import pytest
from hypothesis import given

from linewise.solvers import Budget, ComponentAllocation, LineAssignment, NotFoundError, solve
from linewise.solvers.book.encodings import Allocations, Assignments
from linewise.solvers.book.operators import crossover, selection_probabilities
from linewise.solvers.evaluation import is_feasible
from tests.solvers.strategies import assignment, board, seeds


def test_selection_gives_the_published_probability():
    others = np.full(24, (6_788_200 - 243_600) / 24)
    wheel = selection_probabilities(np.append(243_600, others))
    assert round(wheel[0], 4) == 0.0402
    assert wheel.sum() == pytest.approx(1)


@pytest.mark.parametrize("fitness", [[0, 0, 0], [-5, -1, 3], [1, 2, 1e30]])
def test_the_wheel_never_favours_the_less_fit(fitness):
    wheel = selection_probabilities(np.array(fitness, dtype=float))
    assert wheel.sum() == pytest.approx(1)
    assert wheel[0] >= wheel[1] >= wheel[2] >= 0


def test_crossover_gives_the_published_children():
    mother = [[64, 80, 0, 0, 0], [0, 0, 60, 0, 0], [0, 0, 0, 80, 60], [56, 0, 40, 0, 0]]
    father = [[0, 0, 100, 56, 0], [0, 0, 0, 0, 0], [120, 0, 0, 0, 0], [0, 80, 0, 24, 60]]
    child = [[32, 40, 50, 28, 0], [0, 0, 30, 0, 0], [60, 0, 0, 40, 30], [28, 40, 20, 12, 30]]
    children = crossover(100 * np.array(mother), 100 * np.array(father), np.random.default_rng(0))
    assert (np.array(children) == 100 * np.array(child)).all()


@given(seed=seeds)
def test_crossover_shares_odd_units_evenly_by_row_and_by_column(seed):
    rng = np.random.default_rng(seed)
    mother, father = rng.integers(0, 9, (2, *rng.integers(1, 8, 2)))
    first, second = crossover(mother, father, rng)
    assert (first + second == mother + father).all()
    assert abs(first - second).max() <= 1
    assert abs((first - second).sum(axis=0)).max() <= 1
    assert abs((first - second).sum(axis=1)).max() <= 1


def test_allocation_mutation_keeps_every_machines_count_and_every_types():
    problem, rng = board(0), np.random.default_rng(0)
    encoding, parent = Allocations(problem), np.zeros(problem.unit_time.shape, dtype=np.int64)
    encoding.complete(parent, rng)
    child = parent.copy()
    encoding.refill(child, np.arange(4), np.arange(30), rng)
    assert (child != parent).any()
    assert (child.sum(axis=0) == problem.quantity).all()
    assert (child.sum(axis=1) == parent.sum(axis=1)).all()


@given(seed=seeds)
def test_initialisation_keeps_to_line_hours_and_deadlines(seed):
    fields = vars(assignment(seed))
    problem = LineAssignment(**fields | {"shortfall_cost": np.ones(len(fields["demand"]))})
    x = np.zeros(problem.unit_time.shape, dtype=np.int64)
    Assignments(problem).complete(x, np.random.default_rng(seed))
    assert is_feasible(problem, x)


def test_an_unbuildable_population_is_no_answer_and_no_proof():
    each_on_one_machine = np.where(np.eye(8), 1, np.inf)
    problem = ComponentAllocation(each_on_one_machine, np.zeros(8), np.full(8, 50))
    with pytest.raises(NotFoundError):
        solve(problem, engine="book", budget=Budget(generations=3))


def test_more_iterations_improve_on_the_first_population():
    problem = board(0, types=10, spare_slots=9)
    first, later = (
        solve(problem, engine="book", budget=Budget(generations=count)) for count in (10, 200)
    )
    assert later.objective < first.objective
