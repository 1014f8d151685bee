"""The reels on a line's machines, and the work of changing them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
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
    faults: list[str] = field(default_factory=list)
    """Whatever could not be done as it was asked, since this was last cleared."""

    def change(self, change: ReelChange, seconds_to_prepare: float = inf) -> float:
        """Returns the time for which the line stands. Taking a reel off takes none."""
        seconds = 0.0
        for machine, part in self._reels(change.off):
            if part not in self.mounted.get(machine, ()):
                self.faults.append(f"{part} is to come off {machine}, where it is fixed or absent")
            self.mounted.get(machine, set()).discard(part)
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

    def _reels(self, listed: ByMachine) -> Iterator[tuple[str, str]]:
        for machine, parts in listed.items():
            for part in parts:
                if machine in self.racks and part in self.widths:
                    yield machine, part
                else:
                    self.faults.append(f"the line has no machine {machine}, or no board has {part}")
