"""Public `line-schedule` problems beside their best known answers, and the GA's ablation."""

import json
from functools import partial
from statistics import fmean
from unittest.mock import patch

from benchmarks.planning.cases import NOW, parser, print_table, script, state_of
from linewise import replan
from linewise.files.problems import read_problem
from linewise.solvers import Budget, sequences_of, warm_up
from linewise.solvers.schedule import raw
from linewise.solvers.schedule.search import USUAL, Tuning, search

SECONDS = {"tardiness": 2, "reels": 5}
VARIANTS = {
    "Whole GA": USUAL,
    "No crossover": Tuning(crossover=False),
    "No population: the best is annealed again and again": Tuning(population=1, crossover=False),
    "One long anneal on each core": Tuning(population=1, founders_share=1, founder_heat=(1, 3)),
}


def results(options, kind, tuning):
    """By problem: the best known objective, and ours for each seed."""
    folder, score = (
        options.reference / "bench/schedule",
        script(options.reference, "bench/score_schedule").score,
    )
    for name, known in json.loads((folder / "reference.json").read_text())["instances"].items():
        if name.startswith(kind):
            file, ours = folder / f"{name}.json", []
            for seed in range(options.seeds):
                answer = raw.solve(read_problem(file), Budget(SECONDS[kind]), seed, None, tuning)
                assert answer.objective == score(
                    json.loads(file.read_text()), sequences_of(answer.x)
                )
                ours.append(answer.objective)
            yield name, known["best_known"], ours


def mean_excess(rows):
    return fmean(fmean(ours) / best - 1 for _, best, ours in rows if best)


def plant_objectives(options, tuning):
    """Cost and penalties of tight generated plants, at the default effort."""
    generate = script(options.reference, "plans/generate").generate
    kinds = ["plain", "shifts", "release", "twosided", "highmix"] * 3 + ["large"] * 3
    states = [state_of(generate(3000 + n, kind, (1.05, 1.35))) for n, kind in enumerate(kinds)]
    with patch("linewise.planning.next_schedule.search", partial(search, tuning=tuning)):
        return [replan(state, None, NOW).objective for state in states]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("what", choices=[*SECONDS, "ablation"])
    arguments.add_argument("--seeds", type=int, default=3)
    options = arguments.parse_args()
    warm_up()
    if options.what != "ablation":
        found = list(results(options, options.what, USUAL))
        rows = [
            (name, best, f"{fmean(ours):.1f}", f"{max(ours):.0f}") for name, best, ours in found
        ]
        print_table("Problem | Best known | Mean | Worst", rows)
        print(f"\nMean excess: {mean_excess(found):.2%}")
        return
    plants = {name: plant_objectives(options, tuning) for name, tuning in VARIANTS.items()}
    best = [min(each) for each in zip(*plants.values(), strict=True)]
    rows = []
    for name, tuning in VARIANTS.items():
        over = [ours / least - 1 for ours, least in zip(plants[name], best, strict=True)]
        tardiness = mean_excess(results(options, "tardiness", tuning))
        rows.append(
            (name, f"{tardiness:.2%}", f"{fmean(over):.2%}", sum(each > 0.01 for each in over))
        )
    print_table("Search | Tardiness | Tight plants | Plants over 1%", rows)


if __name__ == "__main__":
    main()
