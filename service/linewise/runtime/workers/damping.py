"""What the planner is shown of a machine or line that keeps stopping and starting."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from linewise.domain.state import Availability, State
from linewise.runtime.monitoring import logs

# A stop, a repair and another stop are bad luck, and each is planned for at once.
_CHANGES_IN_A_FLAP = 4


@dataclass
class _Record:
    word: Availability | None
    changed_at: float
    changes: int
    """In a row, each soon after the last."""
    last_up: Availability | None


class Damper:
    """What flaps counts as working, until it has stayed one way for the quiet time."""

    def __init__(self) -> None:
        self.flapping: tuple[str, ...] = ()
        self._machines: dict[str, _Record] = {}
        self._lines: dict[str, _Record] = {}

    def view(self, state: State, moment: float, quiet_seconds: float) -> State:
        """`moment` is in seconds, on a clock that never runs back."""
        machines = dict(_held(self._machines, state.machines, moment, quiet_seconds))
        lines = dict(_held(self._lines, state.lines, moment, quiet_seconds))
        for name in {*machines, *lines} - set(self.flapping):
            logs.warning("It keeps stopping and starting, and is planned as working", name=name)
        self.flapping = *machines, *lines
        if not self.flapping:
            return state
        jobs = {
            line: job.model_copy(
                update={"stopped": tuple(n for n in job.stopped if n not in machines)}
            )
            for line, job in state.jobs.items()
        }
        return replace(
            state, machines=state.machines | machines, lines=state.lines | lines, jobs=jobs
        )


def _changes_between(old: Availability | None, new: Availability) -> int:
    if new.up != (old.up if old else True):
        return 1
    return 2 if old and new.as_of > old.as_of else 0  # There and back, between two looks.


def _held(
    records: dict[str, _Record], words: dict[str, Availability], moment: float, quiet_seconds: float
) -> Iterator[tuple[str, Availability]]:
    for name, word in words.items() if quiet_seconds else ():
        record = records.setdefault(name, _Record(None, moment, 0, None))
        if moment - record.changed_at >= quiet_seconds:
            record.changes = 0
        if word.up and record.changes < _CHANGES_IN_A_FLAP:
            record.last_up = word
        if changes := _changes_between(record.word, word):
            record.changed_at, record.changes = moment, record.changes + changes
        record.word = word
        if record.changes >= _CHANGES_IN_A_FLAP and record.last_up:
            yield name, record.last_up
