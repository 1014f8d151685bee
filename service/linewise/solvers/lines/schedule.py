"""An answer under change, with what it takes to tell in constant time whether a lot would fit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linewise.solvers.compiling import inlined_subkernel, kernel, subkernel
from linewise.solvers.lines.model import Model, Records
from linewise.solvers.problems import Counts

SPLIT = -1
LONGEST_CHAIN = 16

# The units of one product on one line. `slack` is the delay that it and all later lots can take.
LOT = np.dtype([("product", "i8"), ("start", "f8"), ("slack", "f8")])
LINE = np.dtype([("lot_count", "i8"), ("stale", "?")], align=True)
# `home` is the line that has all of it, or SPLIT. `unsaved`: it has moved since the best answer.
PRODUCT = np.dtype([("home", "i8"), ("unsaved", "?")], align=True)
# A move that may yet be undone. It is `refilled` once nothing more pays to put in its place.
STEP = np.dtype(
    [("product", "i8"), ("source", "i8"), ("target", "i8"), ("units", "i8"), ("refilled", "?")],
    align=True,
)


class Schedule(NamedTuple):
    units: Counts  # [product, line]; each product's row sums to its demand
    lots: Records  # [line, position], in working order, closed by a lot with endless slack
    position: NDArray[np.int32]  # [line, product]: where its lot is, or would go
    lines: Records
    products: Records
    steps: Records
    random: NDArray[np.uint64]


def new_schedule(units: Counts, rng: np.random.Generator) -> Schedule:
    """A schedule that works in `units`, once `load` has been called."""
    products, lines = units.shape
    return Schedule(
        units,
        np.zeros((lines, products + 1), LOT),
        np.zeros((lines, products), np.int32),
        np.zeros(lines, LINE),
        np.zeros(products, PRODUCT),
        np.zeros(LONGEST_CHAIN, STEP),
        rng.integers(2**63, size=1, dtype=np.uint64),
    )


@kernel
def load(model: Model, schedule: Schedule) -> float:
    """Derive everything else from the units, and return their cost."""
    products, lines = schedule.units.shape
    cost = 0.0
    for line in range(lines):
        schedule.lines[line].lot_count = 0
        schedule.lines[line].stale = True
    for product in range(products):
        schedule.products[product].home = SPLIT
        for line in range(lines):
            units, at = schedule.units[product, line], schedule.lines[line].lot_count
            schedule.position[line, product] = at
            if units == 0:
                continue
            cell = model.cells[product, line]
            cost += units * cell.unit_cost + cell.changeover_cost
            if units == model.demand[product]:
                schedule.products[product].home = line
            if line < lines - 1:
                schedule.lots[line, at].product = product
                schedule.lines[line].lot_count += 1
    retime(model.cells, schedule)
    return cost


@inlined_subkernel
def uniform(schedule: Schedule) -> float:
    """A random number in (0, 1), from a linear congruential generator with Knuth's constants."""
    state = schedule.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    schedule.random[0] = state
    return (float(np.int64(state >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined_subkernel
def room(schedule: Schedule, product: int, line: int, due: float) -> float:
    """The seconds of this product that the line could add without making anything late."""
    lot = schedule.lots[line, schedule.position[line, product]]
    seconds: float = min(due - lot.start, lot.slack)
    return seconds


@inlined_subkernel
def holders(schedule: Schedule, product: int) -> range:
    """The lines that may have units of the product."""
    home = schedule.products[product].home
    return range(max(home, 0), len(schedule.lines) if home == SPLIT else home + 1)


@inlined_subkernel
def is_late(schedule: Schedule, line: int) -> bool:
    return bool(schedule.lots[line, 0].slack < 0)


@subkernel
def transfer(
    demand: Counts, schedule: Schedule, product: int, source: int, target: int, units: int
) -> None:
    """Move units between lines. The lines' times are stale until `retime`."""
    for line, change in ((source, -units), (target, units)):
        before = schedule.units[product, line]
        schedule.units[product, line] += change
        if line == len(schedule.lines) - 1:
            continue  # The shortfall line keeps no lots: it is never late.
        schedule.lines[line].stale = True
        at, count = schedule.position[line, product], schedule.lines[line].lot_count
        if before == 0:
            for position in range(count, at, -1):
                schedule.lots[line, position].product = schedule.lots[line, position - 1].product
            schedule.lots[line, at].product = product
        elif before + change == 0:
            for position in range(at, count - 1):
                schedule.lots[line, position].product = schedule.lots[line, position + 1].product
        else:
            continue
        shift = 1 if before == 0 else -1
        schedule.lines[line].lot_count += shift
        later = schedule.position[line, product + 1 :]
        for index in range(len(later)):
            later[index] += shift
    is_whole = schedule.units[product, target] == demand[product]
    schedule.products[product].home = target if is_whole else SPLIT


@subkernel
def retime(cells: Records, schedule: Schedule) -> None:
    """Work out the starts and slacks of the lots on every stale line."""
    for line in range(len(schedule.lines)):
        if not schedule.lines[line].stale:
            continue
        schedule.lines[line].stale = False
        count = schedule.lines[line].lot_count
        clock = 0.0
        for position in range(count):
            lot = schedule.lots[line, position]
            cell = cells[lot.product, line]
            lot.start = clock
            clock += cell.unit_time * schedule.units[lot.product, line] + cell.changeover_time
            lot.slack = cell.due - clock
        schedule.lots[line, count].start = clock
        schedule.lots[line, count].slack = slack = math.inf
        for position in range(count - 1, -1, -1):
            lot = schedule.lots[line, position]
            lot.slack = slack = min(slack, lot.slack)
