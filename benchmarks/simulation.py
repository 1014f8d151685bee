"""Speed and memory of the simulator, and the closed loop: python -m benchmarks.simulation PART

`speed FOLDER` times replications, validation and what-ifs on the plant.yaml, orders.csv and
events.jsonl in a folder. `start` times the demo's start. `loop` runs the service and the twin
against Mosquitto for 30 simulated days, and checks the books.
"""

import argparse
import re
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from benchmarks.factory import order_events, plant_data
from harness.audit import audit, flattened
from harness.builders import after
from harness.servers import Mosquitto, Peer, RunningService, environment, eventually, linewise
from linewise.analysis import Scenario, open_executor, validate, what_if
from linewise.analysis.schedules import line_work
from linewise.analysis.setups import Setups
from linewise.demo.closed_loop import EXAMPLE_PLANT
from linewise.domain.plant import Plant, parse_plant
from linewise.domain.state import State
from linewise.files import read_events, read_orders, read_plant
from linewise.planning import Effort, replan
from linewise_sim.board_by_board import board_by_board
from linewise_sim.factory import replicate
from linewise_sim.model import Schedule

NOW = datetime.fromisoformat("2027-01-04T06:00:00+01:00")
BREAKDOWNS = {"mtbf_hours": 50, "mttr_minutes": 40}
ALL_LOSSES = BREAKDOWNS | {
    "pick_retry_rate": 0.003,
    "parts_per_reel": 5000,
    "reel_change_seconds": 60,
}
LOSS_FIGURES = {"as given": {}, "with breakdowns": BREAKDOWNS, "with all losses": ALL_LOSSES}


def seconds_for(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def with_losses(plant: Plant, figures: dict[str, float]) -> Plant:
    models = plant.machine_models.items()
    return plant.changed(machine_models={name: dict(model) | figures for name, model in models})


def speed(folder: Path) -> None:
    given = read_plant(folder / "plant.yaml")
    orders = [dict(each) for each in read_orders(folder / "orders.csv", given)]
    scenario = Scenario(events=tuple(read_events(folder / "events.jsonl", given)))
    print("| Plant | Board by board | Skipping ahead | Largest difference | What-if |")
    for name, figures in LOSS_FIGURES.items():
        state = after(with_losses(given, figures), *orders, now=NOW)
        schedules = schedules_of(state)
        start = time.perf_counter()
        exact = replicate(schedules, 0, 0, board_by_board)
        slow = time.perf_counter() - start
        quick = seconds_for(partial(replicate, schedules, 0, 0), repeats=5)
        error = max(
            abs(one - other)
            for line, standard in zip(replicate(schedules, 0, 0), exact, strict=True)
            for one, other in zip(line.finished_at, standard.finished_at, strict=True)
        )
        with open_executor() as executor:
            answer = seconds_for(partial(what_if, state, None, NOW, scenario, executor=executor))
        print(f"| {name} | {slow:.2f} s | {quick:.4f} s | {error:.0e} s | {answer:.1f} s |")
    memory(schedules)
    files = "plant.yaml", "--orders", "orders.csv", "--events", "events.jsonl", "--now", NOW
    command = seconds_for(lambda: linewise("whatif", *files, cwd=folder, check=True), repeats=3)
    print(f"\nlinewise whatif, start to end: {command:.1f} s")
    validation()


def schedules_of(state: State) -> list[Schedule]:
    plan = replan(state, None, NOW)
    work = line_work(state.plant, plan, plan.runs, Setups(state.plant, plan))
    return [each.schedule for each in work]


def memory(schedules: list[Schedule]) -> None:
    print("\n| Passes of a panel | Peak memory of a replication |")
    for factor in (0.1, 1, 4):
        scaled = [
            each._replace(
                jobs=tuple(job._replace(panels=round(job.panels * factor)) for job in each.jobs)
            )
            for each in schedules
        ]
        tracemalloc.start()
        replicate(scaled, 0, 0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        panels = sum(job.panels for each in scaled for job in each.jobs)
        print(f"| {panels:,} | {peak / 1000:.0f} kB |")


def validation() -> None:
    data = plant_data()
    plant = parse_plant(data)
    for count in (200, 2000):
        state = after(plant, *order_events(data, count, NOW), now=NOW)
        plan = replan(state, None, NOW, effort=Effort.QUICK)
        assert validate(plant, plan).ok
        seconds = seconds_for(partial(validate, plant, plan), repeats=3)
        print(f"Nominal validation, 12 lines and {count:,} orders: {seconds:.2f} s")


def demo_start() -> None:
    def until_ready() -> float:
        start = time.perf_counter()
        with launch("demo", "--seconds", 0, "--http", "127.0.0.1:0", embedded_port=0) as demo:
            assert demo.stdout.readline().startswith("Ready")
            ready = time.perf_counter() - start
            demo.communicate()
        return ready

    until_ready()  # In case the solvers have to be compiled.
    times = [until_ready() for _ in range(5)]
    print(f"linewise demo is ready in {median(times):.2f} s (at worst {max(times):.2f} s)")


def launch(*arguments: object, **settings: object) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "linewise", *map(str, arguments)]
    return subprocess.Popen(command, env=environment(settings), stdout=subprocess.PIPE, text=True)


def megabytes(pid: int) -> float:
    """Resident memory, worker processes included."""
    process = psutil.Process(pid)
    return sum(each.memory_info().rss for each in (process, *process.children())) / 1e6


def closed_loop(days: int, twin_speed: float) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        login = broker.settings("linewise")
        service = RunningService(EXAMPLE_PLANT, folder / "state", follow_clock=1, **login)
        stack.enter_context(service).ready()
        peer = stack.enter_context(Peer(login, "demo", ("events/#",)))
        options = "--speed", twin_speed, "--now", NOW.isoformat(), "--http", "127.0.0.1:0"
        twin = stack.enter_context(
            launch("twin", EXAMPLE_PLANT, *options, **broker.settings("twin"))
        )
        stack.callback(twin.kill)

        print("| Day | Twin | Service |")
        for day in range(days // 6, days + 1, days // 6):
            while simulated_time(service) < NOW + timedelta(days=day):
                time.sleep(0.25)
            sizes = megabytes(twin.pid), megabytes(service.process.pid)
            print(f"| {day} | {sizes[0]:.1f} MB | {sizes[1]:.1f} MB |", flush=True)
        twin.terminate()
        summary = twin.communicate()[0]
        built, sent = (
            int(re.search(pattern, summary)[1].replace(",", ""))
            for pattern in (r"([\d,]+) boards built", r"events sent ([\d,]+)")
        )
        plan = service.plan(events_applied=sent)
        eventually(lambda: len(flattened(peer.heard("events"))) == sent)
        finished, still_open = audit(flattened(peer.heard("events")), plan, built)
        print(f"{summary}Plans {plan['revision']:,}.")
        print(f"Orders built exactly once {finished}, still open {still_open}, otherwise none.")


def simulated_time(service: RunningService) -> datetime:
    """Before the twin's first tick the service keeps real time, which does not count."""
    status = service.http.get("/api/status").json()
    return NOW if status["speed"] == 1 else datetime.fromisoformat(status["now"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("speed").add_argument("folder", type=Path)
    parts.add_parser("start")
    loop = parts.add_parser("loop")
    loop.add_argument("--days", type=int, default=30)
    loop.add_argument("--speed", type=float, default=30_000)
    arguments = parser.parse_args()
    if arguments.part == "speed":
        speed(arguments.folder)
    elif arguments.part == "start":
        demo_start()
    else:
        closed_loop(arguments.days, arguments.speed)


if __name__ == "__main__":
    main()
