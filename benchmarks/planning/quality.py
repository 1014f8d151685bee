"""Whole plans for random plants at the default effort, beside the reference results."""

import json
import time
from collections import defaultdict
from statistics import fmean

from benchmarks.planning.cases import NOW, measured, parser, print_table, script, state_of
from linewise import replan
from linewise.solvers import warm_up


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0)
    options = arguments.parse_args()
    generate = script(options.reference, "plans/generate").generate
    known = json.loads((options.reference / "plans/reference.json").read_text())["plants"]
    warm_up()
    groups = defaultdict(list)
    for name, theirs in known.items():
        case = generate(int(name[:4]), name[5:], theirs["load"])
        state, started = state_of(case), time.perf_counter()
        plan = replan(state, None, NOW, seed=options.seed)
        ours = measured(options.reference, case, plan) | {"seconds": time.perf_counter() - started}
        group = "Reference has late orders" if theirs["late_orders"] else "Reference has none"
        groups[group].append((ours, theirs))
    rows = []
    for group, results in groups.items():
        over = [ours["cost"] / theirs["cost"] - 1 for ours, theirs in results]
        late = [sum(each["late_orders"] for each in side) for side in zip(*results, strict=True)]
        seconds = max(ours["seconds"] for ours, _ in results)
        rows.append(
            (
                group,
                len(results),
                *late,
                f"{fmean(over):+.2%}",
                f"{max(over):+.2%}",
                f"{seconds:.1f}",
            )
        )
    print_table(
        "Plants | Count | Late | Late in reference | Mean cost | Worst cost | Longest s", rows
    )


if __name__ == "__main__":
    main()
