"""`linewise program`: the placement programs of one board on one line."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linewise.cli.balance import BoardId, LineId, Without, chosen_setup, program_or_refuse
from linewise.cli.common import AsJson, PlantFile, Seed, print_json, stdout, table
from linewise.cli.simulate import FAILED_VALIDATION
from linewise.domain.errors import InputError
from linewise.domain.plant import Plant

if TYPE_CHECKING:
    from linewise.analysis.program_gains import Compared, Gains, PassGain


def program(
    plant_file: PlantFile,
    board_id: BoardId = None,
    line_id: LineId = None,
    without: Without = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to write to. [default: programs/BOARD-LINE]"),
    ] = None,
    effort: Annotated[
        int, typer.Option(min=1, max=1000, help="Search this many times as long as plans do.")
    ] = 1,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Find placement orders and feeder slots, show their gain, and write the lists and a page."""
    from linewise.analysis.program_gains import compare, gains_of
    from linewise.files.exports.writers import safe_name
    from linewise.planning.programming import USUAL_SEARCH, Search

    plant, board, line, stopped = chosen_setup(plant_file, board_id, line_id, without)
    if not plant.has_motion(line):
        raise InputError(
            f"no machine of {line.id} has motion figures; give its model a turret or a gantry"
        )
    out = out or Path(
        "programs", safe_name("-".join([board.id, line.id, *(f"no-{name}" for name in stopped)]))
    )
    search = Search(USUAL_SEARCH.generations * effort, seed)
    found = program_or_refuse(plant, board, line, stopped, search)
    passes = [compare(plant, each) for each in found]
    gains = gains_of(found[0].allocation, passes)
    written = _write(plant, gains, passes, out) if any(each.program for each in passes) else []
    if as_json:
        print_json(gains.model_dump(mode="json") | {"files": list(map(str, written))})
    else:
        _print(gains, written)
    if not gains.ok:
        raise typer.Exit(FAILED_VALIDATION)


def _write(plant: Plant, gains: "Gains", passes: list["Compared"], folder: Path) -> list[Path]:
    from linewise.analysis.report.programs import program_page
    from linewise.files.exports.programs import label, loading_sheet, openpnp_board, order_sheet
    from linewise.files.exports.writers import write_documents, write_sheets

    # An idle machine gets empty lists, which replace those of an earlier program.
    machines = [
        m.id for m in plant.line_by_id[gains.line].machines if m.id in plant.motion_by_machine
    ]
    pairs = [(each.program, machine) for each in passes if each.program for machine in machines]
    sheets = [sheet(plant, *pair) for pair in pairs for sheet in (order_sheet, loading_sheet)]
    page = "programs", "html", program_page(plant, gains, passes).encode()
    boards = ((label(*pair), "board.xml", openpnp_board(plant, *pair)) for pair in pairs)
    return write_documents([page, *boards], folder) + write_sheets(
        sheets, folder, ["csv"], plant.zone
    )


def _print(gains: "Gains", written: list[Path]) -> None:
    for each in gains.passes:
        _print_pass(gains, each)
    if not written:
        stdout.print(
            f"{gains.cycle_seconds:.2f} s per board, from seconds_per_part. No program was made."
        )
        return
    stdout.print(
        f"{gains.cycle_seconds:.2f} s per board, against {gains.file_order_cycle_seconds:.2f} s in"
        f" the file's order: {gains.gain:.1%} less, in the model."
    )
    stdout.print(
        "The simulator confirms every program's time."
        if gains.ok
        else "FAILED: the simulator disagrees."
    )
    stdout.print(f"Wrote {written[0]}, and beside it each machine's lists and OpenPnP board.")


def _print_pass(gains: "Gains", each: "PassGain") -> None:
    per = "panel" if gains.boards_per_panel > 1 else "board"
    machines = table(
        f"{gains.board}, {each.side} side, on {gains.line}: seconds per board",
        *("Machine", f">Placements per {per}", ">Feeders"),
        *(">File's order", ">Programmed", ">Gain", ">Simulated"),
    )
    for own in each.machines:
        machines.add_row(*own.cells())
    stdout.print(machines)
    stdout.print(f"Cycle {each.cycle_seconds:.2f} s, set by {each.bottleneck}.\n")
