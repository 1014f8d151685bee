"""Learning from a simulated factory that is slower than its plant file says."""

import argparse
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

from benchmarks.planning.cases import NOW, print_table
from linewise import Plant, State, apply, read_plant, replan
from linewise.analysis.calibration import Calibration, calibrate, with_changes
from linewise.demo.closed_loop import EXAMPLE_PLANT
from linewise.demo.crew import Crew
from linewise.demo.twin import Twin
from linewise.planning import Effort

STEP_SECONDS = 3600


def slower(plant: Plant, factor: float) -> Plant:
    """Every machine, printer, oven and changeover takes `factor` times as long."""

    def scaled(item, *names, **more):
        return item.model_copy(update={n: getattr(item, n) * factor for n in names} | more)

    models = {
        name: scaled(
            model,
            "setup_seconds",
            seconds_per_part={kind: s * factor for kind, s in model.seconds_per_part.items()},
        )
        for name, model in plant.machine_models.items()
    }
    times = "printer_seconds", "oven_seconds", "changeover_minutes"
    return plant.changed(machine_models=models, lines=[scaled(x, *times) for x in plant.lines])


def without_motion(plant: Plant) -> Plant:
    still = {"turret": None, "gantry": None}
    models = {name: each.model_copy(update=still) for name, each in plant.machine_models.items()}
    return plant.changed(machine_models=models)


class ClosedLoop:
    """The planner believes one plant, and the factory is another."""

    def __init__(self, believed: Plant, real: Plant, *, load: float, seed: int) -> None:
        self.state, self.plan, self.history, self.finished = State(believed), None, [], {}
        self.twin = Twin(real, NOW, self._hear, load=load, seed=seed, order_prefix="WO")

    def step(self):
        self.plan = replan(self.state, self.plan, self.twin.now, effort=Effort.QUICK)
        self.twin.follow(self.plan)
        self.twin.advance(STEP_SECONDS)

    def _hear(self, event):
        self.history.append((event.time, event))
        self.state = apply(self.state, event, event.time)
        if (order := getattr(event, "order", None)) in self.state.closed:
            self.finished.setdefault(order, event.time)


@dataclass
class Lesson:
    calibration: Calibration
    true_seconds: dict[tuple[str, str], float]
    """Per board while running, by line and board, from the factory's own stopwatch."""

    @property
    def rate_errors(self) -> list[float]:
        """Of the rates that have enough evidence."""
        return [
            abs(rate.seconds_per_board.actual / self.true_seconds[rate.line, rate.board] - 1)
            for rate in self.calibration.rates
            if rate.seconds_per_board.enough
        ]


def learn(believed: Plant, real: Plant, days: float, seed: int) -> Lesson:
    seconds, boards, build = Counter(), Counter(), Crew._build

    def timed(crew, task, loaded):
        key, taken = (crew.line.id, task.run.board, task.side), build(crew, task, loaded)
        seconds[key] += taken
        boards[key] += task.boards
        return taken

    loop = ClosedLoop(believed, real, load=0.7, seed=seed)
    with patch.object(Crew, "_build", timed):
        while loop.twin.now < NOW + timedelta(days=days):
            loop.step()
    true_seconds = Counter()
    for key, total in seconds.items():
        true_seconds[key[:2]] += total / boards[key]
    return Lesson(calibrate(State(believed), loop.history, NOW, loop.twin.now), true_seconds)


def finish_error_hours(believed: Plant, real: Plant, orders: int, seed: int) -> float:
    """The mean error of a first plan's finish times, with replans as the orders are built."""
    loop = ClosedLoop(believed, real, load=0, seed=seed)
    for _ in range(orders):
        loop.twin.place_order(loop.twin.customers.any_order(NOW))
    loop.step()
    promised = {run.order: run.end for run in sorted(loop.plan.runs, key=lambda run: run.end)}
    while promised.keys() - loop.finished.keys():
        loop.step()
    return fmean(
        abs(loop.finished[name] - end) / timedelta(hours=1) for name, end in promised.items()
    )


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("plant", type=Path, nargs="?", default=EXAMPLE_PLANT)
    arguments.add_argument("--seeds", type=int, default=5)
    options = arguments.parse_args()
    believed = without_motion(read_plant(options.plant))
    real, rows = slower(believed, 1.15), []
    for seed in range(options.seeds):
        lesson = learn(believed, real, 5, seed)
        learned = with_changes(believed, lesson.calibration.suggestions)
        before, after, best = (
            fmean(finish_error_hours(plant, real, 16, 100 * seed + book) for book in range(1, 5))
            for plant in (believed, learned, real)
        )
        errors = lesson.rate_errors
        rates = f"{len(errors)} of {len(lesson.calibration.rates)}", f"{fmean(errors):.1%}"
        hours = (f"{each:.2f}" for each in (before, after, best))
        rows.append((seed, *rates, f"{max(errors):.1%}", *hours, f"{after / before:.2f}"))
    print_table(
        "Seed | Rates with evidence | Mean error | Worst | Finish error, h | With learning"
        " | With the true plant | Ratio",
        rows,
    )


if __name__ == "__main__":
    main()
