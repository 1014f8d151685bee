"""A gantry's program as the GA holds it, and ways to make a whole one out of a part."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from linewise.solvers.problems import Counts
from linewise.solvers.programs.gantry.lanes import nozzle_plan
from linewise.solvers.records import NONE, Records


@dataclass(frozen=True, eq=False)
class Genome:
    """An individual of the GA. Each row holds placements of one tier, and tiers rise."""

    placements: Counts  # [trip, head], or NONE
    turn_of: Counts  # by placement: a trip makes them in this order
    feeder_of: Counts
    layout: Counts
    cost: float = math.inf


def framed(spots: Records, heads: int, trips_per_change: float, rng: Generator) -> Counts:
    """All the placements, in lanes that need few nozzle changes."""
    blocks, fitted = [], np.full(heads, NONE)
    for tier in np.unique(spots["tier"]):
        members = np.flatnonzero(spots["tier"] == tier)
        members = members[np.lexsort((spots["y"][members], spots["part"][members]))]
        nozzles = spots["nozzle"][members]
        plan = nozzle_plan(np.bincount(nozzles), heads, trips_per_change, fitted, rng)
        block, fitted = np.full(plan.shape, NONE), plan[-1]
        for nozzle in np.unique(nozzles):
            lanes, rows = np.nonzero(nozzle == plan.T)
            wanted = members[nozzles == nozzle]
            block[rows[: len(wanted)], lanes[: len(wanted)]] = wanted
        blocks.append(block)
    return without_empty_rows(np.vstack(blocks))


def completed(spots: Records, placements: Counts) -> Counts:
    """Drop repeats and strays, and give what is missing a free head that has its nozzle on."""
    placements = _tidied(spots, placements)
    missing = np.setdiff1d(np.arange(len(spots)), placements)
    if not len(missing):
        return placements
    tiers = spots["tier"][placements.max(axis=1, initial=NONE)]
    fitted, holes = _fitted(spots, placements), defaultdict(list)
    for row, head in np.argwhere(placements == NONE).tolist():
        holes[tiers[row], fitted[row, head]].append((row, head))
    rows, turns, heads = list(placements), list(range(len(placements))), placements.shape[1]
    for placement in missing[np.argsort(spots["part"][missing], kind="stable")].tolist():
        tier, nozzle = spots["tier"][placement], spots["nozzle"][placement]
        if not holes[tier, nozzle] and not holes[tier, NONE]:
            # A new trip, just after the one that has this nozzle on most heads.
            votes = np.where(tiers == tier, (fitted == nozzle).sum(axis=1), 0)
            after = int(votes.argmax()) if votes.any() else int((tiers <= tier).sum()) - 1
            for head in range(heads):
                has = fitted[after, head] if votes.any() else NONE
                holes[tier, has].append((len(rows), head))
            rows.append(np.full(heads, NONE))
            turns.append(after)
        row, head = (holes[tier, nozzle] or holes[tier, NONE]).pop()
        rows[row][head] = placement
    return _tidied(spots, np.array(rows)[np.argsort(turns, kind="stable")])


def without_empty_rows(placements: Counts) -> Counts:
    return np.asarray(placements[(placements != NONE).any(axis=1)])


def _tidied(spots: Records, placements: Counts) -> Counts:
    flat = np.where((placements >= 0) & (placements < len(spots)), placements, NONE).ravel()
    kept, first = np.full_like(flat, NONE), np.unique(flat, return_index=True)[1]
    kept[first] = flat[first]
    placements = without_empty_rows(kept.reshape(placements.shape))
    tiers = spots["tier"][placements.max(axis=1, initial=NONE)]
    placements[spots["tier"][placements] != tiers[:, None]] = NONE
    return placements[np.argsort(tiers, kind="stable")]


def _fitted(spots: Records, placements: Counts) -> Counts:
    """[trip, head]: the nozzle that it carries, whether or not it is used. NONE if it never is."""
    fitted = np.full(placements.shape, NONE)
    for head, lane in enumerate(placements.T):
        if len(used := np.flatnonzero(lane != NONE)):
            latest = used[np.searchsorted(used, np.arange(len(lane)), side="right") - 1]
            fitted[:, head] = spots["nozzle"][lane[latest]]
    return fitted
