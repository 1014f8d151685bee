"""Random placement problems, and every program that a tiny one has."""

from dataclasses import asdict
from itertools import combinations, permutations, product

import numpy as np

from linewise.solvers.programs import Gantry, Part, Program, ProgramProblem, Trip, Turret


def turret(slots=12, **changes):
    figures = {"speed": (200, 150), "index_seconds": 0.1, "lead": 2, "carrier_speed": 120}
    return Turret(slots=slots, slot_pitch=16, **figures | changes)


def gantry(slots=12, **changes):
    figures = {
        "speed": (1200, 1000),
        "acceleration": (15_000, 12_000),
        "heads": 2,
        "head_pitch": 24,
        "first_slot": (0, -80),
        "pick_seconds": 0.08,
        "place_seconds": 0.05,
        "nozzle_change_seconds": 0.6,
        "nozzle_changer": (150, 260),
    }
    return Gantry(slots=slots, slot_pitch=12, **figures | changes)


def scattered(machine, parts, count, seed=0):
    rng = np.random.default_rng(seed)
    kinds = [*range(len(parts)), *rng.integers(len(parts), size=count).tolist()][:count]
    points = rng.uniform(0, 160, (count, 2)).round(1).tolist()
    return ProgramProblem(machine, parts, [(*xy, k) for xy, k in zip(points, kinds, strict=True)])


def any_problem(seed):
    """With every feature at random: widths, spare and fixed feeders, tiers and nozzles."""
    rng = np.random.default_rng(seed)
    parts, at = [], 0
    for _ in range(rng.integers(1, 9)):
        width, at = int(rng.integers(1, 4)), at + int(rng.integers(2))
        fixed = (at,) if rng.random() < 0.25 else ()
        tier = int(rng.integers(3)) * (seed % 3 == 0)
        parts.append(Part(width, int(rng.integers(1, 4)), f"N{rng.integers(3)}", fixed, tier))
        at += width
    slots, size = at + int(rng.integers(4)), int(rng.integers(1, 8))
    machine = turret(slots, lead=size - 1) if seed % 2 else gantry(slots, heads=size)
    return scattered(machine, parts, int(rng.choice([1, 2, 3, 7, 30, 300])), seed)


def document_of(problem):
    return {
        "problem": "placement-program",
        "machine": "gantry" if isinstance(problem.machine, Gantry) else "turret",
        **{name: value for name, value in asdict(problem.machine).items() if value is not None},
        "parts": [asdict(part) for part in problem.parts],
        "placements": problem.placements,
    }


def every_program(problem):
    for feeders in _every_bank(problem):
        slots = [[s for s, p in feeders if p == part] for *_, part in problem.placements]
        for slot_of in product(*slots):
            if set(slot_of) != {slot for slot, _ in feeders}:
                continue
            for rest in permutations(range(1, len(slots))):
                if isinstance(problem.machine, Turret):
                    yield Program(feeders, steps=tuple((slot_of[p], p) for p in (0, *rest)))
                    continue
                for turn in range(problem.machine.heads):  # Of placement 0, in the first trip.
                    order = (*rest[:turn], 0, *rest[turn:])
                    for trips in _every_way_to_carry(order, slot_of, problem.machine.heads):
                        if len(trips[0].place) > turn:
                            yield Program(feeders, trips=trips)


def _every_bank(problem):
    slots = range(problem.machine.slots)
    choices = [
        [each for count in range(part.feeders) for each in combinations(slots, count + 1)]
        for part in problem.parts
    ]
    for chosen in product(*choices):
        feeders = tuple((slot, part) for part, own in enumerate(chosen) for slot in own)
        covered = [slot + k for slot, part in feeders for k in range(problem.parts[part].width)]
        if len(set(covered)) == len(covered) and max(covered) in slots:
            yield feeders


def _every_way_to_carry(order, slot_of, heads):
    if not order:
        yield ()
    for size in range(1, min(heads, len(order)) + 1):
        for used in permutations(range(heads), size):
            place = tuple(zip(used, order, strict=False))
            for pick in permutations((head, slot_of[each]) for head, each in place):
                for later in _every_way_to_carry(order[size:], slot_of, heads):
                    yield Trip(pick, place), *later
