"""`linewise serve`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from linewise.cli.common import PlantFile, catch_signals

# Long enough for a probe to see it. Then exit, as Docker and systemd restart only what has ended.
_UNHEALTHY_SECONDS = 30

BrokerUrl = Annotated[
    str | None,
    typer.Option("--broker", metavar="URL", help="mqtt://HOST:PORT or mqtts://HOST:PORT."),
]
StateFolder = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", help="The state folder. [default: linewise-state]"),
]


def serve(
    plant: PlantFile,
    broker: BrokerUrl = None,
    state: StateFolder = None,
    sources: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CFX, Sparkplug and JSON feeds to hear.")
    ] = None,
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="The page and API. [default: 127.0.0.1:8080]"),
    ] = None,
    http_no_auth: Annotated[
        bool, typer.Option("--http-no-auth", help="Ask for no token, even beyond loopback.")
    ] = False,
    allow_changes: Annotated[
        bool, typer.Option("--allow-changes", help="Take events from the page and over HTTP.")
    ] = False,
    follow_clock: Annotated[
        bool, typer.Option("--follow-clock", help="Take the time from a simulated factory.")
    ] = False,
    learn: Annotated[
        bool, typer.Option("--learn", help="Plan with the rates that the floor's reports show.")
    ] = False,
) -> None:
    """Run the service: events in over MQTT, plans out.

    Without --broker it starts a broker of its own on loopback. Every flag, and the settings for
    TLS, passwords and tokens, can be given as a LINEWISE_* variable.
    """
    told_to_stop = catch_signals()

    from linewise.runtime.monitoring import logs
    from linewise.runtime.service import Service
    from linewise.runtime.settings import Settings, read_settings

    settings = read_settings(
        Settings,
        broker=broker,
        state=state,
        sources=sources,
        http=http,
        http_no_auth=http_no_auth or None,
        allow_changes=allow_changes or None,
        follow_clock=follow_clock or None,
        learn=learn or None,
    )
    logs.configure_logging(settings.log_level, settings.log_format)
    with Service(plant, settings) as service:
        last_healthy = time.monotonic()
        while not told_to_stop():
            time.sleep(0.1)
            if service.refusal:
                raise service.refusal
            if service.is_healthy:
                last_healthy = time.monotonic()
            elif time.monotonic() - last_healthy > _UNHEALTHY_SECONDS:
                raise typer.Exit(1)
    logs.info("Stopped")
