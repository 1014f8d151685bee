"""The results as Markdown tables and a plot."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import mean, median

from benchmarks.solvers.cases import PEER_SECONDS, PEERS, PLOTTED, VARIANTS, Case
from benchmarks.solvers.running import Run

_MARKERS = {"ga": "o", "book": "v", "HiGHS": "s", "HiGHS rounded": "D", "CP-SAT": "^"}


class Results:
    """Every run on one problem."""

    def __init__(self, case: Case, runs: Iterable[Run]) -> None:
        self.case = case
        own = [run for run in runs if (run.group, run.name) == (case.group, case.name)]
        self.runs = {(run.solver, run.limit): run for run in own}
        bounds = [run.lower_bound for run in own]
        self.bound = max([*bounds, case.recorded.get("lower_bound", -math.inf)])

    def median(self, solver: str, limit: float | None = None) -> float:
        """NaN where the solver was not run. The default limit is the GA's."""
        run = self.runs.get((solver, limit or self.case.ga_seconds))
        return median(run.objectives) if run else math.nan

    @property
    def best_peer(self) -> float:
        found = [self.median(peer, PEER_SECONDS) for peer in PEERS]
        found.append(self.case.recorded.get("best_peer_10s") or math.inf)
        return min(value for value in found if not math.isnan(value))


def tables(everything: Sequence[Results]) -> str:
    done = [each for each in everything if ("ga", each.case.ga_seconds) in each.runs]
    cold = [each for each in done if each.case.before is None]
    sections = {
        "Generated problems": _comparison([e for e in cold if e.case.group == "generated"]),
        "Reference problems": _comparison([e for e in cold if e.case.group == "reference"]),
        "Generalized assignment": _public([e for e in cold if e.case.group == "gap"]),
        "Warm start": _warm([each for each in done if each.case.before is not None]),
        "Ablation": _ablation([e for e in cold if not math.isnan(e.median(VARIANTS[0]))]),
        "Time and memory": _resources(done),
        "Cores obtained": _cores(everything),
    }
    return "\n".join(
        f"### {title}\n\n{_markdown(rows)}" for title, rows in sections.items() if len(rows) > 1
    )


def _comparison(group: Sequence[Results]) -> list[list[str]]:
    rows = [["Problem", "Limit", "`ga`", "`book`", *PEERS, "`ga` over best peer", "`ga`, 20 ms"]]
    for each in group:
        ours = [each.median("ga"), each.median("book")]
        peers = [each.median(peer, PEER_SECONDS) for peer in PEERS]
        rows.append(
            [
                each.case.name,
                f"{each.case.ga_seconds:g} s",
                *(_above(value, each.bound) for value in ours + peers),
                _above(ours[0], each.best_peer, "+"),
                _above(each.median("ga", 0.02), each.bound),
            ]
        )
    return rows


def _public(group: Sequence[Results]) -> list[list[str]]:
    rows, ratios = [["Problem", "Best known", "`ga`, 2 s", "Over best known", "Worst seed"]], []
    for each in group:
        known, found = each.case.recorded["best_known"], each.median("ga")
        worst = max(each.runs["ga", each.case.ga_seconds].objectives)
        rows.append(
            [
                each.case.name,
                f"{known:,}",
                f"{found:,.0f}",
                *(_above(v, known) for v in (found, worst)),
            ]
        )
        ratios.append(found / known)
    return [*rows, ["Mean", "", "", _above(mean(ratios), 1), ""]] if ratios else rows


def _warm(group: Sequence[Results]) -> list[list[str]]:
    rows = [["Problem and event", "Warm, 0.1 s", "Cold, 0.1 s"]]
    for each in group:
        quick = each.median("ga warm", 0.1), each.median("ga", 0.1)
        name = f"{each.case.group} {each.case.name}"
        rows.append([name, *(_above(value, each.median("ga"), "+") for value in quick)])
    return rows


def _ablation(group: Sequence[Results]) -> list[list[str]]:
    if not group:
        return []
    rows = [["", *(each.case.name for each in group)]]
    for variant in ("ga", *VARIANTS):
        cells = [_above(each.median(variant), each.bound) for each in group]
        rows.append(["the whole GA" if variant == "ga" else variant, *cells])
    return rows


def _resources(everything: Sequence[Results]) -> list[list[str]]:
    runs = [run for each in everything for run in each.runs.values() if run.solver == "ga"]
    rows = [["Limit", "Solves", "Median time", "Longest time", "Peak memory"]]
    for limit in sorted({run.limit for run in runs}):
        alike = [run for run in runs if run.limit == limit]
        seconds = [taken for run in alike for taken in run.seconds]
        rows.append(
            [
                f"{limit:g} s",
                str(len(seconds)),
                f"{median(seconds):.4f} s",
                f"{max(seconds):.4f} s",
                f"{max(run.peak_megabytes for run in alike):.0f} MB",
            ]
        )
    return rows


def _cores(everything: Sequence[Results]) -> list[list[str]]:
    """CPU time over wall time, in the runs that lasted. Less than a solver can use means load."""
    runs = [run for each in everything for run in each.runs.values() if run.cores > 0]
    rows = [["Solver", "Median", "Least"]]
    for solver in _MARKERS:
        if cores := [run.cores for run in runs if run.solver == solver and min(run.seconds) > 0.9]:
            rows.append([solver, f"{median(cores):.1f}", f"{min(cores):.1f}"])
    return rows


def _above(value: float, base: float, sign: str = "") -> str:
    if math.isnan(value):
        return ""
    if math.isinf(value) or math.isinf(base):
        return "none"
    percent = 100 * (value / base - 1)
    digits = 4 if abs(percent) < 0.01 else 3 if abs(percent) < 1 else 1
    return f"{percent:{sign},.{digits}f}%".replace("-", "−") if percent else "0"


def _markdown(rows: list[list[str]]) -> str:
    header, *body = rows
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def plot(everything: Sequence[Results], path: Path) -> None:
    """Each point is a run of its own, placed at the time that it really took."""
    from matplotlib.figure import Figure

    chosen = [e for e in everything if e.case.group == "generated" and e.case.name in PLOTTED]
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    panels = figure.subplots(1, len(PLOTTED), sharey=True)
    for panel, each in zip(panels, chosen, strict=False):
        for number, (solver, marker) in enumerate(_MARKERS.items()):
            points = [
                (median(run.seconds), max(100 * (median(run.objectives) / each.bound - 1), 1e-3))
                for (name, _), run in sorted(each.runs.items())
                if name == solver and math.isfinite(median(run.objectives))
            ]
            times, gaps = [point[0] for point in points], [point[1] for point in points]
            panel.plot(times, gaps, marker=marker, label=solver, color=f"C{number}")
        panel.set(title=each.case.name, xscale="log", yscale="log", xlabel="seconds")
        panel.set(xlim=(0.012, 20))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_major_formatter("{x:g}%")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("above the best lower bound")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)
