"""Work in progress goes first on its line, before anything is decided."""

from linewise.planning.carryover import Carried
from linewise.planning.floor import Floor
from linewise.planning.timeline import Timeline


def start_timelines(floor: Floor, runs: list[Carried]) -> tuple[dict[str, Timeline], list[Carried]]:
    """Each line's timeline with its running job laid, and the runs that may still change."""
    timelines = {line: Timeline(floor, line) for line in floor.hours}
    waiting = []
    for run in runs:
        if run.running:
            trial = timelines[run.line].branch()
            overflow = trial.lay(run.order, run.quantity, None)
            if _can_stay(floor, run, trial, overflow):
                timelines[run.line] = trial
                continue
        waiting.append(run)
    return timelines, waiting


def _can_stay(floor: Floor, run: Carried, trial: Timeline, overflow: int) -> bool:
    """A job waits for its stopped line, unless the wait is long and would make it late."""
    if not trial.runs:
        return False
    hours, due = trial.hours, run.order.due
    resumes = hours.calendar.start_time(trial.runs[0].start)
    if hours.staffed.worked_at(resumes) <= floor.frozen_seconds:
        return True
    return not overflow and (due is None or hours.calendar.end_time(trial.clock) <= due.timestamp())
