"""What a board takes on a line, in time and in money. This is how level 2 feeds level 1."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

from linewise.domain.board import Board
from linewise.domain.plan import Allocation
from linewise.domain.plant import Line, Plant
from linewise.planning.allocation import allocate
from linewise.planning.balancing import Obstacle

_PLANTS_REMEMBERED = 3
_STOPS_REMEMBERED_PER_LINE = 2


@dataclass(frozen=True, eq=False)
class Rate:
    allocations: tuple[Allocation, ...]
    boards_per_panel: int
    seconds_per_board: float
    """Over all sides, at the line's efficiency."""
    changeover_seconds: float
    """Over all sides, feeder moves included."""
    cost_per_second: float
    cost_override: float | None

    @property
    def cost_per_board(self) -> float:
        if self.cost_override is None:
            return self.seconds_per_board * self.cost_per_second
        return self.cost_override

    def panelled(self, boards: int) -> int:
        """A panel that is partly needed takes as long as a full one."""
        return math.ceil(boards / self.boards_per_panel) * self.boards_per_panel

    def seconds_for(self, boards: int) -> float:
        return self.panelled(boards) * self.seconds_per_board

    def boards_in(self, seconds: float) -> int:
        return max(0, int(seconds / self.seconds_for(1))) * self.boards_per_panel


class RateBook:
    """One plant's rates, each worked out when it is first needed."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._standard = cache(self._work_out)
        room = len(plant.boards) * len(plant.lines) * _STOPS_REMEMBERED_PER_LINE
        self._reduced = lru_cache(maxsize=max(room, 256))(self._work_out)

    def rate(self, board_id: str, line_id: str, stopped: tuple[str, ...]) -> Rate | Obstacle:
        return (self._reduced if stopped else self._standard)(board_id, line_id, stopped)

    def _work_out(self, board_id: str, line_id: str, stopped: tuple[str, ...]) -> Rate | Obstacle:
        board, line = self._plant.board_by_id.get(board_id), self._plant.line_by_id[line_id]
        if board is None:
            return Obstacle("the board is no longer in the plant file")
        allocations = allocate(self._plant, board, line, stopped)
        return allocations if isinstance(allocations, Obstacle) else _rate(board, line, allocations)


def _rate(board: Board, line: Line, allocations: tuple[Allocation, ...]) -> Rate:
    moves = sum(len(allocation.feeder_moves) for allocation in allocations)
    minutes = len(allocations) * line.changeover_minutes + moves * line.feeder_move_minutes
    return Rate(
        allocations=allocations,
        boards_per_panel=board.boards_per_panel,
        seconds_per_board=sum(each.cycle_seconds for each in allocations) / line.efficiency,
        changeover_seconds=minutes * 60,
        cost_per_second=line.cost_per_hour / 3600,
        cost_override=board.cost_per_board.get(line.id),
    )


class _SamePlant:
    """Keys a cache by identity, as comparing two plants would cost more than a lookup saves."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant

    def __hash__(self) -> int:
        return id(self.plant)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SamePlant) and other.plant is self.plant


@lru_cache(maxsize=_PLANTS_REMEMBERED)
def _book_for(key: _SamePlant) -> RateBook:
    return RateBook(key.plant)


def rate_book(plant: Plant) -> RateBook:
    return _book_for(_SamePlant(plant))


def prepare(plant: Plant) -> None:
    """Balance every board on every line now, so that no order has to wait for it."""
    book = rate_book(plant)
    for board in plant.boards:
        for line in plant.lines:
            book.rate(board.id, line.id, ())
