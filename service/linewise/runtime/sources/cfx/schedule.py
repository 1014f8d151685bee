"""The plan as WorkOrdersScheduled and WorkOrdersUnscheduled."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from uuid import NAMESPACE_OID, uuid5

from linewise.domain.fields import Model
from linewise.domain.plan import Plan
from linewise.runtime.sources.cfx.work_orders import identifier_of
from linewise.runtime.sources.declarations import ScheduleOut
from linewise.runtime.sources.floor.scene import Outgoing, Scene
from linewise.runtime.sources.memory import Shelf

_NAMESPACE = "CFX.InformationSystem.ProductionScheduling"
_VERSION = "1.7"
_ORDERS_PER_MESSAGE = 100
_PAUSE_SECONDS = 2


class _Booking(Model):
    order: str
    line: str
    start: datetime
    end: datetime


class _Sent(Model):
    revision: int | None = None
    """None while what the listeners have is in doubt."""
    at: datetime | None = None
    bookings: tuple[_Booking, ...] = ()
    withdrawn: tuple[_Booking, ...] = ()
    """In the latest round, which a kill may have cut short."""


_SENT = Shelf("schedule", _Sent)


class Schedule:
    def __init__(self, source: str, settings: ScheduleOut, site: str) -> None:
        self._source, self._settings = source, settings
        self._handle = settings.handle or f"Linewise.Planner.{site}"

    def doubt_what_was_sent(self, scene: Scene) -> None:
        if sent := scene.memory.get(_SENT, self._source):
            doubted = sent.model_copy(update={"revision": None, "at": None})
            scene.memory.put(_SENT, self._source, value=doubted)

    def publish_changes(self, scene: Scene) -> None:
        sent = scene.memory.get(_SENT, self._source) or _Sent()
        if sent.at and not scene.is_past(sent.at, _PAUSE_SECONDS):
            return
        plan = scene.plan()
        if plan is None or plan.revision == sent.revision:
            return
        in_doubt = sent.revision is None
        before = _by_place(*(sent.withdrawn if in_doubt else ()), *sent.bookings)
        wanted = _bookings(plan)
        changed = [
            new for key, new in wanted.items() if in_doubt or self._differs(before.get(key), new)
        ]
        # Work that was done is not taken back.
        withdrawn = [
            old
            for key, old in before.items()
            if key not in wanted and scene.state.closed.get(old.order) != "finished"
        ]
        taken_back = [self._place(scene, each) for each in withdrawn]
        booked = [self._entry(scene, each) for each in changed]
        scene.outgoing += [
            *self._messages(scene, "Unscheduled", "ScheduledWorkOrderIdentifiers", taken_back),
            *self._messages(scene, "Scheduled", "ScheduledWorkOrders", booked),
        ]
        standing = before | _by_place(*changed)
        told = _Sent(
            revision=plan.revision,
            at=scene.now,
            bookings=tuple(standing[key] for key in wanted),
            withdrawn=tuple(withdrawn),
        )
        scene.memory.put(_SENT, self._source, value=told)

    def _differs(self, old: _Booking | None, new: _Booking) -> bool:
        tolerance = timedelta(minutes=self._settings.tolerance_minutes)
        return old is None or max(abs(new.start - old.start), abs(new.end - old.end)) > tolerance

    def _place(self, scene: Scene, booking: _Booking) -> dict[str, Any]:
        return {
            "WorkOrderIdentifier": identifier_of(scene, booking.order),
            "WorkArea": self._settings.work_areas.get(booking.line, booking.line),
        }

    def _entry(self, scene: Scene, booking: _Booking) -> dict[str, Any]:
        line = scene.state.plant.line_by_id.get(booking.line)
        return self._place(scene, booking) | {
            "StartTime": booking.start.isoformat(),
            "EndTime": booking.end.isoformat(),
            "ReservedResources": [machine.id for machine in line.machines] if line else [],
        }

    def _messages(
        self, scene: Scene, verb: str, field: str, entries: list[dict[str, Any]]
    ) -> Iterator[Outgoing]:
        """Never gzipped: the SDK would need a content encoding, which MQTT 3.1.1 cannot give."""
        for first in range(0, len(entries), _ORDERS_PER_MESSAGE):
            envelope = {
                "MessageName": f"{_NAMESPACE}.WorkOrders{verb}",
                "Version": _VERSION,
                "TimeStamp": scene.now.isoformat(),
                "UniqueID": None,
                "Source": self._handle,
                "Target": None,
                "RequestID": None,
                "MessageBody": {field: entries[first : first + _ORDERS_PER_MESSAGE]},
            }
            envelope["UniqueID"] = str(uuid5(NAMESPACE_OID, json.dumps(envelope)))
            yield Outgoing(self._settings.topic, json.dumps(envelope).encode())


def _bookings(plan: Plan) -> dict[tuple[str, str], _Booking]:
    """CFX knows a booking by its order and its work area, so the runs that share those are one."""
    found: dict[tuple[str, str], _Booking] = {}
    for run in plan.runs:
        earlier = found.get((run.order, run.line), run)
        start, end = min(earlier.start, run.start), max(earlier.end, run.end)
        found |= _by_place(_Booking(order=run.order, line=run.line, start=start, end=end))
    return found


def _by_place(*bookings: _Booking) -> dict[tuple[str, str], _Booking]:
    return {(each.order, each.line): each for each in bookings}
