"""What a changed plant lacks that the one before it had."""

import time
from collections.abc import Collection, Iterator

from linewise.domain.plant import Plant
from linewise.domain.state import State
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Problem

_MOST_NAMES_SHOWN = 5
_FLAGGED_SECONDS = 24 * 3600


def has_lost_anything(old: Plant, new: Plant) -> bool:
    """A line, a machine, a board, a board's parts, or all its shifts."""
    now = _placements(new)
    return (
        any(now.get(board, 0) < count for board, count in _placements(old).items())
        or bool(old.line_by_machine.keys() - new.line_by_machine.keys())
        or bool(old.shifts and not new.shifts)
    )


class PlantLosses:
    def __init__(self) -> None:
        self._gutted: dict[str, tuple[int, int, float]] = {}
        """By board: its placements before and now, and when it lost them."""

    def note(self, state: State, new: Plant) -> None:
        before, gutted = _placements(state.plant), {}
        for board, count in _placements(new).items():
            had, _, moment = self._gutted.get(board, (before.get(board, 0), 0, time.monotonic()))
            if count < had / 2:
                gutted[board] = had, count, moment
                logs.error("A board has lost most of its parts", board=board, had=had, has=count)
        self._gutted = gutted
        if missing := _missing_boards(state, new):
            logs.error("The plant lacks boards that have open orders", boards=_some(missing))

    def problems(self, state: State) -> Iterator[Problem]:
        if missing := _missing_boards(state, state.plant):
            text = f"the plant file lacks boards that have open orders: {_some(missing)}"
            yield Problem("plant_loss", text)
        gutted = [
            f"{board} ({had:,} placements, now {count:,})"
            for board, (had, count, moment) in self._gutted.items()
            if time.monotonic() - moment < _FLAGGED_SECONDS
        ]
        if gutted:
            yield Problem("plant_loss", f"a reload lost most of the parts of {_some(gutted)}")


def _placements(plant: Plant) -> dict[str, int]:
    return {board.id: sum(each.quantity for each in board.components) for board in plant.boards}


def _missing_boards(state: State, plant: Plant) -> list[str]:
    return sorted({order.board for order in state.orders.values()} - plant.board_by_id.keys())


def _some(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMES_SHOWN
    return ", ".join(list(names)[:_MOST_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
