"""A whole plan by CP-SAT: a circuit of whole orders for each line, with a greedy plan as a hint.

It knows what the generated plants need: shifts, releases, allowed lines and two sides. It minimises
the priority weight of the late orders first, and then the cost.
"""

import math
from typing import NamedTuple

from ortools.sat.python import cp_model

from benchmarks.planning.cases import NOW
from linewise import State
from linewise.planning.floor import Floor

_CENTS = 100


class Answer(NamedTuple):
    late_orders: int
    cost: float
    is_optimal: bool = False


class _Task(NamedTuple):
    """One order on one line, in whole seconds of that line's working time."""

    family: object
    release: int
    due: int
    changeover: int
    building: int
    cost_per_second: float
    cost: float


def solve(state: State, seconds: float) -> tuple[Answer, Answer]:
    """The greedy plan, and the best that CP-SAT makes of it."""
    floor, orders = Floor(state, NOW), list(state.orders.values())
    tasks = {line: _tasks(floor, line) for line in floor.hours}
    weights = [int(floor.policy.priority_weights.of(order.priority)) for order in orders]
    greedy = _greedy(tasks, sorted(range(len(orders)), key=lambda n: orders[n].due or NOW))
    model, costs = cp_model.CpModel(), []
    late = [model.new_bool_var("") for _ in orders]
    chosen: list[list[cp_model.IntVar]] = [[] for _ in orders]
    late_in_hint = set()
    for line, own in tasks.items():
        timed = {n: (before, start) for n, before, start, _ in _timed(own, greedy[line])}
        late_in_hint |= {n for n, _, _, end in _timed(own, greedy[line]) if end > own[n].due}
        horizon = max(
            int(floor.hours[line].calendar.total_seconds),
            sum(t.changeover + t.building for t in own.values()),
        )
        starts = {n: model.new_int_var(task.release, horizon, "") for n, task in own.items()}
        arcs = [(0, 0, model.new_bool_var(""))]
        model.add_hint(arcs[0][2], not greedy[line])
        intervals, changeovers = [], {n: model.new_bool_var("") for n in own}
        for n, task in own.items():
            changes = changeovers[n]
            here, first, last = (model.new_bool_var("") for _ in range(3))
            arcs += [(n + 1, n + 1, ~here), (0, n + 1, first), (n + 1, 0, last)]
            chosen[n].append(here)
            costs.append(round(task.cost * _CENTS) * here)
            costs.append(round(task.changeover * task.cost_per_second * _CENTS) * changes)
            building_starts = starts[n] + task.changeover * changes
            model.add(building_starts + task.building <= task.due).only_enforce_if(here, ~late[n])
            model.add_implication(first, changes)
            intervals.append(
                model.new_optional_fixed_size_interval_var(starts[n], task.building, here, "")
            )
            before, start = timed.get(n, (None, task.release))
            pays = n in timed and (before is None or own[before].family != task.family)
            hints = n in timed, n in timed and before is None, greedy[line][-1:] == [n], pays, start
            for variable, value in zip((here, first, last, changes, starts[n]), hints, strict=True):
                model.add_hint(variable, value)
            for m, other in own.items():
                if m != n:
                    follows = model.new_bool_var("")
                    arcs.append((n + 1, m + 1, follows))
                    model.add(starts[m] >= building_starts + task.building).only_enforce_if(follows)
                    model.add_hint(follows, m in timed and timed[m][0] == n)
                    if other.family != task.family:
                        model.add_implication(follows, changeovers[m])
        model.add_circuit(arcs)
        model.add_no_overlap(intervals)
    for n, lines in enumerate(chosen):
        model.add_exactly_one(lines)
        model.add_hint(late[n], n in late_in_hint)
    all_costs = _CENTS * sum(
        max(own[n].cost for own in tasks.values() if n in own) for n in range(len(orders))
    )
    model.minimize(
        sum(costs) + round(all_costs) * sum(w * each for w, each in zip(weights, late, strict=True))
    )
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8  # Fewer would leave out its neighbourhood searches.
    start_answer = Answer(
        len(late_in_hint), sum(_cost(tasks[line], greedy[line]) for line in tasks)
    )
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start_answer, start_answer
    cost = sum(map(solver.value, costs)) / _CENTS
    return start_answer, Answer(sum(map(solver.value, late)), cost, status == cp_model.OPTIMAL)


def _tasks(floor: Floor, line: str) -> dict[int, _Task]:
    hours, tasks = floor.hours[line], {}
    for n, order in enumerate(floor.state.orders.values()):
        for _, rough in floor.options(order.board, line):
            rate = floor.rates.rate(order.board, line, ())
            sides, per_second = len(rough.cycle_seconds), hours.line.cost_per_hour / 3600
            seconds = math.ceil(order.quantity / rough.board.boards_per_panel) * sum(
                rate.panel_seconds
            )
            tasks[n] = _Task(
                family=order.board if sides == 1 else n,
                release=round(hours.calendar.worked_at((order.release or NOW).timestamp())),
                due=round(hours.calendar.worked_at(order.due.timestamp())),
                changeover=round(sides * hours.line.changeover_minutes * 60),
                building=round(seconds),
                cost_per_second=per_second,
                cost=seconds * per_second,
            )
    return tasks


def _timed(own: dict[int, _Task], sequence: list[int]) -> list[tuple[int, int | None, int, int]]:
    """Each order with the one before it, its start and its end."""
    rows, clock, before = [], 0, None
    for n in sequence:
        start = max(clock, own[n].release)
        changes = before is None or own[before].family != own[n].family
        clock = start + changes * own[n].changeover + own[n].building
        rows.append((n, before, start, clock))
        before = n
    return rows


def _cost(own: dict[int, _Task], sequence: list[int]) -> float:
    rows = _timed(own, sequence)
    return sum(
        own[n].cost + (end - start - own[n].building) * own[n].cost_per_second
        for n, _, start, end in rows
    )


def _greedy(tasks: dict[str, dict[int, _Task]], in_due_order: list[int]) -> dict[str, list[int]]:
    """Each order in turn goes where it adds the fewest late orders, and then the least cost."""

    def score(line: str, sequence: list[int]) -> tuple[int, float]:
        late = sum(end > tasks[line][n].due for n, _, _, end in _timed(tasks[line], sequence))
        return late, _cost(tasks[line], sequence)

    sequences: dict[str, list[int]] = {line: [] for line in tasks}
    for n in in_due_order:
        choices = []
        for line, sequence in sequences.items():
            late, cost = score(line, sequence)
            for position in range(len(sequence) + 1 if n in tasks[line] else 0):
                longer = [*sequence[:position], n, *sequence[position:]]
                now_late, now_cost = score(line, longer)
                choices.append(
                    (now_late - late, round(now_cost - cost, 6), -position, line, longer)
                )
        *_, line, sequences[line] = min(choices)
    return sequences
