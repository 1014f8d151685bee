"""Which allocation each board gets on each line in one replan.

A line that does not follow reels always uses the shortest cycle. On one that does, a reel that is
on a machine anyway is worth a longer cycle, so the allocations depend on the sequence. On
neither does a new program move the reels of the job that is running.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from math import ceil, log2

import numpy as np

from linewise.domain.plan import Allocation, Plan, Reels
from linewise.planning.allocation import Portion, retimed, working, written_out
from linewise.planning.balancing import Obstacle, reel_balance
from linewise.planning.floor import Floor
from linewise.planning.program_times import BoardPrograms
from linewise.planning.rates import Key, Rate, RateBook, rough_balances
from linewise.solvers.problems import Floats

# A reel that other passes use this many passes away has to be mounted for it about half the time.
_PASSES_A_REEL_LASTS = 25
# The same for how many other boards use it: on its usual machine, and on any other.
_SHARERS_AT_HOME, _SHARERS_ELSEWHERE = 3, 15
_SWEEPS = 2


class Allocator:
    def __init__(self, floor: Floor, current: Plan | None, boards: Counter[str]) -> None:
        """`boards` counts those that are to be built."""
        self._floor, self._boards = floor, boards
        self._memory = _memory_of(floor.rates)
        runs = current.runs if current else ()
        self.in_use = {(run.board, run.line, run.stopped) for run in runs}
        self.chosen: dict[Key, Rate] = {}
        """The current plan's allocations that are kept, and then any that fit the reels better."""
        if current and current.plant_fingerprint == floor.rates.fingerprint:
            self._keep(current.allocations)

    def rate(self, rough: Rate) -> Rate:
        if chosen := self.chosen.get(rough.key):
            return chosen
        if rough.line.feeder_mount_minutes:
            panels = self._boards[rough.board.id] / rough.board.boards_per_panel
            return self._memory.usual(rough, 2 ** round(log2(max(panels, 1))))
        return self.in_full(rough) if rough.key in self.in_use else rough

    def in_full(self, rate: Rate) -> Rate:
        floor, board = self._floor, rate.board.id
        found = rate if rate.allocations else floor.rates.rate(*rate.key, floor.programs[board])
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
        plant, by_key = self._floor.plant, defaultdict(list)
        running = {
            (job.board, line.id, job.stopped)
            for line in plant.lines
            if (job := self._floor.state.jobs.get(line.id)) and plant.has_motion(line)
        }
        for each in allocations:
            key = each.board, each.line, each.stopped
            if plant.line_by_id[each.line].feeder_mount_minutes or key in running:
                by_key[key].append(each)
        latest = {}
        for key, own in by_key.items():
            known, programs = self._memory.latest.get(key, (None, None))
            if (
                not known
                or list(known.allocations) != own
                or programs != self._floor.programs[key[0]]
            ):
                known = self._as_allocated(key, own)
            self.chosen[key] = known
            latest[key] = known, self._floor.programs[key[0]]
        self._memory.latest = latest

    def _as_allocated(self, key: Key, allocations: list[Allocation]) -> Rate:
        rough = self._floor.rough(*key)
        assert isinstance(rough, Rate)
        if self._floor.plant.has_motion(rough.line):
            pairs = zip(rough.portions, allocations, strict=True)
            allocations = [retimed(rough.board, rough.line, *pair) for pair in pairs]
        return rough.allocated(allocations)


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
        self.latest: dict[Key, tuple[Rate, BoardPrograms]] = {}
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
