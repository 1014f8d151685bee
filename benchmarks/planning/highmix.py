"""A high-mix plant with real boards: whole plans, and an order event with and without reels."""

import json
import time
from statistics import median

from benchmarks.planning.cases import NOW, measured, parser, print_table, script, state_of
from linewise import apply, parse_event, replan
from linewise.planning import Effort
from linewise.solvers import warm_up

EVENTS = 30
BLIND_CHANGEOVER_MINUTES = 25


def event_seconds(case, spare_orders):
    """The median for a new order. Each line has begun its first job, whose setup must stand."""
    state = state_of(case)
    plan = replan(state, None, NOW, effort=Effort.THOROUGH)
    firsts = {run.line: run for run in reversed(plan.runs)}
    setups = {line: plan.allocation_of(run, run.passes[0]) for line, run in firsts.items()}
    for line, run in firsts.items():
        begun = {"type": "order.progress", "order": run.order, "line": line, "completed": 0}
        state = apply(state, parse_event(begun, state.plant.zone), NOW)
    plan, seconds = replan(state, plan, NOW, effort=Effort.QUICK), []
    for order in spare_orders:
        event = order | {"type": "order.created", "order": f"new {order['order']}", "quantity": 60}
        state, started = (
            apply(state, parse_event(event, state.plant.zone), NOW),
            time.perf_counter(),
        )
        plan = replan(state, plan, NOW, effort=Effort.QUICK)
        seconds.append(time.perf_counter() - started)
        for line, run in {run.line: run for run in reversed(plan.runs)}.items():
            assert plan.allocation_of(run, run.passes[0]) == setups[line]
            assert not (run.passes[0].mount or run.passes[0].unmount)
    return median(seconds)


def without_reels(case):
    blind = {"feeder_mount_minutes": 0, "changeover_minutes": BLIND_CHANGEOVER_MINUTES}
    return case | {
        "plant": case["plant"] | {"lines": [line | blind for line in case["plant"]["lines"]]}
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--plants", type=int, default=4)
    options = arguments.parse_args()
    generate = script(options.reference, "highmix/make_plant").generate
    annealer = json.loads((options.reference / "highmix/reference.json").read_text())["annealer"]
    warm_up()
    names = "late_orders", "cost", "changeover_hours", "reels_mounted"
    rows = [("1, reference annealer", *(f"{annealer[name]:,g}" for name in names), "", "")]
    for seed in range(1, options.plants + 1):
        case = generate(seed)
        state, started = state_of(case), time.perf_counter()
        plan = replan(state, None, NOW)
        seconds, ours = time.perf_counter() - started, measured(options.reference, case, plan)
        rows.append(
            (seed, *(f"{ours[name]:,g}" for name in names), f"{plan.gap:.1%}", f"{seconds:.1f}")
        )
    print_table("Plant | Late | Cost | Changeover hours | Reels mounted | Gap | Seconds", rows)
    case, spares = generate(1), generate(2)["orders"][:EVENTS]
    ours, blind = (event_seconds(each, spares) for each in (case, without_reels(case)))
    print(f"\nOrder event: {ours * 1000:.0f} ms, {ours / blind:.2f} times that without reels")


if __name__ == "__main__":
    main()
