"""A promise's time beside a what-if's, and whether its date holds: python -m benchmarks.desk

Both start from the same live plan, in one process, and the what-if places the promised order.
With --folder, the plant.yaml and orders.csv there are measured too.
"""

import argparse
import random
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.factory import order_events, plant_data
from benchmarks.simulation import BREAKDOWNS, with_losses
from harness.builders import NOW, after
from linewise.analysis import Scenario, what_if
from linewise.analysis.impact import shifts
from linewise.analysis.promises import Enquiry, promise
from linewise.domain.events import OrderCreated
from linewise.domain.plan import Plan
from linewise.domain.plant import parse_plant
from linewise.domain.rules import apply
from linewise.domain.state import State
from linewise.files import read_orders, read_plant
from linewise.planning import Effort, replan

QUANTITIES = 200, 2000, 6000


def plants(folders: list[Path]) -> Iterator[tuple[str, State]]:
    for lines, orders in ((2, 5), (3, 30), (12, 200)):
        data = plant_data(lines, boards=5 * lines)
        plant = with_losses(parse_plant(data), BREAKDOWNS)
        yield (
            f"{lines} lines, {orders} orders",
            after(plant, *order_events(data, orders, NOW, load=0.6)),
        )
    for folder in folders:
        plant = read_plant(folder / "plant.yaml")
        yield folder.name, after(plant, *map(dict, read_orders(folder / "orders.csv", plant)))


def holds(live: Plan, plan: Plan) -> bool:
    """What is due after the horizon need not be planned yet."""
    left_out = (each for each in plan.unplanned if each.order == "new")
    is_missed = "new" in plan.late_orders or any(each.due <= plan.horizon_end for each in left_out)
    return not is_missed and not any(each.is_broken for each in shifts(live, plan))


def measure(state: State, enquiries: int) -> str:
    live, rng = replan(state, None, NOW), random.Random(0)
    promise(state, live, NOW, Enquiry(board=state.plant.boards[0].id, quantity=1))  # Warms up.
    promises, what_ifs, at_once, afresh = [], [], 0, 0
    for _ in range(enquiries):
        enquiry = Enquiry(board=rng.choice(state.plant.boards).id, quantity=rng.choice(QUANTITIES))
        started = time.perf_counter()
        date = promise(state, live, NOW, enquiry).date
        promises.append(time.perf_counter() - started)
        new = OrderCreated(order="new", due=date, **dict(enquiry))
        started = time.perf_counter()
        what_if(state, live, NOW, Scenario(events=(new,)))
        what_ifs.append(time.perf_counter() - started)
        placed = apply(state, new, NOW)
        at_once += holds(live, replan(placed, live, NOW, effort=Effort.QUICK))
        afresh += holds(live, replan(placed, None, NOW))
    times = (f"{median(each):.2f} s, {max(each):.2f} s" for each in (promises, what_ifs))
    return " | ".join((*times, f"{at_once} of {enquiries}", f"{afresh} of {enquiries}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, action="append", default=[])
    parser.add_argument("--enquiries", type=int, default=10)
    arguments = parser.parse_args()
    print("| Plant | Promise: median, worst | What-if | Holds in the service | In a fresh plan |")
    for name, state in plants(arguments.folder):
        print(f"| {name} | {measure(state, arguments.enquiries)} |", flush=True)


if __name__ == "__main__":
    main()
