"""An open order, and how much of it is built."""

from datetime import datetime

from pydantic import Field

from linewise.domain.fields import Model, Priority, Side


class Progress(Model):
    """One line's running totals for one order."""

    boards: int = 0
    """Finished, including any that were then scrapped."""
    passes: dict[Side, int] = Field(default_factory=dict)
    """Boards through each pass, less those that were scrapped half-built."""
    scrapped: int = 0
    scrapped_half_built: dict[Side, int] = Field(default_factory=dict)

    def half_built(self, side: Side) -> int:
        """Boards that have this side placed and still lack the other."""
        return max(0, self.passes.get(side, 0) - self.boards)

    @property
    def between_passes(self) -> int:
        """Half-built boards, whichever side they have."""
        return max(map(self.half_built, self.passes), default=0)


class Turn(Model):
    """A place in a line's sequence."""

    after: str | None = None
    """The order that goes directly before. With none, it is next after the running job."""


class Order(Model):
    id: str
    board: str
    quantity: int
    due: datetime | None = None
    release: datetime | None = None
    priority: Priority = "normal"
    splittable: bool = True
    held: bool = False
    held_by_list: bool = False
    """A list can lift only a hold that a list has set."""
    pinned_line: str | None = None
    pinned_turn: Turn | None = None
    progress: dict[str, Progress] = Field(default_factory=dict)
    """By line."""

    @property
    def completed(self) -> int:
        return sum(progress.boards for progress in self.progress.values())

    @property
    def scrapped(self) -> int:
        return sum(progress.scrapped for progress in self.progress.values())

    def placed(self, side: Side) -> int:
        """Boards that have had this side's parts, scrapped ones included."""
        lines = self.progress.values()
        spoilt = sum(each.scrapped_half_built.get(side, 0) for each in lines)
        return spoilt + max(sum(each.passes.get(side, 0) for each in lines), self.completed)

    @property
    def remaining(self) -> int:
        return self.quantity + self.scrapped - self.completed if self.progress else self.quantity
