"""`linewise plan` and `linewise explain`."""

import math
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from linewise.cli import plan_tables
from linewise.cli.common import (
    AsJson,
    EventsFile,
    Now,
    OrdersFile,
    PlantFile,
    Seed,
    StockFile,
    apply_from_file,
    load_solvers_for,
    load_state,
    print_json,
    progress,
)
from linewise.domain.errors import InputError
from linewise.domain.events import without_repeats
from linewise.domain.plan import Plan
from linewise.domain.state import State


def plan(
    plant: PlantFile,
    orders: OrdersFile,
    events: EventsFile = None,
    stock: StockFile = None,
    now: Now = None,
    seed: Seed = 0,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds for each search. Without it, a seed gives the same plan every time.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Plan the orders, replan at each event, and print the last plan."""
    require_time_limit(time_limit)
    _, result = plan_from_files(plant, orders, events, now, seed, time_limit, stock)
    if as_json:
        print_json(result)
    else:
        plan_tables.print_plan(result)


def explain(
    plant: PlantFile,
    order: Annotated[str, typer.Argument(metavar="ORDER", help="The order to explain.")],
    orders: OrdersFile,
    events: EventsFile = None,
    stock: StockFile = None,
    now: Now = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Compare, for one order, the chosen line with the others."""
    from linewise import planning

    state, result = plan_from_files(plant, orders, events, now, seed, stock_file=stock)
    explanation = planning.explain(state, result, order)
    if as_json:
        print_json(explanation)
    else:
        plan_tables.print_explanation(explanation)


def require_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--time-limit must be a number of seconds above 0, not {seconds:g}")


def plan_from_files(
    plant_file: Path,
    orders_file: Path,
    events_file: Path | None,
    now: str | None,
    seed: int,
    seconds: float | None = None,
    stock_file: Path | None = None,
) -> tuple[State, Plan]:
    """The last state and its plan."""
    steps = states_from_files(plant_file, orders_file, events_file, now, stock_file)
    return plan_through(steps, seed, seconds)


def plan_through(
    steps: list[tuple[State, datetime]], seed: int, seconds: float | None = None
) -> tuple[State, Plan]:
    """The last state, with the programs that were made, and its plan."""
    from linewise.planning import replan
    from linewise.planning.programming import replan_with_programs

    current, state = None, steps[0][0]
    load_solvers_for(state.plant)
    with progress("Planning") as report:
        for done, (step, moment) in enumerate(steps, start=1):
            state = step.with_programs(state.programs)
            # The plans in between make do with estimates, as the service's would.
            if done in (1, len(steps)):
                state, current = replan_with_programs(
                    state, current, moment, seed=seed, seconds=seconds
                )
            else:
                current = replan(state, current, moment, seed=seed, seconds=seconds)
            report(done, len(steps))
    assert current
    return state, current


def states_from_files(
    plant_file: Path,
    orders_file: Path,
    events_file: Path | None,
    now: str | None,
    stock_file: Path | None,
) -> list[tuple[State, datetime]]:
    """The opening state, and that after each event, with their times."""
    opening = load_state(plant_file, orders_file, now, stock_file)
    return [opening, *(_states_after(events_file, *opening) if events_file else ())]


def _states_after(file: Path, state: State, now: datetime) -> list[tuple[State, datetime]]:
    """Applied before any planning, so that a bad event fails at once. Time never runs back."""
    from linewise.files import read_events

    events = read_events(file, state.plant)
    try:
        events = list(without_repeats(events))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    steps = []
    for event in events:
        now = max(now, event.time or now)
        state = apply_from_file(state, event, now, file)
        steps.append((state, now))
    return steps
