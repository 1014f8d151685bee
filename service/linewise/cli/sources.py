"""`linewise sources`."""

import json
import time
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linewise.cli.common import (
    AsJson,
    Now,
    PlantFile,
    catch_signals,
    load_state,
    print_json,
    read_now,
    stderr,
    stdout,
    table,
)
from linewise.cli.serve import BrokerUrl
from linewise.domain.errors import InputError, unknown
from linewise.domain.state import State

if TYPE_CHECKING:
    from linewise.runtime.sources.floor.scene import Scene
    from linewise.runtime.sources.preview import Finding
    from linewise.runtime.sources.views import StationView


def sources(
    plant_file: PlantFile,
    sources_file: Annotated[Path, typer.Option("--sources", help="The sources file (YAML).")],
    saved: Annotated[
        list[Path] | None, typer.Argument(metavar="[MESSAGES]...", help="Files of saved messages.")
    ] = None,
    topic: Annotated[str | None, typer.Option(help="For saved messages that name none.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Only this source.")] = None,
    live: Annotated[bool, typer.Option("--live", help="Listen to the brokers.")] = False,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Listen for this long, not until Ctrl-C.")
    ] = None,
    rebirth: Annotated[
        bool, typer.Option("--rebirth", help="Let it ask Sparkplug nodes for their births.")
    ] = False,
    broker: BrokerUrl = None,
    orders: Annotated[Path | None, typer.Option(help="Start with these orders open.")] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Start from a service's orders and plan.")
    ] = None,
    now: Now = None,
    as_json: AsJson = False,
) -> None:
    """Check a sources file, and show what saved or live messages would become.

    Nothing is stored, and no event is sent. It is safe beside a running service.
    """
    from linewise.runtime.settings import BrokerSettings, read_settings
    from linewise.runtime.sources.file import read_sources
    from linewise.runtime.sources.preview import Preview, read_saved

    live = live or seconds is not None
    if live and (saved or now):
        raise InputError("--live goes with neither saved messages nor --now")
    if (rebirth or broker) and not live:
        raise InputError("--rebirth and --broker need --live")
    scene = _opening_scene(plant_file, orders, state, now)
    declared = read_sources(sources_file, scene.state.plant)
    if source and source not in (names := [each.name for each in declared]):
        raise InputError(f"--source: {unknown('source', source, names)}")
    preview = Preview(declared, scene, source)
    if live:
        told_to_stop, began = catch_signals(), time.monotonic()
        stderr.print("Listening." if seconds else "Listening until Ctrl-C.")
        findings: Iterable[Finding] = preview.live(
            read_settings(BrokerSettings, broker=broker),
            lambda: read_now(None, scene.state.plant),
            lambda: told_to_stop() or (seconds is not None and time.monotonic() - began > seconds),
            rebirth=rebirth,
        )
    else:
        messages = [each for file in saved or () for each in read_saved(file, topic)]
        findings = chain(preview.saved(messages), preview.aftermath())
    if as_json:
        found = list(map(_as_data, findings))
        stations = [each.model_dump(mode="json") for each in preview.stations()]
        print_json({"messages": found, "stations": stations})
    else:
        _print_findings(findings)
        _print_stations(list(preview.stations()), with_states=bool(live or saved))


def _opening_scene(
    plant_file: Path, orders: Path | None, folder: Path | None, now: str | None
) -> "Scene":
    """With an empty memory, so that a message that the service has had is not just a repeat."""
    from linewise.files import read_plant
    from linewise.runtime.sources.floor.scene import Scene
    from linewise.runtime.sources.memory import Memory
    from linewise.runtime.storage.store import open_journal

    if orders and folder:
        raise InputError("give --orders or --state, not both")
    if orders:
        return Scene(Memory(), *load_state(plant_file, orders, now))
    plant = read_plant(plant_file)
    state, plan = State(plant), None
    if folder:
        with open_journal(folder) as journal:
            journal.require_site(plant)
            state, plan = journal.state(plant), journal.plan()
    return Scene(Memory(), state, read_now(now, plant), lambda: plan)


def _as_data(finding: "Finding") -> dict[str, object]:
    events = [
        each._asdict() | {"event": json.loads(each.event.to_json())} for each in finding.events
    ]
    return finding._asdict() | {"events": events}


def _print_findings(findings: Iterable["Finding"]) -> None:
    outcomes = Counter[str]()
    for source, subject, outcome, reason, events in findings:
        outcomes[word := outcome.replace("_", " ")] += 1
        _print_line(f"{source or '-'}: {subject}: {word}", reason)
        for event, verdict, remark in events:
            _print_line(f"  {event.to_json()} {verdict}", remark)
    if outcomes:
        stdout.print(", ".join(f"{count:,} {word}" for word, count in outcomes.items()) + ".")


def _print_line(text: str, reason: str | None) -> None:
    line = f"{text}: {reason}" if reason else text
    stdout.print(line if line.isprintable() else repr(line), soft_wrap=True)


def _print_stations(stations: list["StationView"], *, with_states: bool) -> None:
    if not stations:
        stdout.print("The sources file is sound, and has no stations.")
        return
    headings = ["Source", "Station", "Line", "Machine", "Counts"] + ["State"] * with_states
    rows = table("Stations", *headings)
    for each in stations:
        state = f"unknown: {each.reason}" if each.reason else each.state or ""
        cells = [each.source, each.station, each.line, each.machine or "", "yes" * each.counts]
        rows.add_row(*cells, *[state] * with_states)
    stdout.print(rows)
