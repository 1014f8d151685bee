"""The reels that passes need, as the tables that the search reads."""

from functools import cached_property, lru_cache

import numpy as np

from linewise.domain.plan import Reels
from linewise.domain.plant import Line, Plant
from linewise.planning.mounting import Bank
from linewise.planning.rates import Rate, RateBook
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.records import Records, filled
from linewise.solvers.schedule import shop

_ENDLESS_SLOTS = 1 << 40


class ReelTables:
    """A cell is a machine's place in its line, and a part's in the plant."""

    def __init__(self, book: RateBook) -> None:
        self._plant: Plant = book.plant
        self.parts = list(book.plant.reel_widths)
        self.numbers = {part: number for number, part in enumerate(self.parts)}
        self.needs = lru_cache(maxsize=8 * len(book.plant.boards) * len(book.plant.lines))(
            self._needs
        )

    def of(
        self, passes: list[tuple[Rate, int]], banks: dict[str, Bank]
    ) -> tuple[Records, Records, Counts, Counts]:
        """`Shop.loads` and `Shop.reels`, and by pass its first load and its count of reels."""
        if not passes:
            none = np.zeros(0, np.int64)
            return np.zeros(0, shop.LOAD), np.zeros(0, shop.REEL), none, none
        cells, widths, counts, free = zip(*(self.needs(*each) for each in passes), strict=True)
        machines, sizes = np.array(list(map(len, counts))), np.array(list(map(len, cells)))
        reels = filled(
            shop.REEL, sizes.sum(), cell=np.concatenate(cells), width=np.concatenate(widths)
        )
        places = {name: place for place, name in enumerate(banks)}
        lines = np.repeat([places[rate.line.id] for rate, _ in passes], sizes)
        mounted = np.zeros((len(banks), machines.max() * len(self.parts)), bool)
        for name in {rate.line.id for rate, _ in passes}:
            mounted[places[name], self._cells(self._plant.line_by_id[name], banks[name].reels)] = (
                True
            )
        reels["mounted"] = mounted[lines, reels["cell"]]
        ends = np.concatenate(counts).cumsum()
        loads = filled(shop.LOAD, len(ends), end_reel=ends, free_slots=np.concatenate(free))
        loads["first_reel"][1:] = ends[:-1]
        return loads, reels, machines.cumsum() - machines, sizes

    def names(self, line: Line, cells: Counts) -> list[tuple[str, str]]:
        """Each as its machine and its part."""
        pairs = (divmod(cell, len(self.parts)) for cell in cells.tolist())
        return [(line.machines[machine].id, self.parts[part]) for machine, part in pairs]

    @cached_property
    def uses(self) -> Floats:
        """[board, part]: 1 where the board has the part."""
        uses = np.zeros((len(self._plant.boards), len(self.parts)), np.float64)
        for row, board in zip(uses, self._plant.boards, strict=True):
            row[[self.numbers[each.part] for each in board.components]] = 1
        return uses

    @cached_property
    def likeness(self) -> Floats:
        """[board, board]: the share of their reels that the two have in common."""
        common, sizes = self.uses @ self.uses.T, self.uses.sum(axis=1)
        return np.asarray(common / (sizes[:, None] + sizes - common))

    def _cells(self, line: Line, reels: Reels) -> list[int]:
        machines = enumerate(reels.get(machine.id, ()) for machine in line.machines)
        return [
            place * len(self.parts) + self.numbers[part] for place, own in machines for part in own
        ]

    def _needs(self, rate: Rate, number: int) -> tuple[Counts, Counts, Counts, Counts]:
        """A pass's cells and their widths; by machine, how many those are and the slots left."""
        widths, loads = (
            self._plant.reel_widths,
            {each.machine: each.parts for each in rate.allocations[number].machines},
        )
        reels, free = {}, []
        for machine in rate.line.machines:
            fixed, slots = self._plant.fixed_reels(machine), self._plant.free_slots(machine)
            loose = (part for part in loads.get(machine.id, ()) if part not in fixed)
            reels[machine.id] = own = tuple(sorted(loose, key=widths.__getitem__))
            free.append(
                _ENDLESS_SLOTS if slots is None else slots - sum(map(widths.__getitem__, own))
            )
        every_width = [widths[part] for own in reels.values() for part in own]
        columns = self._cells(rate.line, reels), every_width, list(map(len, reels.values())), free
        cells, every, counts, left = (np.array(each, np.int64) for each in columns)
        return cells, every, counts, left


reel_tables = lru_cache(maxsize=3)(ReelTables)
