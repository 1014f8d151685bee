"""Which allocation each board gets on each line in one replan.

A line that does not follow reels always uses the shortest cycle. On one that does, a reel that is
on a machine anyway is worth a longer cycle, so the allocations depend on the sequence.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from math import ceil, log2

import numpy as np

from linewise.domain.plan import Allocation, Plan, Reels
from linewise.planning.allocation import Portion, working, written_out
from linewise.planning.balancing import Obstacle, reel_balance
from linewise.planning.floor import Floor
from linewise.planning.rates import Key, Rate, RateBook, rough_balances
from linewise.solvers.problems import Floats

# A reel that other passes use this many passes away has to be mounted for it about half the time.
_PASSES_A_REEL_LASTS = 25
# The same for how many other boards use it: on its usual machine, and on any other.
_SHARERS_AT_HOME, _SHARERS_ELSEWHERE = 3, 15
_SWEEPS = 2


class Outfits:
    def __init__(self, floor: Floor, current: Plan | None, boards: Counter[str]) -> None:
        """`boards` counts those that are to be built."""
        self._floor, self._boards = floor, boards
        self._memory = _memory_of(floor.rates)
        runs = current.runs if current else ()
        self.in_use = {(run.board, run.line, run.stopped) for run in runs}
        self.chosen: dict[Key, Rate] = {}
        """On lines that follow reels: the current plan's allocations, and then better ones."""
        if current and current.plant_fingerprint == floor.rates.fingerprint:
            self._keep(current.allocations)

    def rate(self, rough: Rate) -> Rate:
        key = rough.key
        if rough.line.feeder_mount_minutes:
            panels = self._boards[rough.board.id] / rough.board.boards_per_panel
            return self.chosen.get(key) or self._memory.usual(
                rough, 2 ** round(log2(max(panels, 1)))
            )
        return self.in_full(rough) if key in self.in_use else rough

    def in_full(self, rate: Rate) -> Rate:
        found = rate if rate.allocations else self._floor.rates.rate(*rate.key)
        assert isinstance(found, Rate)
        return found

    def refit(self, passes: list[tuple[Rate, int, int]], mounted: Reels, kept: set[Key]) -> None:
        """Fit the allocations to one line's sequence of rates, their pass numbers and boards."""
        turns: dict[Key, list[list[int]]] = {}
        panels = Counter[tuple[Key, int]]()
        for turn, (rate, number, boards) in enumerate(passes):
            turns.setdefault(rate.key, [[] for _ in rate.portions])[number].append(turn)
            panels[rate.key, number] += ceil(boards / rate.board.boards_per_panel)
            self.chosen.setdefault(rate.key, rate)
        uses = _Uses(mounted)
        for key, by_pass in turns.items():
            uses.add(self.chosen[key].allocations, by_pass)
        for key in [key for key in turns if key not in kept] * _SWEEPS:
            rate, by_pass = self.chosen[key], turns[key]
            uses.remove(rate.allocations, by_pass)
            fitted = list(rate.allocations)
            for number, own in enumerate(by_pass):
                if own:
                    fitted[number] = _fitted(
                        rate, number, panels[key, number], uses.chance_of_mounting(own)
                    )
                uses.add(fitted[number : number + 1], [own])
            self.chosen[key] = rate.allocated(fitted)

    def _keep(self, allocations: Iterable[Allocation]) -> None:
        by_key = defaultdict(list)
        for each in allocations:
            if self._floor.plant.line_by_id[each.line].feeder_mount_minutes:
                by_key[each.board, each.line, each.stopped].append(each)
        for key, own in by_key.items():
            known = self._memory.latest.get(key)
            if not known or list(known.allocations) != own:
                rough = self._floor.rates.rough(*key)
                assert isinstance(rough, Rate)
                known = rough.allocated(own)
            self.chosen[key] = known
        self._memory.latest = self.chosen.copy()


class _Uses:
    """At which turns a line's passes use each reel on each machine. Turn -1 is the start."""

    def __init__(self, mounted: Reels) -> None:
        self._turns: dict[tuple[str, str], list[int]] = defaultdict(list)
        for machine, parts in mounted.items():
            for part in parts:
                self._turns[machine, part].append(-1)

    def add(self, allocations: Iterable[Allocation], by_pass: list[list[int]]) -> None:
        for allocation, own in zip(allocations, by_pass, strict=True):
            for reel in allocation.reels:
                self._turns[reel] = sorted(self._turns[reel] + own)

    def remove(self, allocations: Iterable[Allocation], by_pass: list[list[int]]) -> None:
        for allocation, own in zip(allocations, by_pass, strict=True):
            for reel in allocation.reels:
                self._turns[reel] = [turn for turn in self._turns[reel] if turn not in own]

    def chance_of_mounting(self, own: list[int]) -> Callable[[str, str], float]:
        def chance(machine: str, part: str) -> float:
            if not (turns := self._turns.get((machine, part))):
                return 1.0
            at = bisect_left(turns, own[0])
            gap = min(abs(turn - own[0]) for turn in turns[max(at - 1, 0) : at + 1]) - 1
            return gap / (gap + _PASSES_A_REEL_LASTS)

        return chance


def _fitted(
    rate: Rate, number: int, panels: int, chance: Callable[[str, str], float]
) -> Allocation:
    """A reel's fee is the time to mount it, by the chance of that, spread over the panels."""
    line, portion = rate.line, rate.portions[number]
    starts = rough_balances(line, rate.stopped, (portion,))
    assert not isinstance(starts, Obstacle)
    chances = [
        [chance(machine.id, part.name) for part in portion.task.parts] for machine in line.machines
    ]
    mount_seconds = line.feeder_mount_minutes * 60 * line.efficiency_for(rate.board)
    fee: Floats = np.array(chances) * mount_seconds / panels
    balance = reel_balance(portion.task, working(line, rate.stopped), fee, starts[0])
    return written_out(rate.board, line, rate.stopped, portion, balance)


class _Memory:
    """What need not be worked out again while the plant stays the same."""

    def __init__(self, book: RateBook) -> None:
        self.latest: dict[Key, Rate] = {}
        self._sharers = Counter(
            part for board in book.plant.boards for part in {each.part for each in board.components}
        )
        self._numbers = {part: number for number, part in enumerate(book.plant.reel_widths)}
        self.usual = lru_cache(maxsize=4 * len(book.plant.boards) * len(book.plant.lines))(
            self._usual
        )

    def _usual(self, rough: Rate, panels: int) -> Rate:
        """For a board whose neighbours are not known yet: each reel leans to its usual machine."""
        numbers = range(len(rough.portions))
        return rough.allocated(
            [_fitted(rough, n, panels, self._chance(rough, rough.portions[n])) for n in numbers]
        )

    def _chance(self, rough: Rate, portion: Portion) -> Callable[[str, str], float]:
        classes = {part.name: part.part_class for part in portion.task.parts}
        speeds = [dict(placer.seconds_per_part) for placer in portion.task.placers]

        @cache
        def home(part: str) -> str:
            times = [each.get(classes[part], np.inf) for each in speeds]
            fastest = [
                each.id
                for each, time in zip(rough.line.machines, times, strict=True)
                if time == min(times)
            ]
            return fastest[self._numbers[part] % len(fastest)]

        def chance(machine: str, part: str) -> float:
            halving = _SHARERS_AT_HOME if machine == home(part) else _SHARERS_ELSEWHERE
            return halving / (halving + self._sharers[part] - 1)

        return chance


_memory_of = lru_cache(maxsize=3)(_Memory)
