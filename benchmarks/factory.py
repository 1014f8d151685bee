"""A seeded, synthetic plant and order book of any size. All figures are illustrative."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

MACHINE_MODELS = {
    "shooter": {
        "kind": "CS",
        "setup_seconds": 3.0,
        "feeder_slots": 80,
        "seconds_per_part": {"chip": 0.08, "small": 0.12, "ic": 0.25},
    },
    "placer": {
        "kind": "PAP",
        "setup_seconds": 4.5,
        "feeder_slots": 100,
        "seconds_per_part": {"chip": 0.24, "small": 0.3, "ic": 0.55, "large": 1.3},
    },
}
CLASSES = ("chip", "small", "ic", "large")
HORIZON_HOURS = 336
WORKING_SHARE = 16 / 24 * 6 / 7
TYPICAL_SECONDS_PER_BOARD = 28


def plant_data(lines: int = 12, boards: int = 60, seed: int = 0) -> dict[str, Any]:
    """What a plant file would hold: two shifts a day on six days, and no two lines alike."""
    rng = np.random.default_rng(seed)
    models = {
        f"{name}-{line}": _at_speed(model, rng.uniform(0.85, 1.15))
        for line in range(1, lines + 1)
        for name, model in MACHINE_MODELS.items()
    }
    return {
        "site": "bench",
        "timezone": "Europe/Berlin",
        "horizon_hours": HORIZON_HOURS,
        "shifts": [
            {"days": ["mon", "tue", "wed", "thu", "fri", "sat"], "start": "06:00", "end": "22:00"}
        ],
        "machine_models": models,
        "lines": [_line(rng, number) for number in range(1, lines + 1)],
        "boards": [_board(rng, number) for number in range(1, boards + 1)],
    }


def order_events(
    plant: dict[str, Any], count: int, now: datetime, seed: int = 0, load: float = 0.8
) -> list[dict[str, Any]]:
    """Orders whose boards alone fill about `load` of the working time before the horizon."""
    rng = np.random.default_rng(seed)
    working_seconds = len(plant["lines"]) * HORIZON_HOURS * 3600 * WORKING_SHARE
    sizes = rng.lognormal(0, 0.8, count)
    sizes *= load * working_seconds / TYPICAL_SECONDS_PER_BOARD / sizes.sum()
    return [
        {
            "type": "order.created",
            "order": f"WO-{seed}-{number}",
            "board": plant["boards"][rng.integers(len(plant["boards"]))]["id"],
            "quantity": max(1, int(size)),
            "due": (now + timedelta(hours=int(rng.integers(36, HORIZON_HOURS)))).isoformat(),
            "priority": str(rng.choice(["low", "normal", "high"], p=[0.15, 0.7, 0.15])),
        }
        for number, size in enumerate(sizes, start=1)
    ]


def _at_speed(model: dict[str, Any], speed: float) -> dict[str, Any]:
    times = {name: round(time / speed, 4) for name, time in model["seconds_per_part"].items()}
    return model | {"seconds_per_part": times}


def _line(rng: np.random.Generator, number: int) -> dict[str, Any]:
    shooters = number % 3 + 1
    machines = [(f"CS{n}", "shooter") for n in range(1, shooters + 1)]
    machines += [(f"PAP{n}", "placer") for n in range(1, 5 - shooters)]
    return {
        "id": f"L{number}",
        "cost_per_hour": int((120 + 30 * shooters) * rng.uniform(0.9, 1.1)),
        "changeover_minutes": int(rng.integers(15, 36)),
        "efficiency": round(rng.uniform(0.85, 0.95), 2),
        "printer_seconds": 10,
        "machines": [
            {"id": f"L{number}-{id}", "model": f"{kind}-{number}"} for id, kind in machines
        ],
    }


def _board(rng: np.random.Generator, number: int) -> dict[str, Any]:
    components = _side(rng, "top", int(rng.integers(25, 90)))
    if rng.random() < 0.3:
        components += _side(rng, "bottom", int(rng.integers(10, 40)))
    return {"id": f"board-{number}", "components": components}


def _side(rng: np.random.Generator, side: str, types: int) -> list[dict[str, Any]]:
    sizes = rng.choice(len(CLASSES), types, p=[0.6, 0.18, 0.14, 0.08])
    counts = np.ceil(rng.lognormal(1.4, 1.1, types) / (1 + 2 * sizes))
    return [
        {"part": f"P{number:03}", "class": CLASSES[size], "quantity": int(count), "side": side}
        for number, (size, count) in enumerate(zip(sizes, counts, strict=True))
    ]
