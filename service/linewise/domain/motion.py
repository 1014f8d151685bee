"""How a machine moves. Lengths are in mm, and pairs are x and y."""

from typing import Annotated, TypeAlias

from pydantic import BeforeValidator, Field

from linewise.domain.fields import Amount, Id, Model, not_boolean


def _two_numbers(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give two numbers, as [x, y]")
    return value


Coordinate = Annotated[float, Field(ge=-1e6, le=1e6), BeforeValidator(not_boolean)]
Measure = Annotated[float, Field(ge=0.001, le=1e6), BeforeValidator(not_boolean)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_two_numbers)]
ByAxis = Annotated[tuple[Measure, Measure], BeforeValidator(_two_numbers)]

MOST_SLOTS = 1000


class _Moving(Model):
    slot_pitch: Measure
    speed: ByAxis
    """Of the table or the beam, in mm/s."""
    acceleration: ByAxis | None = None
    """In mm/s². Without it, the axes reach their speed at once."""
    extra_seconds: dict[Id, Amount] = Field(default_factory=dict)
    """By class, for each placement: inspection, or a slower stroke."""


class TurretMotion(_Moving):
    """A chip shooter: the table, the feeder carrier and the turret move at once."""

    index_seconds: Measure
    """For the turret to turn by one head."""
    lead: int = Field(ge=0, le=100)
    """How many steps before its placement a part is picked."""
    carrier_speed: Measure


class GantryMotion(_Moving):
    """A pick-and-place machine: a beam carries a row of heads between the feeders and the board."""

    heads: int = Field(1, ge=1, le=32)
    head_pitch: Annotated[float, Field(ge=0, le=1e6)] = 0
    first_slot: Point
    """The bank runs from here along x."""
    board_corner: Point = (0, 0)
    """Where the least x and y of a panel's placements come to lie."""
    pick_seconds: Amount
    place_seconds: Amount
    nozzle_change_seconds: Amount = 0
    nozzle_changer: Point | None = None
    """By default, at the first slot."""


Motion: TypeAlias = TurretMotion | GantryMotion
