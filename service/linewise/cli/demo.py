"""`linewise demo` and `linewise twin`."""

import time
from collections.abc import Callable
from datetime import datetime
from math import inf, isfinite
from typing import Annotated

import typer
from rich.table import Table
from rich.text import Text

from linewise.cli import plan_tables
from linewise.cli.common import PlantFile, Seed, catch_signals, read_now, stderr, stdout
from linewise.cli.serve import BrokerUrl
from linewise.domain.errors import InputError

_COLOURS = {"order": "cyan", "breakdown": "red", "rejected": "red", "replan": "yellow"}


def _finite(value: float | None) -> float | None:
    if value is not None and not isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


Seconds = Annotated[
    float | None,
    typer.Option("--seconds", min=0, callback=_finite, help="Stop after this many real seconds."),
]
Speed = Annotated[
    float,
    typer.Option(
        "--speed", min=0.01, max=1e6, callback=_finite, help="Simulated seconds to a real one."
    ),
]


def demo(
    seconds: Seconds = None,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="The page and API. [default: 127.0.0.1:8080]"),
    ] = None,
    speed: Speed = 600,
    seed: Seed = 0,
) -> None:
    """Run a broker, the service and a simulated factory on an example plant."""
    interrupted = catch_signals()

    from linewise.demo.closed_loop import Demo
    from linewise.runtime.monitoring import logs

    logs.configure_logging("warning", "text")
    with Demo(_say, http=http, seed=seed) as running:
        if not running.wait_until_ready(interrupted):
            return
        stdout.print(
            f"Ready. A made-up factory of {len(running.plant.lines)} lines is running at "
            f"{speed:g} times real speed. Ctrl-C ends it.\n"
            f"  Page     {running.service.http_url}/\n"
            f"  Metrics  {running.service.http_url}/metrics\n"
            f"  MQTT     {running.service.broker.broker}, under linewise/{running.plant.site}/\n"
        )
        running.run(speed, _or_after(seconds, interrupted))
        plan, factory = running.service.plan, running.twin
    stdout.print()
    if plan:
        plan_tables.print_plan(plan)
    stdout.print(factory.summary())


def twin(
    plant: PlantFile,
    broker: BrokerUrl = None,
    speed: Speed = 60,
    load: Annotated[
        float,
        typer.Option(
            min=0, max=5, callback=_finite, help="The share of line time that new orders fill."
        ),
    ] = 0.7,
    now: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start at this time, not the plan's.")
    ] = None,
    seconds: Seconds = None,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Its /metrics. [default: 127.0.0.1:8081]"),
    ] = None,
    seed: Seed = 0,
) -> None:
    """Simulate a factory that follows a running service's plan, over MQTT.

    It sends made-up progress, breakdowns and orders, so never point it at a real plant's service.
    Start the service with --follow-clock.
    """
    interrupted = catch_signals()

    from linewise.demo.link import Link
    from linewise.demo.metrics import TwinCollector, serve_metrics
    from linewise.demo.twin import Twin
    from linewise.files import read_plant
    from linewise.runtime.monitoring import logs
    from linewise.runtime.settings import BrokerSettings, read_settings

    logs.configure_logging("warning")
    factory_plant = read_plant(plant)
    start = read_now(now, factory_plant)
    settings = read_settings(BrokerSettings, broker=broker)
    done = _or_after(seconds, interrupted)
    with serve_metrics(http) as metrics, Link(settings, factory_plant.site) as link:
        stderr.print(f"Waiting for the service of {factory_plant.site} at {settings.address}.")
        plan = link.wait_for_plan(done)
        if plan is None:
            if interrupted():
                return
            raise InputError(f"no service published a plan at {settings.address} in time")
        start = start if now else max(start, plan.planned_at)
        factory = Twin(factory_plant, start, link.send, load=load, seed=seed)
        metrics.registry.register(TwinCollector(factory))
        stderr.print(f"Running at {speed:g} times real speed. Metrics are at {metrics.url}")
        link.run(factory, speed, done)
    stdout.print(factory.summary())


def _or_after(seconds: float | None, interrupted: Callable[[], bool]) -> Callable[[], bool]:
    deadline = time.monotonic() + (inf if seconds is None else seconds)
    return lambda: interrupted() or time.monotonic() >= deadline


def _say(moment: datetime | None, kind: str | None, text: str) -> None:
    row = Table.grid(padding=(0, 2))
    row.add_column(width=9, style="dim")
    row.add_column(width=9, style=f"bold {_COLOURS.get(kind or '', 'green')}")
    row.add_row(f"{moment:%a %H:%M}" if moment else "", kind or "", Text(text))
    stdout.print(row)
