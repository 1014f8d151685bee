"""Which feeder slots the reels are in, on a line that follows reels. Slots count from 1.

A reel keeps its slots for as long as it is mounted. One that is put on goes where the program of
its pass wants it. Only when the gaps are too narrow for a wide reel do others move aside.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from linewise.domain.plan import Allocation, Pass, Reels
from linewise.domain.plant import Line, Machine, Plant

Slots: TypeAlias = dict[str, int]
"""First slots, by part."""


class Changeover(NamedTuple):
    unmount: Reels
    trolley: Reels
    mount: Reels


class Seating(NamedTuple):
    """What one changeover comes to."""

    slots: dict[str, Slots]
    """By machine, for the reels that were put on or moved."""
    suits_programs: bool
    homeless: tuple[tuple[str, str], ...] = ()
    """Each machine and part that the pass needs, and that fits in no gap between fixed reels."""


class LineSlots:
    """The banks of a line's machines with motion figures, followed from pass to pass."""

    def __init__(self, plant: Plant, line: Line, reels: Reels, slots: Mapping[str, Slots]) -> None:
        self._banks = {
            each.id: _Bank(plant, each, reels.get(each.id, ()), slots.get(each.id, {}))
            for each in line.machines
            if each.id in plant.motion_by_machine
        }

    @property
    def slots(self) -> dict[str, Slots]:
        return {name: dict(bank.slots) for name, bank in self._banks.items()}

    def change(self, change: Changeover, allocation: Allocation) -> Seating:
        self.begin(change, allocation)
        return self.finish({load.machine: load.slots for load in allocation.machines})

    def begin(self, change: Changeover | Pass, allocation: Allocation) -> None:
        """Carry out a changeover, up to choosing slots for the new reels that the pass uses."""
        needed = {load.machine: load.parts for load in allocation.machines}
        for name, bank in self._banks.items():
            on = (*change.trolley.get(name, ()), *change.mount.get(name, ()))
            bank.begin(change.unmount.get(name, ()), on, needed.get(name, ()))

    @property
    def taken(self) -> dict[str, Slots]:
        """In mid-changeover: the reels whose slots are settled, which a program must respect."""
        return {name: bank.taken for name, bank in self._banks.items()}

    def suit(self, wanted: Mapping[str, Slots]) -> bool:
        return all(bank.suits(wanted.get(name, {})) for name, bank in self._banks.items())

    def finish(self, wanted: Mapping[str, Slots]) -> Seating:
        suit = [bank.finish(wanted.get(name, {})) for name, bank in self._banks.items()]
        new = {name: bank.new for name, bank in self._banks.items() if bank.new}
        homeless = ((name, part) for name, bank in self._banks.items() for part in bank.homeless)
        return Seating(new, all(suit), tuple(homeless))


def fixed_slots(plant: Plant, line: Line) -> dict[str, Slots]:
    """By machine: what is taken on an empty line."""
    return {machine.id: plant.fixed_slots(machine) for machine in line.machines}


def slots_by_use(parts: Mapping[str, int], widths: Mapping[str, int]) -> Slots:
    """How a machine is loaded without a program: side by side, the most used first."""
    slots, free = {}, 1
    for part, _ in Counter(parts).most_common():
        slots[part], free = free, free + widths[part]
    return slots


def settled_slots(
    plant: Plant, machine: Machine, held: Slots, needed: Iterable[str], widths: Mapping[str, int]
) -> Slots:
    """Where the `held` and the fixed reels are, once there is room for all that are needed."""
    fixed, size = plant.fixed_slots(machine), plant.machine_models[machine.model].feeder_slots
    row = _Row(size or 0, {**plant.reel_widths, **widths}, fixed | held)
    row.seat([part for part in needed if part not in row.slots], fixed)
    return {part: slot for part, slot in row.slots.items() if part in fixed or part in held}


class _Row:
    """Slots, with a bit set for each that is free."""

    def __init__(self, size: int, widths: Mapping[str, int], slots: Slots) -> None:
        """Where two reels claim a slot, the first has it."""
        self.size, self.widths = size, widths
        self.free, self.slots = (1 << size) - 1, Slots()
        for part, slot in slots.items():
            if slot >= 1 and not self.span(part, slot) & ~self.free:
                self.put(part, slot)

    def span(self, part: str, slot: int) -> int:
        return (1 << self.widths[part]) - 1 << slot - 1

    def put(self, part: str, slot: int) -> None:
        self.slots[part] = slot
        self.free &= ~self.span(part, slot)

    def take(self, part: str) -> None:
        if part in self.slots:
            self.free |= self.span(part, self.slots.pop(part))

    def seat(self, coming: list[str], fixed: Collection[str], idle: Collection[str] = ()) -> None:
        """Widest first. Idle reels go to the far end. One that finds no room is left out."""
        waiting, has_repacked = sorted(coming, key=self._bulk), False
        while waiting:
            part = waiting.pop()
            if slot := self._gap_for(part, part in idle):
                self.put(part, slot)
                continue
            aside = self._fewest_in_the_way(part, fixed)
            if not (aside or has_repacked):
                aside, has_repacked = [each for each in self.slots if each not in fixed], True
            for each in aside:
                self.take(each)
            if aside:
                waiting = sorted([*waiting, *aside, part], key=self._bulk)

    def _bulk(self, part: str) -> tuple[int, str]:
        return self.widths[part], part

    def _gap_for(self, part: str, from_far_end: bool) -> int:
        """By choice one that it fills exactly. 0 if there is none."""
        starts, width = self.free, self.widths[part]
        for shift in range(1, width):
            starts &= self.free >> shift
        starts = starts & ~(self.free << 1) & ~(self.free >> width) or starts
        return (starts if from_far_end else starts & -starts).bit_length()

    def _fewest_in_the_way(self, part: str, fixed: Collection[str]) -> list[str]:
        """Only narrower reels give way, so that the moving comes to an end."""
        width, owners = self.widths[part], [""] * self.size
        for each, slot in self.slots.items():
            owners[slot - 1 : slot - 1 + self.widths[each]] = [each] * self.widths[each]
        fewest: list[str] = []
        for first in range(self.size - width + 1):
            there = list(dict.fromkeys(filter(None, owners[first : first + width])))
            is_fewer = not fewest or len(there) < len(fewest)
            if is_fewer and all(each not in fixed and self.widths[each] < width for each in there):
                fewest = there
        return fewest


class _Bank(_Row):
    """One machine's."""

    def __init__(self, plant: Plant, machine: Machine, reels: Iterable[str], slots: Slots) -> None:
        self._fixed, mounted = plant.fixed_slots(machine), dict.fromkeys(reels)
        known = {part: slot for part, slot in slots.items() if part in mounted}
        size = plant.machine_models[machine.model].feeder_slots or 0
        super().__init__(size, plant.reel_widths, self._fixed | known)
        self._unseated = [part for part in mounted if part not in self.slots]
        self._open: list[str] = []
        self.new = Slots()

    @property
    def taken(self) -> Slots:
        return {part: slot for part, slot in self.slots.items() if part not in self._open}

    @property
    def homeless(self) -> list[str]:
        return [part for part in self._open if part not in self.slots]

    def begin(self, off: Collection[str], on: Iterable[str], needed: Collection[str]) -> None:
        for part in off:
            self.take(part)
        present = (*(part for part in self._unseated if part not in off), *on, *needed)
        coming = [part for part in dict.fromkeys(present) if part not in self.slots]
        self._open, self.new = [part for part in coming if part in needed], {}
        if coming:
            before = self.slots.copy()
            self.seat(coming, self._fixed, {*coming}.difference(needed))
            self.new = {part: at for part, at in self.slots.items() if before.get(part) != at}
            self._open += (part for part in before.keys() - self.slots.keys() if part in needed)
            coming += before
        self._unseated = [part for part in coming if part not in self.slots]

    def suits(self, wanted: Slots) -> bool:
        free = self.free
        for part in self._open:
            free |= self.span(part, self.slots[part]) if part in self.slots else 0
        for part, slot in wanted.items():
            if (
                self.span(part, slot) & ~free
                if part in self._open
                else self.slots.get(part) != slot
            ):
                return False
        return True

    def finish(self, wanted: Slots) -> bool:
        if (suits := self.suits(wanted)) and wanted:
            for part in self._open:
                self.take(part)
            for part in self._open:
                self.put(part, wanted[part])
                self.new[part] = wanted[part]
            self._unseated = [part for part in self._unseated if part not in self.slots]
        return suits
