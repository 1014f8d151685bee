"""`linewise board`: how a placement file is read."""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import ValidationError

from linewise.cli.common import AsJson, print_json, stdout, table
from linewise.domain.board import BUILT_IN_CLASSES
from linewise.domain.errors import InputError, describe, quote, unknown
from linewise.domain.fields import Model, Side

if TYPE_CHECKING:
    from linewise.files.boards.layout import Layout

Encoding = Annotated[str | None, typer.Option(help="Such as cp1251, cp932 or gbk.")]

_SIDES: tuple[Side, ...] = ("top", "bottom")


def repeatable(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{text} May be repeated.")


def board(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="A placement file, one per side, ODB++ or IPC-2581."
        ),
    ],
    bom: Annotated[Path | None, typer.Option(help="A BOM to join by designator.")] = None,
    plant: Annotated[Path | None, typer.Option(help="Apply this plant's package rules.")] = None,
    column: Annotated[
        list[str] | None,
        repeatable("--column", "FIELD=HEADING", "Name a column, by heading or by number."),
    ] = None,
    bom_column: Annotated[
        list[str] | None, repeatable("--bom-column", "FIELD=HEADING", "The same for the BOM.")
    ] = None,
    units: Annotated[str | None, typer.Option(help="mm, cm, um, inch or mil.")] = None,
    encoding: Encoding = None,
    skip: Annotated[
        list[str] | None, repeatable("--skip", "DESIGNATORS", "Leave these off.")
    ] = None,
    place: Annotated[
        list[str] | None, repeatable("--place", "DESIGNATORS", "Place these regardless.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a placement file is read: its parts, their classes, and what is skipped."""
    from linewise.files.boards.layout import read_layout
    from linewise.files.boards.settings import BoardSource, BomColumns, PlacementColumns
    from linewise.files.plant import load_plant

    settings = {
        "file": list(map(str, files)),
        "bom": bom and str(bom),
        "columns": column_mapping("--column", column, PlacementColumns),
        "bom_columns": column_mapping("--bom-column", bom_column, BomColumns),
        "units": units,
        "encoding": encoding,
        "skip": skip or (),
        "place": place or (),
    }
    try:
        source = BoardSource.model_validate(settings)
    except ValidationError as error:
        raise InputError(f"--{describe(error)}") from None
    loaded = load_plant(plant) if plant else None
    classes = loaded.plant.slots_by_class if loaded else BUILT_IN_CLASSES
    layout = read_layout(source, Path(), loaded.package_rules if loaded else (), classes)
    report = _report(layout, classes)
    if as_json:
        print_json(report)
    else:
        _print_report(report)


def column_mapping(flag: str, pairs: list[str] | None, model: type[Model]) -> dict[str, str]:
    fields = [field.alias or name for name, field in model.model_fields.items()]
    mapping = {}
    for pair in pairs or ():
        name, _, heading = pair.partition("=")
        if not heading:
            raise InputError(f"{flag}: write FIELD=HEADING, not {quote(pair)}")
        if name not in fields:
            raise InputError(f"{flag}: {unknown('field', name, fields)}; use {', '.join(fields)}")
        mapping[name] = heading
    return mapping


def _report(layout: "Layout", slots_by_class: dict[str, int]) -> dict[str, Any]:
    from linewise.files.boards.designators import natural_order

    designators = defaultdict(list)
    for placed in layout.placed:
        designators[placed.row.side, placed.name].append(placed.row.designator)
    skipped = defaultdict(list)
    for row, reason in sorted(layout.skipped, key=lambda s: natural_order(s.row.designator)):
        skipped[row.side].append({"designator": row.designator, "reason": reason})
    sides = {}
    for side in _SIDES:
        components = [
            {
                "part": each.part,
                "class": each.part_class,
                "quantity": each.quantity,
                "feeder_slots": each.feeder_slots or slots_by_class[each.part_class],
                "designators": sorted(designators[side, each.part], key=natural_order),
            }
            for each in layout.components(side)
        ]
        placements = sum(placed.row.side == side for placed in layout.placed)
        if components or skipped[side]:
            sides[side] = {
                "placements": placements,
                "components": components,
                "skipped": skipped[side],
            }
    return {
        "sides": sides,
        "neither_side": [entry["designator"] for entry in skipped[None]],
        "boards_in_file": layout.boards,
        "not_in_bom": sorted(layout.not_in_bom, key=natural_order),
        "only_in_bom": sorted(layout.only_in_bom, key=natural_order),
        "warnings": layout.warnings,
    }


def _print_report(report: dict[str, Any]) -> None:
    from linewise.files.text import listed

    for name, side in report["sides"].items():
        title = f"{name.title()}: {side['placements']} placed, {len(side['skipped'])} skipped"
        parts = table(title, "Part", "Class", ">Slots", ">Quantity", "Designators")
        for each in side["components"]:
            numbers = str(each["feeder_slots"]), str(each["quantity"])
            parts.add_row(each["part"], each["class"], *numbers, listed(each["designators"]))
        stdout.print(parts)
        by_reason = defaultdict(list)
        for entry in side["skipped"]:
            by_reason[entry["reason"]].append(entry["designator"])
        skips = table(f"{name.title()}: skipped", "Reason", ">Rows", "Designators")
        for reason, designators in by_reason.items():
            skips.add_row(reason, str(len(designators)), ", ".join(dict.fromkeys(designators)))
        if by_reason:
            stdout.print(skips)
    for warning in report["warnings"]:
        stdout.print(f"warning: {warning}", soft_wrap=True)
