"""The `linewise` command."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from linewise.cli import (
    balance,
    board,
    calibrate,
    check,
    demo,
    export,
    init,
    journal,
    orders,
    plan,
    program,
    promise,
    reels,
    schemas,
    send,
    serve,
    simulate,
    solve,
    sources,
)
from linewise.cli.common import stderr
from linewise.cli.kernel_cache import ensure_kernel_cache
from linewise.domain.errors import InputError

BAD_INPUT = 2

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"linewise {version('linewise')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Keep a PCB assembly factory's plan right while the factory changes."""
    ensure_kernel_cache()


app.command()(init.init)
app.command()(check.check)
app.command()(board.board)
app.command()(orders.orders)
app.command()(balance.balance)
app.command()(program.program)
app.command()(plan.plan)
app.command()(plan.explain)
app.command()(promise.promise)
app.command()(reels.reels)
app.command()(export.export)
app.command()(solve.solve)
app.command()(simulate.simulate)
app.command()(simulate.whatif)
app.command()(simulate.sweep)
app.command()(demo.demo)
app.command()(demo.twin)
app.command()(serve.serve)
app.command()(send.send)
app.command()(sources.sources)
app.command()(journal.history)
app.command()(journal.replay)
app.command()(calibrate.calibrate)
app.command()(journal.backup)
app.command()(journal.restore)
app.command()(schemas.schemas)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every terminal can show 4.7 µF or 10 kΩ.
    try:
        app(prog_name="linewise")
    except InputError as error:
        stderr.print(f"error: {error}", soft_wrap=True)
        sys.exit(BAD_INPUT)
