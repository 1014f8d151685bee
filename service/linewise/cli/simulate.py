"""`linewise simulate`, `linewise whatif` and `linewise sweep`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linewise.cli.common import (
    AsJson,
    EventsFile,
    Now,
    OrdersFile,
    PlantFile,
    Seed,
    StockFile,
    load_solvers_for,
    load_state,
    print_json,
    progress,
    stderr,
)
from linewise.cli.plan import plan_from_files, states_from_files
from linewise.domain.errors import InputError, RejectedEventError
from linewise.domain.plant import Plant
from linewise.domain.state import State

if TYPE_CHECKING:
    from linewise.analysis import Scenario, WhatIf

FAILED_VALIDATION = 1

Replications = Annotated[
    int | None,
    typer.Option("--replications", min=1, help="How many times to simulate. [default: 30]"),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Replicate on this Dask cluster."),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, max=256, help="Local processes. [default: one for each core]"),
]


def simulate(
    plant: PlantFile,
    orders: OrdersFile,
    events: EventsFile = None,
    stock: StockFile = None,
    now: Now = None,
    plan_file: Annotated[
        Path | None, typer.Option("--plan", help="Check this saved plan (JSON), as of its time.")
    ] = None,
    replications: Replications = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Plan, then check the whole plan and measure its throughput in the simulator."""
    from linewise.analysis import DEFAULT_REPLICATIONS, open_executor, validate
    from linewise.cli import simulation_tables
    from linewise.files.saved_plan import read_plan

    if plan_file is None:
        state, plan = plan_from_files(plant, orders, events, now, seed, stock_file=stock)
    else:
        plan = read_plan(plan_file, whole=False)
        steps = states_from_files(plant, orders, events, plan.planned_at.isoformat(), stock)
        state = [state for state, moment in steps if moment <= plan.planned_at][-1]
    with open_executor(scheduler, workers) as executor, progress("Simulating") as report:
        validation = validate(
            state.plant,
            plan,
            state=state,
            replications=replications or DEFAULT_REPLICATIONS,
            seed=seed,
            executor=executor,
            on_progress=report,
        )
    if as_json:
        print_json(validation)
    else:
        simulation_tables.print_validation(validation)
    if not validation.ok:
        raise typer.Exit(FAILED_VALIDATION)


def whatif(
    plant: PlantFile,
    orders: OrdersFile,
    events: EventsFile = None,
    changes: Annotated[
        Path | None, typer.Option("--changes", help="Changes to the plant, as YAML or JSON.")
    ] = None,
    stock: StockFile = None,
    now: Now = None,
    report: Annotated[
        Path | None, typer.Option("--report", help="Also write this HTML page, with charts.")
    ] = None,
    replications: Replications = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Replan with some events or plant changes, and compare with the plan without them."""
    from linewise.analysis import html_report

    if events is None and changes is None:
        raise InputError("give a scenario with --events, --changes or both")
    if report and (report.is_dir() or not report.parent.is_dir()):
        raise InputError(f"{report}: --report needs a file name in a folder that exists")
    state, moment = load_state(plant, orders, now, stock)
    scenario = _read_scenario(events, changes, state.plant)
    try:
        result = answer_what_if(
            state,
            moment,
            scenario,
            replications,
            seed,
            as_json,
            scheduler=scheduler,
            workers=workers,
        )
    except RejectedEventError as error:
        raise InputError(f"{events}: {error}") from None
    if report:
        try:
            report.write_text(html_report(result, scenario), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{report}: {error.strerror}") from None
        stderr.print(f"Wrote {report}")


def sweep(
    plant: PlantFile,
    orders: OrdersFile,
    hours: Annotated[
        float | None,
        typer.Option("--hours", help="How long each failure lasts. [default: the whole horizon]"),
    ] = None,
    stock: StockFile = None,
    now: Now = None,
    replications: Replications = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Fail each machine in turn, and rank the failures by the harm that they do."""
    from linewise.analysis import DEFAULT_REPLICATIONS, open_executor, sweep_failures
    from linewise.cli import simulation_tables

    state, moment = load_state(plant, orders, now, stock)
    load_solvers_for(state.plant)
    with open_executor(scheduler, workers) as executor, progress("Simulating") as report:
        result = sweep_failures(
            state,
            None,
            moment,
            hours=hours,
            replications=replications or DEFAULT_REPLICATIONS,
            seed=seed,
            executor=executor,
            on_progress=report,
        )
    if as_json:
        print_json(result)
    else:
        simulation_tables.print_sweep(result)


def answer_what_if(
    state: State,
    now: datetime,
    scenario: "Scenario",
    replications: int | None,
    seed: int,
    as_json: bool,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
) -> "WhatIf":
    """Work a what-if out with progress shown, and print it."""
    from linewise.analysis import DEFAULT_REPLICATIONS, open_executor, what_if
    from linewise.cli import simulation_tables

    load_solvers_for(state.plant)
    with open_executor(scheduler, workers) as executor, progress("Simulating") as report:
        result = what_if(
            state,
            None,
            now,
            scenario,
            replications=replications or DEFAULT_REPLICATIONS,
            seed=seed,
            executor=executor,
            on_progress=report,
        )
    if as_json:
        print_json(result)
    else:
        simulation_tables.print_what_if(result, scenario)
    return result


def _read_scenario(events: Path | None, changes: Path | None, plant: Plant) -> "Scenario":
    from linewise.analysis import Scenario, parse_scenario
    from linewise.files import read_events
    from linewise.files.text import read_text
    from linewise.files.yaml_tree import parse_yaml

    scenario = Scenario()
    if changes:
        data = parse_yaml(read_text(changes), changes)
        if not data:
            raise InputError(f"{changes}: the file lists no changes")
        if isinstance(data, dict) and "type" in data:
            data = [data]
        try:
            scenario = parse_scenario({"changes": data} if isinstance(data, list) else data, plant)
        except InputError as error:
            raise InputError(f"{changes}: {error}") from None
    if events:
        all_events = (*scenario.events, *read_events(events, plant))
        scenario = scenario.model_copy(update={"events": all_events})
    return scenario
