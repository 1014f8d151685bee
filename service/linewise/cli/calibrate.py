"""`linewise calibrate`: the plant file's figures beside those that the floor has reported."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from linewise.cli.common import AsJson, PlantFile, load_solvers, print_json, progress, stdout, table
from linewise.cli.journal import state_folder
from linewise.cli.serve import StateFolder

if TYPE_CHECKING:
    from linewise.analysis.calibration.results import Calibration, Figure, Suggestion


def calibrate(
    plant_file: PlantFile,
    state: StateFolder = None,
    days: Annotated[
        int, typer.Option(min=1, max=3650, help="How far to look back from the last event.")
    ] = 28,
    as_json: AsJson = False,
) -> None:
    """Set the real rates, changeovers and breakdowns beside the plant's, and suggest changes."""
    from linewise.analysis.calibration.suggestions import is_credible
    from linewise.files import read_plant
    from linewise.runtime.storage.history import calibration_of
    from linewise.runtime.storage.store import open_journal

    plant = read_plant(plant_file)
    with open_journal(state_folder(state)) as journal:
        load_solvers()
        with progress("Reading the journal"):
            found = calibration_of(journal, plant, days)
    if as_json:
        print_json(found.model_dump(mode="json"))
    elif not found.rates and not any(each.mttr_minutes.samples for each in found.machines):
        stdout.print(
            "Nothing to measure yet: a rate takes two rising counts of one order on a line."
        )
    else:
        stdout.print(f"The {days} days to {found.until:%Y-%m-%d %H:%M}, with 95% intervals.\n")
        stdout.print(_rates(found), *_lines(found), _machines(found))
        stdout.print("? marks a figure with too little evidence to plan with.\n")
        for rate in (rate for rate in found.rates if not is_credible(rate.efficiency)):
            stdout.print(
                f"{rate.board} on {rate.line} is too far off to be suggested: check that its counts"
                " are of boards, and its machines' times.\n",
                soft_wrap=True,
            )
        stdout.print(_as_yaml(found.suggestions), soft_wrap=True)


def _rates(found: "Calibration") -> Table:
    rows = table("Seconds per board, while running", "Line", "Board", ">Boards", *_COLUMNS)
    for rate in found.rates:
        rows.add_row(rate.line, rate.board, f"{rate.boards:,}", *_cells(rate.seconds_per_board, 1))
    return rows


def _lines(found: "Calibration") -> tuple[Table, Table]:
    efficiency = table("Efficiency, with breakdowns", "Line", ">Hours", ">Lately", *_COLUMNS)
    changeovers = table("Minutes per changeover", "Line", *_COLUMNS)
    for line in found.lines:
        lately = "" if line.drift is None else f"{line.drift:+z.0%}"
        efficiency.add_row(
            line.line, f"{line.running_hours:.1f}", lately, *_cells(line.efficiency, 2)
        )
        changeovers.add_row(line.line, *_cells(line.changeover_minutes, 1))
    return efficiency, changeovers


def _machines(found: "Calibration") -> Table:
    rows = table("Breakdowns", "Machine", "Figure", *_COLUMNS)
    for each in found.machines:
        rows.add_row(each.machine, "MTBF, hours", *_cells(each.mtbf_hours, 1))
        if each.mttr_minutes.samples:
            rows.add_row("", "MTTR, minutes", *_cells(each.mttr_minutes, 0))
    return rows


_COLUMNS = ">Planned", ">Actual", ">Interval", ">Samples"


def _cells(figure: "Figure", decimals: int) -> tuple[str, ...]:
    planned, actual, low, high = (
        "" if value is None else f"{value:,.{decimals}f}"
        for value in (figure.planned, figure.actual, figure.low, figure.high)
    )
    interval = f"{low} to {high}" if high else low and f"over {low}"
    return planned, actual and actual + " ?"[not figure.enough], interval, str(figure.samples)


def _as_yaml(suggestions: Iterable["Suggestion"]) -> str:
    import yaml

    sections: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for each in suggestions:
        keys = sections[each.section][each.id]
        keys[each.key] = keys.get(each.key, {}) | {each.line: each.new} if each.line else each.new
    if not sections:
        return "The evidence calls for no change to the plant file."
    document = {
        name: dict(items)
        if name == "machine_models"
        else [{"id": id} | keys for id, keys in items.items()]
        for name, items in sections.items()
    }
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return f"# Suggested for the plant file. `serve --learn` takes up such figures itself.\n{text}"
