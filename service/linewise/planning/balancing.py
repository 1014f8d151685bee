"""Level 2: share one side's parts among a line's working machines.

Answers depend on the arguments alone, so they are cached, lines with the same layout share them,
and a restart arrives at the same feeder set-ups.
"""

from dataclasses import dataclass, replace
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

_ROUGH_BUDGET = Budget(generations=0, gap=0.005)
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
    fixed_on: tuple[int, ...] = ()
    """The machines that keep it mounted, outside their `feeder_slots`."""


class Placer(NamedTuple):
    setup_seconds: float
    feeder_slots: int | None
    seconds_per_part: tuple[tuple[str, float], ...]


class Task(NamedTuple):
    parts: tuple[Part, ...]
    placers: tuple[Placer, ...]
    floor_seconds: float
    """The printer's or oven's time: balancing finer than this gains nothing."""

    @property
    def everyone(self) -> tuple[int, ...]:
        return tuple(range(len(self.placers)))


@dataclass(frozen=True)
class Obstacle:
    """Why a line cannot build a board."""

    reason: str
    lacks_slots: bool = False


_ALL_STOPPED = Obstacle("all of its machines are stopped")


@dataclass(frozen=True, eq=False)
class Balance:
    placements: Counts
    """[machine][part], with a row of zeros for a stopped machine."""
    seconds: Floats
    lower_bound_seconds: float


@lru_cache(maxsize=16384)
def rough_balance(task: Task, working: tuple[int, ...]) -> Balance | Obstacle:
    """A set-up that is found in a fifth of the time that the standard one takes."""
    if not working:
        return _ALL_STOPPED
    problem = _problem(task, working)
    found = _shortest_cycle(task, problem, _ROUGH_BUDGET)
    if isinstance(found, Obstacle):
        return found
    balance = _widened(task, working, found, found.x)
    # Fixed reels were kept to their machines, which another set-up need not do.
    has_fixed = any(part.fixed_on for part in task.parts)
    return (
        replace(balance, lower_bound_seconds=_even_seconds(task, working)) if has_fixed else balance
    )


@lru_cache(maxsize=4096)
def standard_balance(task: Task) -> Balance | Obstacle:
    """The set-up with every machine working. It is never slower than the rough one."""
    problem = _problem(task, task.everyone)
    budget = _FEW_PARTS_BUDGET if len(task.parts) <= _FEW_PARTS else _STANDARD_BUDGET
    rough, best = rough_balance(task, task.everyone), _shortest_cycle(task, problem, budget)
    if (
        isinstance(rough, Obstacle)
        or isinstance(best, Obstacle)
        or best.objective > max(rough.seconds)
    ):
        return rough
    longest = min(best.objective * (1 + _SPLIT_TOLERANCE), rough.seconds.max())
    slack = max(max(longest, task.floor_seconds) / best.objective - 1, 0)
    x = settle(problem, best.x, None, slack)
    return _widened(task, task.everyone, best, x)


@lru_cache(maxsize=1024)
def nearest_balance(
    task: Task, working: tuple[int, ...], tolerance: float, reference: Balance
) -> Balance | Obstacle:
    """The set-up for the working machines that is closest to another one and nearly best."""
    if not working:
        return _ALL_STOPPED
    problem = _problem(task, working)
    budget = _FEW_PARTS_BUDGET if len(task.parts) <= _FEW_PARTS else _BREAKDOWN_BUDGET
    best = _shortest_cycle(task, problem, budget)
    if isinstance(best, Obstacle):
        return best
    slack = max(tolerance, task.floor_seconds / best.objective - 1)
    x = settle(problem, best.x, reference.placements[list(working)], slack)
    return _widened(task, working, best, x)


def shifted_balance(task: Task, working: tuple[int, ...], start: Balance) -> Balance:
    """The best set-up with the very same reels: only the shares of split parts change."""
    rows, seconds = list(working), _seconds_per_part(task, working)
    has_reel = start.placements[rows] > 0
    least = _seconds(task, working, has_reel.astype(np.int64))
    rest = np.array([part.quantity for part in task.parts]) - has_reel.sum(axis=0)
    problem = ComponentAllocation(np.where(has_reel, seconds, np.inf), least[rows], rest)
    placements = np.zeros_like(start.placements)
    placements[rows] = has_reel + solve(problem, budget=_STANDARD_BUDGET).x
    return balance_of(task, working, placements, start.lower_bound_seconds)


def balance_of(task: Task, working: tuple[int, ...], placements: Counts, bound: float) -> Balance:
    """The times of a given set-up."""
    return Balance(placements, _seconds(task, working, placements[list(working)]), bound)


def reel_balance(task: Task, working: tuple[int, ...], fee: Floats, start: Balance) -> Balance:
    """The set-up with the least cycle plus fees. `fee` is [machine][part], in seconds."""
    from linewise.solvers.components.sharing import Offer, share_parts

    rows, seconds = list(working), _seconds_per_part(task, working)
    is_loose = np.array([[row not in part.fixed_on for part in task.parts] for row in rows])
    width = is_loose * np.array([part.feeder_slots for part in task.parts])
    setup = np.array([task.placers[row].setup_seconds for row in rows], dtype=float)
    offer = Offer(
        seconds,
        fee[rows] * is_loose,
        width,
        _slots(task, working),
        setup,
        float(task.floor_seconds),
    )
    placements = np.zeros_like(start.placements)
    placements[rows] = share_parts(offer, start.placements[rows])
    return balance_of(task, working, placements, start.lower_bound_seconds)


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
        return Obstacle(f"its working machines have too few feeder slots for {_reels(task)}", True)
    except NotFoundError:
        return Obstacle(f"no way was found to fit {_reels(task)} on its working machines", True)


def _widened(task: Task, working: tuple[int, ...], best: Solution, x: Counts) -> Balance:
    """With a row for every machine of the line."""
    placements = np.zeros((len(task.placers), len(task.parts)), dtype=np.int64)
    placements[list(working)] = x
    return balance_of(task, working, placements, best.lower_bound)


def _seconds(task: Task, working: tuple[int, ...], x: Counts) -> Floats:
    """For every machine of the line, from the placements of those that work."""
    placing = (np.where(x > 0, _seconds_per_part(task, working), 0) * x).sum(axis=1)
    seconds = np.zeros(len(task.placers))
    seconds[list(working)] = placing + [task.placers[row].setup_seconds for row in working]
    return seconds


def _problem(task: Task, working: tuple[int, ...]) -> ComponentAllocation:
    """A part that is fixed on a working machine goes there, and takes no slot."""
    _, _, quantity, width, fixed_on = zip(*task.parts, strict=True)
    fixed = np.zeros((len(task.placers), len(task.parts)), bool)
    for column, rows in enumerate(fixed_on) if any(fixed_on) else ():
        fixed[rows, column] = True
    fixed = fixed[list(working)]
    is_loose = ~fixed.any(axis=0)
    return ComponentAllocation(
        unit_time=np.where(fixed | is_loose, _seconds_per_part(task, working), np.inf),
        setup_time=np.array([task.placers[row].setup_seconds for row in working], dtype=float),
        quantity=np.array(quantity),
        feeder_slots=_slots(task, working),
        feeder_width=is_loose * np.array(width),
    )


def _seconds_per_part(task: Task, working: tuple[int, ...]) -> Floats:
    columns: dict[str, int] = {}
    of_parts = [columns.setdefault(part.part_class, len(columns)) for part in task.parts]
    speeds = (dict(task.placers[row].seconds_per_part) for row in working)
    by_class = [[each.get(name, np.inf) for name in columns] for each in speeds]
    return np.array(by_class, dtype=float).take(of_parts, axis=1)


def _slots(task: Task, working: tuple[int, ...]) -> Counts:
    limits = [task.placers[row].feeder_slots for row in working]
    unlimited = sum(part.feeder_slots for part in task.parts) if None in limits else 0
    return np.array([unlimited if limit is None else limit for limit in limits])


def _even_seconds(task: Task, working: tuple[int, ...]) -> float:
    """Every part at its shortest time, with the work spread evenly."""
    work = _seconds_per_part(task, working).min(axis=0) @ [part.quantity for part in task.parts]
    return float(work + sum(task.placers[row].setup_seconds for row in working)) / len(working)


def _unplaceable(parts: list[Part]) -> Obstacle:
    first, *others = parts
    more = f" and {len(others)} more" if others else ""
    return Obstacle(f"no working machine can place {first.name} (class {first.part_class}){more}")


def _reels(task: Task) -> str:
    slots = sum(part.feeder_slots for part in task.parts)
    return f"{len(task.parts)} reels ({slots} slots)"
