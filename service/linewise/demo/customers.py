"""Made-up demand for the simulated factory, sized to the plant that it is given."""

from datetime import datetime, timedelta
from itertools import count
from math import inf
from random import Random

from linewise.domain.board import Board
from linewise.domain.errors import InputError, unknown
from linewise.domain.events import OrderCreated
from linewise.domain.fields import MAX_QUANTITY, Priority
from linewise.domain.plant import Line, Plant
from linewise.planning.calendar import Span, shift_spans

_ORDER_HOURS = (2, 8)
_DUE_HOURS = (36, 120)
_RUSH_HOURS = 3
_RUSH_DUE_HOURS = 10
_PRIORITIES: tuple[Priority, ...] = ("low", "normal", "normal", "normal", "high")
_WEEK_SECONDS = 7 * 24 * 3600


class Customers:
    def __init__(self, plant: Plant, start: datetime, seed: int, prefix: str) -> None:
        self._plant = plant
        self._random = Random(f"{seed}/customers")
        self._names = (f"{prefix}-{number}" for number in count(101))
        estimates = {board.id: _rough_seconds(plant, board) for board in plant.boards}
        self._seconds_per_board = {name: each for name, each in estimates.items() if each < inf}
        week = Span(start.timestamp(), start.timestamp() + _WEEK_SECONDS)
        staffed = (span for line in plant.lines for span in shift_spans(plant, line, week))
        self._lines_at_work = sum(end - begin for begin, end in staffed) / _WEEK_SECONDS

    def seconds_to_next_order(self, load: float) -> float:
        """Orders arrive at random, at the rate that fills about this share of the lines' time."""
        orders_per_hour = load * self._lines_at_work / (sum(_ORDER_HOURS) / 2)
        if not (orders_per_hour and self._seconds_per_board):
            return inf
        return self._random.expovariate(orders_per_hour) * 3600

    def order(
        self,
        now: datetime,
        board: str,
        quantity: int,
        hours_until_due: float,
        priority: Priority = "normal",
    ) -> OrderCreated:
        due = (now + timedelta(hours=hours_until_due)).replace(minute=0, second=0, microsecond=0)
        name = next(self._names)
        return OrderCreated(order=name, board=board, quantity=quantity, due=due, priority=priority)

    def any_order(self, now: datetime) -> OrderCreated:
        board, random = self._any_board(), self._random
        quantity = self._quantity(board, random.uniform(*_ORDER_HOURS))
        hours_until_due = random.uniform(*_DUE_HOURS)
        return self.order(now, board, quantity, hours_until_due, random.choice(_PRIORITIES))

    def rush_order(
        self, now: datetime, board: str | None = None, quantity: int | None = None
    ) -> OrderCreated:
        board = board or self._any_board()
        if board not in self._seconds_per_board:
            raise InputError(unknown("board", board, self._seconds_per_board))
        quantity = quantity or self._quantity(board, _RUSH_HOURS)
        return self.order(now, board, quantity, _RUSH_DUE_HOURS, "high")

    def _any_board(self) -> str:
        return self._random.choice(list(self._seconds_per_board))

    def _quantity(self, board: str, hours: float) -> int:
        boards = hours * 3600 / self._seconds_per_board[board]
        return min(max(10, int(round(boards, -1))), MAX_QUANTITY)


def _rough_seconds(plant: Plant, board: Board) -> float:
    """A board's time on an average line that can place it, or infinity where none can."""
    lines = [line for line in plant.lines if line.id in (board.allowed_lines or [line.id])]
    times = [time for line in lines if (time := _rough_seconds_on(plant, board, line)) < inf]
    return sum(times) / len(times) if times else inf


def _rough_seconds_on(plant: Plant, board: Board, line: Line) -> float:
    """As if each class of part were shared out among all the machines that can place it."""
    models = [plant.machine_models[machine.model] for machine in line.machines]
    panel_seconds = 0.0
    for side in board.sides:
        seconds = max(model.setup_seconds for model in models)
        for component in board.components_on(side):
            rate = sum(1 / each.seconds_per_part.get(component.part_class, inf) for each in models)
            seconds += component.quantity * board.boards_per_panel / rate if rate else inf
        panel_seconds += max(seconds, line.printer_seconds, line.oven_seconds)
    return panel_seconds / board.boards_per_panel / line.efficiency_for(board)
