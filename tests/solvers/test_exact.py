import numpy as np
import pytest

from linewise.solvers import (
    Budget,
    ComponentAllocation,
    InfeasibleError,
    LineAssignment,
    NotFoundError,
    solve,
)
from linewise.solvers.exact import formulate
from tests.solvers.strategies import board

TO_THE_END = Budget(generations=10**6, gap=0)


def exact(problem, budget=TO_THE_END, **options):
    return solve(problem, engine="exact", budget=budget, **options)


def test_an_answer_cut_short_is_not_called_optimal():
    problem = board(0, 6, 100)
    start = solve(problem, budget=Budget(generations=0))
    solution = exact(problem, Budget(seconds=0), warm_start=start.x)
    assert (solution.objective, solution.status) == (start.objective, "feasible")


def test_running_out_of_time_is_not_called_infeasible():
    with pytest.raises(NotFoundError):
        exact(board(0, 6, 100), Budget(seconds=0))


def test_products_that_fit_alone_but_not_together_are_proven_impossible():
    with pytest.raises(InfeasibleError, match="lines' time"):
        exact(LineAssignment([[2, 2]], [[1, 1]], [7], [2, 2]))


def test_each_line_may_have_its_own_deadlines():
    problem = LineAssignment(
        [[1, 1], [1, 1]], [[1, 1], [5, 9]], [10, 10], [6, 4], due=[[2, 10], [10, 10]]
    )
    assert exact(problem).x.tolist() == [[2, 4], [4, 0]]


def test_a_changeover_is_paid_even_for_one_unit_in_millions():
    problem = LineAssignment(
        [[1], [1]], [[1], [1]], [10**7 - 1, 10**7], [10**7], changeover_cost=[[10], [1000]]
    )
    assert exact(problem).objective == 10**7 + 1000


@pytest.mark.parametrize("unit", [1e-9, 1e20])
def test_the_unit_of_an_allocations_times_does_not_matter(unit):
    problem = ComponentAllocation(np.array([[3, 7], [7, 12]]) * unit, [0, 0], [20, 5])
    solution = exact(problem)
    assert (solution.objective / unit, solution.status) == (pytest.approx(60), "optimal")


def test_fractional_quantities_relax_the_model():
    problem = LineAssignment([[2, 2], [2, 2]], [[1, 1], [3, 3]], [5, 9], [2, 2])
    assert formulate(problem).model.minimise().objective == pytest.approx(8)
    assert formulate(problem, whole_quantities=False).model.minimise().objective == pytest.approx(7)
