"""The work, as the tables that the search reads, and the current plan as a schedule of them."""

import math
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linewise.domain.plan import Allocation
from linewise.planning.carryover import Carryover
from linewise.planning.floor import Floor
from linewise.planning.line_tables import LineTables
from linewise.planning.prices import Prices
from linewise.planning.work import Job, Lot, Recipe, Stage, Work, posix
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.records import NONE, Records, filled
from linewise.solvers.schedule import shop

_SPARE_LOTS = 20_000
"""About as many as a plant gets in all, for splitting its jobs."""
_LONG_AGO = -1e9
_A_LITTLE = 1e-6


class JobTables:
    def __init__(
        self,
        floor: Floor,
        work: Work,
        carryover: Carryover,
        recipes: list[Recipe],
        line_tables: LineTables,
        loaded: dict[str, Allocation],
        is_firm: bool,
    ) -> None:
        self._floor, self._work, self._line_tables, self._loaded = floor, work, line_tables, loaded
        self._prices = Prices(floor, is_firm)
        self._line_numbers = {line: number for number, line in enumerate(floor.hours)}
        self._turns = {run: n for runs in carryover.by_line.values() for n, run in enumerate(runs)}
        self._due = np.array([posix(order.due, math.inf) for order in work.orders])
        self.jobs = jobs = self._jobs(recipes)
        self._seconds_on, self._dearest = self._per_board()
        self._windows = self._windows_of(np.isfinite(self._seconds_on))
        self._seconds_on[np.isinf(self._windows["release"])] = np.inf
        self._seconds = np.nan_to_num(self._seconds_on.min(axis=1), posinf=0)
        jobs["haste"] = self._prices.haste(self._seconds, jobs["order"] / len(work.orders))
        self._lots, self.start = self._lots_and_genes()

    def tables(self) -> dict[str, Any]:
        """Its fields of a `Shop`."""
        changeovers = self._line_tables.lines["changeover_seconds"][:-1]
        usual_seconds = (
            np.median(changeovers.tolist() or [0]),
            np.median(self._seconds * self.jobs["boards"]),
        )
        return {
            "orders": self._orders(),
            "jobs": self.jobs,
            "lots": self._lots,
            "windows": self._windows,
            "terms": filled(shop.TERMS, 1, **self._prices.terms(*usual_seconds)),
        }

    def pin_turns(self, ahead: dict[str, str | None]) -> None:
        """Price the pinned turns, and move their lots there in the schedule to start from.

        Boards that wait longer for parts than the rest of their order are left to come later.
        """
        if not ahead:
            return
        orders, jobs, genes = self._work.orders, self.jobs, self.start
        numbers = {order.id: number for number, order in enumerate(orders)}
        releases = np.array([job.release for job in self._work.jobs])
        job_of = self._lots["job"]
        for name in TopologicalSorter({name: [ahead[name]] for name in ahead}).static_order():
            if name not in ahead:
                continue
            line = self._line_numbers[orders[numbers[name]].pinned_line or ""]
            follows = numbers.get(ahead[name] or "", NONE)
            own = (jobs["order"] == numbers[name]) & np.isfinite(self._windows["release"][:, line])
            own &= releases == releases[own].min(initial=np.inf)
            jobs["follows"][own], jobs["turn_price"][own] = follows, self._prices.out_of_turn
            leaders = genes["start"][(jobs["order"][job_of] == follows) & (genes["line"] == line)]
            if follows == NONE or len(leaders):
                lots = np.flatnonzero(own[job_of] & (genes["boards"] > 0))
                genes["line"][lots] = line
                genes["start"][lots] = leaders.max(initial=-1) + _A_LITTLE * (
                    1 + np.arange(len(lots))
                )

    def _jobs(self, recipes: list[Recipe]) -> Records:
        work, plant = self._work, self._floor.plant
        numbers = {recipe: number for number, recipe in enumerate(recipes)}
        jobs = filled(
            shop.JOB,
            len(work.jobs),
            order=np.arange(len(work.orders)).repeat(work.jobs_per_order),
            recipe=[numbers[job.recipe] for job in work.jobs],
            boards=[job.boards for job in work.jobs],
        )
        boards = (plant.board_by_id.get(recipe.board) for recipe in recipes)
        jobs["panel"] = np.array([each.boards_per_panel if each else 1 for each in boards])[
            jobs["recipe"]
        ]
        splittable = np.array([work.is_splittable(order) for order in work.orders])[jobs["order"]]
        jobs["least"] = np.where(splittable, plant.planning.minimum_lot, jobs["boards"])
        # After a job's own lots come spare ones, for splitting it.
        most = min(len(self._line_numbers) + 1, max(2, _SPARE_LOTS // len(jobs)))
        own = [len(job.lots) for job in work.jobs]
        jobs["end_lot"] = np.maximum(
            own, np.minimum(jobs["boards"] // jobs["least"], most)
        ).cumsum()
        jobs["first_lot"][1:] = jobs["end_lot"][:-1]
        return jobs

    def _per_board(self) -> tuple[Floats, Floats]:
        """The least seconds by job and line, which may be infinite, and the most cost by job."""
        rates, lines, jobs = self._line_tables.rates, self._line_tables.lines, self.jobs
        times = np.where(rates["end_pass"] > rates["first_pass"], rates["panel_seconds"], np.inf)
        own = (times[:, line["first_period"] : line["end_period"]] for line in lines)
        seconds = np.column_stack([each.min(axis=1, initial=np.inf) for each in own])
        panel_cost, board_cost = (
            rates[name].max(axis=1, initial=0)[jobs["recipe"]]
            for name in ("panel_cost", "board_cost")
        )
        changeover = (lines["longest_changeover"] * lines["cost_per_second"]).max()
        panel = np.minimum(jobs["panel"], jobs["boards"])
        dearest = panel_cost / panel + board_cost + 2 * changeover / jobs["boards"]
        return seconds[jobs["recipe"]] / panel[:, None], dearest

    def _windows_of(self, can_build: NDArray[np.bool_]) -> Records:
        horizon, due = self._floor.horizon, self._due[self.jobs["order"]]
        release = np.array([job.release for job in self._work.jobs])
        windows = filled(shop.WINDOW, can_build.shape, release=np.inf, due=np.inf)
        for number, hours in enumerate(self._floor.hours.values()):
            opens = hours.calendar.worked_by(release)
            in_time = can_build[:, number] & (opens < hours.calendar.total_seconds)
            windows["release"][in_time, number] = opens[in_time]
            windows["due"][:, number] = hours.calendar.worked_by(due)
        windows["due"][due > horizon.end] = np.inf
        windows["due"][due <= horizon.start] = _LONG_AGO
        for number, job in enumerate(self._work.jobs):
            if job.order.progress or job.order.pinned_line:
                self._narrow(job, windows["release"][number], can_build[number])
        windows["release"][np.isinf(windows["release"]).all(axis=1), -1] = 0
        return windows

    def _narrow(self, job: Job, releases: Floats, can_build: NDArray[np.bool_]) -> None:
        """A pin keeps a job to one line, and so does having had all but its last pass there."""
        runs = [lot.run for lot in job.lots if lot.run and lot.run.line in self._line_numbers]
        for run in runs:
            if run.began_early and not job.material_at and can_build[self._line_numbers[run.line]]:
                releases[self._line_numbers[run.line]] = 0
        only = (
            [run.line for run in runs]
            if job.recipe.stage is Stage.LAST_PASS
            else [job.order.pinned_line]
        )
        numbers = [self._line_numbers[line] for line in only if line and line in self._line_numbers]
        if can_build[numbers].any():
            releases[~np.isin(np.arange(len(releases)), numbers)] = np.inf

    def _orders(self) -> Records:
        jobs, counts = self.jobs, np.array(self._work.jobs_per_order)
        first = counts.cumsum() - counts
        boards = np.add.reduceat(jobs["boards"], first)
        seconds, dearest = (
            np.maximum.reduceat(each, first) for each in (self._seconds, self._dearest)
        )
        can_wait = self._boards_that_can_wait(self._seconds_on[first, :-1], boards)
        return filled(
            shop.ORDER,
            len(counts),
            first_lot=jobs["first_lot"][first],
            end_lot=jobs["end_lot"][first + counts - 1],
            can_wait=can_wait,
            **self._prices.of_orders(self._work, self._due, seconds, dearest, can_wait == boards),
        )

    def _boards_that_can_wait(self, seconds: Floats, boards: Counts) -> Counts:
        """Orders that are due after the horizon share the time up to their due dates, in turn."""
        floor, can_wait = self._floor, np.zeros(len(boards), np.int64)
        later = np.flatnonzero(np.isfinite(self._due) & (self._due > floor.horizon.end))
        if not (len(later) and floor.hours):
            return can_wait
        free = [floor.seconds_after_horizon(line, self._due[later]) for line in floor.plant.lines]
        claimed = 2 * self._line_tables.lines["changeover_seconds"][:-1]
        for order, until_due in zip(later, np.transpose(free), strict=True):
            room = np.maximum(until_due - claimed, 0) * np.isfinite(seconds[order])
            possible = (room / seconds[order]).sum()
            can_wait[order] = min(possible, boards[order])
            claimed = claimed + room * can_wait[order] / max(possible, 1)
        # One that no line can begin before the horizon is for a later plan to judge.
        out_of_reach = later[np.isinf(seconds[later]).all(axis=1)]
        can_wait[out_of_reach] = boards[out_of_reach]
        return can_wait

    def _lots_and_genes(self) -> tuple[Records, Records]:
        jobs, work = self.jobs, self._work
        rows = [self._origin(job, lot) for job in work.jobs for lot in job.lots]
        boards, planned, most, home, turn, second, frozen, running, presses, apart = np.array(
            rows
        ).T
        own = np.array([len(job.lots) for job in work.jobs])
        job_of = np.arange(len(jobs)).repeat(own)
        used = jobs["first_lot"][job_of] + np.arange(len(rows)) - (own.cumsum() - own)[job_of]
        origins = filled(
            shop.LOT,
            len(rows),
            job=job_of,
            home=home,
            home_boards=most,
            turn=turn,
            frozen=frozen,
            **self._prices.of_lots(self._seconds[job_of], frozen, running),
        )
        self.full_credit = float(planned @ origins["move_price"] + origins["leave_price"].sum())
        """What the lots earn if they all stay. Parts of one run may trade boards at no loss."""
        # A spare lot takes its turn from its job's first, so that a split cannot dodge overtaking.
        lots = origins[(own.cumsum() - own).repeat(jobs["end_lot"] - jobs["first_lot"])]
        lots["home_boards"] = lots["leave_price"] = 0
        lots[used] = origins
        genes = filled(shop.GENE, len(lots), line=NONE)
        may_stay = (home != NONE) & np.isfinite(self._windows["release"][job_of, home])
        genes[used] = filled(
            shop.GENE,
            len(used),
            line=np.where(may_stay, home, NONE),
            start=turn + second / 4,
            boards=boards,
            presses=presses,
            apart=apart,
        )
        return lots, genes

    def _origin(self, job: Job, lot: Lot) -> tuple[int, ...]:
        if (run := lot.run) is None or run.line not in self._line_numbers:
            return lot.boards, 0, 0, NONE, 0, 0, 0, 0, 0, 0
        # A line that is set up for the second side finishes its half-built boards first.
        loaded, turn = self._loaded.get(run.line), self._turns[run]
        finishing = bool(run.running and loaded and (loaded.side == "top") != job.recipe.top_first)
        second = (job.recipe.stage is not Stage.BARE) != finishing
        apart = self._floor.policy.batch_sides and (
            finishing if second else not run.joins_batch and turn > 0
        )
        is_begun = run.running or run.changing_over
        running = is_begun and not job.material_at
        frozen = is_begun or run.start < self._floor.frozen_until
        home = (
            lot.planned,
            run.quantity,
            self._line_numbers[run.line],
            turn,
            2 if job.material_at else second,
        )
        return lot.boards, *home, frozen, running, run.worked_around, apart
