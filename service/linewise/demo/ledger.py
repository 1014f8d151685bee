"""The simulated factory's own count of what it has built.

A plan is always a little behind the floor. So its quantities are read as totals to reach, never as
amounts to add, and an order's quantity caps all lines together. No board is built twice, however
stale the plan.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from linewise.domain.plan import Plan, Run
from linewise.domain.plant import Plant


class Assignment(NamedTuple):
    run: Run
    target: int
    """The line's total of finished boards for the order once this run is done."""
    start: datetime
    only_begins: bool = False
    """Other work comes between its first pass and its last."""


@dataclass
class Account:
    """One order's boards. Every counter is by line."""

    quantity: int = 0
    targets: Counter[str] = field(default_factory=Counter)
    finished: Counter[str] = field(default_factory=Counter)
    first_passes: Counter[str] = field(default_factory=Counter)
    half_built: Counter[str] = field(default_factory=Counter)
    """Boards with one of two sides done, by the line beside which they wait."""

    @property
    def unstarted(self) -> int:
        return max(0, self.quantity - self.finished.total() - self.half_built.total())

    def still_wanted(self, line: str, target: int) -> int:
        return max(0, min(target - self.finished[line], self.quantity - self.finished.total()))

    def fetch_half_built(self, line: str, wanted: int) -> None:
        """Bring over boards that other lines began and are no longer meant to finish."""
        for other in [name for name in self.half_built if name != line]:
            spare = self.half_built[other] - self.still_wanted(other, self.targets[other])
            if (moved := min(spare, wanted - self.half_built[line])) > 0:
                self.half_built[other] -= moved
                self.half_built[line] += moved

    def begin(self, line: str, boards: int) -> None:
        self.first_passes[line] += boards
        self.half_built[line] += boards

    def finish(self, line: str, boards: int) -> None:
        self.finished[line] += boards
        self.half_built[line] = max(0, self.half_built[line] - boards)


class Ledger:
    """Holds the orders of the latest plan and no others, so it does not grow with time."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.accounts: dict[str, Account] = {}
        self.queues: dict[str, list[Assignment]] = {}

    def follow(self, plan: Plan) -> None:
        known, self.accounts = self.accounts, {}
        for order in {run.order for run in plan.runs} | {entry.order for entry in plan.unplanned}:
            built = Counter(plan.built.get(order, {}))
            account = self.accounts[order] = known.get(order) or Account()
            account.quantity, account.targets = built.total(), built.copy()
            account.finished |= built
        for entry in plan.unplanned:
            self.accounts[entry.order].quantity += entry.quantity
        self.queues = defaultdict(list)
        for run in plan.runs:
            account = self.accounts[run.order]
            account.quantity += run.quantity
            account.targets[run.line] += run.quantity
            queue, target = self.queues[run.line], account.targets[run.line]
            if self._plant.planning.batch_sides and run.passes[0].side != run.passes[-1].side:
                queue.append(Assignment(run, target, run.start, only_begins=True))
            queue.append(Assignment(run, target, run.passes[-1].start))
            if run.order not in known:
                self._take_over_half_built(account, run)
        for queue in self.queues.values():
            queue.sort(key=lambda assignment: assignment.start)

    def _take_over_half_built(self, account: Account, run: Run) -> None:
        """A first pass shorter than its run tells of boards begun before this factory started."""
        board = self._plant.board_by_id.get(run.board)
        if board and len(board.sides) == 2:
            first_side = (each.quantity for each in run.passes if each.side == board.sides[0])
            to_begin = max(first_side, default=0)
            account.half_built[run.line] += run.quantity - to_begin
            account.first_passes[run.line] = (
                account.finished[run.line] + account.half_built[run.line]
            )
