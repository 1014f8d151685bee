"""Runs `ga`, `book`, HiGHS and CP-SAT side by side, and writes tables and a plot.

Each run is saved as it ends, so the same command carries on where an earlier one stopped.
"""

import argparse
import json
import math
import re
import sys
import time
from dataclasses import asdict
from pathlib import Path
from statistics import median

from benchmarks.solvers.cases import generated_cases, reference_cases
from benchmarks.solvers.report import Results, plot, tables
from benchmarks.solvers.running import Run, run


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solvers", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, default=Path("build/solvers"), help="folder for runs, tables and plot")
    add("--seed", type=int, default=1, help="of the generated problems")
    add("--reference", type=Path, help="folder with instances/, gap/, reference.json and score.py")
    add("--only", default="", help="a regular expression for 'GROUP PROBLEM SOLVER'")
    add("--stop-after", type=float, default=math.inf, help="start no run after these seconds")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    deadline = time.monotonic() + options.stop_after
    cases, checker = list(generated_cases(options.seed)), None
    if options.reference:
        cases += reference_cases(options.reference)
        checker = options.reference / "score.py"
    options.out.mkdir(parents=True, exist_ok=True)
    saved = options.out / f"runs-{options.seed}.jsonl"
    saved.touch()
    runs = [Run(**json.loads(line)) for line in saved.read_text().splitlines()]
    done = {(each.group, each.name, each.solver, each.limit) for each in runs}
    waiting = [
        (case, solver, limit)
        for case in cases
        for solver, limit in case.jobs()
        if (case.group, case.name, solver, limit) not in done
        and re.search(options.only, f"{case.group} {case.name} {solver}")
    ]
    while waiting and time.monotonic() < deadline:
        runs.append(last := run(*waiting.pop(0), checker))
        with saved.open("a") as file:
            print(json.dumps(asdict(last)), file=file)
        what = f"{last.group} {last.name}, {last.solver} for {last.limit:g} s"
        print(f"{what}: {median(last.objectives):,.0f} ({len(waiting)} to go)", file=sys.stderr)

    results = [Results(case, runs) for case in cases]
    (options.out / "solvers.md").write_text(tables(results))
    plot(results, options.out / "solvers.png")
    print(f"Tables and plot are in {options.out}; {len(waiting)} runs are left.")


if __name__ == "__main__":
    main()
