"""`linewise backup`, `restore`, `history` and `replay`: the commands on a state folder."""

from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from linewise.cli.common import (
    AsJson,
    PlantFile,
    Seed,
    print_json,
    progress,
    read_now,
    stderr,
    stdout,
    table,
)
from linewise.cli.serve import StateFolder
from linewise.cli.simulate import Replications, answer_what_if
from linewise.runtime.storage.records import EventRecord, PlanSummary
from linewise.runtime.storage.store import open_journal

_TIME = "%Y-%m-%d %H:%M:%S"
_MOST_MISFITS_SHOWN = 10


def backup(
    destination: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    state: StateFolder = None,
) -> None:
    """Copy the service's state, which may be in use. `linewise restore` puts it back."""
    from linewise.runtime.storage.backups import back_up

    back_up(state_folder(state), destination)
    stdout.print(f"Backed up to {destination}", soft_wrap=True)


def restore(
    source: Annotated[Path, typer.Argument(metavar="BACKUP", help="A folder that `backup` made.")],
    state: StateFolder = None,
) -> None:
    """Put a backup in place of a stopped service's state, which is kept in a subfolder."""
    from linewise.runtime.storage import backups

    folder = state_folder(state)
    aside = backups.restore(source, folder)
    stdout.print(f"Restored {source} to {folder}", soft_wrap=True)
    if aside:
        stdout.print(f"The store that was there is in {aside}", soft_wrap=True)
    stdout.print("Start the service, and send again the events that came after the backup.")


def history(
    state: StateFolder = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="How many of the latest.")] = 20,
    order: Annotated[str | None, typer.Option(help="Only events about this order.")] = None,
    event: Annotated[str | None, typer.Option(metavar="ID", help="Only this event.")] = None,
    rejected: Annotated[bool, typer.Option("--rejected", help="Only rejected events.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show the latest events, what came of each, and the plans."""
    with open_journal(state_folder(state)) as journal:
        events = journal.recent_events(limit, id=event, order=order, rejected=rejected)[::-1]
        filtered = order or event or rejected
        plans = journal.plans_of(events) if filtered else journal.recent_plans(limit)[::-1]
    if as_json:
        print_json(
            {
                "events": [record.model_dump(mode="json") for record in events],
                "plans": [summary.model_dump(mode="json") for summary in plans],
            }
        )
    else:
        stdout.print(_event_table(events), _plan_table(plans))


def replay(
    plant_file: PlantFile,
    state: StateFolder = None,
    first: Annotated[
        int | None, typer.Option("--from", min=1, help="The first event's number in `history`.")
    ] = None,
    last: Annotated[int | None, typer.Option("--to", min=1, help="The last event's.")] = None,
    now: Annotated[
        str | None, typer.Option(metavar="TIME", help="Plan at this time, not the last event's.")
    ] = None,
    replications: Replications = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Replay past events as a what-if: the floor before them, beside the floor after them.

    Give an edited plant file to see how another plant would have coped.
    """
    from linewise.analysis import Scenario
    from linewise.files import read_plant
    from linewise.runtime.storage.replay import replay as replay_journal

    plant = read_plant(plant_file)
    with open_journal(state_folder(state)) as journal, progress("Reading the journal"):
        stretch = replay_journal(journal, plant, first, last)
    if left_out := stretch.left_out:
        stderr.print(f"warning: left out {len(left_out):,} that do not fit this plant:")
        stderr.print(*left_out[:_MOST_MISFITS_SHOWN], sep="\n", soft_wrap=True)
    moment = read_now(now, plant) if now else stretch.ended_at
    scenario = Scenario(events=tuple(stretch.events))
    answer_what_if(stretch.before, moment, scenario, replications, seed, as_json)


def state_folder(flag: Path | None) -> Path:
    from linewise.runtime.settings import StateSettings, read_settings

    return read_settings(StateSettings, state=flag).state


def _event_table(records: list[EventRecord]) -> Table:
    rows = table("Events", ">No.", "Received", "Id", "Event", "Outcome", ">Plan")
    for record in records:
        rows.add_row(
            str(record.sequence),
            record.received_at.strftime(_TIME),
            record.id,
            _in_brief(record.event),
            ": ".join(filter(None, [record.outcome, record.reason or record.warning])),
            str(record.revision or ""),
        )
    return rows


def _in_brief(event: dict[str, object] | str) -> str:
    if isinstance(event, str):
        return repr(event[:60])
    fields = (
        f"{name}=({len(value):,})" if isinstance(value, list) else f"{name}={value}"
        for name, value in event.items()
        if name not in ("id", "type")
    )
    return " ".join([str(event["type"]), *fields])


def _plan_table(summaries: list[PlanSummary]) -> Table:
    numbers = ">Events", ">Cost", ">Late orders", ">Unplanned", ">Moved"
    rows = table("Plans", ">Plan", "Planned at", "Cause", *numbers)
    for plan in summaries:
        figures = plan.events, plan.cost, plan.late_orders, plan.unplanned_units, plan.units_moved
        rows.add_row(
            str(plan.revision),
            plan.planned_at.strftime(_TIME),
            plan.cause,
            *(f"{figure:,.0f}" for figure in figures),
        )
    return rows
