"""What the pinned turns mean now that some work is finished, running or on hold."""

from collections.abc import Iterator

from linewise.domain.order import Order
from linewise.planning.carryover import Carryover
from linewise.planning.floor import Floor
from linewise.planning.work import Work


class Turns:
    def __init__(self, floor: Floor, work: Work, carryover: Carryover) -> None:
        self._floor, self._carryover = floor, carryover
        self.ahead: dict[str, str | None] = {}
        """By order: the one that it must directly follow, or None where it must lead its line."""
        self.warnings: list[str] = []
        self._in_work = {order.id for order in work.orders}
        followers: dict[tuple[str, str | None], str] = {}
        for order in work.orders:
            if not (order.pinned_turn and (line := self._line_of(order))):
                continue
            ahead = order.pinned_turn.after
            if ahead is None or self._is_through(ahead, line):
                ahead = self._running_on(line)
            elif hindrance := self._hindrance(ahead, line):
                self.warnings.append(
                    f"{order.id} is pinned to follow {ahead}, which {hindrance}, so it may take"
                    f" any turn on {line}."
                )
                continue
            while (line, ahead) in followers:  # Two turns have become one, and so form a queue.
                ahead = followers[line, ahead]
            if order.id not in self._chain_from(ahead):
                followers[line, ahead], self.ahead[order.id] = order.id, ahead

    def is_kept(self, order: str, sequence: list[str]) -> bool:
        """Whether a line's orders, in working order, give this one its turn."""
        return (self.ahead[order], order) in zip([None, *sequence], sequence, strict=False)

    def _chain_from(self, name: str | None) -> Iterator[str]:
        while name:
            yield name
            name = self.ahead.get(name)

    def _line_of(self, order: Order) -> str | None:
        """None where its pin is broken, or where it is running and so has had its turn."""
        line = order.pinned_line
        if line is None or line not in self._floor.hours or self._running_on(line) == order.id:
            return None
        return line if self._floor.options(order.board, line) else None

    def _running_on(self, line: str) -> str | None:
        running = (run.order for run in self._carryover.by_line.get(line, ()) if run.running)
        staying = (each.id for each in running if each.pinned_line in (None, line))
        return next((name for name in staying if name in self._in_work), None)

    def _is_through(self, name: str, line: str) -> bool:
        state = self._floor.state
        if name not in state.orders:
            return state.closed.get(name) != "cancelled"
        left = (run for run in self._carryover.by_line.get(line, ()) if run.order.id == name)
        has_begun = line in state.orders[name].progress
        return has_begun and name in self._carryover.planned and not any(left)

    def _hindrance(self, name: str, line: str) -> str | None:
        other = self._floor.state.orders.get(name)
        if other is None:
            return "is cancelled"
        if name not in self._in_work:
            return "is on hold" if other.held else "lacks parts"
        if other.pinned_line not in (None, line) or not self._floor.options(other.board, line):
            return f"cannot go to {line}"
        return None
