"""The reels on a line's machines, and the work of changing them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeAlias

from linewise_sim.model import Setup

ByMachine: TypeAlias = Mapping[str, Iterable[str]]


class Rack(NamedTuple):
    """One machine's feeder slots."""

    slots: float = inf
    fixed: frozenset[str] = frozenset()


class ReelChange(NamedTuple):
    """In the order in which it is carried out."""

    off: ByMachine
    trolleys: ByMachine
    """If there are any, they replace all that is on the line, bar the fixed reels."""
    on: ByMachine


@dataclass
class FeederBank:
    racks: Mapping[str, Rack]
    widths: Mapping[str, int]
    mount_seconds: float
    swap_seconds: float | None = None
    mounted: dict[str, set[str]] = field(default_factory=dict)
    slots: dict[str, dict[str, int]] = field(default_factory=dict)
    """By machine: the first slot, from 1, of each reel that has been given one."""
    faults: list[str] = field(default_factory=list)
    """Whatever could not be done as it was asked, since this was last cleared."""

    def change(self, change: ReelChange, seconds_to_prepare: float = inf) -> float:
        """Returns the time for which the line stands. Taking a reel off takes none."""
        seconds = 0.0
        for machine, part in self._reels(change.off):
            if part not in self.mounted.get(machine, ()):
                self.faults.append(f"{part} is to come off {machine}, where it is fixed or absent")
            self.mounted.get(machine, set()).discard(part)
            self.slots.get(machine, {}).pop(part, None)
        if prepared := list(self._reels(change.trolleys)):
            if self.swap_seconds is None:
                self.faults.append("the line has no spare trolleys")
            elif len(prepared) * self.mount_seconds > seconds_to_prepare:
                self.faults.append(
                    f"there is no time to prepare trolleys with {len(prepared)} reels"
                )
            seconds, self.mounted = self.swap_seconds or 0.0, {}
        at_the_line = list(self._reels(change.on))
        for machine, part in prepared + at_the_line:
            self.mounted.setdefault(machine, set()).add(part)
        return seconds + len(at_the_line) * self.mount_seconds

    def check(self, setup: Setup) -> None:
        """Note every part that is to be placed with no reel, and every machine that is overfull."""
        for station in (each for each in setup.stations if each.name in self.racks):
            rack = self.racks[station.name]
            there = rack.fixed | self.mounted.get(station.name, set())
            absent = (feeder.part for feeder in station.feeders if feeder.part not in there)
            self.faults += (f"{station.name} has no reel of {part}" for part in absent)
            if (taken := sum(self.widths[part] for part in there)) > rack.slots:
                self.faults.append(
                    f"{station.name} holds reels for {taken} slots, and has {rack.slots}"
                )

    def seat(self, slots: Mapping[str, Mapping[str, int]]) -> None:
        for machine, part in self._reels(slots):
            self.slots.setdefault(machine, {})[part] = slots[machine][part]

    def check_slots(self, expected: Mapping[str, Mapping[str, int]]) -> None:
        """Note every reel that is in another's way, off the bank, or not where it is expected."""
        for machine, slots in self.slots.items():
            row = sorted((slot, slot + self.widths[part], part) for part, slot in slots.items())
            for (_, end, left), (start, _, right) in pairwise(row):
                if end > start:
                    self.faults.append(f"{left} and {right} share slot {start} of {machine}")
            if row and (row[0][0] < 1 or row[-1][1] - 1 > self.racks[machine].slots):
                self.faults.append(f"a reel is off the bank of {machine}")
        for machine, part in self._reels(expected):
            if (slot := expected[machine][part]) != self.slots.get(machine, {}).get(part):
                self.faults.append(
                    f"{part} is not in slot {slot} of {machine}, as its program has it"
                )

    def _reels(self, listed: ByMachine) -> Iterator[tuple[str, str]]:
        for machine, parts in listed.items():
            for part in parts:
                if machine in self.racks and part in self.widths:
                    yield machine, part
                else:
                    self.faults.append(f"the line has no machine {machine}, or no board has {part}")
