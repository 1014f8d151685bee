"""A board, as the parts that each of its sides needs."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from linewise.domain.fields import Amount, Id, Model, Quantity, Side

BUILT_IN_CLASSES = {"chip": 1, "small": 1, "ic": 2, "large": 3}
"""Each part class with the feeder slots that one reel of it takes."""

# The bottom goes first, so that the heavier top parts pass the oven only once.
PASS_ORDER: tuple[Side, ...] = ("bottom", "top")


class Component(Model):
    part: str = Field(min_length=1)
    part_class: Id = Field(alias="class")
    quantity: Quantity
    side: Side = "top"
    feeder_slots: Quantity | None = None
    """Overrides the width of its class."""


class Board(Model):
    id: Id
    components: tuple[Component, ...] = Field(min_length=1)
    """The parts of one board, not of a panel."""
    boards_per_panel: Quantity = 1
    allowed_lines: tuple[Id, ...] | None = None
    splittable: bool = True
    """False keeps each of its orders in one run."""
    tags: tuple[Id, ...] = ()
    """Such as its paste or its oven profile, for the plant's changeover rules."""
    cost_per_board: dict[Id, Amount] = Field(default_factory=dict)
    """By line. Replaces the cost of the line's time, changeovers apart."""

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        """The sides that have parts, in the order in which they are built."""
        used = {component.side for component in self.components}
        return tuple(side for side in PASS_ORDER if side in used)

    def may_go_to(self, line: str) -> bool:
        return self.allowed_lines is None or line in self.allowed_lines

    def components_on(self, side: Side) -> tuple[Component, ...]:
        return tuple(component for component in self.components if component.side == side)

    def with_parts_renamed(self, names: Mapping[str, str]) -> "Board":
        """Parts that come to share a name on a side become one."""
        if not any(component.part in names for component in self.components):
            return self
        merged: dict[tuple[str, Side], Component] = {}
        for component in self.components:
            part = names.get(component.part, component.part)
            first = merged.get((part, component.side))
            quantity = component.quantity + (first.quantity if first else 0)
            changes = {"part": part, "quantity": quantity}
            merged[part, component.side] = (first or component).model_copy(update=changes)
        return self.model_copy(update={"components": tuple(merged.values())})

    @model_validator(mode="after")
    def _parts_are_listed_once(self) -> Self:
        listed = Counter((component.part, component.side) for component in self.components)
        (part, side), times = listed.most_common(1)[0]
        if times > 1:
            raise ValueError(f"part {part!r} is listed {times} times for the {side} side")
        return self
