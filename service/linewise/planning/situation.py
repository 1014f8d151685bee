"""One replan's problem: the floor and the work as a `Shop`, and the current plan as its start."""

from collections import Counter
from datetime import datetime
from typing import TYPE_CHECKING

from linewise.domain.plan import Allocation, Plan
from linewise.domain.plant import Line
from linewise.domain.state import State
from linewise.planning.allocator import Allocator
from linewise.planning.carryover import carry_over
from linewise.planning.disruptions import disruptions_since
from linewise.planning.floor import Floor
from linewise.planning.job_affinity import JobAffinity
from linewise.planning.job_tables import JobTables
from linewise.planning.line_tables import LineTables
from linewise.planning.mounting import Bank, bank_of, is_latest_word, with_job_begun
from linewise.planning.pinned_turns import Turns
from linewise.planning.rates import Key, Rate
from linewise.planning.work import Stage, Work
from linewise.solvers.schedule.results import Timetable
from linewise.solvers.schedule.shop import Shop

if TYPE_CHECKING:
    from linewise.solvers.schedule.workbench import Workbench


class Situation:
    def __init__(self, state: State, current: Plan | None, now: datetime) -> None:
        self.current = current
        self._bench: Workbench | None = None
        self.floor = floor = Floor(state, now)
        self.carryover = carry_over(state, current, now)
        self.work = work = Work(floor, current, self.carryover)
        self.turns = Turns(floor, work, self.carryover)
        self.line_numbers = {line: number for number, line in enumerate(floor.hours)}
        self._recipes = list(dict.fromkeys(job.recipe for job in work.jobs))
        boards = Counter[str]()
        following = [line for line in state.plant.lines if line.feeder_mount_minutes]
        for job in work.jobs if following else ():
            boards[job.recipe.board] += job.boards
        self.allocator = Allocator(floor, current, boards)
        setups = {line: self._reported_setup(line) for line in floor.hours}
        self._loaded = {line: setup for line, setup in setups.items() if setup}
        self.banks = {line.id: self._bank(line) for line in following}
        """By line, for those that follow reels."""
        self.disruptions = disruptions_since(floor, current, self.carryover, work, self.turns)
        if not work.jobs:
            return
        self.line_tables = self._line_tables()
        tables = JobTables(
            floor,
            work,
            self.carryover,
            self._recipes,
            self.line_tables,
            self._loaded,
            is_firm=self.disruptions.is_only_pins,
        )
        tables.pin_turns(self.turns.ahead)
        affinity = JobAffinity(floor, self._recipes, tables.jobs, self.banks)
        tables.jobs["changeovers"], tables.jobs["mounts"] = (
            affinity.changeovers(),
            affinity.mounts(),
        )
        self.shop = Shop(
            neighbours=affinity.neighbours(), **tables.tables(), **self.line_tables.tables()
        )
        self.start, self.full_credit = tables.start, tables.full_credit

    def refit(self, table: Timetable, kept: set[Key]) -> bool:
        """Fit the allocations on lines that follow reels to a schedule, unless all are `kept`."""
        before = self.allocator.chosen
        self.allocator.chosen = before.copy()
        steps = [self.line_tables.steps[step] for step in table.passes["step"].tolist()]
        passes = list(zip(steps, table.passes["boards"].tolist(), strict=True))
        for line, bank in self.banks.items():
            own = [
                (step.rate, step.number, boards)
                for step, boards in passes
                if step.period.line == line
            ]
            if any(rate.key not in kept for rate, _, _ in own):
                self.allocator.refit(own, bank.reels, kept)
        if changed := self.allocator.chosen != before:
            self.use(self.allocator.chosen)
        else:
            self.allocator.chosen = before
        return changed

    def use(self, chosen: dict[Key, Rate]) -> None:
        self.allocator.chosen = chosen
        self.line_tables = self._line_tables()
        self.shop = self.shop._replace(**self.line_tables.tables())

    @property
    def bench(self) -> "Workbench":
        # Imported here so that a process which only reads plans never loads the kernels.
        from linewise.solvers.schedule.workbench import Workbench

        if self._bench is None or self._bench.shop is not self.shop:
            self._bench = Workbench(self.shop)
        return self._bench

    def _line_tables(self) -> LineTables:
        return LineTables(self.floor, self._recipes, self.allocator, self._loaded, self.banks)

    def _reported_setup(self, line: str) -> Allocation | None:
        if not (job := self.floor.state.jobs.get(line)):
            return None
        # Where the machines that were up could not have built it, the line was only waiting.
        found = (self.floor.rough(job.board, line, each) for each in (job.stopped, ()))
        if not (rough := next((rate for rate in found if isinstance(rate, Rate)), None)):
            return None
        rate = self.allocator.in_full(self.allocator.rate(rough))
        passes = [each for each in rate.allocations if each.side == job.side]
        stages = (each.recipe.stage for each in self.work.jobs if each.order.id == job.order)
        is_last = len(passes) > 1 and (
            job.order not in self.floor.state.orders or Stage.LAST_PASS in stages
        )
        return passes[-is_last] if passes else None

    def _bank(self, line: Line) -> Bank:
        state, runs = self.floor.state, self.carryover.by_line.get(line.id, ())
        running = next((run for run in runs if run.running), None)
        bank = bank_of(line, state, self.current, self.floor.now, running is not None)
        loaded = self._loaded.get(line.id)
        reports = (state.mounted[each.id] for each in line.machines if each.id in state.mounted)
        is_known = any(is_latest_word(line, state, each) for each in reports)
        if loaded and running and running.was is None and not is_known:
            return with_job_begun(state.plant, line, bank, loaded)
        return bank
