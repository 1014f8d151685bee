"""Every feeder that a program may use, and ways to fit them into the bank."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from linewise.solvers.problems import Counts
from linewise.solvers.programs.problem import ProgramProblem
from linewise.solvers.programs.program import Pairs
from linewise.solvers.records import NONE, Records, filled, table
from linewise.solvers.results import InfeasibleError

FEEDER = table(part=int, width=int, fixed=bool)


class Feeders:
    """A *layout* gives each of these feeders its first slot, or NONE if it is not mounted.

    A part's feeders are neighbours in `table`, with the fixed ones first.
    """

    def __init__(self, problem: ProgramProblem) -> None:
        self._problem = problem
        counts = [
            max(len(part.fixed_slots), min(part.feeders, uses))
            for part, uses in zip(problem.parts, problem.uses.tolist(), strict=True)
        ]
        self.first: Counts = np.cumsum([0, *counts])
        """By part, and one more."""
        parts = np.repeat(np.arange(len(counts)), counts)
        self._fixed = np.full(len(parts), NONE)
        for first, part in zip(self.first, problem.parts, strict=False):
            self._fixed[first : first + len(part.fixed_slots)] = part.fixed_slots
        self.table: Records = filled(
            FEEDER,
            len(parts),
            part=parts,
            width=[problem.parts[part].width for part in parts.tolist()],
            fixed=self._fixed != NONE,
        )

    def layout(
        self, parts: Iterable[int], *, near: float = 0, spares: Iterable[int] = (), keep: Pairs = ()
    ) -> Counts:
        """Mount the `parts` in that order from the left, in the free slots closest to `near`.

        Each `(slot, part)` of `keep` stays if the rest then still fit. Each of `spares` is a part
        that gets one more feeder if there is room. Raises InfeasibleError.
        """
        parts, layout = list(parts), self._fixed.copy()
        for slot, part in keep:
            self._try_to_mount(layout, part, slot)
        needed = [self.first[part] for part in parts if layout[self.first[part]] == NONE]
        if not self._mount_in_order(layout, needed, near) and not self._pack(layout, needed):
            if keep:
                return self.layout(parts, near=near, spares=spares)
            raise InfeasibleError(self._misfit(needed))
        for part in spares:
            for slot in sorted(self._free(layout), key=lambda slot: abs(slot - near)):
                if self._unmounted(layout, part) == NONE or self._try_to_mount(layout, part, slot):
                    break
        return layout

    def owners(self, layout: Counts) -> Counts:
        """The feeder that covers each slot."""
        owners = np.full(self._problem.machine.slots, NONE)
        for feeder in np.flatnonzero(layout != NONE):
            owners[layout[feeder] : layout[feeder] + self.table["width"][feeder]] = feeder
        return owners

    def feeder_of(self, layout: Counts, sources: Iterable[tuple[int, int]] = ()) -> Counts:
        """By placement: the one that `(slot, placement)` names, or else its part's first."""
        part_of, owners = self._problem.part_of, self.owners(layout)
        feeders = self.first[part_of]
        for slot, placement in sources:
            if 0 <= slot < len(owners) and 0 <= placement < len(part_of):
                part = part_of[placement]
                if self.first[part] <= owners[slot] < self.first[part + 1]:
                    feeders[placement] = owners[slot]
        return feeders

    def listed(self, layout: Counts, used: Counts) -> Pairs:
        """The `(slot, part)` of the feeders that are used or fixed."""
        shown = np.union1d(used, np.flatnonzero(self.table["fixed"]))
        pairs = zip(layout[shown].tolist(), self.table["part"][shown].tolist(), strict=True)
        return tuple(sorted(pairs))

    def _free(self, layout: Counts) -> list[int]:
        return [int(slot) for slot in np.flatnonzero(self.owners(layout) == NONE)]

    def _unmounted(self, layout: Counts, part: int) -> int:
        own = range(self.first[part], self.first[part + 1])
        return next((feeder for feeder in own if layout[feeder] == NONE), NONE)

    def _try_to_mount(self, layout: Counts, part: int, slot: int) -> bool:
        feeder = self._unmounted(layout, part) if 0 <= part < len(self._problem.parts) else NONE
        if feeder == NONE:
            return False
        end = slot + self.table["width"][feeder]
        overlaps = (layout != NONE) & (layout < end) & (layout + self.table["width"] > slot)
        fits = slot >= 0 and end <= self._problem.machine.slots and not overlaps.any()
        layout[feeder] = slot if fits else NONE
        return bool(fits)

    def _mount_in_order(self, layout: Counts, feeders: Sequence[int], near: float) -> bool:
        free, widths = self._free(layout), self.table["width"][feeders].tolist()
        centred = int(np.searchsorted(free, near)) - sum(widths) // 2
        at, slots = max(min(centred, len(free) - sum(widths)), 0), []
        for width in widths:
            while at + width <= len(free) and free[at + width - 1] - free[at] >= width:
                at += 1
            if at + width > len(free):
                return False
            slots.append(free[at])
            at += width
        layout[feeders] = slots
        return True

    def _pack(self, layout: Counts, feeders: Sequence[int]) -> bool:
        """Where fixed feeders leave awkward gaps, this is bin packing."""
        free, width = np.array(self._free(layout), np.int64), self.table["width"]
        runs = np.split(free, np.flatnonzero(np.diff(free) > 1) + 1)
        gaps = [run.tolist() for run in runs]
        widest_first = sorted(feeders, key=lambda feeder: -width[feeder])
        rooms = _rooms_to_use(width[widest_first].tolist(), [len(gap) for gap in gaps])
        for feeder, room in zip(widest_first, rooms or (), strict=False):
            gap = next(gap for gap in gaps if len(gap) == room)
            layout[feeder] = gap[0]
            del gap[: width[feeder]]
        return rooms is not None

    def _misfit(self, feeders: Sequence[int]) -> str:
        needed, free = self.table["width"][feeders].sum(), len(self._free(self._fixed))
        if needed <= free:
            return "the feeders do not fit in the gaps between the fixed ones"
        beside = " beside the fixed ones" if self.table["fixed"].any() else ""
        return f"the feeders need {needed} slots, and the machine has {free}{beside}"


def _rooms_to_use(widths: list[int], rooms: list[int]) -> tuple[int, ...] | None:
    """For each of the falling widths, the size of a gap to put it in so that all fit."""
    wide = [width for width in widths if width > 1]

    @cache
    def choose(done: int, left: tuple[int, ...]) -> tuple[int, ...] | None:
        if done == len(wide):
            return tuple(room for size in left for room in range(size, 0, -1))
        if sum(room for room in left if room >= wide[-1]) < sum(wide[done:]):
            return None
        for room in sorted({room for room in left if room >= wide[done]}):
            after = Counter(left) - Counter([room]) + Counter([room - wide[done]])
            if (rest := choose(done + 1, tuple(sorted(after.elements())))) is not None:
                return room, *rest
        return None

    return choose(0, tuple(sorted(rooms))) if sum(widths) <= sum(rooms) else None
