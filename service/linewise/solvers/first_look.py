"""What can be told of a problem without any search. The `book` and `exact` engines start here."""

import numpy as np

from linewise.solvers.components.model import line_of
from linewise.solvers.components.packing import check_slots, check_types
from linewise.solvers.evaluation import TIME_TOLERANCE
from linewise.solvers.problems import (
    ComponentAllocation,
    CountProblem,
    Counts,
    Floats,
    LineAssignment,
)
from linewise.solvers.results import InfeasibleError


def diagnose(problem: CountProblem) -> None:
    """Raise InfeasibleError, naming the cause, where it is plain that no answer exists."""
    if isinstance(problem, ComponentAllocation):
        line, columns = line_of(problem)
        check_types(problem, line, columns)
        if columns.size:
            check_slots(line, columns, scarcity=np.isfinite(line.time).mean(axis=1))
    elif problem.shortfall_cost is None:
        most = most_units(problem).sum(axis=0)
        for j in np.flatnonzero(most < problem.demand):
            raise InfeasibleError(
                f"the lines can build at most {most[j]:.0f} of the {problem.demand[j]} units "
                f"of product {j}, even with nothing else to do"
            )


def deadlines(problem: LineAssignment) -> Floats:
    """When the work in each cell must end, on its line's clock."""
    due = np.full(len(problem.demand), np.inf) if problem.due is None else problem.due
    return np.minimum(problem.capacity[:, None], due)


def working_order(problem: LineAssignment) -> Counts:
    if problem.due is None or problem.due.ndim == 2:
        return np.arange(len(problem.demand))
    return np.argsort(problem.due, kind="stable")


def most_units(problem: LineAssignment) -> Floats:
    """How much of its product each cell could build with the line to itself."""
    time, room = problem.unit_time, deadlines(problem) + TIME_TOLERANCE
    if problem.changeover_time is not None:
        room -= problem.changeover_time
    fitting = np.floor(np.divide(room, time, out=np.full(time.shape, np.inf), where=time > 0))
    return np.where((room >= 0) & np.isfinite(time), np.minimum(fitting, problem.demand), 0.0)


def plain_bound(problem: CountProblem) -> float:
    """A weak but valid lower bound."""
    if isinstance(problem, LineAssignment):
        return _cheapest_lines(problem)
    return _quickest_machines(problem)


def _cheapest_lines(problem: LineAssignment) -> float:
    """Every unit at its lowest cost, as if lines had no limits and changed over for nothing."""
    cost = np.where(np.isfinite(problem.unit_time), problem.unit_cost, np.inf)
    cheapest = cost.min(axis=0, initial=np.inf)
    if problem.shortfall_cost is not None:
        cheapest = np.minimum(cheapest, problem.shortfall_cost)
    wanted = problem.demand > 0
    return float(cheapest[wanted] @ problem.demand[wanted])


def _quickest_machines(problem: ComponentAllocation) -> float:
    """Every part at its shortest time, with the work spread evenly."""
    wanted = problem.quantity > 0
    work = problem.unit_time[:, wanted].min(axis=0, initial=np.inf) @ problem.quantity[wanted]
    even = (work + problem.setup_time.sum()) / max(len(problem.setup_time), 1)
    return float(problem.setup_time.max(initial=even))
