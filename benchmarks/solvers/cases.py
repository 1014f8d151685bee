"""Which problems are solved, by which solvers and for how long."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.solvers import generator
from linewise.files.problems import read_problem
from linewise.solvers import ComponentAllocation, LineAssignment, Problem

PEERS = "HiGHS", "HiGHS rounded", "CP-SAT"
VARIANTS = "no population", "no crossover", "averaging crossover", "no local search", "no LP prices"
ABLATED = "lines-due-5x40", "lines-due-12x200", "lines-overloaded-12x200", "d20200", "e20400"
PLOTTED = "lines-changeover-12x200", "lines-due-12x200", "components-6x200"
PEER_SECONDS = 10.0
SEEDS = 5


@dataclass(frozen=True, eq=False)
class Case:
    """`before` is the problem as it was before an event; its answer is the warm start."""

    group: str
    name: str
    problem: Problem
    before: Problem | None = None
    path: Path | None = None
    recorded: dict[str, Any] = field(default_factory=dict)

    @property
    def ga_seconds(self) -> float:
        if self.group == "gap":
            return 2.0
        return 5.0 if self.problem.unit_time.size > 50_000 else 1.0

    def jobs(self) -> Iterator[tuple[str, float]]:
        """Each solver with each of its time limits."""
        yield "ga", self.ga_seconds
        if self.before is not None:
            yield from (("ga", 0.1), ("ga warm", 0.1))
            return
        if self.name in ABLATED and self.group in ("generated", "gap"):
            yield from ((variant, self.ga_seconds) for variant in VARIANTS)
        if self.group == "gap":
            return
        plotted = self.name in PLOTTED and self.group == "generated"
        yield "book", self.ga_seconds
        if plotted or isinstance(self.problem, ComponentAllocation):
            yield "ga", 0.02
        if plotted:
            yield from (("ga", 0.1), ("book", 0.1), ("book", PEER_SECONDS))
        for peer in PEERS:
            if peer != "HiGHS rounded" or isinstance(self.problem, LineAssignment):
                limits = (0.3, 1.0, 3.0, PEER_SECONDS) if plotted else (PEER_SECONDS,)
                yield from ((peer, seconds) for seconds in limits)


def generated_cases(seed: int) -> Iterator[Case]:
    shapes = [(kind, *size) for kind in generator.LINE_KINDS for size in generator.LINE_SIZES]
    for kind, lines, products in [*shapes, ("overloaded", 12, 200)]:
        problem = generator.line_assignment(kind, lines, products, seed)
        yield from _with_events(Case("generated", f"lines-{kind}-{lines}x{products}", problem))
    for machines, types in generator.ALLOCATION_SIZES:
        allocation = generator.component_allocation(machines, types, seed)
        yield Case("generated", f"components-{machines}x{types}", allocation)


def reference_cases(folder: Path) -> Iterator[Case]:
    """The problems in a folder's instances/ and gap/, with the results in its reference.json."""
    reference = json.loads((folder / "reference.json").read_text())
    for name, recorded in reference["instances"].items():
        path = folder / "instances" / f"{name}.json"
        yield from _with_events(Case("reference", name, read_problem(path), None, path, recorded))
    for name, best_known in reference["gap_best_known"].items():
        path = folder / "gap" / f"{name}.json"
        yield Case("gap", name, read_problem(path), None, path, {"best_known": best_known})


def _with_events(case: Case) -> Iterator[Case]:
    yield case
    before = case.problem
    if not isinstance(before, LineAssignment) or not case.name.endswith("12x200"):
        return
    rng = np.random.default_rng(0)
    capacity = before.capacity.copy()
    capacity[capacity.argmax()] *= 0.7
    factors = np.where(rng.random(200) < 0.2, rng.uniform(0.5, 1.5, 200), 1)
    events = {
        "a line loses 30%": replace(before, capacity=np.floor(capacity)),
        "demand changes": replace(before, demand=np.rint(before.demand * factors)),
    }
    for event, problem in events.items():
        yield Case(case.group, f"{case.name}, {event}", problem, before)
