"""A plan's boards, parts and reels, held to the orders, the stock and the floor's reports."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from linewise.domain.board import Board
from linewise.domain.fields import Side, day_and_time
from linewise.domain.order import Order
from linewise.domain.plan import Plan, passes_in_order
from linewise.domain.state import State


def order_faults(state: State, plan: Plan) -> Iterator[str]:
    yield from _miscounted_boards(state, plan)
    yield from _parts_used_early(state, plan)
    for status in (each for each in plan.lines if each.line not in state.jobs):
        for machine in status.machines:
            report = state.mounted.get(machine.machine)
            if unheard_of := set(machine.reels) - set(report.parts if report else ()):
                yield f"nothing says that {machine.machine} starts with a reel of {min(unheard_of)}"


def _miscounted_boards(state: State, plan: Plan) -> Iterator[str]:
    planned, placed = Counter[str](), Counter[tuple[str, Side]]()
    portions = {(each.board, each.line, each.side): each.portions for each in plan.allocations}
    for run in plan.runs:
        planned[run.order] += run.quantity
        for side in {each.side for each in run.passes}:
            by_portion = Counter[int]()
            for each in (each for each in run.passes if each.side == side):
                by_portion[each.portion] += each.quantity
            last = portions.get((run.board, run.line, side), 1)
            # Boards in the last of a side's passes can have had the others only on this line.
            first = last if run.line in plan.built.get(run.order, ()) else 1
            placed[run.order, side] += min(by_portion[n] for n in range(first, last + 1))
    boards = planned + Counter()
    for entry in plan.unplanned:
        boards[entry.order] += entry.quantity
    for name in boards.keys() - state.orders.keys():
        yield f"order {name} is in the plan, and is not open"
    for name, order in state.orders.items():
        if boards[name] != order.remaining:
            yield f"order {name} has {order.remaining:,} boards left, and the plan {boards[name]:,}"
        if board := state.plant.board_by_id.get(order.board):
            for side in board.sides:
                fewest, sides = (
                    planned[name] - _most_half_built(order, board, side),
                    placed[name, side],
                )
                if not fewest <= sides <= planned[name]:
                    yield f"order {name} gets {sides:,} {side} sides for {planned[name]:,} boards"


def _most_half_built(order: Order, board: Board, side: Side) -> int:
    if len(board.sides) == 1 or not order.progress:
        return 0
    reported = sum(each.passes.get(side, 0) for each in order.progress.values())
    if side == board.sides[0] and order.completed and not reported:
        return order.remaining  # With no word of sides, the plan may infer the first.
    return max(reported - order.completed, 0)


def _parts_used_early(state: State, plan: Plan) -> Iterator[str]:
    """A pass needs all its parts when it starts. Each part is named once."""
    used, named = defaultdict[str, float](float), set[str]()
    for run, each in passes_in_order(plan.runs) if state.stock else ():
        try:
            allocation = plan.allocation_of(run, each)
        except KeyError:
            continue
        for load in allocation.machines:
            for part in load.parts.keys() & state.stock.keys() - named:
                used[part] += load.parts[part] * each.quantity / allocation.boards_per_panel
                if (lack := round(used[part]) - state.stock[part].at(each.start).quantity) > 0:
                    named.add(part)
                    start = day_and_time(each.start)
                    yield f"order {run.order} lacks {lack:,} × {part} at its start, {start}"
