"""One replan's problem: the floor and the work as a `Shop`, and the current plan as its start."""

import math
from datetime import datetime

import numpy as np

from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.planning.carryover import carry_over
from linewise.planning.equipment import Equipment
from linewise.planning.floor import Floor
from linewise.planning.prices import Prices
from linewise.planning.work import Work, posix
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.schedule import shop as tables
from linewise.solvers.schedule.shop import NONE, Records, Shop

_NEIGHBOURS = np.array([-1, 1, -2, 2, -4, 5, 1, -1, 2, -2, 4, -5])
_SPARE_LOTS = 20_000
"""About as many as a plant gets in all, for splitting its jobs."""
_LONG_AGO = -1e9


class Situation:
    def __init__(self, state: State, current: Plan | None, now: datetime) -> None:
        self.current = current
        self.floor = Floor(state, now)
        self.carryover = carry_over(state, current, now)
        self.work = Work(state, current, self.carryover)
        self.prices = Prices(self.floor)
        self.line_numbers = {line: number for number, line in enumerate(self.floor.hours)}
        self._recipes = {job.recipe: 0 for job in self.work.jobs}
        self._recipes = {recipe: number for number, recipe in enumerate(self._recipes)}
        self._in_use = {
            (run.order.board, line) for line, runs in self.carryover.by_line.items() for run in runs
        }
        self._running_on = {
            run.line for runs in self.carryover.by_line.values() for run in runs if run.running
        }
        self.equipment = Equipment(self.floor, list(self._recipes), self._in_use, self._running_on)
        if self.work.jobs:
            self.shop, self.start = self._shop()

    def allocate(self, genes: Records) -> bool:
        """Replace the rough rates that a schedule uses, if any. That makes no run longer."""
        lots = np.flatnonzero((genes["line"] != NONE) & (genes["line"] < len(self.line_numbers)))
        recipes = self.shop.jobs["recipe"][self.shop.lots["job"][lots]]
        boards, lines = [recipe.board for recipe in self._recipes], list(self.line_numbers)
        pairs = set(zip(recipes.tolist(), genes["line"][lots].tolist(), strict=True))
        if new := {(boards[recipe], lines[line]) for recipe, line in pairs} - self._in_use:
            self._in_use |= new
            self.equipment = Equipment(
                self.floor, list(self._recipes), self._in_use, self._running_on
            )
            self.shop = self.shop._replace(rates=self.equipment.rates, passes=self.equipment.passes)
        return bool(new)

    def _shop(self) -> tuple[Shop, Records]:
        equipment, prices, work = self.equipment, self.prices, self.work
        jobs = self._jobs()
        due = np.array([posix(order.due, math.inf) for order in work.orders])
        seconds_on, cost_on = self._per_board(jobs)
        windows = self._windows(jobs, due[jobs["order"]], np.isfinite(seconds_on))
        seconds_on[~np.isfinite(windows["release"])] = np.inf
        seconds = np.nan_to_num(seconds_on.min(axis=1), posinf=0)
        lots, start = self._lots(jobs, windows, seconds)
        urgency = 1 - np.unique(due, return_inverse=True)[1] / (len(set(due)) or 1) * 0.9
        jobs["haste"] = prices.haste(seconds, urgency[jobs["order"]])

        first_job = np.searchsorted(jobs["order"], np.arange(len(work.orders)))
        last_job = np.append(first_job[1:], len(jobs)) - 1
        boards = np.add.reduceat(jobs["boards"], first_job)
        changeover = equipment.lines["changeover_seconds"].max() * 2 / boards
        dearest = (
            cost_on.max(axis=1)[first_job] + changeover * equipment.lines["cost_per_second"].max()
        )
        can_wait = self._boards_that_can_wait(due, seconds_on[first_job], boards)
        orders = tables.filled(
            tables.ORDER,
            len(work.orders),
            first_lot=jobs["first_lot"][first_job],
            end_lot=jobs["end_lot"][last_job],
            can_wait=can_wait,
            **prices.of_orders(work, due, seconds[first_job], dearest, can_wait),
        )
        usual_changeover = np.median(equipment.lines["changeover_seconds"][:-1].tolist() or [0])
        usual_lot = np.median(seconds * jobs["boards"])
        terms = tables.filled(
            tables.TERMS,
            1,
            batch_sides=self.floor.policy.batch_sides,
            margin_seconds=prices.margin_seconds,
            margin_price=prices.margin_second,
            most_margin_price=prices.split,
            temperature=(usual_changeover / 2 + usual_lot / 100 or 1) * prices.per_second,
            second_price=prices.per_second,
        )
        shop = Shop(
            orders=orders,
            jobs=jobs,
            lots=lots,
            windows=windows,
            neighbours=self._neighbours(jobs),
            lines=equipment.lines,
            periods=equipment.periods,
            spans=equipment.spans,
            rates=equipment.rates,
            passes=equipment.passes,
            extra_seconds=np.zeros((1, 1)),
            refit_seconds=equipment.refit_seconds,
            loads=np.zeros(0, tables.LOAD),
            reels=np.zeros(0, tables.REEL),
            terms=terms,
        )
        return shop, start

    def _jobs(self) -> Records:
        work, plant = self.work, self.floor.plant
        boards = [plant.board_by_id.get(recipe.board) for recipe in self._recipes]
        jobs = tables.filled(
            tables.JOB,
            len(work.jobs),
            order=[job.order for job in work.jobs],
            recipe=[self._recipes[job.recipe] for job in work.jobs],
            boards=[sum([lot.boards for lot in job.lots]) for job in work.jobs],
        )
        recipe = jobs["recipe"]
        jobs["panel"] = np.array([board.boards_per_panel if board else 1 for board in boards])[
            recipe
        ]
        splittable = np.array([work.is_splittable(order) for order in work.orders])[jobs["order"]]
        jobs["least"] = np.where(splittable, plant.planning.minimum_lot, jobs["boards"])

        # A board that a line is set up for, or that is half-built, may get by with one less.
        begun = {job.board for job in self.floor.state.jobs.values()}
        begun |= {each.board for each in self._recipes if each.half_built or each.top_first}
        passes = np.array([len(board.sides) if board else 1 for board in boards])
        saved = np.array([each.half_built + (each.board in begun) for each in self._recipes])
        is_shared = (passes == 1) | plant.planning.batch_sides
        paid = np.where(is_shared, passes * (saved == 0), passes - saved)[recipe]
        sharers = np.where(
            is_shared[recipe], np.bincount(recipe, jobs["boards"])[recipe], jobs["boards"]
        )
        jobs["changeovers"] = paid / sharers
        return jobs

    def _per_board(self, jobs: Records) -> tuple[Floats, Floats]:
        """[job, line]: the least seconds, infinite where it cannot be built, and the most cost."""
        rates, lines = self.equipment.rates, self.equipment.lines
        times = np.where(rates["end_pass"] > rates["first_pass"], rates["panel_seconds"], np.inf)
        figures = np.zeros((3, len(rates), len(lines)))
        for number, line in enumerate(lines):
            own = slice(line["first_period"], line["end_period"])
            figures[0, :, number] = times[:, own].min(axis=1, initial=np.inf)
            figures[1, :, number] = rates["panel_cost"][:, own].max(axis=1, initial=0)
            figures[2, :, number] = rates["board_cost"][:, own].max(axis=1, initial=0)
        seconds, panel_cost, board_cost = figures[:, jobs["recipe"]]
        by_board = np.minimum(jobs["panel"], jobs["boards"])[:, None]
        return seconds / by_board, panel_cost / by_board + board_cost

    def _windows(
        self, jobs: Records, due: Floats, can_build: np.typing.NDArray[np.bool_]
    ) -> Records:
        horizon, work = self.floor.horizon, self.work
        release = np.array([job.release for job in work.jobs])
        windows = tables.filled(tables.WINDOW, can_build.shape, release=np.inf, due=np.inf)
        for number, hours in enumerate(self.floor.hours.values()):
            opens = hours.calendar.worked_by(release)
            in_time = can_build[:, number] & (opens < hours.calendar.total_seconds)
            windows["release"][in_time, number] = opens[in_time]
            windows["due"][:, number] = hours.calendar.worked_by(due)
        windows["due"][due > horizon.end] = np.inf
        windows["due"][due <= horizon.start] = _LONG_AGO
        for number, job in enumerate(work.jobs):
            order = work.orders[job.order]
            for run in (lot.run for lot in job.lots) if order.release else ():
                if run and run.began_early and can_build[number, self.line_numbers[run.line]]:
                    windows["release"][number, self.line_numbers[run.line]] = 0
            pin = self.line_numbers.get(order.pinned_line or "")
            if pin is not None and can_build[number, pin]:
                windows["release"][number, np.arange(can_build.shape[1]) != pin] = np.inf
        windows["release"][np.isinf(windows["release"]).all(axis=1), -1] = 0
        return windows

    def _lots(self, jobs: Records, windows: Records, seconds: Floats) -> tuple[Records, Records]:
        """The lots and their genes. After a job's own lots come spare ones, for splitting it."""
        work, floor = self.work, self.floor
        own = np.array([len(job.lots) for job in work.jobs])
        most = min(len(floor.hours) + 1, max(2, _SPARE_LOTS // len(jobs)))
        jobs["end_lot"] = np.cumsum(
            np.maximum(own, np.minimum(jobs["boards"] // jobs["least"], most))
        )
        jobs["first_lot"][1:] = jobs["end_lot"][:-1]
        turns = {run: n for runs in self.carryover.by_line.values() for n, run in enumerate(runs)}
        rows = []
        for job in work.jobs:
            for lot in job.lots:
                if (run := lot.run) is None or run.line not in self.line_numbers:
                    rows.append((lot.boards, 0, NONE, 0, 0, 0, 0, 0, 0))
                    continue
                # A line that is set up for the second side finishes its half-built boards first.
                loaded = self.equipment.loaded[run.line]
                finishing = (
                    run.running and loaded and (loaded.side == "top") != job.recipe.top_first
                )
                second = job.recipe.half_built != bool(finishing)
                apart = finishing if second else not run.joins_batch and turns[run] > 0
                home = lot.planned, self.line_numbers[run.line], turns[run], second
                traits = (
                    run.running or run.start < floor.frozen_until,
                    run.running,
                    run.worked_around,
                )
                rows.append((lot.boards, *home, *traits, bool(apart) and floor.policy.batch_sides))
        boards, planned, home, turn, second, frozen, running, presses, apart = np.array(rows).T
        job_of = np.arange(len(jobs)).repeat(own)
        used = jobs["first_lot"][job_of] + np.arange(len(rows)) - (own.cumsum() - own)[job_of]

        every_job = np.arange(len(jobs)).repeat(jobs["end_lot"] - jobs["first_lot"])
        lots = tables.filled(tables.LOT, len(every_job), job=every_job, home=NONE)
        columns = self.prices.of_lots(seconds[job_of], frozen, running)
        origin = {"home": home, "home_boards": planned, "turn": turn, "frozen": frozen}
        lots[used] = tables.filled(tables.LOT, len(used), job=job_of, **origin, **columns)
        for name in (
            "home",
            "turn",
            "frozen",
            "overtake_price",
        ):  # A split is no way to dodge them.
            first = lots[name][jobs["first_lot"]][every_job]
            lots[name] = np.where(np.isin(np.arange(len(lots)), used), lots[name], first)
        genes = tables.filled(tables.GENE, len(lots), line=NONE)
        may_stay = (home != NONE) & np.isfinite(windows["release"][job_of, home])
        choices = {"start": turn + second / 2, "presses": presses, "apart": apart}
        genes[used] = tables.filled(
            tables.GENE, len(used), line=np.where(may_stay, home, NONE), boards=boards, **choices
        )
        return lots, genes

    def _boards_that_can_wait(self, due: Floats, seconds: Floats, boards: Counts) -> Counts:
        """Orders that are due after the horizon share the time up to their due dates, in turn."""
        can_wait = np.zeros(len(due), np.int64)
        later = np.flatnonzero(np.isfinite(due) & (due > self.floor.horizon.end))
        if not (len(later) and self.floor.hours):
            return can_wait
        lines = [hours.line for hours in self.floor.hours.values()]
        free = np.array([self.floor.seconds_after_horizon(line, due[later]) for line in lines]).T
        changeovers, claimed = (
            2 * self.equipment.lines["changeover_seconds"][:-1],
            np.zeros(len(lines)),
        )
        for order, room in zip(later, free, strict=True):
            room = np.maximum(room - claimed - changeovers, 0) * np.isfinite(seconds[order, :-1])
            possible = (room / seconds[order, :-1]).sum()
            can_wait[order] = min(possible, boards[order])
            claimed += room * can_wait[order] / max(possible, 1)
        # One that is not even released by the horizon is for a later plan to judge.
        releases = np.array([posix(self.work.orders[order].release, -math.inf) for order in later])
        unreleased = later[releases >= self.floor.horizon.end]
        can_wait[unreleased] = boards[unreleased]
        return can_wait

    def _neighbours(self, jobs: Records) -> Counts:
        """Jobs for the same board that are due at about the same time."""
        boards = np.unique([recipe.board for recipe in self._recipes], return_inverse=True)[1]
        by_board = np.argsort(boards[jobs["recipe"]], kind="stable")
        ranks = np.argsort(by_board)[:, None]
        near = by_board[(ranks + _NEIGHBOURS) % len(jobs)]
        same = boards[jobs["recipe"][near]] == boards[jobs["recipe"]][:, None]
        closest = np.where(same[:, :1], near[:, :1], near[:, 1:2])
        return np.asarray(np.where(same | ~same[:, :2].any(axis=1, keepdims=True), near, closest))
