"""CFX's work order messages, and the names that their orders have in Linewise."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from linewise.domain.errors import InputError, quote
from linewise.runtime.sources import values
from linewise.runtime.sources.cfx import messages
from linewise.runtime.sources.cfx.messages import Identifier, parse
from linewise.runtime.sources.declarations import CfxSource
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.memory import Shelf
from linewise.runtime.sources.signals import OrderNews, OrderStatus

_STATUSES: dict[str, OrderStatus] = {
    "AwaitingApproval": "held",
    "ApprovedAndPending": "open",
    "Scheduled": "open",
    "InProcess": "open",
    "Completed": "closed",
    "Closed": "closed",
    "OnHold": "held",
    "Cancelled": "cancelled",
}
_BATCHES = Shelf("batch", tuple[str, str])


def name_of(identifier: Identifier) -> str:
    """A batch is an order of its own, WO-7/B1."""
    if identifier.work_order_id is None:
        raise InputError("WorkOrderId is missing")
    return "/".join(filter(None, (identifier.work_order_id, identifier.batch)))


def identifier_of(scene: Scene, order: str) -> dict[str, str | None]:
    work_order, batch = scene.memory.get(_BATCHES, order) or (order, None)
    return {"WorkOrderId": work_order, "Batch": batch}


def order_being_built(scene: Scene, identifier: Identifier) -> str | None:
    """A machine may name a batch of an order that was planned whole, or the other way round."""
    if identifier.work_order_id is None:
        return None
    known = scene.state.orders, scene.state.closed
    for name in name_of(identifier), identifier.work_order_id:
        if any(name in each for each in known):
            return name
    return next(iter(_with_batches(scene, identifier)))


def _with_batches(scene: Scene, identifier: Identifier) -> list[str]:
    name = name_of(identifier)
    if identifier.batch or name in scene.state.orders:
        return [name]
    alike = [each for each in scene.state.orders if each.startswith(f"{name}/")]
    return [each for each in alike if identifier_of(scene, each)["WorkOrderId"] == name] or [name]


class WorkOrders:
    """Each method reads the body of one kind of message."""

    def __init__(self, scene: Scene, source: CfxSource, time: datetime | None) -> None:
        self._scene, self._source, self._time = scene, source, time

    def listed(self, data: object) -> Iterator[OrderNews]:
        order = parse(messages.WorkOrder, data)
        identifier = order.work_order_identifier
        name = name_of(identifier)
        if identifier.work_order_id and identifier.batch:
            value = identifier.work_order_id, identifier.batch
            self._scene.memory.put(_BATCHES, name, value=value)
        revised = f"{order.part_number}/{order.part_revision}"
        terms: dict[str, Any] = {
            "board": revised if revised in self._source.boards else order.part_number,
            "quantity": order.quantity,
            "due": order.date_required,
            "release": order.start_date,
        }
        yield OrderNews(name, terms, self._status(order.status), self._time)

    def quantity_updated(self, body: object) -> Iterator[OrderNews]:
        news = parse(messages.QuantityUpdated, body)
        name = name_of(news.work_order_identifier)
        yield OrderNews(name, {"quantity": news.new_quantity}, None, self._time)

    def status_updated(self, body: object) -> Iterator[OrderNews]:
        news = parse(messages.StatusUpdated, body)
        for name in _with_batches(self._scene, news.work_order_identifier):
            yield OrderNews(name, {}, self._status(news.new_status), self._time)

    def deleted(self, body: object) -> Iterator[OrderNews]:
        for identifier in parse(messages.OrdersDeleted, body).work_order_identifiers:
            for name in _with_batches(self._scene, identifier):
                yield OrderNews(name, {}, "cancelled", self._time)

    def _status(self, word: str | None) -> OrderStatus | None:
        if word is None:
            return None
        status = values.look_up(word, self._source.statuses) or values.look_up(word, _STATUSES)
        if status is None:
            raise InputError(f"the status {quote(word)} is not CFX's; list it under statuses")
        return status
