"""The stations of all the sources, each with its place in the plant."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from linewise.domain.plant import Plant
from linewise.runtime.sources.declarations import Source


class Station(NamedTuple):
    source: Source
    name: str
    line: str
    machine: str | None
    """None for one that stands for its whole line, as a printer or an oven does."""
    counts: bool = False

    @property
    def key(self) -> tuple[str, str]:
        return self.source.name, self.name


class Roster:
    """A station whose machine or line has left the plant is not on it."""

    def __init__(self, sources: Sequence[Source], plant: Plant) -> None:
        self.plant = plant
        found = list(_stations(sources, plant))
        able = [each for each in found if each.source.reads_counts]
        counters = {each.line: each for each in sorted(able, key=self._claim_to_count)}
        self.by_key = {
            each.key: each._replace(counts=counters.get(each.line) is each) for each in found
        }

    def of(self, source: Source) -> list[Station]:
        return [each for each in self.by_key.values() if each.source.name == source.name]

    def beside(self, station: Station) -> list[Station]:
        """The others that stand for the same machine, or for the same line."""
        return [
            each
            for each in self.by_key.values()
            if (each.line, each.machine) == (station.line, station.machine)
            and each.key != station.key
        ]

    def _claim_to_count(self, station: Station) -> tuple[bool, int]:
        """The one that is asked for, or else the last machine that a board passes."""
        machines = [machine.id for machine in self.plant.line_by_id[station.line].machines]
        position = machines.index(station.machine) if station.machine else -1
        return station.name in station.source.counts_from, position


def line_of_target(plant: Plant, machine_or_line: str) -> str | None:
    line = plant.line_by_machine.get(machine_or_line) or plant.line_by_id.get(machine_or_line)
    return line.id if line else None


def _stations(sources: Sequence[Source], plant: Plant) -> Iterator[Station]:
    for source in sources:
        for name, target in source.stations.items():
            if line := line_of_target(plant, target):
                machine = target if target in plant.line_by_machine else None
                yield Station(source, name, line, machine)
