"""Past events, sorted into each line's counts and stops. Times are POSIX seconds."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from linewise.domain import events
from linewise.domain.fields import Side
from linewise.domain.state import State


class Count(NamedTuple):
    time: float
    order: str
    board: str
    side: Side
    total: int | None
    """None for a correction, after which earlier totals are no guide."""
    available: float
    """Since when the order could have been built."""


class Stop(NamedTuple):
    machine: str | None
    start: float
    end: float
    """Infinite while it lasts."""
    is_scheduled: bool = False


@dataclass
class LineReports:
    counts: list[Count] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)


def reports_by_line(
    before: State, history: Iterable[tuple[datetime, events.Event]]
) -> dict[str, LineReports]:
    """`history` has the events that took effect after `before`, each with when it happened."""
    reader = _Reader(before)
    for moment, event in history:
        reader.read(moment.timestamp(), event)
    return reader.finished()


class _Reader:
    def __init__(self, state: State) -> None:
        self._plant = state.plant
        self._lines: dict[str, LineReports] = defaultdict(LineReports)
        orders = state.ended | state.orders
        self._boards = {name: order.board for name, order in orders.items()}
        self._available = {name: _posix(order.release) for name, order in orders.items()}
        self._open: dict[tuple[str, str | None], Stop] = {}
        for line in self._plant.lines:
            outages = {None: state.line_outage(line.id)} | {
                machine.id: state.machine_outage(machine.id) for machine in line.machines
            }
            for machine, outage in outages.items():
                if outage:
                    self._begin(outage.as_of.timestamp(), line.id, machine)

    def read(self, time: float, event: events.Event) -> None:
        match event:
            case events.OrderProgress():
                self._count(time, event)
            case events.OrderCreated():
                self._boards[event.order] = event.board
                self._available[event.order] = max(time, _posix(event.release))
            case events.OrdersSynced():
                for each in event.orders:
                    self._boards[each.order] = each.board
                    known = self._available.get(each.order, time)
                    self._available[each.order] = max(known, _posix(each.release))
            case events.OrderResumed():
                self._available[event.order] = time
            case events.LineDown():
                self._begin(time, event.line, None, event.scheduled)
            case events.LineUp():
                self._end(time, event.line, None)
            case events.MachineDown() if line := self._plant.line_by_machine.get(event.machine):
                self._begin(time, line.id, event.machine, event.scheduled)
            case events.MachineUp() if line := self._plant.line_by_machine.get(event.machine):
                self._end(time, line.id, event.machine)

    def finished(self) -> dict[str, LineReports]:
        for line, machine in list(self._open):
            self._end(math.inf, line, machine)
        for reports in self._lines.values():
            reports.counts.sort(key=lambda count: count.time)
        return self._lines

    def _count(self, time: float, event: events.OrderProgress) -> None:
        board = self._plant.board_by_id.get(self._boards.get(event.order, ""))
        if board and (side := event.side or board.sides[-bool(event.completed)]) in board.sides:
            total = None if event.correction else event.completed
            count = Count(time, event.order, board.id, side, total, self._available[event.order])
            self._lines[event.line].counts.append(count)

    def _begin(self, time: float, line: str, machine: str | None, scheduled: bool = False) -> None:
        self._open.setdefault((line, machine), Stop(machine, time, math.inf, scheduled))

    def _end(self, time: float, line: str, machine: str | None) -> None:
        if stop := self._open.pop((line, machine), None):
            self._lines[line].stops.append(stop._replace(end=max(stop.start, time)))


def _posix(moment: datetime | None) -> float:
    return moment.timestamp() if moment else -math.inf
