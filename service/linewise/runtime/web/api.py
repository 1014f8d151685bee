"""The routes under /api that read the live state, the what-if, and those of the demo."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from linewise.analysis import Validation
from linewise.domain.errors import unknown
from linewise.domain.order import Order
from linewise.domain.plan import LinePlan, Plan
from linewise.runtime.sources.views import SourcesView
from linewise.runtime.storage.records import EventRecord
from linewise.runtime.storage.store import open_journal
from linewise.runtime.web.access import admit, leave_to_change
from linewise.runtime.web.line_view import LineView, line_view
from linewise.runtime.web.past import MOST_REPORTS, Past, past
from linewise.runtime.web.requests import JSON, JsonBody, ThePlan, TheService, errors, parse, takes
from linewise.runtime.web.views import (
    DemoActions,
    Detail,
    Leave,
    PlantView,
    RecentEvents,
    RushOrder,
    ServiceStatus,
    StopMachine,
)
from linewise.runtime.workers.whatifs import WhatIfRequest, WhatIfResult

_MOST_ORDERS_LISTED = 20

REQUEST_MODELS = (WhatIfRequest, StopMachine, RushOrder)


def _demo(request: Request) -> DemoActions:
    actions: DemoActions | None = request.app.state.service.demo
    if actions is None:
        raise HTTPException(404, "only `linewise demo` has this")
    return actions


Demo = Annotated[DemoActions, Depends(_demo)]

router = APIRouter(prefix="/api", dependencies=[Depends(admit)], responses=errors(401))


@router.get("/status")
async def status(
    service: TheService, leave: Annotated[Leave, Depends(leave_to_change)]
) -> ServiceStatus:
    """The service's clock and health, and which documents are current."""
    return service.status().model_copy(update={"changes": leave})


@router.get("/plan", response_model=Plan, responses=errors(503))
async def plan(
    service: TheService, current: ThePlan, request: Request, programs: bool = False
) -> Response:
    """The current plan. With `programs`, it has the placement programs that it names."""
    if programs:
        text = await run_in_threadpool(current.text_with, service.plan_loop.programs)
        return Response(text, media_type=JSON)
    tag = f'"{current.revision}-{current.summary.planned_at.timestamp():.0f}"'
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers={"ETag": tag})
    return Response(current.text, media_type=JSON, headers={"ETag": tag})


@router.get("/validation", responses=errors(404))
async def validation(service: TheService) -> Validation:
    """The simulator's check of the latest plan checked."""
    if service.validator.latest is None:
        raise HTTPException(404, "no plan has been validated yet")
    return service.validator.latest


@router.get("/events", responses=errors(400))
def events(
    service: TheService, limit: Annotated[int, Query(ge=1, le=500)] = 50, progress: bool = True
) -> RecentEvents:
    """The latest events and what each changed. `progress=false` hides routine progress."""
    # On a connection of its own, so that a long search cannot hold up a commit.
    with open_journal(service.store.folder) as journal:
        records = journal.recent_events(limit, progress=progress)
        return RecentEvents(
            events=tuple(map(_abridged, records)), plans=tuple(journal.plans_of(records))
        )


@router.get("/sources")
async def sources(service: TheService) -> SourcesView:
    """Each source's connection and messages, and the state of each station."""
    return service.sources.view()


@router.get("/plant")
def plant(service: TheService) -> PlantView:
    """The lines, machines and boards in use."""
    return PlantView.of(service.ledger.plant, service.plant_watch.warnings)


@router.get("/order", responses=errors(400, 404))
async def order(service: TheService, id: str) -> Order:
    """An order's terms, pin and counts, while it is open or can be reopened."""
    state = service.ledger.standing.state
    if found := state.orders.get(id) or state.ended.get(id):
        return found
    raise HTTPException(404, unknown("order", id, ()))


@router.get("/line", responses=errors(400, 404, 503))
def line(service: TheService, current: ThePlan, id: str) -> LineView:
    """A line's next jobs, with their counts and the reels to change before each."""
    state = service.ledger.standing.state
    status = next((each for each in current.lines if each.line == id), None)
    if status is None or id not in state.plant.line_by_id:
        raise HTTPException(404, unknown("line", id, [each.line for each in current.lines]))
    share = LinePlan.model_validate_json(current.text_by_line[id])
    return line_view(state, share, status, service.clock.now(state.plant.zone))


@router.get("/past")
def recent_past(service: TheService) -> Past:
    """What each line reported building in the last week, and what it was planned to build."""
    with open_journal(service.store.folder) as journal:
        reports = journal.progress_reports(MOST_REPORTS)
    plant = service.ledger.plant
    return past(plant, reports, service.plan_loop.record, service.clock.now(plant.zone))


@router.post(
    "/whatif", openapi_extra=takes(WhatIfRequest), responses=errors(400, 413, 415, 429, 500)
)
async def whatif(service: TheService, body: JsonBody) -> WhatIfResult:
    """Simulate a scenario beside the live plan, which it leaves alone. May take many seconds."""
    ticket = await run_in_threadpool(service.whatifs.submit, body)
    return await asyncio.wrap_future(ticket.answer)


@router.post("/demo/stop-machine", openapi_extra=takes(StopMachine), responses=errors(400, 404))
def stop_machine(demo: Demo, body: JsonBody) -> Detail:
    """In the demo, break a machine of the simulated factory."""
    return Detail(detail=demo.stop_machine(parse(StopMachine, body)))


@router.post("/demo/rush-order", openapi_extra=takes(RushOrder), responses=errors(400, 404))
def rush_order(demo: Demo, body: JsonBody) -> Detail:
    """In the demo, add an urgent order."""
    return Detail(detail=demo.rush_order(parse(RushOrder, body)))


def _abridged(record: EventRecord) -> EventRecord:
    """The page asks again at every event, and a list of orders may run to megabytes."""
    if isinstance(record.event, str) or not isinstance(orders := record.event.get("orders"), list):
        return record
    brief = {"orders": orders[:_MOST_ORDERS_LISTED], "order_count": len(orders)}
    return record.model_copy(update={"event": record.event | brief})
