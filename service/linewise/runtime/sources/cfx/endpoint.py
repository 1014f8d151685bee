"""Linewise as a CFX endpoint: which messages it reads, and what it publishes."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import TypeAlias

from linewise.domain.errors import InputError
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.sources import values
from linewise.runtime.sources.cfx import messages
from linewise.runtime.sources.cfx.messages import Envelope, parse
from linewise.runtime.sources.cfx.schedule import Schedule
from linewise.runtime.sources.cfx.stations import StationMessages
from linewise.runtime.sources.cfx.work_orders import WorkOrders
from linewise.runtime.sources.declarations import CfxSource
from linewise.runtime.sources.dialect import Dialect, Item
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.signals import Contact, PassedOver, Signal, Unreadable
from linewise.runtime.sources.unpacking import as_items

_Signals: TypeAlias = Iterator[Signal]

_ORDER_LISTS = "WorkOrdersCreated", "WorkOrdersUpdated"
_OF_ORDERS: dict[str, Callable[[WorkOrders, object], _Signals]] = {
    "WorkOrderQuantityUpdated": WorkOrders.quantity_updated,
    "WorkOrderStatusUpdated": WorkOrders.status_updated,
    "WorkOrdersDeleted": WorkOrders.deleted,
}
_OF_STATIONS: dict[str, Callable[[StationMessages, object], _Signals]] = {
    "StationStateChanged": StationMessages.state_changed,
    "StationOffline": StationMessages.went_offline,
    "EndpointShuttingDown": StationMessages.went_offline,
    "FaultOccurred": StationMessages.fault_occurred,
    "FaultCleared": StationMessages.fault_cleared,
    "RecipeActivated": StationMessages.recipe_activated,
    "WorkStarted": StationMessages.work_started,
    "WorkCompleted": StationMessages.work_completed,
}


class CfxEndpoint(Dialect):
    def __init__(self, source: CfxSource, site: str) -> None:
        self.subscriptions = [source.topic]
        self._source = source
        self._schedule = Schedule(source.name, source.schedule, site) if source.schedule else None

    def read(self, scene: Scene, message: Message) -> Iterator[Item]:
        for data in messages.envelopes_in(message.payload):
            try:
                yield from self._items(scene, parse(Envelope, data))
            except InputError as error:
                yield Item(message.topic, [Unreadable(f"not a CFX message: {error}")])

    def connected(self, scene: Scene, stamp: int) -> tuple[()]:
        if self._schedule:
            self._schedule.doubt_what_was_sent(scene)
        return ()

    def tick(self, scene: Scene) -> tuple[()]:
        if self._schedule:
            self._schedule.publish_changes(scene)
        return ()

    def _items(self, scene: Scene, envelope: Envelope) -> Iterator[Item]:
        kind = envelope.message_name.rpartition(".")[2]
        body = envelope.message_body
        sender = envelope.source or values.as_name(body.get("CFXHandle"), "CFXHandle")
        subject = f"{kind} from {sender}" if sender else kind
        # A careless sender gives two messages one id, but a repeat has the same time too.
        name = envelope.unique_id and f"{subject} {envelope.unique_id} {envelope.time_stamp!s:.40}"
        time = values.as_time(envelope.time_stamp, scene.state.plant.zone)
        orders = WorkOrders(scene, self._source, time)
        if kind in _ORDER_LISTS:
            lists = parse(messages.OrderList, body)
            for number, data in enumerate(as_items([*lists.new_orders, *lists.updated_orders])):
                yield Item(subject, orders.listed(data), name and f"{name} {number}")
        elif kind in _OF_ORDERS:
            yield Item(subject, _OF_ORDERS[kind](orders, body), name)
        else:
            yield Item(subject, self._of_station(scene, kind, sender, body, time), name)

    def _of_station(
        self, scene: Scene, kind: str, sender: str | None, body: object, time: datetime | None
    ) -> _Signals:
        if sender:
            yield Contact(sender)
        if kind not in _OF_STATIONS:
            yield PassedOver("the plan has no use for this kind of message")
        elif sender is None:
            raise InputError("Source is missing")
        elif sender in self._source.stations:
            yield from _OF_STATIONS[kind](StationMessages(scene, self._source, sender, time), body)
