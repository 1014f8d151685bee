"""The situation as line-assignment matrices: a row for each period, a column for each lot.

An order has one lot for each line that it is planned on and one for what is not planned yet.
That makes the price of moving work an ordinary cost: the lot is dearer on any line but its own.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from linewise.planning.demand import Demand
from linewise.planning.sequence import Sequence
from linewise.planning.situation import Situation
from linewise.solvers.problems import Counts, Floats


class Lot(NamedTuple):
    demand: Demand
    home: str | None
    quantity: int


class LotMatrices:
    """Needs at least one order that some line can build."""

    def __init__(self, situation: Situation) -> None:
        self._floor = situation.floor
        self.rows = list(situation.empty_sequences().values())
        self.lots = [lot for demand in situation.demands.values() for lot in _lots(demand)]
        self.quantity: Counts = np.array([lot.quantity for lot in self.lots], dtype=np.int64)
        self.capacity: Floats = np.array([row.period.end - row.start for row in self.rows])
        self._row_lines = np.array([row.period.line for row in self.rows], dtype=object)
        shape = len(self.rows), len(self.lots)
        self.punctual_incumbent: Counts = np.zeros(shape, dtype=np.int64)
        self.late_incumbent: Counts = np.zeros(shape, dtype=np.int64)
        self._fill_rates()
        self._fill_dates()
        self._credit_half_built_boards()
        self._price_moves()
        self._share_changeover_costs()
        self._place_incumbent(situation)

    def _fill_rates(self) -> None:
        @cache
        def board_column(board: str) -> Floats:
            return np.array([self._cell(board, row) for row in self.rows]).T

        columns = np.stack([board_column(lot.demand.order.board) for lot in self.lots], axis=-1)
        self.unit_time, self.unit_cost, self.changeover_time, self.changeover_cost = columns
        for column, lot in enumerate(self.lots):
            if lot.demand.is_pinned:
                self.unit_time[self._row_lines != lot.demand.order.pinned_line, column] = np.inf

    def _cell(self, board: str, row: Sequence) -> tuple[float, float, float, float]:
        rate = self._floor.rate(board, row.period)
        if rate is None:
            return np.inf, 0, 0, 0
        unfilled_panel = rate.seconds_for(1) - rate.seconds_per_board
        return (
            rate.seconds_per_board,
            rate.cost_per_board,
            rate.changeover_seconds + unfilled_panel,
            rate.changeover_seconds * rate.cost_per_second,
        )

    def _fill_dates(self) -> None:
        ranks = [lot.demand.rank for lot in self.lots]
        dates = self.lots[0].demand.dates
        on_row_clock = np.array([dates[row.period.line][ranks] - row.start for row in self.rows])
        self.release, self.target, self.deadline = np.moveaxis(
            np.clip(on_row_clock, 0, self.capacity[:, None, None]), -1, 0
        )
        self.unit_time[self.release >= self.capacity[:, None]] = np.inf

    def _credit_half_built_boards(self) -> None:
        """They need only one pass on the line that holds them, which makes it cheaper."""
        for column, (demand, _, _) in enumerate(self.lots):
            if demand.quantity == demand.order.remaining:  # Else the running job has them.
                for line, progress in demand.order.progress.items():
                    share = min(1, progress.between_passes / demand.quantity)
                    self.unit_cost[self._row_lines == line, column] *= 1 - share / 2

    def _price_moves(self) -> None:
        for column, (demand, home, _) in enumerate(self.lots):
            if home:
                self.unit_cost[self._row_lines != home, column] += demand.move_price(home)
            main_line = max(demand.homes, key=demand.homes.__getitem__, default=home)
            if main_line != home:  # There it would join the order's main lot.
                self.changeover_cost[self._row_lines == main_line, column] = 0

    def _share_changeover_costs(self) -> None:
        """Orders for one board tend to run back to back, so each bears part of a changeover."""
        orders = Counter(demand.family for demand in {lot.demand for lot in self.lots})
        self.changeover_cost /= [orders[lot.demand.family] for lot in self.lots]

    def _place_incumbent(self, situation: Situation) -> None:
        """Lots that share a changeover now are taken to go on sharing it while they stay."""
        column_of = {(lot.demand, lot.home): column for column, lot in enumerate(self.lots)}
        for index, row in enumerate(self.rows):
            family, previous = row.loaded_family, None
            for demand, quantity, late in situation.incumbent[row.period]:
                column = column_of[demand, row.period.line]
                (self.late_incumbent if late else self.punctual_incumbent)[index, column] += (
                    quantity
                )
                if demand.family == family and column != previous:
                    self.changeover_time[index, column] = 0
                    self.changeover_cost[index, column] = 0
                    if previous is not None:
                        self.changeover_cost[index, previous] = 0
                family, previous = demand.family, column


def _lots(demand: Demand) -> Iterator[Lot]:
    if not demand.lines:
        return
    for home, quantity in demand.homes.items():
        yield Lot(demand, home, quantity)
    if unassigned := demand.quantity - demand.homes.total():
        yield Lot(demand, None, unassigned)
