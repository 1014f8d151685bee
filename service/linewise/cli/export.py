"""`linewise export`: the schedule, feeder setup sheets and placement lists of a plan."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from linewise.cli.common import (
    AsJson,
    EventsFile,
    Now,
    PlantFile,
    Seed,
    StockFile,
    print_json,
    stderr,
)
from linewise.domain.errors import InputError


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"


def export(
    plant_file: PlantFile,
    orders_file: Annotated[
        Path | None, typer.Option("--orders", help="Plan these orders, as `plan` does.")
    ] = None,
    events_file: EventsFile = None,
    stock: StockFile = None,
    now: Now = None,
    seed: Seed = 0,
    plan_file: Annotated[
        Path | None, typer.Option("--plan", help="Or take a saved plan (JSON).")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")] = Path(
        "export"
    ),
    only: Annotated[
        Format | None, typer.Option("--format", help="Write one format, not both.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write the schedule, changeovers, kitting, shortages, and each machine's feeders and parts."""
    from linewise.cli.plan import plan_from_files
    from linewise.files.exports.sheets import plan_sheets
    from linewise.files.exports.writers import write_sheets
    from linewise.files.plant import load_plant
    from linewise.files.saved_plan import read_plan

    loaded = load_plant(plant_file)
    if plan_file and not (orders_file or events_file or stock or now):
        plan = read_plan(plan_file)
    elif orders_file and not plan_file:
        _, plan = plan_from_files(plant_file, orders_file, events_file, now, seed, stock_file=stock)
    else:
        raise InputError("give either --orders, with --events and --now if you like, or --plan")
    formats = [only] if only else list(Format)
    written = write_sheets(plan_sheets(plan, loaded), out, formats, loaded.plant.zone)
    listed = {board.id for board in loaded.plant.boards if not board.why_no_programs}
    loads = (load for each in plan.allocations for load in each.machines)
    if any(load.program and load.program not in plan.programs for load in loads):
        stderr.print(
            "warning: the plan was saved without its programs, so the placement lists are not in"
            " their order; save it from /api/plan?programs=true",
            soft_wrap=True,
        )
    if unlisted := sorted({run.board for run in plan.runs} - loaded.layouts.keys() - listed):
        names = ", ".join(unlisted)
        stderr.print(f"warning: no placement file, so no placement list, for {names}")
    if as_json:
        print_json({"revision": plan.revision, "files": list(map(str, written))})
    else:
        machines = len(loaded.plant.line_by_machine)
        print(f"Wrote the schedule, the stores' lists and sheets for {machines} machines to {out}")
        if left_out := [line.id for line in loaded.plant.lines if not line.feeder_mount_minutes]:
            names = ", ".join(left_out)
            print(f"The changeover sheet leaves out lines with no feeder_mount_minutes: {names}")
