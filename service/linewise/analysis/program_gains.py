"""What programs gain for one board on one line, with the simulator's second opinion."""

from typing import NamedTuple

from linewise.analysis.programs import simulated_seconds
from linewise.analysis.validation import CYCLE_TOLERANCE
from linewise.domain.board import Board
from linewise.domain.fields import Model, Side
from linewise.domain.plan import Allocation, TimedBy
from linewise.domain.plant import Line, Plant
from linewise.domain.programs import LineProgram, MachineProgram
from linewise.planning.programming import Programmed


class MachineGain(Model):
    """Times are per board, set-up included."""

    machine: str
    timed_by: TimedBy
    placements: int
    """Per panel."""
    feeders: int
    seconds: float
    file_order_seconds: float
    """The same placements in the order of the file, from feeders in the order of first use."""
    simulated_seconds: float | None
    """Null where there is no program to run."""
    program: MachineProgram | None

    @property
    def gain(self) -> float:
        return 1 - self.seconds / self.file_order_seconds if self.program else 0

    @property
    def is_confirmed(self) -> bool:
        simulated = self.simulated_seconds or self.seconds
        return abs(simulated - self.seconds) <= CYCLE_TOLERANCE * simulated

    def cells(self) -> tuple[str, ...]:
        """Its row in a table."""
        counts, seconds = (
            (self.machine, str(self.placements), str(self.feeders)),
            f"{self.seconds:.2f}",
        )
        if not self.program:
            return *counts, "", seconds, "", "no program" if self.placements else "idle"
        before, simulated = f"{self.file_order_seconds:.2f}", f"{self.simulated_seconds:.2f}"
        return *counts, before, seconds, f"{self.gain:.1%}", simulated


class PassGain(Model):
    side: Side
    portion: int
    cycle_seconds: float
    file_order_cycle_seconds: float
    bottleneck: str
    machines: tuple[MachineGain, ...]


class Gains(Model):
    board: str
    line: str
    stopped: tuple[str, ...]
    boards_per_panel: int
    cycle_seconds: float
    """Per board, summed over its passes."""
    file_order_cycle_seconds: float
    gain: float
    """The share of the file order's cycle that the programs save."""
    ok: bool
    """The simulator confirms every program's time."""
    passes: tuple[PassGain, ...]


class Compared(NamedTuple):
    """One pass, as it is programmed and as its file has it."""

    figures: PassGain
    program: LineProgram | None
    in_file_order: dict[str, MachineProgram]


def compare(plant: Plant, each: Programmed) -> Compared:
    allocation, program, in_file_order = each
    line = plant.line_by_id[allocation.line]
    machines = _machine_gains(plant, plant.board_by_id[allocation.board], line, allocation, each)
    floor = max(line.printer_seconds, line.oven_seconds) / allocation.boards_per_panel
    figures = PassGain(
        side=allocation.side,
        portion=allocation.portion,
        cycle_seconds=allocation.cycle_seconds,
        file_order_cycle_seconds=max(floor, *(own.file_order_seconds for own in machines)),
        bottleneck=allocation.bottleneck,
        machines=tuple(machines),
    )
    return Compared(figures, program, in_file_order)


def gains_of(first: Allocation, passes: list[Compared]) -> Gains:
    figures = [each.figures for each in passes]
    seconds = sum(each.cycle_seconds for each in figures)
    before = sum(each.file_order_cycle_seconds for each in figures)
    return Gains(
        board=first.board,
        line=first.line,
        stopped=first.stopped,
        boards_per_panel=first.boards_per_panel,
        cycle_seconds=round(seconds, 6),
        file_order_cycle_seconds=round(before, 6),
        gain=round(1 - seconds / before, 6),
        ok=all(own.is_confirmed for each in figures for own in each.machines),
        passes=tuple(figures),
    )


def _machine_gains(
    plant: Plant, board: Board, line: Line, allocation: Allocation, each: Programmed
) -> list[MachineGain]:
    gains, machines = [], {machine.id: machine for machine in line.machines}
    for load in allocation.machines:
        machine, before, simulated = machines[load.machine], load.seconds, None
        if own := each.program.machines.get(machine.id) if each.program else None:
            setup = plant.machine_models[machine.model].setup_seconds
            measured = simulated_seconds(plant, board, allocation.side, machine, own)
            before, simulated = (
                round((setup + seconds) / board.boards_per_panel, 6)
                for seconds in (each.in_file_order[machine.id].seconds, measured)
            )
        gains.append(
            MachineGain(
                machine=machine.id,
                timed_by=load.timed_by,
                placements=sum(load.parts.values()),
                feeders=len(load.parts),
                seconds=load.seconds,
                file_order_seconds=before,
                simulated_seconds=simulated,
                program=own,
            )
        )
    return gains
