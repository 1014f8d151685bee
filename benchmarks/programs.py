"""Placement programs beside the reference programs, beside PyVRP on tours, and at scale."""

import json
import resource
from dataclasses import replace
from statistics import fmean

import numpy as np

from benchmarks.planning.cases import parser, print_table, script
from linewise.files.problems import read_problem
from linewise.files.program_problems import program_document
from linewise.solvers import Budget, solve, warm_up
from linewise.solvers.programs import (
    Gantry,
    Part,
    Program,
    ProgramProblem,
    Trip,
    Turret,
    program_in_given_order,
    program_seconds,
)

SECONDS = {"gantry": 10, "turret": 2}
TOUR_SECONDS = 2

# Illustrative machines.
TURRET = Turret(
    slots=160, slot_pitch=16, speed=(280, 280), index_seconds=0.09, lead=8, carrier_speed=200
)
GANTRY = Gantry(
    slots=160,
    slot_pitch=11,
    speed=(1500, 1300),
    acceleration=(20_000, 16_000),
    heads=8,
    head_pitch=22,
    first_slot=(-700, -90),
    pick_seconds=0.07,
    place_seconds=0.05,
    nozzle_change_seconds=1.2,
    nozzle_changer=(120, 420),
)


def panel(machine, placements, parts, across=1, down=1, seed=0):
    """Boards with clusters of placements, a few common parts and many rare ones."""
    rng = np.random.default_rng(seed)
    count, size = placements // (across * down), np.array([330 / across, 250 / down])
    centres = rng.uniform(0.1, 0.9, (max(count // 25, 3), 2))
    points = centres[rng.integers(len(centres), size=count)] + rng.normal(0, 0.07, (count, 2))
    popularity = 1 / np.arange(1, parts + 1)
    kinds = [*range(parts), *rng.choice(parts, count - parts, p=popularity / popularity.sum())]
    return ProgramProblem(
        machine,
        [Part(1 + (k % 5 == 4), nozzle=f"N{min(k % 7, k // 8, 3)}") for k in range(parts)],
        [
            (*((point + np.array([column, row])) * size).round(2).tolist(), int(kind))
            for column, row in np.ndindex(across, down)
            for point, kind in zip(points, kinds, strict=True)
        ],
    )


def references(options):
    """By problem: the reference's seconds, and each seed's answer, which the checker has passed."""
    folder = options.reference / "bench/programs"
    score = script(options.reference, "bench/score_program").score
    for name, known in json.loads((folder / "reference.json").read_text())["instances"].items():
        file = folder / f"{name}.json"
        problem, budget = read_problem(file), Budget(SECONDS[name.split("-")[0]])
        answers = [solve(problem, budget=budget, seed=seed) for seed in range(options.seeds)]
        for answer in answers:
            checked = score(json.loads(file.read_text()), program_document(problem, answer.x))
            assert abs(checked - answer.objective) < 1e-6
        yield name, len(problem.placements), known["reference_seconds"], answers


def reference(options):
    rows = []
    for name, placements, known, answers in references(options):
        ours = [answer.objective for answer in answers]
        changes = (f"{seconds / known - 1:+.1%}" for seconds in (fmean(ours), max(ours)))
        rows.append(
            (name, placements, known, f"{fmean(ours):.2f}", *changes, f"{answers[0].gap:.0%}")
        )
    print_table("Problem | Placements | Reference, s | Ours, s | Mean | Worst | Gap", rows)


def with_fixed_feeders(problem):
    slots = {part: slot for slot, part in program_in_given_order(problem).feeders}
    parts = [Part(part.width, fixed_slots=(slots[k],)) for k, part in enumerate(problem.parts)]
    return replace(problem, parts=parts)


def tour_by_pyvrp(problem, seconds):
    """A turret with no lead, or a gantry with one head, has a time for each pair of placements."""
    import pyvrp

    machine, points = problem.machine, problem.points
    slots = np.array([problem.parts[part].fixed_slots[0] for part in problem.part_of])
    if isinstance(machine, Turret):
        carrier = np.abs(slots[:, None] - slots) * machine.slot_pitch / machine.carrier_speed
        table = machine.travel_seconds(points[:, None] - points)
        times = np.maximum(np.maximum(table, carrier), machine.index_seconds)
    else:
        feeders = np.outer(slots, (machine.slot_pitch, 0)) + machine.first_slot
        times = machine.travel_seconds(points[:, None] - feeders)
    np.fill_diagonal(times, 0)
    ticks = (times * 1e4).round().astype(np.int64)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in points],
        clients=[pyvrp.Client(location=k) for k in range(1, len(points))],
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[pyvrp.VehicleType(1)],
        distance_matrices=[ticks],
        duration_matrices=[np.zeros_like(ticks)],
    )
    [route] = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), display=False).best.routes()
    order = [0, *(visit.idx + 1 for visit in route if visit.is_client())]
    feeders = program_in_given_order(problem).feeders
    if isinstance(machine, Turret):
        return Program(feeders, steps=tuple((int(slots[k]), k) for k in order))
    return Program(feeders, trips=tuple(Trip(((0, int(slots[k])),), ((0, k),)) for k in order))


def tour_problems():
    turret, gantry = replace(TURRET, lead=0), replace(GANTRY, heads=1)
    free_table = replace(turret, index_seconds=0)
    for count in (100, 400, 1500):
        yield f"Turret, 1 part, {count}", panel(free_table, count, 1, seed=count)
        yield f"Turret, 30 parts, {count}", panel(turret, count, 30, seed=count)
        yield f"One head, 30 parts, {count}", panel(gantry, count, 30, seed=count)


def tours(_options):
    rows = []
    for name, free in tour_problems():
        problem = with_fixed_feeders(free)
        ours = solve(problem, budget=Budget(TOUR_SECONDS)).objective
        # Ten times our seconds on each of our two cores.
        peer = program_seconds(problem, tour_by_pyvrp(problem, 20 * TOUR_SECONDS))
        rows.append((name, f"{peer:.3f}", f"{ours:.3f}", f"{ours / peer - 1:+.2%}"))
    print_table("Tour and placements | PyVRP, s | Ours, s | Difference", rows)


def large(_options):
    rows = []
    for name, machine in (("Turret", TURRET), ("Gantry", GANTRY)):
        for shape, (across, down) in (("one board", (1, 1)), ("panel of 20", (5, 4))):
            problem = panel(machine, 5000, 100, across, down)
            answer = solve(problem, budget=Budget(10))
            given = program_seconds(problem, program_in_given_order(problem))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            figures = given, answer.objective, answer.lower_bound, answer.seconds
            rows.append((f"{name}, {shape}", *(f"{each:.1f}" for each in figures), f"{peak:.0f}"))
    print_table("5,000 placements | Given order, s | Ours, s | Bound, s | Took, s | Peak, MB", rows)


def main() -> None:
    parts = {part.__name__: part for part in (reference, tours, large)}
    arguments = parser(__doc__)
    arguments.add_argument("what", choices=parts)
    arguments.add_argument("--seeds", type=int, default=3)
    options = arguments.parse_args()
    warm_up(programs=True)
    parts[options.what](options)


if __name__ == "__main__":
    main()
