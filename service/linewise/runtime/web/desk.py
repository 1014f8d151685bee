"""The routes by which a planner asks questions and changes the plan."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import Field, RootModel
from starlette.concurrency import run_in_threadpool

from linewise.analysis.previews import Preview
from linewise.analysis.promises import Enquiry, Promise
from linewise.analysis.remedies import Remedies
from linewise.domain.events import Event
from linewise.domain.fields import Id, Model
from linewise.files.limits import MAX_FILE_BYTES
from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.mqtt.payloads import Receipt
from linewise.runtime.mqtt.receipts import receipt
from linewise.runtime.storage.store import StorageError
from linewise.runtime.web.access import admit, admit_change
from linewise.runtime.web.requests import (
    BYTES,
    JSON,
    JsonBody,
    TheService,
    body,
    errors,
    parse,
    takes,
)
from linewise.runtime.workers.analyst import Analyst, Download, Upload

_OneEvent = Annotated[Event, Field(discriminator="type")]
_EventsBody = Annotated[bytes, body(JSON, MAX_MESSAGE_BYTES)]
_ASKING = errors(400, 413, 415, 429, 500)
_CHANGING = [Depends(admit_change)]
_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


class Events(RootModel[_OneEvent | list[_OneEvent]]):
    """One event, or an array of them."""


class EventsReceipt(Receipt):
    detail: str | None = None
    """The reason for the first rejection."""


class LateOrder(Model):
    order: Id


REQUEST_MODELS = (Events, Enquiry, LateOrder)

router = APIRouter(prefix="/api", dependencies=[Depends(admit)], responses=errors(401))


@router.post(
    "/events",
    dependencies=_CHANGING,
    openapi_extra=takes(Events),
    responses={code: {"model": EventsReceipt} for code in (207, 400)} | errors(403, 413, 415, 503),
)
def post_events(service: TheService, content: _EventsBody, response: Response) -> EventsReceipt:
    """Take events in, as over MQTT. 207 means that some were rejected, and 400 that all were."""
    try:
        (verdicts,) = service.ledger.record([Message("http", content, time.monotonic())])
    except StorageError as error:
        raise HTTPException(503, f"the events cannot be stored: {error}") from None
    result = receipt(content, verdicts)
    if result.rejected:
        response.status_code = 400 if len(result.rejected) == len(verdicts) else 207
    detail = result.rejected[0].reason if result.rejected else None
    return EventsReceipt(**dict(result), detail=detail)


@router.post("/preview", openapi_extra=takes(Events), responses=_ASKING)
async def preview(service: TheService, content: _EventsBody) -> Preview:
    """What these events would do to the orders and the live plan. It changes nothing."""
    return await asyncio.wrap_future(service.whatifs.ask(Analyst.preview, content))


@router.post(
    "/preview/orders",
    dependencies=_CHANGING,
    openapi_extra={"requestBody": {"required": True, "content": {BYTES: {}}}},
    responses=_ASKING | errors(403),
)
async def preview_orders(
    service: TheService,
    content: Annotated[bytes, body(BYTES, MAX_FILE_BYTES)],
    name: Annotated[str, Query(min_length=1, max_length=255)] = "orders",
) -> Upload:
    """Read an ERP's list of all open orders, and preview the event that it comes to."""
    return await asyncio.wrap_future(service.whatifs.ask(Analyst.upload, name, content))


@router.post("/promise", openapi_extra=takes(Enquiry), responses=_ASKING)
async def promise(service: TheService, content: JsonBody) -> Promise:
    """The earliest finish of a new order that makes no other order late."""
    enquiry = await run_in_threadpool(parse, Enquiry, content)
    return await asyncio.wrap_future(service.whatifs.ask(Analyst.promise, enquiry))


@router.post("/remedies", openapi_extra=takes(LateOrder), responses=_ASKING)
async def remedies(service: TheService, content: JsonBody) -> Remedies:
    """Try the usual remedies for an order that is late or not wholly planned."""
    asked = await run_in_threadpool(parse, LateOrder, content)
    return await asyncio.wrap_future(service.whatifs.ask(Analyst.remedies, asked.order))


@router.get("/export/{name}", response_class=Response, responses=errors(400, 429, 500))
async def export(service: TheService, name: Download) -> Response:
    """A sheet of the live plan, or all that `linewise export` writes."""
    files = service.plant_watch.loaded
    revision, content = await asyncio.wrap_future(service.whatifs.ask(Analyst.export, files, name))
    stem, kind = name.split(".")
    disposition = f'attachment; filename="{stem}-revision-{revision}.{kind}"'
    return Response(content, 200, {"Content-Disposition": disposition}, _MEDIA_TYPES[kind])
