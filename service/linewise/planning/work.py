"""The open orders as jobs and lots: what is left to build, and where the current plan has it."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from linewise.domain.fields import Side
from linewise.domain.order import Order
from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.planning.carryover import Carried, Carryover


class Recipe(NamedTuple):
    """The passes that some boards still need."""

    board: str
    top_first: bool = False
    """The floor has chosen to begin with that side."""
    half_built: bool = False


@dataclass(slots=True)
class Lot:
    boards: int
    run: Carried | None = None
    planned: int = 0
    """How many of the boards that run had."""


@dataclass(slots=True)
class Job:
    """Boards of one order that have the same recipe and release."""

    order: int
    """Its place in `Work.orders`."""
    recipe: Recipe
    release: float
    lots: list[Lot]


class Work:
    def __init__(self, state: State, current: Plan | None, carryover: Carryover) -> None:
        weight = state.plant.planning.priority_weights.of
        self.orders = sorted(
            state.orders.values(),
            key=lambda order: (posix(order.due, math.inf), -weight(order.priority)),
        )
        self.first_sides: dict[str, int] = {}
        """By order, where its lines report no sides: how many first sides are taken to be done."""
        self._state, self._current, self._carryover = state, current, carryover
        self._left_out = {each.order for each in current.unplanned} if current else set()
        self.jobs = [job for each in enumerate(self.orders) for job in self._jobs(*each)]

    def is_splittable(self, order: Order) -> bool:
        board = self._state.plant.board_by_id.get(order.board)
        return order.splittable and (board is None or board.splittable)

    def _jobs(self, number: int, order: Order) -> list[Job]:
        lots, release = self._lots(order), posix(order.release, -math.inf)
        if not order.progress:
            return [Job(number, Recipe(order.board), release, lots)]
        side, half_built = self._half_built(order, lots)
        halves = _take_half_built(order, side, half_built, lots)
        jobs = (
            Job(number, Recipe(order.board, side == "top", is_half), release, own)
            for is_half, own in ((False, [lot for lot in lots if lot.boards]), (True, halves))
        )
        return [job for job in jobs if job.lots]

    def _lots(self, order: Order) -> list[Lot]:
        """Boards that no run has extend the order's last run, or else are a loose lot."""
        runs = self._carryover.by_order.get(order.id, ())
        lots = [Lot(run.quantity, run, run.quantity) for run in runs if run.quantity]
        if len(lots) > 1 and not self.is_splittable(order):
            lots = [max(lots, key=lambda lot: (lot.run and lot.run.running, lot.boards))]
        if extra := order.remaining - sum([lot.boards for lot in lots]):
            if lots and self._may_grow(order, lots[-1]):
                lots[-1].boards += extra
            else:
                lots.append(Lot(extra))
        return lots

    def _may_grow(self, order: Order, lot: Lot) -> bool:
        """What had no room before must not push planned work aside now."""
        if order.id not in self._left_out or not self.is_splittable(order):
            return True
        return bool(lot.run and self._carryover.by_line[lot.run.line][-1] is lot.run)

    def _half_built(self, order: Order, lots: list[Lot]) -> tuple[Side, int]:
        """The side that comes first, and how many unfinished boards have it, on whichever line."""
        board = self._state.plant.board_by_id.get(order.board)
        if board is None or len(board.sides) == 1:
            return "bottom", 0
        done = Counter[Side]()
        for progress in order.progress.values():
            done.update(progress.passes)
        side: Side = "top" if done["top"] > max(done["bottom"], order.completed) else "bottom"
        if side == "bottom" and not done[side] and order.completed:
            done[side] = self.first_sides[order.id] = self._inferred_first_sides(order, lots)
        return side, min(max(done[side] - order.completed, 0), order.remaining)

    def _inferred_first_sides(self, order: Order, lots: list[Lot]) -> int:
        """A line that finishes boards is in its second pass, so its whole run has had the first."""
        known = self._current.first_sides.get(order.id, 0) if self._current else 0
        before = self._current.built.get(order.id, {}) if self._current else {}
        finishing = {
            line for line, each in order.progress.items() if each.boards > before.get(line, 0)
        }
        runs = (lot for lot in lots if lot.run and lot.run.running and lot.run.line in finishing)
        return max(known, order.completed + sum(lot.planned for lot in runs))


def _take_half_built(order: Order, side: Side, count: int, lots: list[Lot]) -> list[Lot]:
    """Split them off the lots: first where they wait or were planned, then wherever."""

    def claim(lot: Lot) -> int:
        if lot.run is None:
            return 0
        progress, was = order.progress.get(lot.run.line), lot.run.was
        if progress and lot.run.running:
            return progress.half_built(side) if side in progress.passes else lot.boards
        return was.quantity - sum(p.quantity for p in was.passes if p.side == side) if was else 0

    halves = [Lot(0, lot.run) for lot in lots]
    for wanted in ([claim(lot) for lot in lots], [count] * len(lots)):
        for lot, half, boards in zip(lots, halves, wanted, strict=True):
            taken = min(boards, lot.boards, count)
            planned = min(taken, lot.planned)
            lot.boards, lot.planned = lot.boards - taken, lot.planned - planned
            half.boards, half.planned = half.boards + taken, half.planned + planned
            count -= taken
    return [half for half in halves if half.boards]


def posix(moment: datetime | None, default: float) -> float:
    return moment.timestamp() if moment else default
