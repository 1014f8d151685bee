"""`linewise orders`: how an orders file is read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import ValidationError

from linewise.cli.board import Encoding, column_mapping, repeatable
from linewise.cli.common import AsJson, PlantFile, print_json, stdout, table
from linewise.domain.errors import InputError, describe
from linewise.domain.orders_file import OrderColumns, OrdersFileSettings

if TYPE_CHECKING:
    from linewise.files.orders import OrderList

_MOST_ROWS_SHOWN = 200


def orders(
    plant_file: PlantFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Orders, as CSV or a workbook.")],
    column: Annotated[
        list[str] | None, repeatable("--column", "FIELD=HEADING", "Name a column.")
    ] = None,
    encoding: Encoding = None,
    skip_item: Annotated[
        list[str] | None,
        repeatable("--skip-item", "PATTERN", "Leave out these items, unless they are boards."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how an orders file is read: its columns, its open orders, and what is left out.

    The flags try out the plant file's `orders_file` settings.
    """
    from linewise.files import read_plant
    from linewise.files.orders import read_order_list

    plant = read_plant(plant_file)
    settings = plant.orders_file.model_dump()
    settings["columns"] |= column_mapping("--column", column, OrderColumns)
    settings["encoding"] = encoding or settings["encoding"]
    settings["skip_items"] += tuple(skip_item or ())
    try:
        plant = plant.changed(orders_file=OrdersFileSettings.model_validate(settings))
    except ValidationError as error:
        raise InputError(f"--{describe(error)}") from None
    found = read_order_list(file, plant)
    if as_json:
        print_json(_report(found))
    else:
        _print_report(found)


def _report(found: "OrderList") -> dict[str, Any]:
    return {
        "columns": found.columns,
        "unread_columns": found.unread_columns,
        "orders": [
            order.model_dump(mode="json", exclude={"id", "time", "type"})
            | {"built": found.built.get(order.order, 0)}
            for order in found.orders
        ],
        "left_out": [each._asdict() for each in found.left_out],
        "warnings": found.warnings,
    }


def _print_report(found: "OrderList") -> None:
    columns = table("Columns", "Field", "Read from")
    for field, headings in found.columns.items():
        columns.add_row(field, ", ".join(headings))
    if found.unread_columns:
        columns.add_row("not read", ", ".join(found.unread_columns))
    stdout.print(columns)
    _print_rows(
        "Open orders",
        ("Order", "Board", ">To build", ">Built", "Due", "Release", "Priority", "May split"),
        [
            (
                order.order,
                order.board,
                f"{order.quantity:,}",
                f"{found.built.get(order.order, 0):,}",
                *(f"{time:%Y-%m-%d %H:%M}" if time else "" for time in (order.due, order.release)),
                order.priority,
                "yes" if order.splittable else "no",
            )
            for order in found.orders
        ],
    )
    _print_rows(
        "Left out",
        (">Line", "Order", "Reason", "Going by"),
        [(str(each.line), each.order or "", each.reason, each.evidence) for each in found.left_out],
    )
    stdout.print(f"{found.source} is valid ({found.summary()}).", soft_wrap=True)
    for warning in found.warnings:
        stdout.print(f"warning: {warning}", soft_wrap=True)


def _print_rows(title: str, headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> None:
    grid = table(title, *headings)
    for row in rows[:_MOST_ROWS_SHOWN]:
        grid.add_row(*row)
    if rows:
        stdout.print(grid)
    if (more := len(rows) - _MOST_ROWS_SHOWN) > 0:
        stdout.print(f"And {more:,} more, which --json lists.\n")
