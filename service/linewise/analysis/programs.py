"""From a plan's placement programs to the simulator's machines.

Only the order, the heads and the slots are taken from a program. Its time is measured.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import inf

from linewise.domain.board import Board, Spot
from linewise.domain.fields import Side
from linewise.domain.motion import GantryMotion, TurretMotion
from linewise.domain.plan import Allocation, MachineLoad
from linewise.domain.plant import Line, Machine, Plant
from linewise.domain.programs import MachineProgram
from linewise_sim.programs import (
    Bank,
    Drive,
    Gantry,
    Placement,
    ProgramError,
    Reel,
    Step,
    Trip,
    Turret,
)

_MOST_TIMES_REMEMBERED = 16_384
_measured: dict[tuple[object, ...], float] = {}


def simulated_seconds(
    plant: Plant, board: Board, side: Side, machine: Machine, program: MachineProgram
) -> float:
    """Per panel, set-up apart. Raises ProgramError. Plan after plan has the same programs."""
    line, model = plant.line_by_machine[machine.id], plant.machine_models[machine.model]
    reels = {
        each.part: Reel(each.part, plant.reel_width(line, each))
        for each in board.components_on(side)
    }
    if strange := [part for _, part in program.feeders if part not in reels]:
        raise ProgramError(f"it has a feeder of {strange[0]}, which this side does not use")
    key = (
        *(board.digest, side, program, tuple(reels.values())),
        *(repr((model.motion, plant.classes)), model.feeder_slots, plant.planning.low_parts_first),
    )
    if key not in _measured:
        if len(_measured) >= _MOST_TIMES_REMEMBERED:
            _measured.clear()
        assert model.motion
        feeders = [(slot - 1, reels[part]) for slot, part in program.feeders]
        bank = Bank(model.feeder_slots or 0, model.motion.slot_pitch, feeders)
        steps = _steps(plant, board, side, model.motion, program)
        _measured[key] = _run(model.motion, bank, steps, program)
    return _measured[key]


def misplaced_parts(
    plant: Plant, line: Line, allocation: Allocation, programs: Mapping[str, MachineProgram]
) -> Iterator[str]:
    """Whether each program does its machine's share, and no placement is made twice."""
    board, made = plant.board_by_id[allocation.board], Counter[int]()
    for load in allocation.machines:
        can_have_one = load.machine in plant.motion_by_machine and not board.why_no_programs
        if load.timed_by in ("program", "estimate") and not can_have_one:
            yield f"{load.machine} is timed by a program, and can have none for this board"
        elif load.timed_by == "program" and (program := programs.get(load.program or "")):
            made.update(program.order)
            yield from _unlike_its_load(program, load, board.panel(allocation.side))
    for index in (index for index, times in made.items() if times > 1):
        names = (each.designator for each in board.panel(allocation.side)[index:][:1])
        yield f"{next(names, index)} is placed {made[index]} times"


def _unlike_its_load(
    program: MachineProgram, load: MachineLoad, panel: tuple[Spot, ...]
) -> Iterator[str]:
    if not all(0 <= index < len(panel) for index in program.order):
        yield f"the program of {load.machine} has a placement that the panel lacks"
    elif Counter(panel[index].part for index in program.order) != Counter(load.parts):
        yield f"the program of {load.machine} does not place the parts that it is given"
    if program.slots != load.slots:
        yield f"the program of {load.machine} has other slots than the plan"


def _steps(
    plant: Plant,
    board: Board,
    side: Side,
    motion: TurretMotion | GantryMotion,
    program: MachineProgram,
) -> dict[int, Step]:
    """By placement, in the machine's own axes."""
    panel = board.panel(side)
    classes = {each.part: each.part_class for each in board.components_on(side)}
    xs, front = [each.x_mm for each in panel], min(each.y_mm for each in panel)
    left, right = min(xs), max(xs)
    corner_x, corner_y = motion.board_corner if isinstance(motion, GantryMotion) else (0, 0)
    steps = {}
    for index in program.order:
        name, part, x, y, *_ = panel[index]
        placement = Placement(
            name,
            part,
            corner_x + (right - x if side == "bottom" else x - left),
            corner_y + y - front,
            plant.nozzle(classes[part]),
            plant.height_by_class[classes[part]] if plant.planning.low_parts_first else 0,
            motion.extra_seconds.get(classes[part], 0),
        )
        steps[index] = Step(program.slots.get(part, 0) - 1, placement)
    return steps


def _run(
    motion: TurretMotion | GantryMotion, bank: Bank, steps: dict[int, Step], program: MachineProgram
) -> float:
    along_x, along_y = map(Drive, motion.speed, motion.acceleration or (inf, inf))
    if isinstance(motion, TurretMotion):
        carrier = Drive(motion.carrier_speed)
        turret = Turret(bank, (along_x, along_y), carrier, motion.index_seconds, motion.lead)
        return turret.seconds_per_panel([steps[index] for index in program.order])
    if not len(program.order) == len(program.heads) == sum(map(len, program.picks)):
        raise ProgramError("its trips do not cover its placements")
    trips = []
    for picks, places in program.trips():
        placing = [steps[index]._replace(head=head - 1) for head, index in places]
        by_head = {step.head + 1: step for step in placing}
        trips.append(Trip([by_head[head] for head in picks if head in by_head], placing))
    gantry = Gantry(
        bank,
        (along_x, along_y),
        motion.heads,
        motion.head_pitch,
        motion.first_slot,
        motion.nozzle_changer or motion.first_slot,
        motion.pick_seconds,
        motion.place_seconds,
        motion.nozzle_change_seconds,
    )
    return gantry.seconds_per_panel(trips)
