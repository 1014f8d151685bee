"""The options and the terminal output that commands share."""

import json
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
from pydantic import BaseModel
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

from linewise.domain.errors import InputError
from linewise.domain.events import Event
from linewise.domain.fields import from_timestamp, to_instant
from linewise.domain.plant import Plant
from linewise.domain.rules import apply, effect_of
from linewise.domain.state import State

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file (YAML).")]
OrdersFile = Annotated[Path, typer.Option("--orders", help="Orders, as CSV or a workbook.")]
EventsFile = Annotated[Path | None, typer.Option("--events", help="Events, as JSON lines.")]
StockFile = Annotated[
    Path | None, typer.Option("--stock", help="Stock and arrivals, as CSV or a workbook.")
]
Now = Annotated[
    str | None, typer.Option("--now", metavar="TIME", help="Plan at this time, not the present.")
]
Seed = Annotated[int, typer.Option("--seed", min=0, max=2**32 - 1, help="The random seed.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]

_PIPED_WIDTH = 160


def _console(*, to_stderr: bool) -> Console:
    # Markup is off because ids and part names are the user's text and may hold [brackets].
    console = Console(stderr=to_stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


stdout = _console(to_stderr=False)
stderr = _console(to_stderr=True)


def print_json(document: BaseModel | dict[str, object]) -> None:
    data = document.model_dump(mode="json") if isinstance(document, BaseModel) else document
    print(json.dumps(data, allow_nan=False))


def table(title: str, *headings: str) -> Table:
    """A table in the house style. A heading that starts with ">" is a column of numbers."""
    columns = [
        Column(text.lstrip(">"), justify="right" if text[:1] == ">" else "left", overflow="fold")
        for text in headings
    ]
    return Table(*columns, title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Show on a terminal that work is going on. Call the result with (done, total) for a bar."""
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn()
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=stderr,
        transient=True,
        redirect_stdout=False,
        disable=not stderr.is_terminal,
    ) as display:
        task = display.add_task(description, total=None)
        yield lambda done, total: display.update(task, completed=done, total=total)


def load_solvers(*, programs: bool = False) -> None:
    """Load the compiled kernels, and say so on the one start that has to compile them."""
    from linewise.solvers import warm_up

    notice = "Compiling the solvers. This happens once, in about a minute."
    warm_up(lambda: stderr.print(notice), programs=programs)


def load_solvers_for(plant: Plant) -> None:
    load_solvers()
    if plant.motion_by_machine:
        load_solvers(programs=True)


def catch_signals() -> Callable[[], bool]:
    """From now on SIGINT and SIGTERM only ask to stop. The result tells whether one has."""
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: caught.append(received))
    return lambda: bool(caught)


def read_now(text: str | None, plant: Plant) -> datetime:
    if text is None:
        return from_timestamp(int(datetime.now(UTC).timestamp()), plant.zone)
    try:
        return to_instant(text, plant.zone)
    except ValueError as error:
        raise InputError(f"--now: {error}") from None


def load_state(
    plant_file: Path, orders_file: Path, now: str | None, stock_file: Path | None = None
) -> tuple[State, datetime]:
    """The plant with its orders open, and the time to plan at. Warnings go to stderr."""
    from linewise.files.orders import read_order_list
    from linewise.files.plant import load_plant
    from linewise.files.stock import read_stock

    loaded = load_plant(plant_file)
    state = State(loaded.plant)
    moment = read_now(now, state.plant)
    found = read_order_list(orders_file, state.plant)
    for warning in (*loaded.warnings, *found.warnings):
        stderr.print(f"warning: {warning}", soft_wrap=True)
    if any(each.order is not None for each in found.left_out):
        stderr.print(f"Read {found.source} ({found.summary()}).", soft_wrap=True)
    for order in found.orders:
        state = apply_from_file(state, order, moment, orders_file)
    for event in read_stock(stock_file, state.plant) if stock_file else ():
        state, _, remark = effect_of(state, event, moment)
        if remark:
            stderr.print(f"warning: {stock_file}: {remark}", soft_wrap=True)
    # The opening orders and stock are the starting point, not events.
    return State(state.plant, state.orders, stock=state.stock), moment


def apply_from_file(state: State, event: Event, now: datetime, file: Path) -> State:
    try:
        return apply(state, event, now)
    except InputError as error:
        name = f"event {event.id}" if event.id else event.type
        raise InputError(f"{file}: {name}: {error}") from None
