"""What in a plant could not be programmed: geometry, fixed slots and heights."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from linewise.domain.errors import quote
from linewise.domain.motion import GantryMotion

if TYPE_CHECKING:
    from linewise.domain.plant import Line, Machine, Plant


def motion_faults(plant: "Plant") -> Iterator[str]:
    for line in plant.lines:
        yield from _covered_by_panels(plant, line)
        for machine in line.machines:
            faults = _misfit_fixed_slots(plant, machine) if machine.fixed_slots else ()
            yield from (f"machine {machine.id}: {fault}" for fault in faults)
    if plant.planning.low_parts_first:
        for name in sorted(plant.classes.keys() - plant.height_by_class.keys()):
            yield f"low_parts_first needs a height_mm for the class {name!r}"


def _covered_by_panels(plant: "Plant", line: "Line") -> Iterator[str]:
    for name in dict.fromkeys(machine.model for machine in line.machines):
        model = plant.machine_models[name]
        if not (model.gantry and model.feeder_slots):
            continue
        for board in plant.boards:
            if board.why_no_programs or not board.may_go_to(line.id):
                continue
            for width, depth in map(board.span_mm, board.sides):
                if covered := _covered(model.gantry, model.feeder_slots, width, depth):
                    yield (
                        f"board {board.id!r} spans {width:.0f} × {depth:.0f} mm, and would lie on"
                        f" the {covered} of a {name}: check its units and panel_pitch, and the"
                        " gantry's board_corner, or keep it off with allowed_lines"
                    )


def _covered(gantry: GantryMotion, slots: int, width: float, depth: float) -> str | None:
    left, front = gantry.board_corner

    def is_covered(x: float, y: float, length: float = 0) -> bool:
        return left - length <= x <= left + width and front <= y <= front + depth

    if is_covered(*gantry.first_slot, (slots - 1) * gantry.slot_pitch):
        return "feeder bank"
    changer = gantry.nozzle_changer
    return "nozzle changer" if changer and is_covered(*changer) else None


def _misfit_fixed_slots(plant: "Plant", machine: "Machine") -> Iterator[str]:
    slots, reels = plant.fixed_slots(machine), plant.fixed_reels(machine)
    if odd := sorted(slots.keys() ^ set(reels)):
        yield f"{quote(odd[0])} must be in both fixed_reels and fixed_slots"
        return
    ends = {part: slot + plant.reel_widths[part] - 1 for part, slot in slots.items()}
    for left, right in pairwise(sorted(slots, key=slots.__getitem__)):
        if ends[left] >= slots[right]:
            yield f"the fixed reels {quote(left)} and {quote(right)} share slot {slots[right]}"
    last = plant.machine_models[machine.model].feeder_slots
    for part in (part for part in reels if last is not None and ends[part] > last):
        yield f"the fixed reel {quote(part)} reaches slot {ends[part]}, and the last is {last}"
