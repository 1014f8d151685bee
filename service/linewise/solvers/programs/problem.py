"""One board side on one machine. Lengths are in mm, times in seconds, and counting is from 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np

from linewise.solvers.problems import Counts, Floats

Pair: TypeAlias = tuple[float, float]

_LARGEST, _SMALLEST = 1e9, 1e-6
_MOST_SLOTS, _MOST_HEADS = 10_000, 64


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A row of feeder slots, and two axes that move at once."""

    slots: int
    slot_pitch: float
    speed: Pair
    acceleration: Pair | None = None
    """Without it, full speed is reached at once."""

    def __post_init__(self) -> None:
        _require_whole("slots", self.slots, 1, _MOST_SLOTS)
        _require_number("slot_pitch", self.slot_pitch, _SMALLEST)
        _require_pair("speed", self.speed, _SMALLEST)
        if self.acceleration is not None:
            _require_pair("acceleration", self.acceleration, _SMALLEST)

    def travel_seconds(self, offsets: Floats) -> Floats:
        """For offsets whose last axis is x and y."""
        distance, speed = np.abs(offsets), np.array(self.speed)
        if self.acceleration is None:
            return np.asarray((distance / speed).max(axis=-1))
        rate = np.array(self.acceleration)
        cruises = distance >= speed * speed / rate
        seconds = np.where(cruises, distance / speed + speed / rate, 2 * np.sqrt(distance / rate))
        return np.asarray(seconds.max(axis=-1))


@dataclass(frozen=True, kw_only=True)
class Turret(Machine):
    """A chip shooter. Its `speed` is the table's, and it picks `lead` steps before it places."""

    index_seconds: float
    lead: int
    carrier_speed: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_number("index_seconds", self.index_seconds, 0)
        _require_whole("lead", self.lead, 0, int(_LARGEST))
        _require_number("carrier_speed", self.carrier_speed, _SMALLEST)


@dataclass(frozen=True, kw_only=True)
class Gantry(Machine):
    """A pick-and-place machine, whose beam carries its heads in a row beside the feeders."""

    heads: int
    head_pitch: float
    first_slot: Pair
    pick_seconds: float
    place_seconds: float
    nozzle_change_seconds: float
    nozzle_changer: Pair

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_whole("heads", self.heads, 1, _MOST_HEADS)
        for name in ("head_pitch", "pick_seconds", "place_seconds", "nozzle_change_seconds"):
            _require_number(name, getattr(self, name), 0)
        for name in ("first_slot", "nozzle_changer"):
            _require_pair(name, getattr(self, name), -_LARGEST)


@dataclass(frozen=True)
class Part:
    width: int = 1
    """In slots."""
    feeders: int = 1
    """How many it may have."""
    nozzle: str = ""
    fixed_slots: tuple[int, ...] = ()
    """Where it has feeders that must stay, whether or not the board uses it."""
    tier: int = 0
    """All the placements of a lower tier are made first."""

    def __post_init__(self) -> None:
        _require_whole("width", self.width, 1, _MOST_SLOTS)
        _require_whole("feeders", self.feeders, 1, _MOST_SLOTS)
        _require_whole("tier", self.tier, 0, int(_LARGEST))
        for slot in self.fixed_slots:
            _require_whole("a fixed slot", slot, 0, _MOST_SLOTS)
        if len(self.fixed_slots) > self.feeders:
            raise ValueError(f"it has more fixed slots than its {self.feeders} feeders")


@dataclass(frozen=True)
class ProgramProblem:
    """In which order is each `(x, y, part)` placed, and from which slot, for the shortest loop?"""

    machine: Turret | Gantry
    parts: Sequence[Part]
    placements: Sequence[tuple[float, float, int]]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", tuple(self.parts))
        object.__setattr__(self, "placements", tuple(map(tuple, self.placements)))
        for number, (x, y, part) in enumerate(self.placements):
            _require_pair(f"placement {number}", (x, y), -_LARGEST)
            _require_whole(f"the part of placement {number}", part, 0, len(self.parts) - 1)
        taken: dict[int, int] = {}
        for number, each in enumerate(self.parts):
            for slot in (first + k for first in each.fixed_slots for k in range(each.width)):
                if slot >= self.machine.slots:
                    raise ValueError(f"a fixed feeder of part {number} is off the bank")
                if slot in taken:
                    raise ValueError(f"parts {taken[slot]} and {number} are fixed in slot {slot}")
                taken[slot] = number

    @cached_property
    def points(self) -> Floats:
        """[placement, axis]"""
        return np.array([each[:2] for each in self.placements], np.float64).reshape(-1, 2)

    @cached_property
    def part_of(self) -> Counts:
        """By placement."""
        return np.array([each[2] for each in self.placements], np.int64)

    @cached_property
    def tier_of(self) -> Counts:
        """By placement."""
        return np.array([part.tier for part in self.parts], np.int64)[self.part_of]

    @cached_property
    def nozzle_of(self) -> Counts:
        """By placement, as numbers from 0."""
        names = [self.parts[part].nozzle for part in self.part_of]
        return np.unique(names, return_inverse=True)[1].astype(np.int64)

    @cached_property
    def uses(self) -> Counts:
        """By part."""
        return np.bincount(self.part_of, minlength=len(self.parts))


def _require_number(name: str, value: object, least: float) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= _LARGEST:
        raise ValueError(f"{name} is {value}, not a number from {least:g} to {_LARGEST:g}")


def _require_pair(name: str, pair: Sequence[float], least: float) -> None:
    if len(pair) != 2:
        raise ValueError(f"{name} must be two numbers, for x and y")
    for axis, value in zip("xy", pair, strict=True):
        _require_number(f"the {axis} of {name}", value, least)


def _require_whole(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} is {value}, not a whole number from {least} to {most}")
