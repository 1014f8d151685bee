"""Level 2: share one side's parts among a line's working machines.

Answers depend on the arguments alone, so they are cached, lines with the same layout share them,
and a restart arrives at the same feeder set-ups.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from linewise.solvers import (
    Budget,
    ComponentAllocation,
    InfeasibleError,
    NotFoundError,
    Solution,
    settle,
    solve,
)
from linewise.solvers.problems import Counts, Floats

_ROUGH_BUDGET = Budget(generations=0, gap=0.001)
_STANDARD_BUDGET = Budget(generations=4, gap=0.001)
_BREAKDOWN_BUDGET = Budget(generations=2, gap=0.003)
# With few parts, generations are cheap and one misplaced reel matters more.
_FEW_PARTS = 12
_FEW_PARTS_BUDGET = Budget(generations=20, gap=0.001)
_LAST_RESORT_BUDGET = Budget(generations=200, gap=1.0)
_SPLIT_TOLERANCE = 0.001


class Part(NamedTuple):
    name: str
    part_class: str
    quantity: int
    feeder_slots: int


class Placer(NamedTuple):
    setup_seconds: float
    feeder_slots: int | None
    seconds_per_part: tuple[tuple[str, float], ...]


class Task(NamedTuple):
    parts: tuple[Part, ...]
    placers: tuple[Placer, ...]
    floor_seconds: float
    """The printer's or oven's time: balancing finer than this gains nothing."""


@dataclass(frozen=True)
class Obstacle:
    """Why a line cannot build a board."""

    reason: str


@dataclass(frozen=True, eq=False)
class Balance:
    placements: Counts
    """[machine][part], with a row of zeros for a stopped machine."""
    seconds: Floats
    lower_bound_seconds: float


@lru_cache(maxsize=16384)
def rough_balance(task: Task) -> Balance | Obstacle:
    """A set-up with every machine working, in a tenth of the time that the standard one takes."""
    working = list(range(len(task.placers)))
    problem = _problem(task.parts, task.placers)
    found = _shortest_cycle(task, problem, _ROUGH_BUDGET)
    return (
        found if isinstance(found, Obstacle) else _widened(task, working, problem, found, found.x)
    )


@lru_cache(maxsize=4096)
def standard_balance(task: Task) -> Balance | Obstacle:
    """The set-up with every machine working. It is never slower than the rough one."""
    problem = _problem(task.parts, task.placers)
    budget = _FEW_PARTS_BUDGET if len(task.parts) <= _FEW_PARTS else _STANDARD_BUDGET
    rough, best = rough_balance(task), _shortest_cycle(task, problem, budget)
    if (
        isinstance(rough, Obstacle)
        or isinstance(best, Obstacle)
        or best.objective > max(rough.seconds)
    ):
        return rough
    longest = min(best.objective * (1 + _SPLIT_TOLERANCE), rough.seconds.max())
    slack = max(max(longest, task.floor_seconds) / best.objective - 1, 0)
    x = settle(problem, best.x, None, slack)
    return _widened(task, list(range(len(task.placers))), problem, best, x)


@lru_cache(maxsize=1024)
def reduced_balance(task: Task, working: tuple[int, ...], tolerance: float) -> Balance | Obstacle:
    """The set-up for some of the machines that is closest to the standard one and nearly best."""
    standard = standard_balance(task)
    if isinstance(standard, Obstacle):
        return standard
    if not working:
        return Obstacle("all of its machines are stopped")
    rows = list(working)
    problem = _problem(task.parts, tuple(task.placers[index] for index in rows))
    budget = _FEW_PARTS_BUDGET if len(task.parts) <= _FEW_PARTS else _BREAKDOWN_BUDGET
    best = _shortest_cycle(task, problem, budget)
    if isinstance(best, Obstacle):
        return best
    slack = max(tolerance, task.floor_seconds / best.objective - 1)
    x = settle(problem, best.x, standard.placements[rows], slack)
    return _widened(task, rows, problem, best, x)


def _shortest_cycle(
    task: Task, problem: ComponentAllocation, budget: Budget
) -> Solution | Obstacle:
    placeable = np.isfinite(problem.unit_time).any(axis=0)
    if not placeable.all():
        return _unplaceable([task.parts[index] for index in np.flatnonzero(~placeable)])
    try:
        try:
            return solve(problem, budget=budget)
        except NotFoundError:
            return solve(problem, budget=_LAST_RESORT_BUDGET)
    except InfeasibleError:
        return Obstacle(f"its working machines have too few feeder slots for {_reels(task)}")
    except NotFoundError:
        return Obstacle(f"no way was found to fit {_reels(task)} on its working machines")


def _widened(
    task: Task, working: list[int], problem: ComponentAllocation, best: Solution, x: Counts
) -> Balance:
    """With a row for every machine of the line."""
    placements = np.zeros((len(task.placers), len(task.parts)), dtype=np.int64)
    placements[working] = x
    seconds = np.zeros(len(task.placers))
    seconds[working] = problem.setup_time + (np.where(x > 0, problem.unit_time, 0) * x).sum(axis=1)
    return Balance(placements, seconds, best.lower_bound)


def _problem(parts: tuple[Part, ...], placers: tuple[Placer, ...]) -> ComponentAllocation:
    speeds = [dict(placer.seconds_per_part) for placer in placers]
    widths = np.array([part.feeder_slots for part in parts])
    unlimited = int(widths.sum())
    return ComponentAllocation(
        unit_time=np.array([[s.get(part.part_class, np.inf) for part in parts] for s in speeds]),
        setup_time=np.array([placer.setup_seconds for placer in placers], dtype=float),
        quantity=np.array([part.quantity for part in parts]),
        feeder_slots=np.array(
            [unlimited if each.feeder_slots is None else each.feeder_slots for each in placers]
        ),
        feeder_width=widths,
    )


def _unplaceable(parts: list[Part]) -> Obstacle:
    first, *others = parts
    more = f" and {len(others)} more" if others else ""
    return Obstacle(f"no working machine can place {first.name} (class {first.part_class}){more}")


def _reels(task: Task) -> str:
    slots = sum(part.feeder_slots for part in task.parts)
    return f"{len(task.parts)} reels ({slots} slots)"
