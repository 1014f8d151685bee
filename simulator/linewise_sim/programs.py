"""A placement machine that runs its program, with a SimPy process for each part that moves.

Slots and heads count from 0. A program repeats, so the second panel is the one that is timed: the
first leaves the table, the feeders and the nozzles where a running line would have them.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from math import inf, sqrt
from typing import NamedTuple

import simpy
from simpy.events import ProcessGenerator

_SAME_PLACE_DIGITS = 6


class ProgramError(Exception):
    """The machine could not run the program."""


class Drive(NamedTuple):
    speed: float
    acceleration: float = inf


class Reel(NamedTuple):
    part: str
    width: int


class Placement(NamedTuple):
    name: str
    part: str
    x: float
    y: float
    nozzle: str = ""
    height: float = 0
    """A part may not follow a taller one."""
    extra_seconds: float = 0


class Step(NamedTuple):
    slot: int
    placement: Placement
    head: int = 0


class Trip(NamedTuple):
    picks: Sequence[Step]
    places: Sequence[Step]


@dataclass(frozen=True)
class Bank:
    slots: int
    pitch: float
    reels: Sequence[tuple[int, Reel]]
    """Each with its first slot."""

    def loaded(self) -> Mapping[int, str]:
        """The part that each slot presents."""
        end, last = 0, ""
        for slot, reel in sorted(self.reels):
            if slot < 0 or slot + reel.width > self.slots:
                raise ProgramError(f"the feeder of {reel.part} is off the bank")
            if slot < end:
                raise ProgramError(f"the feeders of {last} and {reel.part} overlap")
            end, last = slot + reel.width, reel.part
        return {slot: reel.part for slot, reel in self.reels}


@dataclass(frozen=True)
class Turret:
    bank: Bank
    table: tuple[Drive, Drive]
    carrier: Drive
    index_seconds: float
    lead: int

    def seconds_per_panel(self, steps: Sequence[Step]) -> float:
        return _TurretRun(self, steps).second_panel_seconds()


@dataclass(frozen=True)
class Gantry:
    bank: Bank
    beam: tuple[Drive, Drive]
    heads: int
    head_pitch: float
    first_slot: tuple[float, float]
    changer: tuple[float, float]
    pick_seconds: float
    place_seconds: float
    nozzle_change_seconds: float

    def seconds_per_panel(self, trips: Sequence[Trip]) -> float:
        return _GantryRun(self, trips).second_panel_seconds()


class _Axis:
    def __init__(self, env: simpy.Environment, drive: Drive) -> None:
        self._env, self._drive, self._position = env, drive, 0.0

    def move_to(self, target: float) -> simpy.Process:
        return self._env.process(self._move(target))

    def _move(self, target: float) -> ProcessGenerator:
        """Speed up, cruise and brake. On a short move, braking begins half way."""
        distance, (top_speed, rate) = abs(target - self._position), self._drive
        if distance:
            peak = min(top_speed, sqrt(distance * rate))
            ramp_seconds = peak / rate
            cruise_seconds = max(distance - peak * ramp_seconds, 0) / peak
            yield self._env.timeout(ramp_seconds + cruise_seconds + ramp_seconds)
        self._position = target


class _Run:
    def __init__(self, bank: Bank, drives: tuple[Drive, Drive]) -> None:
        self.env = simpy.Environment()
        self._presented = bank.loaded()
        self._axes = [_Axis(self.env, drive) for drive in drives]
        self._tallest: Placement | None = None

    def second_panel_seconds(self) -> float:
        for _ in range(2):
            begun, self._tallest = self.env.now, None
            self.env.run(self.env.process(self._panel()))
        return self.env.now - begun

    def _panel(self) -> ProcessGenerator:
        raise NotImplementedError

    def _travel(self, *point: float) -> list[simpy.Process]:
        return [axis.move_to(target) for axis, target in zip(self._axes, point, strict=True)]

    def _put_down(self, part: str | None, placement: Placement) -> simpy.Timeout:
        if part != placement.part:
            raise ProgramError(
                f"{placement.name} needs {placement.part}, and gets {part or 'none'}"
            )
        if self._tallest and placement.height < self._tallest.height:
            raise ProgramError(f"{placement.name} is placed after the taller {self._tallest.name}")
        self._tallest = placement
        return self.env.timeout(placement.extra_seconds)


class _TurretRun(_Run):
    def __init__(self, machine: Turret, steps: Sequence[Step]) -> None:
        super().__init__(machine.bank, machine.table)
        self._machine, self._steps = machine, steps
        self._carrier = _Axis(self.env, machine.carrier)
        first_picks = (steps[turn % len(steps)].slot for turn in range(machine.lead))
        self._carried = deque(map(self._presented.get, first_picks))

    def _panel(self) -> ProcessGenerator:
        machine, steps = self._machine, self._steps
        for turn, (_, placement, _) in enumerate(steps):
            slot = steps[(turn + machine.lead) % len(steps)].slot
            table = self._travel(placement.x, placement.y)
            carrier = self._carrier.move_to(slot * machine.bank.pitch)
            turret = self.env.process(self._index())
            yield self.env.all_of([*table, carrier, turret])
            self._carried.append(self._presented.get(slot))
            yield self._put_down(self._carried.popleft(), placement)

    def _index(self) -> ProcessGenerator:
        yield self.env.timeout(self._machine.index_seconds)


class _GantryRun(_Run):
    def __init__(self, machine: Gantry, trips: Sequence[Trip]) -> None:
        super().__init__(machine.bank, machine.beam)
        self._machine, self._trips = machine, trips
        self._nozzles: dict[int, str] = {}
        self._held: dict[int, str | None] = {}

    def _panel(self) -> ProcessGenerator:
        for trip in self._trips:
            for step in chain(*trip):
                if not 0 <= step.head < self._machine.heads:
                    raise ProgramError(
                        f"{step.placement.name} is given to a head that is not there"
                    )
            yield from self._change_nozzles(trip.picks)
            yield from self._pick(trip.picks)
            for _, placement, head in trip.places:
                x = placement.x - head * self._machine.head_pitch
                yield self.env.all_of(self._travel(x, placement.y))
                yield self.env.timeout(self._machine.place_seconds)
                yield self._put_down(self._held.pop(head, None), placement)

    def _change_nozzles(self, picks: Sequence[Step]) -> ProcessGenerator:
        wrong = [each for each in picks if self._nozzles.get(each.head) != each.placement.nozzle]
        if wrong:
            yield self.env.all_of(self._travel(*self._machine.changer))
        for _, placement, head in wrong:
            yield self.env.timeout(self._machine.nozzle_change_seconds)
            self._nozzles[head] = placement.nozzle

    def _pick(self, picks: Sequence[Step]) -> ProcessGenerator:
        """Heads that stand over their slots together go down together."""
        machine, (bank_x, bank_y) = self._machine, self._machine.first_slot

        def beam_offset(step: Step) -> float:
            offset = step.slot * machine.bank.pitch - step.head * machine.head_pitch
            return round(offset, _SAME_PLACE_DIGITS)

        for offset, together in groupby(picks, beam_offset):
            yield self.env.all_of(self._travel(bank_x + offset, bank_y))
            yield self.env.all_of([self.env.process(self._dip(each)) for each in together])

    def _dip(self, step: Step) -> ProcessGenerator:
        yield self.env.timeout(self._machine.pick_seconds)
        if step.head in self._held:
            raise ProgramError(f"the head for {step.placement.name} already holds a part")
        self._held[step.head] = self._presented.get(step.slot)
