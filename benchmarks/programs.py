"""Placement programs beside the reference programs, beside routing solvers, and at scale."""

import json
import resource
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from statistics import fmean
from unittest.mock import patch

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
    search,
)
from linewise.solvers.programs.gantry.workbench import GantryBench
from linewise.solvers.programs.turret.workbench import TurretBench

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


def pair_ticks(problem):
    """A turret with no lead, or a gantry with one head, has a time for each pair of placements."""
    machine, points, slots = problem.machine, problem.points, slots_of(problem)
    if isinstance(machine, Turret):
        carrier = np.abs(slots[:, None] - slots) * machine.slot_pitch / machine.carrier_speed
        table = machine.travel_seconds(points[:, None] - points)
        times = np.maximum(np.maximum(table, carrier), machine.index_seconds)
    else:
        feeders = np.outer(slots, (machine.slot_pitch, 0)) + machine.first_slot
        times = machine.travel_seconds(points[:, None] - feeders)
    np.fill_diagonal(times, 0)
    return (times * 1e4).round().astype(np.int64)


def slots_of(problem):
    return np.array([problem.parts[part].fixed_slots[0] for part in problem.part_of])


def tour_by_pyvrp(ticks, seconds, core):
    import pyvrp

    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in ticks],
        clients=[pyvrp.Client(location=k) for k in range(1, len(ticks))],
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[pyvrp.VehicleType(1)],
        distance_matrices=[ticks],
        duration_matrices=[np.zeros_like(ticks)],
    )
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=core, display=False)
    [route] = result.best.routes()
    return [0, *(visit.idx + 1 for visit in route if visit.is_client())]


def tour_by_ortools(ticks, seconds, core):
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    nodes = pywrapcp.RoutingIndexManager(len(ticks), 1, 0)
    model, settings = pywrapcp.RoutingModel(nodes), pywrapcp.DefaultRoutingSearchParameters()
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(ticks.tolist()))
    starts = routing_enums_pb2.FirstSolutionStrategy
    settings.first_solution_strategy = (starts.PATH_CHEAPEST_ARC, starts.LOCAL_CHEAPEST_INSERTION)[
        core
    ]
    guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.local_search_metaheuristic, settings.time_limit.seconds = guided, seconds
    answer, at, order = model.SolveWithParameters(settings), model.Start(0), []
    while not model.IsEnd(at):
        order.append(nodes.IndexToNode(at))
        at = answer.Value(model.NextVar(at))
    return order


def tour_seconds(problem, order):
    feeders, slots = program_in_given_order(problem).feeders, slots_of(problem).tolist()
    program = Program(feeders, steps=tuple((slots[k], k) for k in order))
    if isinstance(problem.machine, Gantry):
        program = Program(feeders, trips=tuple(Trip(((0, slots[k]),), ((0, k),)) for k in order))
    return program_seconds(problem, program)


def tour_problems():
    turret, gantry = replace(TURRET, lead=0), replace(GANTRY, heads=1)
    free_table = replace(turret, index_seconds=0)
    for count in (100, 400, 1500):
        yield f"Turret, 1 part, {count}", panel(free_table, count, 1, seed=count)
        yield f"Turret, 30 parts, {count}", panel(turret, count, 30, seed=count)
        yield f"One head, 30 parts, {count}", panel(gantry, count, 30, seed=count)


def best_of_both_cores(peer, problem):
    """Each peer has one thread, so it runs twice at once. OR-Tools cannot load beside HiGHS."""
    with ProcessPoolExecutor(2, get_context("spawn")) as cores:
        orders = cores.map(partial(peer, pair_ticks(problem), 10 * TOUR_SECONDS), range(2))
        return min(tour_seconds(problem, order) for order in orders)


def tours(_options):
    rows = []
    for name, free in tour_problems():
        problem = with_fixed_feeders(free)
        ours = solve(problem, budget=Budget(TOUR_SECONDS)).objective
        theirs = [best_of_both_cores(peer, problem) for peer in (tour_by_pyvrp, tour_by_ortools)]
        figures = (f"{each:.2f}" for each in (*theirs, ours))
        rows.append((name, *figures, f"{ours / min(theirs) - 1:+.2%}"))
    print_table("Tour and placements | PyVRP, s | OR-Tools, s | Ours, s | Against the better", rows)


def ablation(options):
    def mean_time():
        each = (fmean(a.objective for a in ours) / known for *_, known, ours in references(options))
        return fmean(each)

    def mother(_bench, first, *_):
        return first

    rows = [("Whole GA", mean_time())]
    with patch.object(GantryBench, "crossed", mother), patch.object(TurretBench, "crossed", mother):
        rows.append(("No crossover", mean_time()))
    with patch.multiple(search, _MOST_FOR_FOUNDERS=0.99, _FOUNDER_STEPS=1e12):
        rows.append(("One long anneal on each core", mean_time()))
    print_table("Search | Against the reference", [(name, f"{x - 1:+.2%}") for name, x in rows])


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
    parts = {part.__name__: part for part in (reference, tours, large, ablation)}
    arguments = parser(__doc__)
    arguments.add_argument("what", choices=parts)
    arguments.add_argument("--seeds", type=int, default=3)
    options = arguments.parse_args()
    warm_up(programs=True)
    parts[options.what](options)


if __name__ == "__main__":
    main()
