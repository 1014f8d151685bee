"""Small plants and events for tests, with numbers that are easy to check by hand.

On a `line()`, a `board()` takes 36 s, so 100 boards take an hour and cost 100.
"""

from datetime import datetime, timedelta

from linewise.domain.events import parse_event
from linewise.domain.plant import parse_plant
from linewise.domain.rules import apply, effect_of
from linewise.domain.state import State

NOW = datetime.fromisoformat("2027-01-04T06:00:00+01:00")  # A Monday.

MODELS = {
    "shooter": {"kind": "CS", "setup_seconds": 4, "seconds_per_part": {"chip": 0.1}},
    "placer": {"kind": "PAP", "setup_seconds": 4, "seconds_per_part": {"chip": 0.4, "large": 2}},
}


def hours(count):
    return NOW + timedelta(hours=count)


def line(id, **fields):
    machines = [{"id": f"{id}-CS", "model": "shooter"}, {"id": f"{id}-PAP", "model": "placer"}]
    return {"id": id, "cost_per_hour": 100, "changeover_minutes": 30, "machines": machines} | fields


def components(side="top"):
    return [
        {"part": "100n 0402", "class": "chip", "quantity": 320, "side": side},
        {"part": "MCU", "class": "large", "quantity": 16, "side": side},
    ]


def board(id, **fields):
    return {"id": id, "components": components()} | fields


def plant_data(**fields):
    """Two lines, of which L1 is the cheaper; boards "a" and "b", and the two-sided "double"."""
    return {
        "site": "test",
        "timezone": "Europe/Berlin",
        "horizon_hours": 168,
        "machine_models": MODELS,
        "lines": [line("L1"), line("L2", cost_per_hour=150)],
        "boards": [
            board("a"),
            board("b"),
            board("double", components=components("top") + components("bottom")),
        ],
    } | fields


def plant(**fields):
    return parse_plant(plant_data(**fields))


def order(id, board="a", quantity=100, **fields):
    return {"type": "order.created", "order": id, "board": board, "quantity": quantity} | fields


def event(type, **fields):
    return {"type": type} | fields


def effect(state, data):
    return effect_of(state, parse_event(data, state.plant.zone), NOW)


def after(state, *events, now=NOW):
    """The state, or a plant with no orders, after some events given as plain data."""
    state = state if isinstance(state, State) else State(state)
    for data in events:
        state = apply(state, parse_event(data, state.plant.zone), now)
    return state


def reels_board(parts):
    """A board named for its reels, one to a letter. It takes about 36 s on a `mix_line()`."""
    each = 320 // len(parts)
    return {
        "id": parts,
        "components": [{"part": part, "class": "chip", "quantity": each} for part in parts],
    }


def mix_line(id, machines=1, **fields):
    """Each machine has four slots, and a reel takes two minutes to mount."""
    names = [f"{id}-M", f"{id}-M2"][:machines]
    own = {"machines": [{"id": name, "model": "small"} for name in names]}
    return line(id, changeover_minutes=10, feeder_mount_minutes=2) | own | fields


def mix_plant(*boards, **fields):
    models = {"small": MODELS["shooter"] | {"feeder_slots": 4}}
    usual = {"lines": [mix_line("L1")], "boards": list(map(reels_board, boards))}
    return plant(machine_models=models, **usual | fields)
