"""What jobs have in common: which go well side by side, and what they cannot avoid paying for."""

import numpy as np

from linewise.planning.floor import Floor
from linewise.planning.mounting import Bank
from linewise.planning.reel_tables import reel_tables
from linewise.planning.work import Recipe
from linewise.solvers.problems import Counts, Floats
from linewise.solvers.records import Records

_TURNS_AWAY = np.array([-1, 1, -2, 2, -4, 5])
_BOARDS_ALIKE = 6


class JobAffinity:
    def __init__(
        self, floor: Floor, recipes: list[Recipe], jobs: Records, banks: dict[str, Bank]
    ) -> None:
        self._floor, self._recipes, self._jobs, self._banks = floor, recipes, jobs, banks
        numbers = {board.id: number for number, board in enumerate(floor.plant.boards)}
        self._boards = np.array([numbers.get(each.board, -1) for each in recipes])[jobs["recipe"]]

    def neighbours(self) -> Counts:
        """Jobs that are due at about the same time, for the same board or one with like reels."""
        boards, count = self._boards, len(self._jobs)
        by_board = np.argsort(boards, kind="stable")
        near = by_board[(np.argsort(by_board)[:, None] + _TURNS_AWAY) % count]
        same = boards[near] == boards[:, None]
        closest = np.where(same[:, :1], near[:, :1], near[:, 1:2])
        near = np.where(same | ~same[:, :2].any(axis=1, keepdims=True), near, closest)
        if self._banks and (boards >= 0).all():
            likeness = reel_tables(self._floor.rates).likeness * np.isin(
                np.arange(len(self._floor.plant.boards)), boards
            )
            alike = np.argsort(-likeness, axis=1, kind="stable")[boards, 1 : _BOARDS_ALIKE + 1]
            keys = boards[by_board] * count + by_board
            first, end = (np.searchsorted(keys, each * count) for each in (alike, alike + 1))
            at = np.searchsorted(keys, alike * count + np.arange(count)[:, None])
            near = np.hstack((near, by_board[np.clip(at, first, end - 1)]))
        return np.ascontiguousarray(np.hstack((near, near)))

    def changeovers(self) -> Floats:
        """By job, for each board. One that is begun somewhere may get by with one less."""
        plant, recipes, jobs = self._floor.plant, self._recipes, self._jobs
        begun = {job.board for job in self._floor.state.jobs.values()}
        begun |= {each.board for each in recipes if each.stage or each.top_first}
        boards = (plant.board_by_id.get(each.board) for each in recipes)
        passes = np.array([len(each.sides) if each else 1 for each in boards])
        saved = np.array([bool(each.stage) + (each.board in begun) for each in recipes])
        is_shared = (passes == 1) | plant.planning.batch_sides
        paid = np.where(is_shared, passes * (saved == 0), passes - saved)[jobs["recipe"]]
        of_recipe = np.bincount(jobs["recipe"], jobs["boards"])[jobs["recipe"]]
        return np.asarray(paid / np.where(is_shared[jobs["recipe"]], of_recipe, jobs["boards"]))

    def mounts(self) -> Floats:
        """By job, for each board: its share of the reels that are on no machine yet."""
        plant, tables = self._floor.plant, reel_tables(self._floor.rates)
        is_bare = np.array([not each.stage for each in self._recipes])[self._jobs["recipe"]]
        counted = is_bare & (self._boards >= 0)
        if not (self._banks and counted.any()):
            return np.zeros(len(self._jobs))
        wanted = np.bincount(
            self._boards[counted], self._jobs["boards"][counted], len(plant.boards)
        )
        share = 1 / np.maximum(wanted @ tables.uses, 1)
        there = [
            part for bank in self._banks.values() for own in bank.reels.values() for part in own
        ]
        there += [
            part
            for line in plant.lines
            for each in line.machines
            for part in plant.fixed_reels(each)
        ]
        share[[tables.numbers[part] for part in there]] = 0
        return np.asarray((tables.uses @ share)[self._boards] * counted)
