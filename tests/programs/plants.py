"""Small plants whose machines have motion figures, and boards with coordinates."""

import random

from harness import builders

TURRET = {
    "index_seconds": 0.1,
    "lead": 3,
    "speed": [200, 160],
    "slot_pitch": 16,
    "carrier_speed": 160,
}
GANTRY = {
    "heads": 3,
    "head_pitch": 30,
    "slot_pitch": 15,
    "first_slot": [-40, -120],
    "speed": [1200, 1000],
    "acceleration": [15000, 12000],
    "pick_seconds": 0.08,
    "place_seconds": 0.05,
    "nozzle_change_seconds": 1,
    "nozzle_changer": [-90, 30],
    "extra_seconds": {"large": 0.5},
}
MODELS = {
    "shooter": builders.MODELS["shooter"] | {"feeder_slots": 10, "turret": TURRET},
    "placer": builders.MODELS["placer"] | {"feeder_slots": 14, "gantry": GANTRY},
}
PARTS = {"100n": 30, "10k": 18, "1u": 9, "22R": 6, "LED": 4, "MCU": 2, "JACK": 1}


def board(id, parts=PARTS, side="top", **fields):
    """The MCU is large, and so is any part with a long name in capitals."""
    rng = random.Random(id)
    names = [part for part, count in parts.items() for _ in range(count)]
    rng.shuffle(names)
    return {
        "id": id,
        "components": [
            {"part": part, "class": class_of(part), "quantity": count, "side": side}
            for part, count in parts.items()
        ],
        "placements": [
            [f"P{number}", part, rng.randint(10, 130), rng.randint(-90, -10), 90, side]
            for number, part in enumerate(names, 1)
        ],
    } | fields


def class_of(part):
    return "large" if part == "MCU" or (part.isupper() and part[3:]) else "chip"


def plant_data(**fields):
    usual = {
        "machine_models": MODELS,
        "classes": {"large": {"nozzle": "wide"}},
        "boards": [board("a"), board("b")],
    }
    return builders.plant_data(**usual | fields)


def plant(**fields):
    return builders.plant(**plant_data(**fields))


def models(shooter=(), placer=()):
    return {"shooter": MODELS["shooter"] | dict(shooter), "placer": MODELS["placer"] | dict(placer)}


def loads(plan):
    return [load for allocation in plan.allocations for load in allocation.machines]


def passes(plan):
    return [each for run in plan.runs for each in run.passes]
