"""`linewise send`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from linewise.cli.common import AsJson, EventsFile, PlantFile, StockFile, print_json, stderr, stdout
from linewise.cli.serve import BrokerUrl
from linewise.domain.errors import InputError, quote
from linewise.domain.events import Event, OrderCreated, parse_event
from linewise.domain.plant import Plant
from linewise.runtime.intake.decoding import decode_events
from linewise.runtime.mqtt.payloads import Receipt, Rejection, Remark

_NO_ANSWER = 1
_MOST_SHOWN = 20


def send(
    plant_file: PlantFile,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[EVENT]...", help="TYPE FIELD=VALUE ..., or JSON, or - for JSON on stdin."
        ),
    ] = None,
    orders: Annotated[Path | None, typer.Option(help="Orders, as CSV or xlsx.")] = None,
    sync: Annotated[
        bool, typer.Option("--sync", help="Make the open orders match --orders, cancelling others.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Let --sync cancel most of the open orders.")
    ] = False,
    events: EventsFile = None,
    stock: StockFile = None,
    broker: BrokerUrl = None,
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds to wait for an answer.")] = 30,
    as_json: AsJson = False,
) -> None:
    """Send an event, or a file of orders, stock or events, to a running service.

    For example: linewise send plant.yaml machine.down machine=L1-CS1

    Exits with 2 if any event is rejected, and with 1 if the broker refuses or nothing answers.
    """
    from linewise.files import read_events, read_plant
    from linewise.files.stock import read_stock
    from linewise.runtime.mqtt.sender import NoAnswerError, connected_sender, with_ids
    from linewise.runtime.settings import BrokerSettings, read_settings

    if not (words or orders or events or stock):
        raise InputError(
            "give an event, such as machine.down machine=M1, or a file such as --orders"
        )
    if sync and not orders:
        raise InputError("--sync needs --orders, a file of every open order")
    if force and not sync:
        raise InputError("--force needs --sync")
    settings = read_settings(BrokerSettings, broker=broker)
    plant = read_plant(plant_file)
    outgoing = with_ids(
        [
            *(read_stock(stock, plant) if stock else ()),
            *(_orders_in(orders, plant, sync=sync, force=force) if orders else ()),
            *(read_events(events, plant) if events else ()),
            *(_events_in(words, plant) if words else ()),
        ]
    )
    try:
        with connected_sender(settings, plant.site, timeout) as sender:
            receipt = sender.send(outgoing)
    except NoAnswerError as error:
        stderr.print(f"error: {error}", soft_wrap=True)
        raise typer.Exit(_NO_ANSWER) from None
    _report(outgoing, receipt, as_json)
    if receipt is None and not sender.hears_refusals:
        stderr.print("warning: this broker does not say whether its ACL let the events through")
    if receipt and receipt.warnings:
        stderr.print("warning:", _listed("remarks on", receipt.warnings, outgoing), soft_wrap=True)
    if receipt and receipt.ignored:
        stderr.print("warning:", _listed("ignored", receipt.ignored, outgoing), soft_wrap=True)
    if receipt and receipt.rejected:
        message = _listed("rejected", receipt.rejected, outgoing)
        if orders and not sync and any("already exists" in e.reason for e in receipt.rejected):
            message += "\nIf the file lists every open order, add --sync to make them match it."
        raise InputError(message)


def _orders_in(file: Path, plant: Plant, *, sync: bool, force: bool) -> Sequence[Event]:
    from linewise.files.orders import read_order_list

    found = read_order_list(file, plant)
    for warning in found.warnings:
        stderr.print(f"warning: {warning}", soft_wrap=True)
    if any(each.order is not None for each in found.left_out):
        stderr.print(f"Read {found.source} ({found.summary()}).", soft_wrap=True)
    return [found.as_sync(force=force)] if sync else found.orders


def _events_in(words: list[str], plant: Plant) -> list[Event]:
    first, *rest = words
    if rest or not (first == "-" or first.lstrip().startswith(("{", "["))):
        items: list[object] = [{"type": first} | dict(map(_field, rest))]
    else:
        payload = sys.stdin.buffer.read() if first == "-" else first.encode(errors="replace")
        items = decode_events(payload)
    return [parse_event(item, plant.zone) for item in items]


def _field(word: str) -> tuple[str, str | None]:
    name, equals, value = word.partition("=")
    if not equals:
        raise InputError(f"{quote(word)} is not FIELD=VALUE, such as quantity=500")
    return name, value or None


def _report(sent: list[Event], receipt: Receipt | None, as_json: bool) -> None:
    if as_json:
        print_json({"sent": len(sent), "receipt": receipt and receipt.model_dump(mode="json")})
    elif receipt is None:
        stdout.print(f"Sent {len(sent):,}. The service is offline; the broker holds them for it.")
    else:
        ignored = f" {len(receipt.ignored):,} ignored," if receipt.ignored else ""
        stdout.print(
            f"Sent {len(sent):,}: {receipt.accepted:,} accepted, {receipt.repeated:,} repeated,"
            f"{ignored} {len(receipt.rejected):,} rejected."
        )
        if receipt.omitted:
            stdout.print(f"{receipt.omitted:,} remarks did not fit; see `linewise history`.")
        if receipt.synced:
            counts = (f"{count:,} {name.replace('_', ' ')}" for name, count in receipt.synced)
            stdout.print(f"Orders: {', '.join(counts)}.")


def _listed(heading: str, remarks: Sequence[Rejection | Remark], sent: list[Event]) -> str:
    names = {each.id: each.order if isinstance(each, OrderCreated) else each.type for each in sent}
    lines = [f"{names.get(each.event)}: {each.reason}" for each in remarks]
    if (more := len(lines) - _MOST_SHOWN) > 0:
        lines[_MOST_SHOWN:] = [f"and {more:,} more; see `linewise history`"]
    return "\n  ".join([f"the service {heading}", *lines])
