"""A node's or a device's metrics, as what they say of its stations."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import Any

from pydantic import Field

from linewise.domain.errors import InputError, quote
from linewise.domain.fields import Model
from linewise.runtime.sources import signals, values
from linewise.runtime.sources.declarations import SparkplugSource
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.memory import Shelf
from linewise.runtime.sources.signals import PassedOver, Signal
from linewise.runtime.sources.sparkplug.payload import Metric


class _Birth(Model):
    names: dict[int, str]
    """By alias."""
    datatypes: dict[str, int]


class _Job(Model):
    """Data is sent by exception, so a count seldom comes with its order."""

    values: dict[str, str | None] = Field(default_factory=dict)


_BIRTHS = Shelf("birth", _Birth)
_JOBS = Shelf("metrics", _Job)


class UnknownMetricError(Exception):
    """No birth has defined it."""


def place_of(station: str) -> tuple[str, str, str]:
    """Its node as GROUP/NODE, its device if any, and the folder of its metrics if any."""
    group, node, device, folder = [*station.split("/", 3), "", ""][:4]
    return f"{group}/{node}", device, folder and f"{folder}/"


class Device:
    """With no name, it is the node itself."""

    def __init__(self, scene: Scene, source: SparkplugSource, node: str, name: str) -> None:
        self._scene, self._source, self._key = scene, source, (source.name, node, name)
        self._folders = {
            station: place[2]
            for station in source.stations
            if (place := place_of(station))[:2] == (node, name)
        }

    def born(self, metrics: list[Metric]) -> Iterator[Signal]:
        if not self._folders:
            yield PassedOver("it is not under stations")
            return
        birth = _Birth(
            names={m.alias: m.name for m in metrics if m.name and m.alias is not None},
            datatypes={m.name + m.member: m.datatype for m in metrics if m.name},
        )
        self._scene.memory.put(_BIRTHS, *self._key, value=birth)
        for station in self._folders:
            self._scene.memory.put(_JOBS, self._source.name, station, value=None)
        yield from self._read(birth, metrics, is_birth=True)
        names = self._source.metrics
        for station, folder in self._folders.items():
            for wanted, lack in (names.state, signals.Unknown), (names.total, signals.NoTotal):
                if wanted and not any(folder + name in birth.datatypes for name in wanted):
                    yield lack(station, f"its birth has no metric {quote(wanted[0])}")

    def spoke(self, metrics: list[Metric]) -> Iterator[Signal]:
        if not self._folders:
            yield PassedOver("it is not under stations")
            return
        birth = self._scene.memory.get(_BIRTHS, *self._key)
        if birth is None or any(not m.name and m.alias not in birth.names for m in metrics):
            raise UnknownMetricError
        yield from self._read(birth, metrics, is_birth=False)

    def died(self, reason: str) -> Iterator[Signal]:
        self._scene.memory.put(_BIRTHS, *self._key, value=None)
        yield PassedOver("it is not under stations")
        yield from (signals.Unknown(station, reason) for station in self._folders)

    def _read(self, birth: _Birth, metrics: list[Metric], *, is_birth: bool) -> Iterator[Signal]:
        current = [each for each in metrics if not each.is_historical]
        # Data may hold several readings of a metric, and an order that changed between them.
        moments = [current]
        if not is_birth:
            current.sort(key=_timestamp)
            moments = [list(group) for _, group in groupby(current, _timestamp)]
        for station, folder in self._folders.items():
            yield signals.Contact(station)
            for moment in moments:
                named = [(_name(birth, each), each) for each in moment]
                yield from self._of_station(station, folder, birth, named)
        yield PassedOver("none of its metrics is read" if current else "its values are historical")

    def _of_station(
        self, station: str, folder: str, birth: _Birth, metrics: list[tuple[str, Metric]]
    ) -> Iterator[Signal]:
        def readings(role: str) -> Iterator[tuple[Any, datetime | None]]:
            """Of the first name for this role that the birth has."""
            names = (folder + each for each in getattr(self._source.metrics, role))
            wanted = next((each for each in names if each in birth.datatypes), None)
            for name, metric in metrics:
                if name == wanted:
                    time = values.as_time(metric.timestamp, self._scene.state.plant.zone)
                    yield metric.value(birth.datatypes[name]), time

        memory, key = self._scene.memory, (self._source.name, station)
        said = dict((memory.get(_JOBS, *key) or _Job()).values)
        for role in "order", "side":
            for value, _ in readings(role):
                said[role] = values.as_name(value, role)
                memory.put(_JOBS, *key, value=_Job(values=said))
                yield signals.Noted()
        job = signals.Job(said.get("order"), values.as_side(said.get("side")))
        for value, time in readings("state"):
            yield values.state_signal(station, value, self._source.states, time)
        for value, time in readings("total"):
            if value is None:
                yield signals.NoTotal(station, "its total is missing or of bad quality")
            else:
                yield signals.Total(station, values.as_whole_number(value, "total"), job, time)


def _name(birth: _Birth, metric: Metric) -> str:
    if name := metric.name or (metric.alias is not None and birth.names.get(metric.alias)):
        return name + metric.member
    raise InputError("a metric has no name")


def _timestamp(metric: Metric) -> int:
    return metric.timestamp or 0
