"""The search's passes, gathered into runs: an order's lots are one run where they touch."""

from dataclasses import dataclass

import numpy as np

from linewise.domain.order import Order
from linewise.planning.equipment import Step
from linewise.planning.situation import Situation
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


@dataclass(slots=True)
class Stint:
    """A run that is yet to be written out."""

    order: Order
    passes: list[TimedPass]
    boards: int = 0
    running: bool = False

    @property
    def line(self) -> str:
        return self.passes[0].step.period.line


def stints_of(situation: Situation, table: Timetable) -> dict[str, list[Stint]]:
    """By line, and then by start."""
    shop, work, rows = situation.shop, situation.work, table.passes
    edges = np.searchsorted(table.genes["line"][rows["lot"]], np.arange(len(shop.lines)))
    jobs = shop.jobs[shop.lots["job"][rows["lot"]]]
    finishes = rows["step"] + 1 == shop.rates["end_pass"][jobs["recipe"], rows["piece"]]
    by_line = {}
    for number, (line, hours) in enumerate(situation.floor.hours.items()):
        own = slice(edges[number], edges[number + 1])
        mine, stints = rows[own], list[Stint]()
        by_line[line] = stints
        if not len(mine):
            continue
        moments = hours.calendar.start_times(mine["start"]), hours.calendar.end_times(mine["end"])
        starts, ends = np.ceil(np.array(moments) - 10 * TOLERANCE_SECONDS).astype(np.int64).tolist()
        building = mine["end"] - mine["start"] - mine["changeover_seconds"]
        touches = np.append(False, mine["start"][1:] <= mine["end"][:-1] + TOLERANCE_SECONDS)
        columns = mine["step"], mine["boards"], mine["changeover_seconds"], building
        moves = situation.equipment.feeder_moves(number, mine["step"])
        flags = jobs["order"][own], finishes[own], touches
        figures = zip(*(c.tolist() for c in columns), starts, ends, moves.tolist(), strict=True)
        marks = zip(*(each.tolist() for each in flags), strict=True)
        latest: dict[int, Stint] = {}
        previous = None
        for (step, *times), (order, is_last, touching) in zip(figures, marks, strict=True):
            timed = TimedPass(situation.equipment.steps[step], *times)
            stint = latest.get(order)
            if stint and stint is previous and touching and stint.passes[-1].step is timed.step:
                _extend(stint.passes[-1], timed)
            elif stint and not stint.boards:
                stint.passes.append(timed)
            else:
                stint = latest[order] = Stint(work.orders[order], [timed])
                stints.append(stint)
            stint.boards += timed.boards * is_last
            previous = stint
        running = [run.order for run in situation.carryover.by_line.get(line, ()) if run.running]
        stints[0].running = any(order is stints[0].order for order in running)
    return by_line


def _extend(first: TimedPass, second: TimedPass) -> None:
    first.boards += second.boards
    first.building_seconds += second.building_seconds
    first.end = second.end
