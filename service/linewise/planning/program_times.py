"""What the placement programs made so far say of a board's times.

A set-up that has a program takes that program's time. Any other is estimated from the pace that
its machines reach in the board's other programs, and until there is one from `seconds_per_part`.
"""

from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean

from linewise.domain.board import Board
from linewise.domain.fields import Side
from linewise.domain.motion import Motion
from linewise.domain.plant import Line, Machine, Plant
from linewise.domain.programs import LineProgram, Programs, digest
from linewise.planning.balancing import Placer

_WHAT_A_PROGRAM_RESTS_ON = {"setup_seconds", "feeder_slots", "seconds_per_part", "turret", "gantry"}


class BoardPrograms:
    """One board's programs. Equal ones share cached rates."""

    def __init__(self, programs: Iterable[LineProgram] = ()) -> None:
        self._programs = sorted(programs, key=lambda each: (each.is_standard, each.name))
        self._ids = " ".join(each.id for each in self._programs)

    def __hash__(self) -> int:
        return hash(self._ids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BoardPrograms) and other._ids == self._ids

    def on_line(self, plant: Plant, board: Board, line: Line) -> list[LineProgram]:
        """Those that are up to date. Standard ones come last."""
        own = [each for each in self._programs if each.line == line.id]
        basis = basis_of(plant, board, line) if own else None
        return [each for each in own if each.basis == basis]

    def paced(
        self, placer: Placer, plant: Plant, board: Board, side: Side, machine: Machine
    ) -> Placer:
        """At its own pace on this side, or else at that of the machines that move like it."""
        if not (self._programs and (motion := plant.motion_by_machine.get(machine.id))):
            return placer
        basis, paces = pace_basis(plant, board, motion), defaultdict(list)
        for each in (each for each in self._programs if each.side == side and not each.stopped):
            for name, pace in each.paces.items():
                if pace.basis == basis:
                    paces[name == machine.id, each.is_standard].append(pace.seconds)
        return at_pace(placer, motion, fmean(paces[max(paces)])) if paces else placer


NO_PROGRAMS = BoardPrograms()


_latest: list[tuple[Programs, defaultdict[str, BoardPrograms]]] = []


def by_board(programs: Programs) -> defaultdict[str, BoardPrograms]:
    """Replan after replan has the same ones, so the last answer is kept."""
    for known, found in _latest[:]:
        if known == programs:
            return found
    own = defaultdict(list)
    for each in programs.values():
        own[each.board].append(each)
    found = defaultdict(BoardPrograms, {board: BoardPrograms(each) for board, each in own.items()})
    _latest[:] = [(dict(programs), found)]
    return found


def extra_seconds(parts: dict[str, int], board: Board, side: Side, motion: Motion) -> float:
    """The time that a machine's placements take whatever their order."""
    if not motion.extra_seconds:
        return 0.0
    return sum(
        parts.get(each.part, 0) * motion.extra_seconds.get(each.part_class, 0)
        for each in board.components_on(side)
    )


def at_pace(placer: Placer, motion: Motion, seconds: float) -> Placer:
    times = (
        (name, max(round(seconds + motion.extra_seconds.get(name, 0), 5), 1e-5))
        for name, _ in placer.seconds_per_part
    )
    return placer._replace(seconds_per_part=tuple(times))


def pace_basis(plant: Plant, board: Board, motion: Motion) -> str:
    return digest(board.digest + _handling(plant) + motion.model_dump_json())


def basis_of(plant: Plant, board: Board, line: Line) -> str:
    """Changes with whatever a program of this board on this line rests on, and with little else."""
    models = (plant.machine_models[machine.model] for machine in line.machines)
    facts = (
        board.digest,
        _handling(plant),
        [(each.id, plant.fixed_slots(each), plant.free_slots(each)) for each in line.machines],
        [model.model_dump_json(include=_WHAT_A_PROGRAM_RESTS_ON) for model in models],
        [plant.reel_width(line, each) for each in board.components],
        max(line.printer_seconds, line.oven_seconds),
    )
    return digest(repr(facts))


def _handling(plant: Plant) -> str:
    nozzles = sorted((name, kind.nozzle) for name, kind in plant.classes.items() if kind.nozzle)
    return repr((nozzles, plant.planning.low_parts_first and sorted(plant.height_by_class.items())))
