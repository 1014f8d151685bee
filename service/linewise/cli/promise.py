"""`linewise promise`."""

from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError

from linewise.cli.common import (
    AsJson,
    EventsFile,
    Now,
    OrdersFile,
    PlantFile,
    Seed,
    StockFile,
    print_json,
    progress,
    stdout,
)
from linewise.cli.plan import plan_through, states_from_files
from linewise.cli.simulate import Replications
from linewise.domain.errors import InputError, describe, require
from linewise.domain.fields import day_and_time

if TYPE_CHECKING:
    from linewise.analysis.promises import Promise


def promise(
    plant: PlantFile,
    orders: OrdersFile,
    board: Annotated[str, typer.Option(help="The board that is asked for.")],
    quantity: Annotated[int, typer.Option(help="How many boards.")],
    priority: Annotated[str, typer.Option(help="low, normal or high.")] = "normal",
    one_run: Annotated[bool, typer.Option("--one-run", help="Do not split it.")] = False,
    events: EventsFile = None,
    stock: StockFile = None,
    now: Now = None,
    replications: Replications = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Find the earliest finish of a new order that makes no other order late."""
    from linewise.analysis import DEFAULT_REPLICATIONS, promises

    terms = {"board": board, "quantity": quantity, "priority": priority, "splittable": not one_run}
    try:
        enquiry = promises.Enquiry.model_validate(terms)
    except ValidationError as error:
        raise InputError(f"--{describe(error)}") from None
    steps = states_from_files(plant, orders, events, now, stock)
    state, moment = steps[-1]
    require("board", enquiry.board, state.plant.board_by_id)
    state, current = plan_through(steps, seed)
    with progress("Trying dates"):
        result = promises.promise(
            state,
            current,
            moment,
            enquiry,
            time_to_decide=timedelta() if now else promises.TIME_TO_DECIDE,
            replications=replications or DEFAULT_REPLICATIONS,
            seed=seed,
        )
    if as_json:
        print_json(result)
    else:
        _print(result)


def _print(result: "Promise") -> None:
    asked = f"{result.quantity:,} × {result.board}"
    if result.date is None:
        stdout.print(f"No date can be promised for {asked}. {result.limit.reason}", soft_wrap=True)
        return
    safe = day_and_time(result.date_p90) if result.date_p90 else "not within the simulated time"
    rows = {
        "Earliest": f"{day_and_time(result.date)}, if placed by {day_and_time(result.place_by)}",
        "90% safe": safe,
        "Limit": result.limit.reason,
        "Lines": ", ".join(result.lines),
        "Added cost": f"{result.cost:,.0f}",
        "Interrupts": ", ".join(result.interrupted),
        "Later still": ", ".join(each.order for each in result.delayed),
    }
    stdout.print(asked, soft_wrap=True)
    for name, text in rows.items():
        if text:
            stdout.print(f"  {name:<12} {text}", soft_wrap=True)
