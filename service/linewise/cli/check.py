"""`linewise check`: whether a plant file is valid, and which line can build what."""

from pathlib import Path
from typing import Annotated, Any

import typer

from linewise.cli.common import (
    AsJson,
    PlantFile,
    StockFile,
    load_solvers,
    print_json,
    progress,
    stdout,
    table,
)
from linewise.domain.board import Board
from linewise.domain.plant import Line, Plant


def check(
    plant_file: PlantFile,
    orders_file: Annotated[
        Path | None, typer.Option("--orders", help="Check this orders file too.")
    ] = None,
    stock: StockFile = None,
    as_json: AsJson = False,
) -> None:
    """Validate a plant file, and show which boards each line can build and how fast."""
    from linewise.files.orders import read_order_list
    from linewise.files.plant import load_plant
    from linewise.files.reel_names import likely_twins
    from linewise.files.stock import read_stock

    loaded = load_plant(plant_file)
    plant = loaded.plant
    found = read_order_list(orders_file, plant) if orders_file else None
    parts = read_stock(stock, plant) if stock else None
    twins = likely_twins(plant.reel_widths)
    load_solvers()
    boards = []
    with progress("Balancing each board on each line") as advance:
        for done, board in enumerate(plant.boards):
            advance(done, len(plant.boards))
            layout = loaded.layouts.get(board.id)
            boards.append(_board_report(plant, board, layout.warnings if layout else []))
    warnings = [*loaded.own_warnings, *(found.warnings if found else ())]
    if as_json:
        orders = len(found.orders) if found else None
        report = {"site": plant.site, "boards": boards, "orders": orders, "warnings": warnings}
        print_json(report | {"likely_aliases": twins})
        return
    _print_boards(plant, boards)
    for warning in warnings:
        stdout.print(f"warning: {warning}", soft_wrap=True)
    for names in twins:
        stdout.print(
            f"Probably one reel; if so, list them under aliases: {', '.join(map(repr, names))}",
            soft_wrap=True,
        )
    machines = len(plant.line_by_machine)
    counts = f"lines: {len(plant.lines)}, machines: {machines}, boards: {len(plant.boards)}"
    stdout.print(f"{plant_file} is valid ({counts}).", soft_wrap=True)
    if found:
        stdout.print(f"{orders_file} is valid ({found.summary()}).", soft_wrap=True)
    if parts is not None:
        stdout.print(f"{stock} is valid (parts: {len(parts):,}).", soft_wrap=True)


def _board_report(plant: Plant, board: Board, warnings: list[str]) -> dict[str, Any]:
    lines = [_line_report(plant, board, line) for line in plant.lines]
    if not any(line["can_build"] for line in lines):
        warnings = ["no line can build it", *warnings]
    return {
        "board": board.id,
        "sides": board.sides,
        "placements": sum(component.quantity for component in board.components),
        "boards_per_panel": board.boards_per_panel,
        "lines": lines,
        "warnings": warnings,
    }


def _line_report(plant: Plant, board: Board, line: Line) -> dict[str, Any]:
    from linewise.planning import Obstacle, allocate

    found = allocate(plant, board, line)
    if isinstance(found, Obstacle):
        return {"line": line.id, "can_build": False, "cycle_seconds": None, "reason": found.reason}
    cycle_seconds = round(sum(allocation.cycle_seconds for allocation in found), 6)
    return {"line": line.id, "can_build": True, "cycle_seconds": cycle_seconds, "reason": None}


def _print_boards(plant: Plant, boards: list[dict[str, Any]]) -> None:
    line_headings = (f">{line.id}" for line in plant.lines)
    grid = table("Seconds per board", "Board", ">Sides", ">Placements", *line_headings)
    notes = []
    if plant.motion_by_machine:
        notes.append(
            "These are from seconds_per_part. `linewise program` times a board's programs."
        )
    for board in boards:
        name, lines = board["board"], board["lines"]
        cells = [f"{line['cycle_seconds']:.1f}" if line["can_build"] else "no" for line in lines]
        grid.add_row(name, str(len(board["sides"])), str(board["placements"]), *cells)
        notes += [f"{n['line']} cannot build {name}: {n['reason']}" for n in lines if n["reason"]]
        notes += [f"warning: {name}: {warning}" for warning in board["warnings"]]
    stdout.print(grid)
    for note in notes:
        stdout.print(note, soft_wrap=True)
