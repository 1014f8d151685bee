"""Whole plans in 1 s beside CP-SAT in 60 s, on generated plants of 25 to 200 orders."""

from itertools import count

from benchmarks.planning import cpsat
from benchmarks.planning.cases import NOW, measured, parser, print_table, script, state_of
from linewise import replan
from linewise.solvers import warm_up

SIZES = (
    ("twosided", 25),
    ("release", 25),
    ("highmix", 25),
    ("large", 60),
    ("large", 120),
    ("large", 200),
)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--first-seed", type=int, default=2000)
    arguments.add_argument("--peer-seconds", type=float, default=60)
    options = arguments.parse_args()
    generate = script(options.reference, "plans/generate").generate
    warm_up()
    rows = []
    for kind, size in SIZES:
        cases = (generate(seed, kind) for seed in count(options.first_seed))
        case = next(each for each in cases if 0.95 * size < len(each["orders"]) <= size)
        state = state_of(case)
        ours = measured(options.reference, case, replan(state, None, NOW, seconds=1))
        _, peer = cpsat.solve(state, options.peer_seconds)
        size_of_plant = len(case["orders"]), len(state.plant.lines)
        proof = ", proven" if peer.is_optimal else ""
        costs = (
            f"{ours['cost']:,.0f}",
            f"{peer.cost:,.0f}{proof}",
            f"{ours['cost'] / peer.cost - 1:+.1%}",
        )
        rows.append((kind, *size_of_plant, ours["late_orders"], peer.late_orders, *costs))
    print_table("Kind | Orders | Lines | Late | Peer late | Cost | Peer cost | Difference", rows)


if __name__ == "__main__":
    main()
