"""The open orders as jobs and lots: what is left to build, and where the current plan has it."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

from linewise.domain.board import Board
from linewise.domain.fields import Side
from linewise.domain.order import Order
from linewise.domain.plan import Plan, Shortage
from linewise.planning.carryover import Carried, Carryover
from linewise.planning.floor import Floor
from linewise.planning.material import Delivery, Supply


class Stage(IntEnum):
    """How far some boards have come."""

    BARE = 0
    HALF_BUILT = 1
    LAST_PASS = 2
    """Of a side that takes several. These belong to the line that has given them the others."""


class Recipe(NamedTuple):
    """The passes that some boards still need."""

    board: str
    top_first: bool = False
    """The floor has chosen to begin with that side."""
    stage: Stage = Stage.BARE

    def sides(self, board: Board) -> tuple[Side, ...]:
        in_order = board.sides[:: -1 if self.top_first else 1]
        return in_order[-1:] if self.stage else in_order


@dataclass(slots=True)
class Lot:
    boards: int
    run: Carried | None = None
    planned: int = 0
    """How many of the boards that run had."""

    def split_off(self, boards: int) -> "Lot":
        planned = min(boards, self.planned)
        self.boards, self.planned = self.boards - boards, self.planned - planned
        return Lot(boards, self.run, planned)


@dataclass(slots=True)
class Job:
    """Boards of one order that have the same recipe and release."""

    order: Order
    recipe: Recipe
    lots: list[Lot]
    boards: int
    """Its lots may have fewer, where others wait to be built with a later job's."""
    material_at: float | None = None
    """When the last of their parts arrives, where they wait for that."""

    @property
    def release(self) -> float:
        return self.material_at or posix(self.order.release, -math.inf)


class Work:
    def __init__(self, floor: Floor, current: Plan | None, carryover: Carryover) -> None:
        self._floor, self._state, self._current, self._carryover = (
            floor,
            floor.state,
            current,
            carryover,
        )
        self.left_out = {each.order for each in current.unplanned} if current else set()
        self.first_sides: dict[str, int] = {}
        """By order, where its lines report no sides: how many first sides are taken to be done."""
        self.shortages: dict[str, list[Shortage]] = {}
        weight, orders = floor.policy.priority_weights.of, floor.state.orders.values()
        by_due = sorted(
            orders, key=lambda order: (posix(order.due, math.inf), -weight(order.priority))
        )
        by_order = {order.id: self._jobs(order) for order in by_due}
        by_order |= {order.id: [] for order in orders if order.held}
        if floor.state.stock:
            self._supply(by_order, sorted(by_due, key=lambda order: -weight(order.priority)))
        self.orders = [order for order in by_due if by_order[order.id]]
        """By due date, and without those that are held or lack a part for every board."""
        self.jobs = [job for jobs in by_order.values() for job in jobs]
        self.jobs_per_order = [len(jobs) for jobs in by_order.values() if jobs]

    def is_splittable(self, order: Order) -> bool:
        board = self._state.plant.board_by_id.get(order.board)
        return order.splittable and (board is None or board.splittable)

    def _jobs(self, order: Order) -> list[Job]:
        lots = self._lots(order)
        if not order.progress:
            return [Job(order, Recipe(order.board), lots, order.remaining)]
        side, half_built = self._half_built(order, lots)
        finishing = [lot for lot in lots if self._is_in_its_last_pass(lot)]
        half_built = max(half_built - sum(lot.boards for lot in finishing), 0)
        lots = [lot for lot in lots if not self._is_in_its_last_pass(lot)]
        halves = _take_half_built(order, side, half_built, lots)
        stages = zip(Stage, ([lot for lot in lots if lot.boards], halves, finishing), strict=True)
        return [
            Job(
                order,
                Recipe(order.board, side == "top", stage),
                own,
                sum(lot.boards for lot in own),
            )
            for stage, own in stages
            if own
        ]

    def _is_in_its_last_pass(self, lot: Lot) -> bool:
        """Of several for one side. Only that pass finishes boards."""
        run = lot.run
        if not (run and run.was and self._current and run.was.passes[-1].portion > 1):
            return False
        progress, known = (
            run.order.progress.get(run.line),
            self._current.built.get(run.order.id, {}),
        )
        is_finishing = bool(run.running and progress and progress.boards > known.get(run.line, 0))
        can_go_on = run.line in self._floor.hours and self._floor.options(run.order.board, run.line)
        return bool(
            (is_finishing or len(run.was.passes) == 1) and lot.boards == lot.planned and can_go_on
        )

    def _supply(self, by_order: dict[str, list[Job]], in_turn: list[Order]) -> None:
        """Cut each order's jobs to the boards that have their parts, by when they have them."""
        floor, boards = self._floor, self._state.plant.board_by_id
        supply = Supply(self._state, floor.now, floor.horizon)
        for name, first_sides in self.first_sides.items():
            order = self._state.orders[name]
            supply.use_up(boards[order.board], "bottom", max(first_sides - order.completed, 0))
        for order in in_turn:
            if not any(floor.options(order.board, line) for line in floor.hours):
                continue
            least = floor.policy.minimum_lot if self.is_splittable(order) else order.remaining
            supplied = []
            for job in reversed(by_order[order.id]):  # Boards that are begun come first.
                sides = job.recipe.sides(boards[order.board])
                supplied += _by_delivery(job, supply.claim(order, sides, job.boards, least))
            by_order[order.id] = supplied
        self.shortages = supply.shortages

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
        if order.id not in self.left_out or not self.is_splittable(order):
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
        return (
            was.quantity - max([p.quantity for p in was.passes if p.side == side], default=0)
            if was
            else 0
        )

    halves = [Lot(0, lot.run) for lot in lots]
    for wanted in ([claim(lot) for lot in lots], [count] * len(lots)):
        for lot, half, boards in zip(lots, halves, wanted, strict=True):
            taken = min(boards, lot.boards, count)
            part = lot.split_off(taken)
            half.boards, half.planned = half.boards + part.boards, half.planned + part.planned
            count -= taken
    return [half for half in halves if half.boards]


def _by_delivery(job: Job, deliveries: list[Delivery]) -> list[Job]:
    """A job for each. A run waits for the one that it waited for, and is cut where it must be."""
    jobs = [Job(job.order, job.recipe, [], boards, time) for boards, time in deliveries]
    room = list(accumulate(each.boards for each in deliveries))
    for lot in job.lots:
        waited = posix(lot.run.was.material_at if lot.run and lot.run.was else None, 0)
        first = sum(each.time is not None and each.time <= waited for each in deliveries[1:])
        for index in range(first, len(jobs)):
            if boards := min(lot.boards, *room[index:]):
                jobs[index].lots.append(lot.split_off(boards))
                room[index:] = [left - boards for left in room[index:]]
    return [each if each.lots else replace(each, lots=[Lot(0)]) for each in jobs]


def posix(moment: datetime | None, default: float) -> float:
    return moment.timestamp() if moment else default
