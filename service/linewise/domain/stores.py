"""Parts: how many there are, and which are on the machines."""

from dataclasses import replace

from linewise.domain import events
from linewise.domain.errors import RejectedEventError, require
from linewise.domain.event_times import Timing
from linewise.domain.order import Order
from linewise.domain.state import Mounted, State, Stock


def update_stock(state: State, event: events.MaterialUpdated, timing: Timing) -> State:
    part = _known_part(state, event.part)
    timing.require_fresh(state, f"part {part}", "stock")
    state = timing.stamp(state, f"part {part}", "stock")
    if event.quantity is None:
        return replace(
            state, stock={name: each for name, each in state.stock.items() if name != part}
        )
    to_come = sorted(
        (each for each in event.arrivals if each.time > timing.happened), key=lambda each: each.time
    )
    if len(to_come) < len(event.arrivals):
        timing.warnings.append(f"an arrival of {part} is in the past, so it is not counted on")
    stock = Stock(
        quantity=event.quantity, arrivals=tuple(each for each in to_come if each.quantity)
    )
    return replace(state, stock=state.stock | {part: stock})


def draw_stock(state: State, before: Order, after: Order, timing: Timing) -> State:
    """Take off the parts of newly counted boards, or give back those of a corrected count."""
    board = state.plant.board_by_id.get(after.board)
    if not (board and state.stock):
        return state
    boards = {side: after.placed(side) - before.placed(side) for side in board.sides}
    drawn: dict[str, Stock] = {}
    for each in board.components:
        if boards[each.side] and each.part in state.stock:
            stock = drawn.get(each.part) or state.stock[each.part].at(timing.happened)
            left = max(stock.quantity - boards[each.side] * each.quantity, 0)
            drawn[each.part] = Stock(quantity=left, arrivals=stock.arrivals)
    return replace(state, stock=state.stock | drawn) if drawn else state


def report_reels(state: State, event: events.ReelsReported, timing: Timing) -> State:
    plant, name = state.plant, event.machine
    require("machine", name, plant.line_by_machine)
    line = plant.line_by_machine[name]
    if not line.feeder_mount_minutes:
        raise RejectedEventError(
            f"line {line.id} has no feeder_mount_minutes, so its reels are not followed"
        )
    machine = next(each for each in line.machines if each.id == name)
    named = dict.fromkeys(_known_part(state, part) for part in event.reels)
    parts = tuple(part for part in named if part not in plant.fixed_reels(machine))
    slots, free = sum(plant.reel_widths[part] for part in parts), plant.free_slots(machine)
    if free is not None and slots > free:
        raise RejectedEventError(f"these reels take {slots} slots, and {name} has {free} for them")
    timing.require_fresh(state, f"machine {name}", "reels")
    job = state.jobs.get(line.id)
    mounted = Mounted(
        parts=parts,
        events_applied=state.events_applied,
        during=(job.order, job.side) if job else None,
    )
    return replace(
        timing.stamp(state, f"machine {name}", "reels"), mounted=state.mounted | {name: mounted}
    )


def _known_part(state: State, name: str) -> str:
    part = state.plant.reel(name.strip())
    require("part", part, state.plant.reel_widths)
    return part
