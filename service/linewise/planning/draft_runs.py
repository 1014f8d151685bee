"""The search's passes, gathered into runs: an order's lots are one run where they touch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from linewise.domain.order import Order
from linewise.planning.line_tables import Step
from linewise.planning.mounting import Loading, changeovers
from linewise.planning.reel_tables import reel_tables
from linewise.planning.situation import Situation
from linewise.planning.slots import Changeover, LineSlots, Seating
from linewise.solvers.schedule.results import Timetable
from linewise.solvers.schedule.shop import TOLERANCE_SECONDS


@dataclass(slots=True)
class TimedPass:
    """Its times are POSIX seconds, rounded up so that nothing seems punctual when it is not."""

    step: Step
    boards: int
    changeover_seconds: float
    building_seconds: float
    start: int
    end: int
    feeder_moves: int
    reels: Changeover | None
    seating: Seating


@dataclass(slots=True)
class DraftRun:
    """A run that is yet to be written out."""

    order: Order
    passes: list[TimedPass]
    material_at: float | None
    boards: int = 0
    running: bool = False


def draft_runs_of(situation: Situation, table: Timetable) -> dict[str, list[DraftRun]]:
    """By line, and then by start."""
    shop, rows = situation.shop, table.passes
    edges = np.searchsorted(table.genes["line"][rows["lot"]], np.arange(len(shop.lines)))
    jobs = shop.lots["job"][rows["lot"]]
    finishes = rows["step"] + 1 == shop.rates["end_pass"][shop.jobs["recipe"][jobs], rows["piece"]]
    touches = np.append(False, rows["start"][1:] <= rows["end"][:-1] + TOLERANCE_SECONDS)[
        : len(rows)
    ]
    by_line = {}
    for number, line in enumerate(situation.floor.hours):
        own = slice(edges[number], edges[number + 1])
        marks = zip(jobs[own].tolist(), finishes[own].tolist(), touches[own].tolist(), strict=True)
        drafts = by_line[line] = list[DraftRun]()
        latest: dict[str, DraftRun] = {}
        previous = None
        for timed, (index, is_last, touching) in zip(
            _timed(situation, table, number, own), marks, strict=True
        ):
            job = situation.work.jobs[index]
            draft = latest.get(job.order.id)
            # A run has all its parts from its start.
            if draft and (job.material_at or 0) > draft.passes[0].start:
                draft = None
            if draft and draft is previous and touching and draft.passes[-1].step is timed.step:
                _extend(draft.passes[-1], timed)
            elif draft and not draft.boards:
                draft.passes.append(timed)
            else:
                draft = latest[job.order.id] = DraftRun(job.order, [timed], job.material_at)
                drafts.append(draft)
            draft.material_at = max(draft.material_at or 0, job.material_at or 0) or None
            draft.boards += timed.boards * is_last
            previous = draft
        running = [run.order for run in situation.carryover.by_line.get(line, ()) if run.running]
        for first in drafts[:1]:
            first.running = not first.material_at and any(order is first.order for order in running)
    return by_line


def _timed(situation: Situation, table: Timetable, number: int, own: slice) -> list[TimedPass]:
    rows, line_tables = table.passes[own], situation.line_tables
    if not len(rows):
        return []
    steps = [line_tables.steps[step] for step in rows["step"].tolist()]
    line = steps[0].rate.line
    calendar = situation.floor.hours[line.id].calendar
    starts, ends = calendar.moments_of(rows["start"], rows["end"])
    building = rows["end"] - rows["start"] - rows["changeover_seconds"]
    carries_on, moves = line_tables.changes_before(number, rows["step"])
    reels: Sequence[Changeover | None] = [None] * len(rows)
    seatings = [Seating({}, suits_programs=True)] * len(rows)
    if line.id in situation.banks:
        names, cells = reel_tables(situation.floor.rates).names, line_tables.reels["cell"]
        edges = np.append(0, table.passes["end_mount"])[own.start : own.stop + 1]
        logs = (table.mounts[first:end] for first, end in pairwise(edges))
        loadings = [
            Loading(
                step.allocation,
                same,
                swaps,
                names(line, cells[log[log >= 0]]),
                names(line, cells[~log[log < 0]]),
            )
            for step, same, swaps, log in zip(
                steps, carries_on.tolist(), rows["swaps"].tolist(), logs, strict=True
            )
        ]
        plant, bank = situation.floor.plant, situation.banks[line.id]
        reels = changes = changeovers(plant, line, bank.reels, loadings)
        if plant.has_motion(line):
            slots = LineSlots(plant, line, bank.reels, bank.slots)
            seatings = list(map(slots.change, changes, (step.allocation for step in steps)))
    columns = rows["boards"], rows["changeover_seconds"], building, starts, ends, moves
    return list(map(TimedPass, steps, *(column.tolist() for column in columns), reels, seatings))


def _extend(first: TimedPass, second: TimedPass) -> None:
    first.boards += second.boards
    first.building_seconds += second.building_seconds
    first.end = second.end
