"""A board, as the parts that each of its sides needs."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from linewise.domain.fields import Amount, Efficiency, Id, Model, Quantity, Side
from linewise.domain.motion import Coordinate, Point
from linewise.domain.programs import digest

BUILT_IN_CLASSES = {"chip": 1, "small": 1, "ic": 2, "large": 3}
"""Each part class with the feeder slots that one reel of it takes."""
BUILT_IN_HEIGHTS_MM = {"chip": 0.6, "small": 1.2, "ic": 1.8, "large": 3.0}
_MOST_PLACEMENTS_PROGRAMMED = 20_000

# The bottom goes first, so that the heavier top parts pass the oven only once.
PASS_ORDER: tuple[Side, ...] = ("bottom", "top")


class Component(Model):
    part: str = Field(min_length=1)
    part_class: Id = Field(alias="class")
    quantity: Quantity
    side: Side = "top"
    feeder_slots: Quantity | None = None
    """Overrides the width of its class."""


class Spot(NamedTuple):
    """One placement, in the axes of the board's own files."""

    designator: str
    part: str
    x_mm: Coordinate
    y_mm: Coordinate
    rotation: Coordinate = 0
    side: Side = "top"


def _as_a_list(spot: object) -> object:
    if not isinstance(spot, list | tuple) or not 4 <= len(spot) <= len(Spot._fields):
        raise ValueError("write [designator, part, x, y], with rotation and side if you like")
    return spot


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
    efficiency: dict[Id, Efficiency] = Field(default_factory=dict)
    """By line. Replaces the line's own."""
    placements: tuple[Annotated[Spot, BeforeValidator(_as_a_list)], ...] = ()
    """Where its components go: on one board, or on several that are drawn together."""
    panel_pitch: Point | None = None
    """From one copy of `placements` to the next, where a panel holds several."""
    panel_columns: Quantity | None = None
    """By default, the copies are in one row."""
    bottom_x_negated: bool | None = None
    """As KiCad can write the bottom side. By default, whether the two sides suggest it."""

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        """The sides that have parts, in the order in which they are built."""
        used = {component.side for component in self.components}
        return tuple(side for side in PASS_ORDER if side in used)

    def may_go_to(self, line: str) -> bool:
        return self.allowed_lines is None or line in self.allowed_lines

    def components_on(self, side: Side) -> tuple[Component, ...]:
        return tuple(component for component in self.components if component.side == side)

    @cached_property
    def copies(self) -> int:
        """How many times a panel repeats `placements`."""
        needed = self.boards_per_panel * sum(each.quantity for each in self.components)
        return needed // len(self.placements) if self.placements else 0

    @cached_property
    def why_no_programs(self) -> str | None:
        """What keeps it from having placement programs."""
        if not self.placements or (self.placements[1:] and not any(_span_mm(self.placements))):
            return "it has no coordinates"
        if self.copies > 1 and not self.panel_pitch:
            return "its panel has no panel_pitch"
        if self.copies * len(self.placements) > _MOST_PLACEMENTS_PROGRAMMED:
            return f"its panel has over {_MOST_PLACEMENTS_PROGRAMMED:,} placements"
        return None

    @property
    def program_warning(self) -> str | None:
        if self.why_no_programs:
            return f"{self.why_no_programs}, so its times come from seconds_per_part"
        if self.has_negated_bottom and self.bottom_x_negated is None:
            return (
                "its bottom side seems to have x negated, and programs undo that; set"
                " bottom_x_negated to say whether it has"
            )
        return None

    @cached_property
    def has_negated_bottom(self) -> bool:
        """The guess: the sides lie apart in x, and negating one brings them together."""
        if self.bottom_x_negated is not None:
            return self.bottom_x_negated
        bottom, top = ([p.x_mm for p in self.placements if p.side == side] for side in PASS_ORDER)
        if not (bottom and top):
            return False
        lie_apart = max(bottom) < min(top) or max(top) < min(bottom)
        return lie_apart and -max(bottom) <= max(top) and min(top) <= -min(bottom)

    @cached_property
    def digest(self) -> str:
        """Of its parts and where they go."""
        layout = {"components", "placements", "boards_per_panel", "panel_pitch", "panel_columns"}
        return digest(self.model_dump_json(include=layout) + "negated" * self.has_negated_bottom)

    def panel(self, side: Side) -> tuple[Spot, ...]:
        """A side's placements on a panel, seen from the top: copy by copy, in the file's order."""
        return self._panels[side]

    def span_mm(self, side: Side) -> tuple[float, float]:
        """The width and depth that a panel's placements cover."""
        return _span_mm(self.panel(side))

    @cached_property
    def _top_view(self) -> tuple[Spot, ...]:
        return tuple(
            each._replace(x_mm=-each.x_mm)
            if each.side == "bottom" and self.has_negated_bottom
            else each
            for each in self.placements
        )

    @cached_property
    def _panels(self) -> dict[Side, tuple[Spot, ...]]:
        across, up = self.panel_pitch or (0, 0)
        places = [divmod(copy, self.panel_columns or self.copies) for copy in range(self.copies)]
        return {
            side: tuple(
                each._replace(x_mm=each.x_mm + column * across, y_mm=each.y_mm + row * up)
                for row, column in places
                for each in self._top_view
                if each.side == side
            )
            for side in self.sides
        }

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
        spots = (each._replace(part=names.get(each.part, each.part)) for each in self.placements)
        renamed = {"components": tuple(merged.values()), "placements": tuple(spots)}
        return Board(**{name: getattr(self, name) for name in Board.model_fields} | renamed)

    @model_validator(mode="after")
    def _parts_are_listed_once(self) -> Self:
        listed = Counter((component.part, component.side) for component in self.components)
        (part, side), times = listed.most_common(1)[0]
        if times > 1:
            raise ValueError(f"part {part!r} is listed {times} times for the {side} side")
        return self

    @model_validator(mode="after")
    def _placements_match_the_components(self) -> Self:
        if not self.placements:
            return self
        found = Counter((each.part, each.side) for each in self.placements)
        needed = {(each.part, each.side): each.quantity for each in self.components}
        boards = max(round(len(self.placements) / sum(needed.values())), 1)
        for part, side in (*needed, *found):
            if found[part, side] != (count := needed.get((part, side), 0) * boards):
                raise ValueError(
                    f"its placements have {found[part, side]} of {part!r} on the {side} side,"
                    f" and its components call for {count}"
                )
        if self.boards_per_panel % boards:
            raise ValueError(
                f"its placements are those of {boards} boards, which do not make up a panel of"
                f" {self.boards_per_panel}"
            )
        return self

    @model_validator(mode="after")
    def _copies_lie_apart(self) -> Self:
        if not (self.panel_pitch and self.copies > 1):
            return self
        columns = self.panel_columns or self.copies
        repeats = columns > 1, columns < self.copies
        spans = _span_mm(self._top_view)
        for axis, pitch, span, is_used in zip("xy", self.panel_pitch, spans, repeats, strict=True):
            if is_used and abs(pitch) <= span:
                raise ValueError(
                    f"its copies would overlap: panel_pitch is {pitch:g} mm in {axis}, and its"
                    f" placements span {span:.1f} mm"
                )
        return self


def _span_mm(spots: tuple[Spot, ...]) -> tuple[float, float]:
    xs, ys = [each.x_mm for each in spots], [each.y_mm for each in spots]
    return max(xs) - min(xs), max(ys) - min(ys)
