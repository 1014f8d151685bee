"""From a plan's allocations to the simulator's set-ups.

Only the counts of parts and the programs are taken from the plan. Every time comes from the plant,
so that a mistake in the planner's arithmetic shows as a difference. The exception is a machine with
motion figures whose program is not there to run: its time is taken on trust.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from linewise.analysis.programs import misplaced_parts, simulated_seconds
from linewise.domain.board import Board, Component
from linewise.domain.fields import Side
from linewise.domain.plan import Allocation, MachineLoad, Pass, Plan, Run
from linewise.domain.plant import Line, Machine, MachineModel, Plant
from linewise_sim.model import Failures, Feeder, Losses, Reels, Setup, Station
from linewise_sim.programs import ProgramError


class UnbuildableError(Exception):
    """A run cannot be carried out as it is allocated. The arguments are the faults."""


class Setups:
    """The set-up for each side of each run of one plan. Runs that are alike share one."""

    def __init__(self, plant: Plant, plan: Plan, as_it_is: Plant | None = None) -> None:
        """For a changed plant, `as_it_is` has the loss figures that its efficiencies went with."""
        self._plant, self._as_it_is = plant, as_it_is or plant
        self._programs = plan.programs
        self._allocations: dict[tuple[str, str, tuple[str, ...]], list[Allocation]] = defaultdict(
            list
        )
        for each in plan.allocations:
            self._allocations[each.board, each.line, each.stopped].append(each)
        self._made: dict[tuple[str, str, tuple[str, ...]], dict[tuple[Side, int], Setup]] = {}

    def of(self, run: Run) -> dict[tuple[Side, int], Setup]:
        """By side and portion."""
        key = run.board, run.line, run.stopped
        if key not in self._made:
            board = self._plant.board_by_id.get(run.board)
            line = self._plant.line_by_id.get(run.line)
            if board is None or line is None:
                raise UnbuildableError(f"the plant has no board {run.board} or no line {run.line}")
            self._made[key] = {
                (side, each.portion): self._make(board, line, each)
                for side in board.sides
                for each in self._checked(board, side, line, self._allocations[key])
            }
        if strange := [
            each for each in run.passes if (each.side, each.portion) not in self._made[key]
        ]:
            raise UnbuildableError(f"the board has no such pass for its {strange[0].side} side")
        if not run.passes:
            raise UnbuildableError("it has no passes")
        return self._made[key]

    def of_pass(self, run: Run, each: Pass) -> Setup:
        return self.of(run)[each.side, each.portion]

    def loads(self, run: Run) -> Iterator[tuple[Allocation, MachineLoad, float]]:
        """Each that a program times or will time, with the simulator's seconds per board."""
        for each in self._allocations[run.board, run.line, run.stopped]:
            for load in (load for load in each.machines if _rests_on_a_program(load)):
                setup = self.of(run)[each.side, each.portion].without_losses
                stations = (station for station in setup.stations if station.name == load.machine)
                yield each, load, next(stations).seconds_per_panel / each.boards_per_panel

    def _checked(
        self, board: Board, side: Side, line: Line, all_sides: list[Allocation]
    ) -> list[Allocation]:
        allocations = [each for each in all_sides if each.side == side]
        if not allocations:
            raise UnbuildableError(f"the {side} side has no allocation")
        components = {component.part: component for component in board.components_on(side)}
        faults = list(_miscounted_parts(allocations, components, board.boards_per_panel))
        for each in allocations:
            faults += _misused_machines(self._plant, line, each, components)
            faults += misplaced_parts(self._plant, line, each, self._programs)
        if len(allocations) > 1 and not self._plant.planning.further_passes:
            faults.append("the plant allows no further passes")
        if faults:
            raise UnbuildableError(*(f"{side} side: {fault}" for fault in faults))
        return allocations

    def _make(self, board: Board, line: Line, allocation: Allocation) -> Setup:
        stations = list(self._stations(board, line, allocation))
        # The line's efficiency covers all its losses. What its loss figures leave of it slows it.
        known = [replace(each, losses=self._known_losses(each)) for each in stations]
        planned = line.efficiency_for(board)
        efficiency = min(planned / _share_left_by_losses(known), max(planned, 1.0))
        slowed = (replace(s, losses=s.losses._replace(efficiency=efficiency)) for s in stations)
        return Setup(tuple(slowed), line.buffer_boards)

    def _stations(self, board: Board, line: Line, allocation: Allocation) -> Iterator[Station]:
        loads = {load.machine: load for load in allocation.machines}
        if line.printer_seconds:
            yield Station("printer", line.printer_seconds)
        for machine in (each for each in line.machines if each.id not in allocation.stopped):
            model, load = self._plant.machine_models[machine.model], loads.get(machine.id)
            feeders = self._feeders(board, allocation.side, machine, load) if load else ()
            yield Station(machine.id, model.setup_seconds, feeders, _losses(model))
        if line.oven_seconds:
            yield Station("oven", line.oven_seconds)

    def _feeders(
        self, board: Board, side: Side, machine: Machine, load: MachineLoad
    ) -> tuple[Feeder, ...]:
        model = self._plant.machine_models[machine.model]
        parts = {part: count for part, count in load.parts.items() if count}
        if not _rests_on_a_program(load):
            classes = {each.part: each.part_class for each in board.components_on(side)}
            speeds = model.seconds_per_part
            return tuple(Feeder(part, n, speeds[classes[part]]) for part, n in parts.items())
        seconds = max(load.seconds * board.boards_per_panel - model.setup_seconds, 1e-6)
        if load.timed_by == "program" and (program := self._programs.get(load.program or "")):
            try:
                seconds = simulated_seconds(self._plant, board, side, machine, program)
            except ProgramError as error:
                raise UnbuildableError(
                    f"{side} side: the program of {machine.id} fails: {error}"
                ) from None
        return tuple(Feeder(part, n, seconds / sum(parts.values())) for part, n in parts.items())

    def _known_losses(self, station: Station) -> Losses:
        plant = self._as_it_is
        line = plant.line_by_machine.get(station.name)
        models = [each.model for each in line.machines if each.id == station.name] if line else []
        return _losses(plant.machine_models[models[0]]) if models else station.losses


def has_loss_figures(plant: Plant, line: Line) -> bool:
    return any(_losses(plant.machine_models[each.model]) != Losses() for each in line.machines)


def _losses(model: MachineModel) -> Losses:
    failures = reels = None
    if model.mtbf_hours and model.mttr_minutes:
        failures = Failures(model.mtbf_hours * 3600, model.mttr_minutes * 60)
    if model.parts_per_reel and model.reel_change_seconds:
        reels = Reels(model.parts_per_reel, model.reel_change_seconds)
    return Losses(failures, reels, model.pick_retry_rate)


def _share_left_by_losses(stations: list[Station]) -> float:
    """Roughly, taking every stop of a station to halt the whole line."""
    nominal = max(replace(each, losses=Losses()).seconds_per_panel for each in stations)
    seconds = max(each.seconds_per_panel for each in stations)
    for station in stations:
        failures, reels = station.losses.failures, station.losses.reels
        if failures:
            seconds += station.seconds_per_panel * failures.mttr_seconds / failures.mtbf_seconds
        if reels:
            picks = sum(feeder.picks_per_panel for feeder in station.feeders)
            seconds += picks / reels.parts_per_reel * reels.change_seconds
    return nominal / seconds


def _rests_on_a_program(load: MachineLoad) -> bool:
    return load.timed_by in ("program", "estimate") and any(load.parts.values())


def _miscounted_parts(
    allocations: list[Allocation], components: dict[str, Component], boards_per_panel: int
) -> Iterator[str]:
    placed: Counter[str] = Counter()
    for load in (load for each in allocations for load in each.machines):
        placed.update(load.parts)
        if any(count < 0 for count in load.parts.values()):
            yield f"{load.machine} is given a negative number of parts"
    for part in dict.fromkeys([*components, *placed]):
        needed = components[part].quantity * boards_per_panel if part in components else 0
        if placed[part] != needed:
            yield f"{placed[part]} of {part} are placed, where {needed} are needed"


def _misused_machines(
    plant: Plant, line: Line, allocation: Allocation, components: dict[str, Component]
) -> Iterator[str]:
    models = {machine.id: plant.machine_models[machine.model] for machine in line.machines}
    for load in allocation.machines:
        if not any(load.parts.values()):
            continue
        if load.machine not in models:
            yield f"{load.machine} is not on line {line.id}"
        elif load.machine in allocation.stopped:
            yield f"{load.machine} is stopped, yet is given parts"
        else:
            yield from _beyond_machine(plant, models[load.machine], load, components)


def _beyond_machine(
    plant: Plant, model: MachineModel, load: MachineLoad, components: dict[str, Component]
) -> Iterator[str]:
    given = [components[part] for part, count in load.parts.items() if count and part in components]
    for component in given:
        if component.part_class not in model.seconds_per_part:
            yield f"{load.machine} cannot place {component.part}, of class {component.part_class}"
    slots = sum(map(plant.feeder_slots, given))
    if model.feeder_slots is not None and slots > model.feeder_slots:
        yield f"{load.machine} would need {slots} feeder slots and has {model.feeder_slots}"
