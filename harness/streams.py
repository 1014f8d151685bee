"""A seeded stream of events in which order matters, and the state that it must lead to."""

import random
from contextlib import suppress
from datetime import timedelta

from harness.builders import NOW, event, order
from linewise.domain.errors import RejectedEventError
from linewise.domain.events import parse_event
from linewise.domain.rules import apply
from linewise.domain.state import State

# Behind both the real clock and the tests' own, so that either reads these times alike.
PAST = NOW.replace(year=2025)


def event_stream(plant, count, seed=0, names=30):
    """Orders are made, changed, built and cancelled under a few names, so some events misfit."""
    rng = random.Random(seed)
    boards, lines = list(plant.board_by_id), list(plant.line_by_id)
    for number in range(count):
        name = f"WO-{number // 2_000}-{rng.randrange(names)}"
        availability = rng.choice(["machine.down", "machine.up", "machine.up"])
        choices = [
            order(name, rng.choice(boards), rng.randint(50, 300)),
            event("order.updated", order=name, quantity=rng.randint(50, 300)),
            event("order.progress", order=name, line=rng.choice(lines), completed=number % 29),
            event("order.cancelled", order=name),
            event(availability, machine=rng.choice(list(plant.line_by_machine))),
        ]
        time = (PAST + timedelta(seconds=number)).isoformat()
        yield rng.choices(choices, [4, 3, 3, 2, 1])[0] | {"id": f"e{number}", "time": time}


def fault_free(plant, events):
    """The state after each event has been heard once, and the ids that were rejected."""
    state, rejected = State(plant), set()
    for data in events:
        rejected.add(data["id"])
        with suppress(RejectedEventError):
            state = apply(state, parse_event(data, plant.zone), NOW)
            rejected.remove(data["id"])
    return state, rejected
