"""What a board takes on a line, in time and in money. This is how level 2 feeds level 1."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

from linewise.domain.board import Board
from linewise.domain.plan import Allocation
from linewise.domain.plant import Line, Plant
from linewise.planning.allocation import allocate, rough_cycles
from linewise.planning.balancing import Obstacle

_PLANTS_REMEMBERED = 3
_STOPS_REMEMBERED_PER_LINE = 2
_GONE = Obstacle("the board is no longer in the plant file")


@dataclass(frozen=True, eq=False)
class Rate:
    board: Board
    line: Line
    cycle_seconds: tuple[float, ...]
    """Nominal and per board, for each pass."""
    allocations: tuple[Allocation, ...] = ()
    """For each pass. A rough rate has none, and the one that replaces it is no slower."""

    @cached_property
    def panel_seconds(self) -> tuple[float, ...]:
        """For each pass, at the line's efficiency."""
        scale = self.board.boards_per_panel / self.line.efficiency
        return tuple(cycle * scale for cycle in self.cycle_seconds)

    @cached_property
    def moving_seconds(self) -> tuple[float, ...]:
        """For each pass: the feeder moves that lead from the standard set-up to its own."""
        moves = [len(each.feeder_moves) for each in self.allocations] or [0] * len(
            self.cycle_seconds
        )
        return tuple(count * self.line.feeder_move_minutes * 60 for count in moves)

    def boards_in(self, seconds: float) -> int:
        """In one run, changeovers included."""
        seconds -= len(self.cycle_seconds) * self.line.changeover_minutes * 60
        panels = (seconds - sum(self.moving_seconds)) / sum(self.panel_seconds)
        return max(0, int(panels)) * self.board.boards_per_panel


class RateBook:
    """One plant's rates, each worked out when it is first needed.

    Most pairs of board and line are only looked at, and a rough rate serves for those.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._rough = cache(self._first_look)
        self._standard = cache(self._work_out)
        room = len(plant.boards) * len(plant.lines) * _STOPS_REMEMBERED_PER_LINE
        self._reduced = lru_cache(maxsize=max(room, 256))(self._work_out)

    @cached_property
    def fingerprint(self) -> str:
        return self._plant.fingerprint()

    def rate(self, board_id: str, line_id: str, stopped: tuple[str, ...]) -> Rate | Obstacle:
        return (self._reduced if stopped else self._standard)(board_id, line_id, stopped)

    def rough(self, board_id: str, line_id: str, stopped: tuple[str, ...]) -> Rate | Obstacle:
        """With machines stopped there is no such thing, as the feeder moves take time too."""
        return self.rate(board_id, line_id, stopped) if stopped else self._rough(board_id, line_id)

    def _first_look(self, board_id: str, line_id: str) -> Rate | Obstacle:
        board, line = self._plant.board_by_id.get(board_id), self._plant.line_by_id[line_id]
        if board is None:
            return _GONE
        cycles = rough_cycles(self._plant, board, line)
        return cycles if isinstance(cycles, Obstacle) else Rate(board, line, cycles)

    def _work_out(self, board_id: str, line_id: str, stopped: tuple[str, ...]) -> Rate | Obstacle:
        board, line = self._plant.board_by_id.get(board_id), self._plant.line_by_id[line_id]
        if board is None:
            return _GONE
        found = allocate(self._plant, board, line, stopped)
        if isinstance(found, Obstacle):
            return found
        return Rate(board, line, tuple(each.cycle_seconds for each in found), found)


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
    for work_out in (book.rough, book.rate):
        for board in plant.boards:
            for line in plant.lines:
                work_out(board.id, line.id, ())
