"""From what a line's counting station says to `order.progress`."""

from datetime import datetime

from pydantic import Field

from linewise.domain.errors import InputError
from linewise.domain.fields import Model, Side
from linewise.domain.order import Order
from linewise.runtime.sources.floor import attribution, counters
from linewise.runtime.sources.floor.attribution import Turn
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.memory import Shelf
from linewise.runtime.sources.roster import Station
from linewise.runtime.sources.signals import Increment, Job, Total

_MOST_ORDERS_KEPT = 20
_EARLY = " portion "


class _Meter(Model):
    counter: counters.Counter
    job: Job
    time: datetime | None
    """These are of its latest reading."""


class _Waiting(Model):
    """Counted before its order was known."""

    side: Side | None
    in_panels: bool
    number: int
    time: datetime | None


class _Tally(Model):
    """A station's own totals for an order. To add to another sender's would double boards."""

    totals: dict[str, int] = Field(default_factory=dict)
    """By pass, as `_counted_as` names it."""
    corrections: int = 0
    waiting: tuple[_Waiting, ...] = ()


_METERS = Shelf("meter", _Meter)
_TALLIES = Shelf("tallies", dict[str, _Tally])


class Counts:
    def __init__(self, scene: Scene, station: Station) -> None:
        self._scene, self._station, self._line = scene, station, station.line
        source = station.source
        self._limits = counters.Limits(source.max_jump, getattr(source, "rolls_over_at", None))

    def is_stale(self, time: datetime | None) -> bool:
        meter = self._scene.memory.get(_METERS, *self._station.key)
        return bool(time and meter and meter.time and time < min(meter.time, self._scene.now))

    def take_total(self, signal: Total) -> None:
        meter = self._scene.memory.get(_METERS, *self._station.key)
        counter = meter.counter if meter else None
        if meter and signal.job.order and meter.job.order not in (None, signal.job.order):
            counter = counters.for_new_order(meter.counter, signal.reading)
        step = counters.read(counter, signal.reading, self._scene.now, self._limits)
        self._take_step(step, signal.job, signal.time)

    def settle(self) -> None:
        self._credit_waiting()
        if meter := self._scene.memory.get(_METERS, *self._station.key):
            step = counters.settle(meter.counter, self._scene.now, self._limits)
            self._take_step(step, meter.job, meter.time)

    def take_increment(self, signal: Increment) -> None:
        if not 0 <= signal.number <= self._limits.max_jump:
            raise InputError(
                f"a count of {signal.number:,} is outside 0 to max_jump, {self._limits.max_jump:,}"
            )
        self._credit(signal)

    def _take_step(self, step: counters.Step, job: Job, time: datetime | None) -> None:
        meter = _Meter(counter=step.counter, job=job, time=time)
        self._scene.memory.put(_METERS, *self._station.key, value=meter)
        if step.complaint:
            self._scene.refuse(step.complaint)
        self._credit(Increment(self._station.name, step.boards, job, time))

    def _credit(self, signal: Increment) -> None:
        if not signal.number:
            return
        self._credit_waiting()
        state, job = self._scene.state, signal.job
        if job.order is None:
            self._share_out(signal, self._turns(signal))
        elif order := state.orders.get(job.order):
            self._credit_order(order, signal)
        elif order := state.ended.get(job.order):
            successors = self._turns_of_board(signal, order.board) if job.is_from_recipe else []
            self._share_out(signal, successors or attribution.whole_order(state, order, self._line))
        else:
            self._keep_for_later(job.order, signal)

    def _credit_order(self, order: Order, signal: Increment) -> None:
        own = [turn for turn in self._turns(signal) if turn.order == order.id]
        self._share_out(signal, own + attribution.whole_order(self._scene.state, order, self._line))

    def _credit_waiting(self) -> None:
        for name, tally in (self._scene.memory.get(_TALLIES, self._line) or {}).items():
            if tally.waiting and name in self._scene.state.orders:
                self._keep(name, tally.model_copy(update={"waiting": ()}))
                for each in tally.waiting:
                    counted = each.number, Job(name, each.side), each.time, each.in_panels
                    self._credit_order(self._order(name), Increment(self._station.name, *counted))

    def _share_out(self, signal: Increment, queue: list[Turn]) -> None:
        """Each turn is filled in whole panels. What is over stays with an order that was named."""
        side, left = signal.job.side, signal.number
        queue = [turn for turn in queue if not side or turn.side in (None, side)]
        in_panels = signal.in_panels or self._station.source.unit == "panel"
        for number, turn in enumerate(queue, 1):
            order = self._order(turn.order)
            board = self._scene.state.plant.board_by_id.get(order.board)
            panel = board.boards_per_panel if board else 1
            total = self._total(order, turn)
            panels_wanted = max(0, -((total - turn.goal) // panel))
            room = panels_wanted if in_panels else panels_wanted * panel
            taken = left if signal.job.order and number == len(queue) else min(left, room)
            if taken:
                self._report(order, turn, total + taken * (panel if in_panels else 1), signal)
                left -= taken
            if not left:
                return
        self._scene.refuse(
            f"a count of {left:,} names no order, and {self._line} has none running or planned"
        )

    def _total(self, order: Order, turn: Turn) -> int:
        tally, known = self._tally(order.id), attribution.reported(order, self._line, turn.side)
        own = tally.totals.get(_counted_as(turn), known)
        if turn.early_portion:
            return max(own, known)
        return min(own, known) if tally.corrections == self._corrections else known

    def _report(self, order: Order, turn: Turn, total: int, signal: Increment) -> None:
        tally = self._tally(order.id)
        totals = tally.totals
        if tally.corrections != self._corrections:
            totals = {name: each for name, each in totals.items() if _EARLY in name}
        news = {"totals": totals | {_counted_as(turn): total}, "corrections": self._corrections}
        self._keep(order.id, tally.model_copy(update=news))
        if not turn.early_portion and total > attribution.reported(order, self._line, turn.side):
            self._emit(order.id, turn.side, total, signal.time)

    def _keep_for_later(self, name: str, signal: Increment) -> None:
        """The event is rejected, so that someone sees it. The boards count once the order comes."""
        side, in_panels = signal.job.side, signal.in_panels
        waiting = {(each.side, each.in_panels): each for each in self._tally(name).waiting}
        earlier = waiting.get((side, in_panels))
        total = signal.number + (earlier.number if earlier else 0)
        waiting[side, in_panels] = _Waiting(
            side=side, in_panels=in_panels, number=total, time=signal.time
        )
        self._keep(name, _Tally(waiting=tuple(waiting.values())))
        self._emit(name, side, total, signal.time)

    def _emit(self, order: str, side: Side | None, total: int, time: datetime | None) -> None:
        fields = {"order": order, "line": self._line, "completed": total}
        self._scene.emit("order.progress", time, fields | ({"side": side} if side else {}))

    def _turns(self, signal: Increment) -> list[Turn]:
        scene = self._scene
        moment = min(signal.time or scene.now, scene.now)
        return attribution.turns_of_line(scene.state, scene.plan(), self._line, moment)

    def _turns_of_board(self, signal: Increment, board: str) -> list[Turn]:
        return [turn for turn in self._turns(signal) if self._order(turn.order).board == board]

    @property
    def _corrections(self) -> int:
        return self._scene.state.corrections.get(self._line, 0)

    def _order(self, name: str) -> Order:
        return self._scene.state.orders.get(name) or self._scene.state.ended[name]

    def _tally(self, order: str) -> _Tally:
        return (self._scene.memory.get(_TALLIES, self._line) or {}).get(order, _Tally())

    def _keep(self, order: str, tally: _Tally) -> None:
        tallies = self._scene.memory.get(_TALLIES, self._line) or {}
        others = [(name, each) for name, each in tallies.items() if name != order]
        kept = dict(others[1 - _MOST_ORDERS_KEPT :]) | {order: tally}
        self._scene.memory.put(_TALLIES, self._line, value=kept)


def _counted_as(turn: Turn) -> str:
    return (turn.side or "") + (f"{_EARLY}{turn.early_portion}" if turn.early_portion else "")
