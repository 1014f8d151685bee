"""A raw problem's solution, for people to read."""

from collections import Counter
from typing import Any

import numpy as np
from rich.console import Group
from rich.table import Table

from linewise.cli.common import table
from linewise.solvers import (
    ComponentAllocation,
    LineAssignment,
    LineSchedule,
    Problem,
    Solution,
    sequences_of,
)
from linewise.solvers.problems import CountProblem, Counts, Floats
from linewise.solvers.programs import (
    Program,
    ProgramProblem,
    program_in_given_order,
    program_seconds,
)

_MOST_LISTED = 12


def solution_report(problem: Problem | ProgramProblem, solution: Solution[Any]) -> Group:
    x, notes, objective = solution.x, [], "Cost"
    if isinstance(problem, ProgramProblem):
        objective, rows = "Seconds per board", _feeders(x)
        given = program_seconds(problem, program_in_given_order(problem))
        notes.append(f"In the given order: {_number(given)} s. Use --json for the whole program.")
    elif isinstance(problem, LineSchedule):
        rows = _sequences(x)
    elif isinstance(problem, LineAssignment):
        rows = _lines(problem, x, _work(problem, x))
        if (short := problem.demand - x.sum(axis=0)).any():
            notes.append(f"Left out (product×units): {_listed(short)}")
    else:
        objective, rows = "Cycle time", _machines(problem, x, _work(problem, x))
    if isinstance(problem, CountProblem) and (x > 0).sum(axis=1).max(initial=0) > _MOST_LISTED:
        notes.append("Use --json for the whole matrix.")
    verdict = "proven optimal"
    if solution.status != "optimal":
        verdict = (
            f"gap {100 * solution.gap:.3g}% to the lower bound {_number(solution.lower_bound)}"
        )
    summary = f"{objective} {_number(solution.objective)}: {verdict} ({solution.seconds:.2f} s)"
    return Group(rows, *notes, summary)


def _work(problem: CountProblem, x: Counts) -> Floats:
    return np.asarray(np.where(x > 0, problem.unit_time, 0.0) * x)


def _sequences(x: Counts) -> Table:
    rows = table("Schedule", ">Line", "Jobs, in order")
    for line, jobs in enumerate(sequences_of(x)):
        rows.add_row(str(line), " ".join(map(str, jobs)))
    return rows


def _feeders(program: Program) -> Table:
    rows = table("Feeders", ">Slot", ">Part", ">Picks")
    picks = Counter(slot for slot, _ in program.sources)
    for slot, part in program.feeders:
        rows.add_row(str(slot), str(part), str(picks[slot]))
    return rows


def _machines(problem: ComponentAllocation, x: Counts, work: Floats) -> Table:
    rows = table("Allocation", ">Machine", ">Time", ">Parts", ">Slots", "Type×parts")
    width = 1 if problem.feeder_width is None else problem.feeder_width
    for i, counts in enumerate(x):
        slots = str(((counts > 0) * width).sum())
        if problem.feeder_slots is not None:
            slots += f"/{problem.feeder_slots[i]}"
        time = _number(problem.setup_time[i] + work[i].sum())
        rows.add_row(str(i), time, _number(counts.sum()), slots, _listed(counts))
    return rows


def _lines(problem: LineAssignment, x: Counts, work: Floats) -> Table:
    rows = table("Assignment", ">Line", ">Time", ">Capacity", ">Units", "Product×units")
    if problem.changeover_time is not None:
        work = work + problem.changeover_time * (x > 0)
    for i, counts in enumerate(x):
        figures = work[i].sum(), problem.capacity[i], counts.sum()
        rows.add_row(str(i), *map(_number, figures), _listed(counts))
    return rows


def _listed(counts: Counts) -> str:
    used = np.flatnonzero(counts)
    listed = " ".join(f"{j}×{counts[j]}" for j in used[:_MOST_LISTED])
    return listed + (f" and {len(used) - _MOST_LISTED} more" if len(used) > _MOST_LISTED else "")


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.7g}"
