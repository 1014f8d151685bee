"""The routes under /api."""

import asyncio
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool

from linewise.analysis import Validation
from linewise.domain.errors import InputError, describe
from linewise.domain.plan import Plan
from linewise.runtime.core import Core
from linewise.runtime.intake.decoding import TooLargeError, decode
from linewise.runtime.storage.records import EventRecord
from linewise.runtime.storage.store import open_journal
from linewise.runtime.web.access import admit
from linewise.runtime.web.views import (
    DemoActions,
    Detail,
    PlantView,
    RecentEvents,
    RushOrder,
    ServiceStatus,
    StopMachine,
)
from linewise.runtime.workers.whatifs import MAX_REQUEST_BYTES, WhatIfRequest, WhatIfResult

_JSON = "application/json"
_MOST_ORDERS_LISTED = 20
_Model = TypeVar("_Model", bound=BaseModel)

REQUEST_MODELS = (WhatIfRequest, StopMachine, RushOrder)
"""These are read by hand, after the caller is admitted and within the limit on size."""


async def _core(request: Request) -> Core:
    core: Core = request.app.state.core
    return core


async def _json_body(request: Request) -> bytes:
    # A page from another site cannot send this type without the browser asking leave first.
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != _JSON:
        raise HTTPException(415, f"send the request with Content-Type: {_JSON}")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_REQUEST_BYTES:
            raise TooLargeError(MAX_REQUEST_BYTES)
    return bytes(body)


def _demo(request: Request) -> DemoActions:
    actions: DemoActions | None = request.app.state.core.demo
    if actions is None:
        raise HTTPException(404, "only `linewise demo` has this")
    return actions


TheCore = Annotated[Core, Depends(_core)]
JsonBody = Annotated[bytes, Depends(_json_body)]
Demo = Annotated[DemoActions, Depends(_demo)]


def _errors(*codes: int) -> dict[int | str, dict[str, Any]]:
    return {code: {"model": Detail} for code in codes}


def _takes(model: type[BaseModel]) -> dict[str, Any]:
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {_JSON: {"schema": schema}}}}


router = APIRouter(prefix="/api", dependencies=[Depends(admit)], responses=_errors(401))


@router.get("/status")
async def status(core: TheCore) -> ServiceStatus:
    """The service's clock and health, and which documents are current."""
    return core.status()


@router.get("/plan", response_model=Plan, responses=_errors(503))
async def plan(core: TheCore, request: Request) -> Response:
    """The current plan."""
    current = core.plan
    if current is None:
        raise HTTPException(503, "there is no plan yet", headers={"Retry-After": "1"})
    tag = f'"{current.revision}-{current.summary.planned_at.timestamp():.0f}"'
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers={"ETag": tag})
    return Response(current.text, media_type=_JSON, headers={"ETag": tag})


@router.get("/validation", responses=_errors(404))
async def validation(core: TheCore) -> Validation:
    """The simulator's check of the latest plan checked."""
    if core.validator.latest is None:
        raise HTTPException(404, "no plan has been validated yet")
    return core.validator.latest


@router.get("/events", responses=_errors(400))
def events(
    core: TheCore, limit: Annotated[int, Query(ge=1, le=500)] = 50, progress: bool = True
) -> RecentEvents:
    """The latest events and what each changed. `progress=false` hides routine progress."""
    # On a connection of its own, so that a long search cannot hold up a commit.
    with open_journal(core.store.folder) as journal:
        records = journal.recent_events(limit, progress=progress)
        return RecentEvents(
            events=tuple(map(_abridged, records)), plans=tuple(journal.plans_of(records))
        )


@router.get("/plant")
def plant(core: TheCore) -> PlantView:
    """The lines, machines and boards in use."""
    return PlantView.of(core.ledger.plant, core.plant_watch.warnings)


@router.post(
    "/whatif", openapi_extra=_takes(WhatIfRequest), responses=_errors(400, 413, 415, 429, 500)
)
async def whatif(core: TheCore, body: JsonBody) -> WhatIfResult:
    """Simulate a scenario beside the live plan, which it leaves alone. May take many seconds."""
    ticket = await run_in_threadpool(core.whatifs.submit, body)
    return await asyncio.wrap_future(ticket.answer)


@router.post("/demo/stop-machine", openapi_extra=_takes(StopMachine), responses=_errors(400, 404))
def stop_machine(demo: Demo, body: JsonBody) -> Detail:
    """In the demo, break a machine of the simulated factory."""
    return Detail(detail=demo.stop_machine(_parse(StopMachine, body)))


@router.post("/demo/rush-order", openapi_extra=_takes(RushOrder), responses=_errors(400, 404))
def rush_order(demo: Demo, body: JsonBody) -> Detail:
    """In the demo, add an urgent order."""
    return Detail(detail=demo.rush_order(_parse(RushOrder, body)))


def _abridged(record: EventRecord) -> EventRecord:
    """The page asks again at every event, and a list of orders may run to megabytes."""
    if isinstance(record.event, str) or not isinstance(orders := record.event.get("orders"), list):
        return record
    brief = {"orders": orders[:_MOST_ORDERS_LISTED], "order_count": len(orders)}
    return record.model_copy(update={"event": record.event | brief})


def _parse(model: type[_Model], body: bytes) -> _Model:
    try:
        return model.model_validate(decode(body))
    except ValidationError as error:
        raise InputError(describe(error)) from None
