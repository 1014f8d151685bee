"""A placement program, and its judge, which shares no arithmetic with the searches."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from linewise.solvers.programs.problem import Gantry, Pair, ProgramProblem, Turret
from linewise.solvers.results import ViolationError

Pairs: TypeAlias = tuple[tuple[int, int], ...]


class Trip(NamedTuple):
    pick: Pairs
    """Each `(head, slot)`, in order."""
    place: Pairs
    """Each `(head, placement)`, in order."""


@dataclass(frozen=True)
class Program:
    feeders: Pairs
    """Each `(slot, part)`."""
    steps: Pairs = ()
    """On a turret, each `(slot, placement)`."""
    trips: tuple[Trip, ...] = ()
    """On a gantry."""

    @property
    def sources(self) -> Pairs:
        """On either machine, each `(slot, placement)` in the order of placing."""
        carried = (
            (dict(trip.pick).get(head, -1), placement)
            for trip in self.trips
            for head, placement in trip.place
        )
        return (*self.steps, *carried)


def program_seconds(problem: ProgramProblem, program: Program) -> float:
    """The time of one loop. Raises ViolationError, naming the first rule that it breaks."""
    machine = problem.machine
    if isinstance(machine, Turret):
        _require(not program.trips, "a turret makes steps, not trips")
    else:
        _check_trips(machine, program)
    _check_feeders(problem, program)
    _check_placements(problem, program)
    if not problem.placements:
        return 0.0
    if isinstance(machine, Turret):
        return _turret_seconds(problem, machine, program)
    return _gantry_seconds(problem, machine, program)


def beam_offset(machine: Gantry, head: int, slot: int) -> float:
    """From the first slot. Heads with the same offset pick together."""
    return round(slot * machine.slot_pitch - head * machine.head_pitch, 6)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise ViolationError(fault)


def _check_trips(machine: Gantry, program: Program) -> None:
    _require(not program.steps, "a gantry makes trips, not steps")
    for number, trip in enumerate(program.trips):
        picking, placing = (sorted(head for head, _ in pairs) for pairs in trip)
        _require(
            bool(picking) and picking == placing == sorted(set(placing)),
            f"in trip {number}, each head in use must pick once and place once",
        )
        _require(picking[0] >= 0 and picking[-1] < machine.heads, f"trip {number}: no such head")


def _check_feeders(problem: ProgramProblem, program: Program) -> None:
    covered: set[int] = set()
    for slot, part in program.feeders:
        _require(0 <= part < len(problem.parts), f"slot {slot} holds no known part")
        span = range(slot, slot + problem.parts[part].width)
        _require(slot >= 0 and span.stop <= problem.machine.slots, f"slot {slot} is off the bank")
        _require(covered.isdisjoint(span), f"the feeder in slot {slot} overlaps another")
        covered.update(span)
    mounted, counts = set(program.feeders), Counter(part for _, part in program.feeders)
    for number, each in enumerate(problem.parts):
        _require(counts[number] <= each.feeders, f"part {number} has too many feeders")
        for slot in each.fixed_slots:
            _require((slot, number) in mounted, f"part {number} has left its fixed slot {slot}")


def _check_placements(problem: ProgramProblem, program: Program) -> None:
    sources, part_in = program.sources, dict(program.feeders)
    order = [placement for _, placement in sources]
    _require(sorted(order) == list(range(len(problem.placements))), "each placement is made once")
    for slot, placement in sources:
        is_right = part_in.get(slot) == problem.placements[placement][2]
        _require(is_right, f"placement {placement} is picked from a slot without its part")
    _require(bool((np.diff(problem.tier_of[order]) >= 0).all()), "a low tier follows a high one")


def _turret_seconds(problem: ProgramProblem, machine: Turret, program: Program) -> float:
    slots, order = np.array(program.steps).T
    points = problem.points[order]
    table = machine.travel_seconds(points - np.roll(points, 1, axis=0))
    carrier = np.abs(slots - np.roll(slots, 1)) * machine.slot_pitch / machine.carrier_speed
    slowest = np.maximum(table, np.roll(carrier, -machine.lead))
    return float(np.maximum(slowest, machine.index_seconds).sum())


def _gantry_seconds(problem: ProgramProblem, machine: Gantry, program: Program) -> float:
    (bank_x, bank_y), nozzle_of = machine.first_slot, problem.nozzle_of.tolist()
    needs = [{head: nozzle_of[each] for head, each in trip.place} for trip in program.trips]
    fitted = {head: nozzle for needed in needs for head, nozzle in needed.items()}
    stops: list[Pair] = []
    seconds = len(problem.placements) * machine.place_seconds
    for trip, needed in zip(program.trips, needs, strict=True):
        if changes := len(needed.items() - fitted.items()):
            stops.append(machine.nozzle_changer)
            fitted |= needed
        offsets = [beam_offset(machine, head, slot) for head, slot in trip.pick]
        picks = [each for k, each in enumerate(offsets) if k == 0 or each != offsets[k - 1]]
        stops += [(bank_x + offset, bank_y) for offset in picks]
        for head, placement in trip.place:
            x, y, _ = problem.placements[placement]
            stops.append((x - head * machine.head_pitch, y))
        seconds += changes * machine.nozzle_change_seconds + len(picks) * machine.pick_seconds
    path = np.array(stops, np.float64)
    return seconds + float(machine.travel_seconds(path - np.roll(path, 1, axis=0)).sum())
