"""The hybrid GA for either machine: anneal founders, then cross them and anneal the children."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.random import Generator

from linewise.solvers.allowance import Allowance
from linewise.solvers.genetic import Individual, evolve
from linewise.solvers.programs.baseline import program_in_given_order
from linewise.solvers.programs.board import Board
from linewise.solvers.programs.bounds import lower_bound
from linewise.solvers.programs.gantry.workbench import GantryBench
from linewise.solvers.programs.problem import Gantry, Part, ProgramProblem, Turret
from linewise.solvers.programs.program import Program, program_seconds
from linewise.solvers.programs.turret.workbench import TurretBench
from linewise.solvers.results import Budget, Solution, closes_gap
from linewise.solvers.stopping import Limits

T = TypeVar("T", bound=Individual)

_STEPS_PER_PLACEMENT_AND_GENERATION = 20_000
_STEPS_PER_SECOND = 2e8
"""Roughly, on one core. It only shapes a search whose limit is in seconds."""
_FOUNDER_STEPS = 80_000
"""Times the placements to the power of 1.5: a shorter anneal leaves them in disorder."""
_FOUNDERS_SHARE, _MOST_FOR_FOUNDERS, _MOST_PAIRS = 0.5, 0.85, 32
_POPULATION = 6
_PATIENCE = 300


class Bench(Protocol[T]):
    board: Board

    def founded(self, allowance: Allowance, rng: Generator) -> T: ...
    def adopted(self, program: Program) -> T: ...
    def crossed(self, mother: T, father: T, rng: Generator) -> T: ...
    def improved(self, start: T, allowance: Allowance, rng: Generator, /) -> T: ...
    def program(self, individual: T, /) -> Program: ...


class _Shares(NamedTuple):
    """Of one core's budget."""

    pairs: int
    founder: float
    child: float

    @classmethod
    def of(cls, steps: float, needed: float) -> "_Shares":
        pairs = max(min(int(steps * _FOUNDERS_SHARE / needed), _MOST_PAIRS), 1)
        founder = max(_FOUNDERS_SHARE / pairs, min(needed / steps, _MOST_FOR_FOUNDERS))
        founder = min(founder, 4 * needed / steps)
        return cls(pairs, founder, min(founder / 2, 1 - pairs * founder))

    @property
    def generations(self) -> int:
        return round((1 - self.pairs * self.founder) / self.child)


def solve(
    problem: ProgramProblem, budget: Budget, seed: int, warm_start: Program | None
) -> Solution[Program]:
    """No slower than the given order, or than a warm start that is valid."""
    _load_kernels(for_gantry=isinstance(problem.machine, Gantry))
    return _solve(problem, budget, seed, warm_start)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    _load_kernels(for_gantry=False)
    _load_kernels(for_gantry=True)


def _solve(
    problem: ProgramProblem, budget: Budget, seed: int, warm_start: Program | None
) -> Solution[Program]:
    clock, machine = Limits(budget), problem.machine
    programs, bound = [program_in_given_order(problem)], 0.0
    if problem.placements:
        bench: Bench[Any] = (
            TurretBench(problem, machine)
            if isinstance(machine, Turret)
            else GantryBench(problem, machine)
        )
        bound = lower_bound(problem, bench.board)
        starts = [bench.adopted(warm_start or programs[0])]
        steps = _STEPS_PER_PLACEMENT_AND_GENERATION * len(problem.placements)
        allowance = Allowance(
            math.inf if budget.generations is None else steps * budget.generations,
            clock.seconds_left * 0.98 - clock.elapsed_seconds,  # Writing out takes as long again.
        )
        best = starts[0]
        if min(allowance) > 0 and not closes_gap(best.cost, bound, budget.gap):
            enough = bound / (1 - min(budget.gap, 0.5))
            best = _search(bench, starts, allowance, np.random.default_rng(seed), enough)
        programs.insert(0, bench.program(best))
    seconds, program = min(
        ((program_seconds(problem, each), each) for each in programs), key=lambda pair: pair[0]
    )
    if closes_gap(seconds, bound):
        return Solution(program, seconds, seconds, "optimal", clock.elapsed_seconds)
    return Solution(program, seconds, bound, "feasible", clock.elapsed_seconds)


def _search(
    bench: Bench[T], starts: list[T], allowance: Allowance, rng: Generator, good_enough: float
) -> T:
    steps = min(allowance.steps, allowance.seconds * _STEPS_PER_SECOND)
    shares = _Shares.of(steps, _FOUNDER_STEPS * len(bench.board.spots) ** 1.5)
    seconds = allowance.seconds if allowance.seconds < math.inf else None
    generations = shares.generations if allowance.steps < math.inf else None
    limits = Limits(Budget(seconds, generations, gap=0), _PATIENCE)
    limits.lower_bound = good_enough

    def within(share: float) -> Allowance:
        steps, seconds = allowance.share(share)
        return Allowance(steps, max(min(seconds, limits.seconds_left), 1e-4))

    def founder(stream: Generator) -> T | None:
        is_late = stream not in streams[:2] and limits.seconds_left <= 0
        return None if is_late else bench.founded(within(shares.founder), stream)

    streams = rng.spawn(2 * shares.pairs)
    with ThreadPoolExecutor(2, thread_name_prefix="linewise-ga") as cores:
        founders = [each for each in cores.map(founder, streams) if each is not None]
    return evolve(
        [*starts, *founders],
        rng=rng,
        crossover=bench.crossed,
        improve=lambda child, stream: bench.improved(child, within(shares.child), stream),
        stop=limits,
        size=min(shares.pairs + 1, _POPULATION),
    )


@cache
def _load_kernels(*, for_gantry: bool) -> None:
    """Before the clock starts, as a first compile takes many seconds."""
    axes: dict[str, Any] = {"slots": 2, "slot_pitch": 1, "speed": (1, 1)}
    machine: Turret | Gantry = Turret(**axes, index_seconds=1, lead=1, carrier_speed=0.1)
    if for_gantry:
        machine = Gantry(
            **axes,
            heads=2,
            head_pitch=1,
            first_slot=(0, 0),
            pick_seconds=1,
            place_seconds=1,
            nozzle_change_seconds=1,
            nozzle_changer=(0, 0),
        )
    problem = ProgramProblem(
        machine, [Part(), Part()], [(0, 1, 0), (50, 9, 1), (0, 90, 0), (1, 90, 1)]
    )
    _solve(problem, Budget(generations=1), 0, None)
