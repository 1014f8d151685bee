"""Share the stock and its arrivals among the orders, so that the search needs only releases."""

from collections import Counter
from datetime import datetime
from functools import cache
from typing import NamedTuple

import numpy as np

from linewise.domain.board import Board
from linewise.domain.fields import Side
from linewise.domain.order import Order
from linewise.domain.plan import Shortage
from linewise.domain.state import State
from linewise.planning.calendar import Span
from linewise.solvers.problems import Counts


class Delivery(NamedTuple):
    """Boards whose parts are all there from a time on, or from their order's release."""

    boards: int
    time: float | None


class Supply:
    """Orders claim their parts in turn, and none can take what an earlier one will need."""

    def __init__(self, state: State, now: datetime, horizon: Span) -> None:
        self._state = state
        self._stock = {part: each.at(now) for part, each in state.stock.items()}
        self._rows = {part: row for row, part in enumerate(self._stock)}
        times = {each.time.timestamp() for stock in self._stock.values() for each in stock.arrivals}
        self._times = np.array(
            [horizon.start, *sorted(each for each in times if each < horizon.end)]
        )
        comes = np.zeros((len(self._rows), len(self._times) + 1), np.int64)
        for row, stock in enumerate(self._stock.values()):
            comes[row, 0] = stock.quantity
            for each in stock.arrivals:
                comes[row, np.searchsorted(self._times, each.time.timestamp())] += each.quantity
        self._free: Counts = comes[:, :-1].cumsum(axis=1)
        """[part, time]: what can be taken then, and leave enough for all later claims."""
        self._needs = cache(self._needs_of)
        self.shortages: dict[str, list[Shortage]] = {}
        """By order, with the part that limits it most first."""

    def use_up(self, board: Board, side: Side, boards: int) -> None:
        """Parts that are on boards already, though no report has drawn them."""
        rows, each = self._needs(board.id, (side,))
        self._free[rows] = np.maximum(self._free[rows] - each[:, None] * boards, 0)

    def claim(
        self, order: Order, sides: tuple[Side, ...], boards: int, least: int
    ) -> list[Delivery]:
        """As many as can be built before the horizon, in whole panels and `least` at a time."""
        rows, each = self._needs(order.board, sides)
        if not len(rows):
            return [Delivery(boards, None)]
        release = order.release.timestamp() if order.release else 0
        first = max(int(np.searchsorted(self._times, release, side="right")) - 1, 0)
        by_part = self._free[rows, first:] // each[:, None]
        possible = np.minimum(by_part.min(axis=0), boards)
        if possible[0] < boards:
            self._note_shortages(
                order, rows, each * boards - self._free[rows, first], by_part[:, 0], first
            )
        panel = self._state.plant.board_by_id[order.board].boards_per_panel
        possible = np.where(possible < boards, possible // panel * panel, boards)
        deliveries, claimed = [], np.zeros(len(self._times), np.int64)
        for step in np.flatnonzero(np.diff(possible, prepend=0)):
            more = int(possible[step] - claimed[-1])
            if more >= least or possible[step] == possible[-1]:
                deliveries.append(
                    Delivery(more, float(self._times[first + step]) if step else None)
                )
                claimed[first + step :] += more
        left = self._free[rows] - each[:, None] * claimed
        self._free[rows] = np.minimum.accumulate(left[:, ::-1], axis=1)[:, ::-1]
        return deliveries

    def _needs_of(self, board: str, sides: tuple[Side, ...]) -> tuple[Counts, Counts]:
        """The rows of a board's limited parts, and how many of each it takes."""
        needs = Counter[int]()
        for each in self._state.plant.board_by_id[board].components:
            if each.side in sides and each.part in self._rows:
                needs[self._rows[each.part]] += each.quantity
        return np.array(list(needs), np.int64), np.array(list(needs.values()), np.int64)

    def _note_shortages(
        self, order: Order, rows: Counts, lack: Counts, boards: Counts, first: int
    ) -> None:
        parts, known = (
            list(self._stock),
            {each.part: each for each in self.shortages.get(order.id, ())},
        )
        for index in (index for index in np.argsort(boards, kind="stable") if lack[index] > 0):
            part = parts[rows[index]]
            later = (
                each.time
                for each in self._stock[part].arrivals
                if each.time.timestamp() > self._times[first]
            )
            known[part] = Shortage(
                order=order.id,
                board=order.board,
                part=part,
                shortfall=int(lack[index]) + (known[part].shortfall if part in known else 0),
                next_arrival=next(later, None),
            )
        self.shortages[order.id] = list(known.values())
