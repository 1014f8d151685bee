"""What a board takes on a line, in time and in money. This is how level 2 feeds level 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

from linewise.domain.board import Board
from linewise.domain.plan import Allocation
from linewise.domain.plant import Line, Plant
from linewise.domain.programs import Programs
from linewise.planning.allocation import Portion, allocations_of, portions_of, working
from linewise.planning.balancing import Balance, Obstacle, rough_balance
from linewise.planning.program_times import NO_PROGRAMS, BoardPrograms, by_board

Key: TypeAlias = tuple[str, str, tuple[str, ...]]
"""A board, a line and its stopped machines."""

_PLANTS_REMEMBERED = 3
_STOPS_REMEMBERED_PER_LINE = 2
_VERSIONS_REMEMBERED = 2
"""Of a standard rate, which changes as its board gets programs."""
_GONE = Obstacle("the board is no longer in the plant file")


@dataclass(frozen=True, eq=False)
class Rate:
    """Its tuples have an entry for each pass, and its times are nominal and per board."""

    board: Board
    line: Line
    stopped: tuple[str, ...]
    portions: tuple[Portion, ...]
    cycle_seconds: tuple[float, ...]
    least_seconds: tuple[float, ...]
    """No allocation takes less."""
    allocations: tuple[Allocation, ...] = ()
    """A rough rate has none."""

    @cached_property
    def key(self) -> Key:
        return self.board.id, self.line.id, self.stopped

    def allocated(self, allocations: Sequence[Allocation]) -> "Rate":
        cycles = tuple(each.cycle_seconds for each in allocations)
        where = self.board, self.line, allocations[0].stopped
        least = tuple(each.lower_bound_seconds for each in allocations)
        return Rate(*where, self.portions, cycles, least, tuple(allocations))

    @cached_property
    def panel_seconds(self) -> tuple[float, ...]:
        """At the line's efficiency."""
        scale = self.board.boards_per_panel / self.line.efficiency_for(self.board)
        return tuple(cycle * scale for cycle in self.cycle_seconds)

    @cached_property
    def moving_seconds(self) -> tuple[float, ...]:
        """The feeder moves that lead from the standard set-up to its own."""
        moves = [len(each.feeder_moves) for each in self.allocations] or [0] * len(self.portions)
        return tuple(count * self.line.feeder_move_minutes * 60 for count in moves)

    def boards_in(self, seconds: float) -> int:
        """In one run, with its changeovers but no mounting."""
        seconds -= len(self.portions) * self.line.changeover_minutes * 60
        panels = (seconds - sum(self.moving_seconds)) / sum(self.panel_seconds)
        return max(0, int(panels)) * self.board.boards_per_panel


class RateBook:
    """One plant's rates, each worked out when it is first needed.

    Most pairs of board and line are only looked at, and a rough rate serves for those.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        room = max(len(plant.boards) * len(plant.lines) * _STOPS_REMEMBERED_PER_LINE, 256)
        self._standard = lru_cache(maxsize=_VERSIONS_REMEMBERED * room)(self._work_out)
        self._reduced = lru_cache(maxsize=room)(self._work_out)

    @cached_property
    def fingerprint(self) -> str:
        return self.plant.fingerprint()

    def rough(
        self, board: str, line: str, stopped: tuple[str, ...], programs: BoardPrograms = NO_PROGRAMS
    ) -> Rate | Obstacle:
        """Feeder moves take time too, so a line that makes them gets no mere first look."""
        if not stopped:
            return self._standard(board, line, stopped, programs, True)
        follows_reels = self.plant.line_by_id[line].feeder_mount_minutes > 0
        return self._reduced(board, line, stopped, programs, follows_reels)

    def rate(
        self, board: str, line: str, stopped: tuple[str, ...], programs: BoardPrograms = NO_PROGRAMS
    ) -> Rate | Obstacle:
        """With the allocations for the shortest cycle. It is no slower than the rough one."""
        return (self._reduced if stopped else self._standard)(board, line, stopped, programs, False)

    def _work_out(
        self,
        board_id: str,
        line_id: str,
        stopped: tuple[str, ...],
        programs: BoardPrograms,
        roughly: bool,
    ) -> Rate | Obstacle:
        board, line = self.plant.board_by_id.get(board_id), self.plant.line_by_id[line_id]
        if board is None:
            return _GONE
        if roughly and not stopped:
            return self._first_look(board, line, programs)
        if isinstance(standard := self.rough(board_id, line_id, (), programs), Obstacle):
            return standard
        if roughly:
            return _rough(board, line, stopped, standard.portions)
        return standard if standard.allocations and not stopped else self._full(standard, stopped)

    def _first_look(self, board: Board, line: Line, programs: BoardPrograms) -> Rate | Obstacle:
        if isinstance(portions := portions_of(self.plant, board, line, programs), Obstacle):
            return portions
        rough = _rough(board, line, (), portions)
        # A program may be slower than its estimate, and no rate may be slower than its rough one.
        is_programmed = not line.feeder_mount_minutes and any(each.programs for each in portions)
        return self._full(rough, ()) if is_programmed and isinstance(rough, Rate) else rough

    def _full(self, rough: Rate, stopped: tuple[str, ...]) -> Rate | Obstacle:
        found = allocations_of(self.plant, rough.board, rough.line, stopped, rough.portions)
        return found if isinstance(found, Obstacle) else rough.allocated(found)


def rough_balances(
    line: Line, stopped: tuple[str, ...], portions: tuple[Portion, ...]
) -> list[Balance] | Obstacle:
    balances = []
    for portion in portions:
        if isinstance(balance := rough_balance(portion.task, working(line, stopped)), Obstacle):
            return balance
        balances.append(balance)
    return balances


def _rough(
    board: Board, line: Line, stopped: tuple[str, ...], portions: tuple[Portion, ...]
) -> Rate | Obstacle:
    if isinstance(balances := rough_balances(line, stopped, portions), Obstacle):
        return balances
    floor, panel = portions[0].task.floor_seconds, board.boards_per_panel
    cycles = tuple(round(max(float(each.seconds.max()), floor) / panel, 6) for each in balances)
    least = tuple(max(each.lower_bound_seconds, floor) / panel for each in balances)
    return Rate(board, line, stopped, portions, cycles, least)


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


def prepare(plant: Plant, programs: Programs | None = None) -> None:
    """Balance every board on every line now, so that no order has to wait for it."""
    book = rate_book(plant)
    own = by_board(programs or {})
    pairs = [(board.id, line) for board in plant.boards for line in plant.lines]
    for board, line in pairs:
        book.rough(board, line.id, (), own[board])
    for board, line in pairs:
        if not line.feeder_mount_minutes:
            book.rate(board, line.id, (), own[board])
