"""Placement programs: what each machine does, in which order, and from which slots."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from hashlib import sha256
from operator import not_
from typing import NamedTuple, TypeAlias

from pydantic import Field

from linewise.domain.fields import Model, Side


class Trip(NamedTuple):
    picks: tuple[int, ...]
    """The heads, in the order in which they pick."""
    places: tuple[tuple[int, int], ...]
    """Each a head and its placement, in the order in which they place."""


class MachineProgram(Model):
    """Slots and heads count from 1. A placement is an index into the side's panel, from 0."""

    seconds: float
    """Per panel, without the machine's `setup_seconds`."""
    feeders: tuple[tuple[int, str], ...]
    """Each a first slot and its part, from left to right."""
    order: tuple[int, ...]
    """The placements, as they are made."""
    heads: tuple[int, ...] = Field((), exclude_if=not_)
    """On a gantry: the head that makes each."""
    picks: tuple[tuple[int, ...], ...] = Field((), exclude_if=not_)
    """On a gantry: for each trip, its heads in the order in which they pick."""

    @cached_property
    def id(self) -> str:
        return digest(self.model_dump_json())

    @cached_property
    def slots(self) -> dict[str, int]:
        return {part: slot for slot, part in self.feeders}

    def can_supply(self, parts: Iterable[str]) -> bool:
        """Each has a feeder, and on a gantry each placement has a head that has picked."""
        counts = {len(self.heads), sum(map(len, self.picks))}
        return (
            all(part in self.slots for part in parts)
            and counts in ({0}, {len(self.order)})
            and all(sorted(picks) == sorted(dict(places)) for picks, places in self.trips())
        )

    def trips(self) -> Iterator[Trip]:
        places, first = tuple(zip(self.heads, self.order, strict=False)), 0
        for picks in self.picks:
            yield Trip(picks, places[first : first + len(picks)])
            first += len(picks)


class Pace(Model):
    """The mean time of a placement in a program, without its class's `extra_seconds`."""

    basis: str
    """A digest of the board and the motion figures. It holds for any machine that has the same."""
    seconds: float


class LineProgram(Model):
    """One pass of one board on one line: its parts shared out, and each machine's program."""

    board: str
    side: Side
    portion: int
    portions: int
    line: str
    stopped: tuple[str, ...]
    is_standard: bool
    """Its reels went wherever the cycle is shortest. Otherwise they are where a plan had them."""
    basis: str
    """A digest of what it took from the plant. With any other, it is out of date."""
    parts: dict[str, dict[str, int]]
    """Placements per panel, by working machine."""
    machines: dict[str, MachineProgram]
    """For those that have motion figures and parts to place."""
    paces: dict[str, Pace]
    """For the same machines. They outlast a change to the line."""

    @cached_property
    def name(self) -> str:
        """A later program of the same name replaces it."""
        where = self.board, self.side, self.portion, self.line, self.stopped, self.is_standard
        return digest(repr(where))

    @cached_property
    def id(self) -> str:
        return digest(self.model_dump_json())

    @cached_property
    def reels(self) -> set[tuple[str, str]]:
        """Each as its machine and its part."""
        return {(machine, part) for machine, parts in self.parts.items() for part in parts}

    def as_paces_alone(self) -> "LineProgram":
        """Out of date for any plant, so that it only informs estimates."""
        return LineProgram(**self.model_dump() | {"basis": ""})


Programs: TypeAlias = Mapping[str, LineProgram]
"""By name."""


def digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:16]
