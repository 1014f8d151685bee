"""One machine's share of a panel, put to the solver and read back in the plant's own names."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from linewise.domain.board import Board
from linewise.domain.errors import InputError
from linewise.domain.fields import Side
from linewise.domain.motion import TurretMotion
from linewise.domain.plant import Machine, Plant
from linewise.domain.programs import MachineProgram
from linewise.planning.program_times import extra_seconds
from linewise.planning.slots import Slots
from linewise.solvers import Budget, NoSolutionError, solve
from linewise.solvers.programs import (
    Gantry,
    Part,
    Program,
    ProgramProblem,
    Trip,
    Turret,
    program_in_given_order,
    program_seconds,
)


class Share:
    """Some of a panel's placements, by index, on a machine that has some slots `taken`."""

    def __init__(
        self,
        plant: Plant,
        board: Board,
        side: Side,
        machine: Machine,
        placements: list[int],
        widths: Mapping[str, int],
        taken: Slots,
    ) -> None:
        self._plant, self._board, self._side, self._machine = plant, board, side, machine
        self._motion = plant.motion_by_machine[machine.id]
        self._widths, self._taken = widths, taken
        self.placements = sorted(placements)
        panel = board.panel(side)
        self._counts = Counter(panel[index].part for index in self.placements)
        self._parts = list(dict.fromkeys([*self._counts, *sorted(taken)]))
        self._numbers = {part: number for number, part in enumerate(self._parts)}

    def in_file_order(self) -> MachineProgram:
        return self._named(program_in_given_order(self._problem))

    def searched(self, generations: int, seed: int, start: MachineProgram | None) -> MachineProgram:
        """`start` may be for another share of the same panel."""
        warm_start = self._numbered(start) if start else None
        budget = Budget(generations=generations, gap=0.001)
        try:
            return self._named(
                solve(self._problem, budget=budget, seed=seed, warm_start=warm_start).x
            )
        except NoSolutionError:
            raise InputError(
                f"the reels of {self._board.id} do not fit on {self._machine.id}: the gaps"
                " between those that stay mounted are too narrow"
            ) from None

    @cached_property
    def _problem(self) -> ProgramProblem:
        """The panel has its corner at 0, 0. For the bottom it is turned over, left to right."""
        panel, flip = self._board.panel(self._side), -1 if self._side == "bottom" else 1
        left, front = min(flip * each.x_mm for each in panel), min(each.y_mm for each in panel)
        spots = (panel[index] for index in self.placements)
        placements = [(flip * s.x_mm - left, s.y_mm - front, self._numbers[s.part]) for s in spots]
        classes = {each.part: each.part_class for each in self._board.components_on(self._side)}
        parts = [self._part(name, classes.get(name)) for name in self._parts]
        return ProgramProblem(self._mechanics(), parts, placements)

    def _part(self, name: str, part_class: str | None) -> Part:
        plant, fixed = self._plant, (self._taken[name] - 1,) if name in self._taken else ()
        if part_class is None or name not in self._counts:
            return Part(plant.reel_widths[name], fixed_slots=fixed)
        heights, tier = plant.height_by_class, 0
        if plant.planning.low_parts_first:
            tier = sum(height < heights[part_class] for height in set(heights.values()))
        return Part(self._widths[name], 1, plant.nozzle(part_class), fixed, tier)

    def _mechanics(self) -> Turret | Gantry:
        motion, slots = self._motion, self._plant.machine_models[self._machine.model].feeder_slots
        figures = motion.model_dump(exclude={"extra_seconds", "board_corner"})
        figures["slots"] = slots
        if isinstance(motion, TurretMotion):
            return Turret(**figures)
        left, front = motion.board_corner
        for name in ("nozzle_changer", "first_slot"):
            x, y = figures[name] or motion.first_slot
            figures[name] = x - left, y - front
        return Gantry(**figures)

    def _named(self, program: Program) -> MachineProgram:
        extra = extra_seconds(self._counts, self._board, self._side, self._motion)
        feeders = ((slot + 1, self._parts[part]) for slot, part in sorted(program.feeders))
        return MachineProgram(
            seconds=round(program_seconds(self._problem, program) + extra, 6),
            feeders=tuple(each for each in feeders if each[1] in self._counts),
            order=tuple(self.placements[placement] for _, placement in program.sources),
            heads=tuple(head + 1 for trip in program.trips for head, _ in trip.place),
            picks=tuple(tuple(head + 1 for head, _ in trip.pick) for trip in program.trips),
        )

    def _numbered(self, program: MachineProgram) -> Program:
        """Without what is no longer this machine's."""
        panel = self._board.panel(self._side)
        own = {placement: number for number, placement in enumerate(self.placements)}
        slots = {
            part: self._taken.get(part, slot) - 1
            for slot, part in program.feeders
            if part in self._counts
        }
        feeders = tuple((slot, self._numbers[part]) for part, slot in slots.items())
        if not program.picks:
            steps = ((slots[panel[each].part], own[each]) for each in program.order if each in own)
            return Program(feeders, steps=tuple(steps))
        trips = []
        for picks, places in program.trips():
            if kept := {head: each for head, each in places if each in own}:
                pick = ((head - 1, slots[panel[kept[head]].part]) for head in picks if head in kept)
                trips.append(Trip(tuple(pick), tuple((h - 1, own[p]) for h, p in kept.items())))
        return Program(feeders, trips=tuple(trips))
