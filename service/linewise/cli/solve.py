"""`linewise solve`: a raw problem in, an answer with its bound out."""

import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from linewise.cli.common import AsJson, Seed, load_solvers, print_json, progress, stderr, stdout
from linewise.cli.plan import require_time_limit
from linewise.domain.errors import InputError

if TYPE_CHECKING:
    from linewise.solvers import Budget, NoSolutionError, Solution

NO_SOLUTION = 3


class EngineName(StrEnum):
    GA = "ga"
    BOOK = "book"
    EXACT = "exact"


def solve(
    problem_file: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A raw problem (JSON).")],
    engine: Annotated[
        EngineName, typer.Option(help="The memetic GA, the published GA, or HiGHS.")
    ] = EngineName.GA,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds to search for. With no limit given, ga takes 1 s, exact 60 s "
            "and book 1,000 generations.",
        ),
    ] = None,
    generations: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="Generations to search for (nodes, for exact). Without a time limit, "
            "a seed then gives the same answer every time.",
        ),
    ] = None,
    seed: Seed = 0,
    warm_start: Annotated[
        Path | None,
        typer.Option(metavar="SOLUTION", help="A solution to start from. It may be infeasible."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a raw line assignment, component allocation, line schedule or placement program."""
    from linewise import solvers
    from linewise.cli.solution_tables import solution_report
    from linewise.files.problems import read_problem, read_warm_start
    from linewise.solvers.programs import ProgramProblem

    budget = _budget(engine, time_limit, generations)
    problem: Any = read_problem(problem_file, lambda text: stderr.print(f"warning: {text}"))
    start: Any = None if warm_start is None else read_warm_start(warm_start, problem)
    if engine is EngineName.GA:
        load_solvers(programs=isinstance(problem, ProgramProblem))
    elif isinstance(problem, solvers.LineSchedule | ProgramProblem):
        kind = "placement-program" if isinstance(problem, ProgramProblem) else "line-schedule"
        raise InputError(f"{problem_file}: only the ga engine solves a {kind} problem")
    limit = "" if budget.seconds is None else f" for up to {budget.seconds:g} s"
    try:
        solution = _interruptibly(
            f"Solving with {engine}{limit}",
            lambda: solvers.solve(
                problem, engine=engine.value, budget=budget, seed=seed, warm_start=start
            ),
        )
    except solvers.NoSolutionError as error:
        _report_no_solution(error, as_json)
        raise typer.Exit(NO_SOLUTION) from None
    except OverflowError as error:
        raise InputError(f"{problem_file}: {error}") from None
    if as_json:
        figures = {name: value for name, value in vars(solution).items() if name != "x"}
        print_json(_answer(problem, solution.x) | figures | {"gap": solution.gap})
    else:
        stdout.print(solution_report(problem, solution))


def _answer(problem: object, x: Any) -> dict[str, object]:
    from linewise.files.program_problems import program_document
    from linewise.solvers import LineSchedule, sequences_of
    from linewise.solvers.programs import ProgramProblem

    if isinstance(problem, ProgramProblem):
        return program_document(problem, x)
    return (
        {"sequences": sequences_of(x)} if isinstance(problem, LineSchedule) else {"x": x.tolist()}
    )


def _interruptibly(description: str, work: Callable[[], "Solution[Any]"]) -> "Solution[Any]":
    """HiGHS ignores Ctrl-C until its time is up, so the work is done on another thread."""
    with ThreadPoolExecutor(max_workers=1) as worker:
        try:
            with progress(description):
                return worker.submit(work).result()
        except KeyboardInterrupt:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.raise_signal(signal.SIGINT)
            raise


def _budget(engine: EngineName, seconds: float | None, generations: int | None) -> "Budget":
    from linewise.solvers import Budget

    require_time_limit(seconds)
    if seconds is None and generations is None:
        if engine is EngineName.BOOK:
            from linewise.solvers.book import PUBLISHED_ITERATIONS

            return Budget(generations=PUBLISHED_ITERATIONS)
        seconds = 60 if engine is EngineName.EXACT else 1
    if engine is EngineName.EXACT:
        return Budget(seconds, generations, gap=0)
    return Budget(seconds, generations)


def _report_no_solution(error: "NoSolutionError", as_json: bool) -> None:
    from linewise.solvers import InfeasibleError

    status = "infeasible" if isinstance(error, InfeasibleError) else "not found"
    stderr.print(f"{status}: {error}", soft_wrap=True)
    if as_json:
        print_json({"status": status.replace(" ", "_"), "reason": str(error)})
