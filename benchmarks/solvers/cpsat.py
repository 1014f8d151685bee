"""CP-SAT as a peer, with two workers. Building the model is not timed.

OR-Tools carries its own copy of HiGHS, so this module cannot share a process with highspy.
"""

import numpy as np
from ortools.sat.python import cp_model

from linewise.solvers import ComponentAllocation, LineAssignment, Problem
from linewise.solvers.lines.model import terms_of, wanted_products
from linewise.solvers.problems import Counts

Cells = dict[tuple[int, int], cp_model.IntVar]


def solve(problem: Problem, seconds: float) -> tuple[Counts | None, float, float]:
    """The answer, its bound and the time taken. The problem must be in whole numbers."""
    model = cp_model.CpModel()
    if isinstance(problem, LineAssignment):
        cells = _line_assignment(model, problem)
    else:
        cells = _component_allocation(model, problem)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, -np.inf, solver.wall_time
    x = np.zeros(problem.unit_time.shape, np.int64)
    for cell, variable in cells.items():
        x[cell] = solver.value(variable)
    return x, solver.best_objective_bound, solver.wall_time


def _switch(model: cp_model.CpModel, amount: cp_model.IntVar, most: int) -> cp_model.IntVar:
    used = model.new_bool_var("")
    model.add(amount <= most * used)
    return used


def _line_assignment(model: cp_model.CpModel, problem: LineAssignment) -> Cells:
    products = wanted_products(problem)
    terms = terms_of(problem, products)
    cells: Cells = {}
    costs, supply = [], [[] for _ in products]
    for line, due in enumerate(terms.due[:-1]):
        work = []
        for j, product in enumerate(products):
            if most := int(terms.most_units[line, j]):
                cells[line, product] = units = model.new_int_var(0, most, "")
                supply[j].append(units)
                work.append(int(terms.unit_time[line, j]) * units)
                costs.append(int(terms.unit_cost[line, j]) * units)
                if terms.changeover_time[line, j] or terms.changeover_cost[line, j]:
                    used = _switch(model, units, most)
                    work.append(int(terms.changeover_time[line, j]) * used)
                    costs.append(int(terms.changeover_cost[line, j]) * used)
            if j + 1 == len(products) or due[j + 1] > due[j]:
                model.add(cp_model.LinearExpr.sum(work) <= int(due[j]))
    for j, demand in enumerate(terms.demand.tolist()):
        if problem.shortfall_cost is not None:
            supply[j].append(short := model.new_int_var(0, demand, ""))
            costs.append(int(terms.unit_cost[-1, j]) * short)
        model.add(cp_model.LinearExpr.sum(supply[j]) == demand)
    model.minimize(cp_model.LinearExpr.sum(costs))
    return cells


def _component_allocation(model: cp_model.CpModel, problem: ComponentAllocation) -> Cells:
    allowed, quantity = np.isfinite(problem.unit_time), problem.quantity.tolist()
    widths = [1] * len(quantity) if problem.feeder_width is None else problem.feeder_width.tolist()
    cells = {(i, j): model.new_int_var(0, quantity[j], "") for i, j in np.argwhere(allowed)}
    longest = problem.setup_time + np.where(allowed, problem.unit_time, 0) @ problem.quantity
    cycle = model.new_int_var(0, int(longest.max()), "")
    for j, count in enumerate(quantity):
        model.add(sum(cells[i, j] for i in np.flatnonzero(allowed[:, j])) == count)
    for i, setup in enumerate(problem.setup_time):
        types = np.flatnonzero(allowed[i])
        placing = sum(int(problem.unit_time[i, j]) * cells[i, j] for j in types)
        model.add(int(setup) + placing <= cycle)
        if problem.feeder_slots is not None:
            slots = sum(widths[j] * _switch(model, cells[i, j], quantity[j]) for j in types)
            model.add(slots <= int(problem.feeder_slots[i]))
    model.minimize(cycle)
    return cells
