"""`linewise balance`: one board on one line."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from linewise.cli.common import (
    AsJson,
    PlantFile,
    load_solvers_for,
    print_json,
    progress,
    stderr,
    stdout,
    table,
)
from linewise.domain.board import Board
from linewise.domain.errors import InputError, unknown
from linewise.domain.plan import Allocation
from linewise.domain.plant import Line, Plant

if TYPE_CHECKING:
    from linewise.planning.programming import Programmed, Search

_Thing = TypeVar("_Thing")

BoardId = Annotated[
    str | None, typer.Option("--board", metavar="ID", help="Needed if there are several.")
]
LineId = Annotated[
    str | None, typer.Option("--line", metavar="ID", help="Needed if there are several.")
]
Without = Annotated[
    list[str] | None,
    typer.Option("--without", metavar="MACHINE", help="Do without this machine. May be repeated."),
]


def balance(
    plant_file: PlantFile,
    board_id: BoardId = None,
    line_id: LineId = None,
    without: Without = None,
    parts: Annotated[bool, typer.Option("--parts", help="List each machine's parts.")] = False,
    as_json: AsJson = False,
) -> None:
    """Share one board's parts among a line's machines, and show how near the bound that comes."""
    from linewise.planning.programming import USUAL_SEARCH

    plant, board, line, stopped = chosen_setup(plant_file, board_id, line_id, without)
    found = [p.allocation for p in program_or_refuse(plant, board, line, stopped, USUAL_SEARCH)]
    if as_json:
        sides = [each.model_dump(mode="json") | {"gap": _gap(each)} for each in found]
        seconds = round(sum(each.cycle_seconds for each in found), 6)
        print_json(
            {"board": board.id, "line": line.id, "cycle_seconds": seconds, "allocations": sides}
        )
        return
    for allocation in found:
        _print_loads(allocation, plant, board)
        if parts:
            _print_parts(allocation)


def chosen_setup(
    plant_file: Path, board_id: str | None, line_id: str | None, without: list[str] | None
) -> tuple[Plant, Board, Line, tuple[str, ...]]:
    from linewise.files import read_plant

    plant = read_plant(plant_file)
    board = _chosen("board", board_id, plant.board_by_id)
    line = _chosen("line", line_id, plant.line_by_id)
    machines = [machine.id for machine in line.machines]
    for name in without or ():
        if name not in machines:
            raise InputError(
                f"--without: line {line.id} has an {unknown('machine', name, machines)}"
            )
    return plant, board, line, tuple(name for name in machines if name in (without or ()))


def program_or_refuse(
    plant: Plant, board: Board, line: Line, stopped: tuple[str, ...], search: "Search"
) -> list["Programmed"]:
    from linewise.planning import Obstacle
    from linewise.planning.programming import program_board

    if plant.has_motion(line) and board.program_warning:
        stderr.print(f"warning: board {board.id}: {board.program_warning}", soft_wrap=True)
    load_solvers_for(plant)
    with progress("Balancing"):
        found = program_board(plant, board, line, stopped, search)
    if isinstance(found, Obstacle):
        raise InputError(f"{line.id} cannot build {board.id}: {found.reason}")
    return found


def _chosen(kind: str, name: str | None, known: Mapping[str, _Thing]) -> _Thing:
    if name is None and len(known) == 1:
        return next(iter(known.values()))
    if name is None:
        raise InputError(f"--{kind} is needed; the plant has {', '.join(known) or 'none'}")
    if name not in known:
        raise InputError(f"--{kind}: {unknown(kind, name, known)}")
    return known[name]


def _gap(allocation: Allocation) -> float:
    return max(0.0, 1 - allocation.lower_bound_seconds / allocation.cycle_seconds)


def _print_loads(allocation: Allocation, plant: Plant, board: Board) -> None:
    widths = {each.part: plant.feeder_slots(each) for each in board.components_on(allocation.side)}
    machines = plant.line_by_id[allocation.line].machines
    models = {machine.id: plant.machine_models[machine.model] for machine in machines}
    title = f"{board.id}, {allocation.side} side, on {allocation.line}"
    per = "panel" if allocation.boards_per_panel > 1 else "board"
    loads = table(
        title,
        "Machine",
        "Kind",
        ">Seconds",
        ">Load",
        f">Placements per {per}",
        ">Feeders",
        ">Slots",
    )
    for load in allocation.machines:
        model, slots = models[load.machine], sum(widths[part] for part in load.parts)
        loads.add_row(
            load.machine,
            model.kind,
            f"{load.seconds:.2f}",
            f"{load.seconds / allocation.cycle_seconds:.0%}",
            str(sum(load.parts.values())),
            str(len(load.parts)),
            f"{slots}" if model.feeder_slots is None else f"{slots} of {model.feeder_slots}",
        )
    stdout.print(loads)
    is_programmed = any(load.program for load in allocation.machines)
    basis = "At the pace of these programs, no" if is_programmed else "No"
    stdout.print(
        f"Cycle {allocation.cycle_seconds:.2f} s per board, set by {allocation.bottleneck}. "
        f"{basis} allocation beats {allocation.lower_bound_seconds:.2f} s: "
        f"the gap is {_gap(allocation):.2%}."
    )
    if allocation.stopped:
        stdout.print(f"Feeders to move from the standard set-up: {len(allocation.feeder_moves)}.")
    stdout.print()


def _print_parts(allocation: Allocation) -> None:
    loads = allocation.machines
    grid = table("Placements", "Part", *(f">{load.machine}" for load in loads))
    for part in sorted({part for load in loads for part in load.parts}):
        grid.add_row(part, *(str(load.parts.get(part, "")) for load in loads))
    stdout.print(grid)
