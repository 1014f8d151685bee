"""What the planner is shown of a machine or line that keeps stopping and starting."""

from collections import defaultdict
from dataclasses import replace

from linewise.domain.state import Availability, Job, State
from linewise.runtime.monitoring import logs

# A stop, a repair and another stop are bad luck, and each is planned for at once.
_CHANGES_IN_A_FLAP = 4
_QUIET_TIMES_REMEMBERED = 6


class _History:
    """One machine's or line's."""

    def __init__(self) -> None:
        self._word: Availability | None = None
        self._shown_up: Availability | None = None
        self._changes = 0
        self._changed_at = 0.0
        self._last_stop_seconds = 0.0

    def stand_in(self, word: Availability, moment: float, quiet: float) -> Availability | None:
        """What to show in place of the latest word, while it flaps."""
        if moment - self._changed_at >= quiet * _QUIET_TIMES_REMEMBERED:
            self._changes = 0
        if word.up and self._changes < _CHANGES_IN_A_FLAP:
            self._shown_up = word
        if changes := self._changes_to(word):
            if word.up and changes == 1:
                self._last_stop_seconds = moment - self._changed_at
            self._changed_at, self._changes = moment, self._changes + changes
        self._word = word
        if self._changes < _CHANGES_IN_A_FLAP:
            return None
        if moment - self._changed_at < max(quiet, 2 * self._last_stop_seconds):
            return self._shown_up
        if word.up:
            self._shown_up = word
        else:  # This stop is real.
            self._changes = 0
        return None

    def _changes_to(self, new: Availability) -> int:
        old = self._word
        if new.up != (old.up if old else True):
            return 1
        return 2 if old and new.as_of > old.as_of else 0  # There and back, between two looks.


class Damper:
    """What flaps counts as working, until a stop clearly outlasts those before it."""

    def __init__(self) -> None:
        self.flapping: tuple[str, ...] = ()
        self._histories: dict[tuple[str, str], _History] = defaultdict(_History)

    def view(self, state: State, moment: float, quiet_seconds: float) -> State:
        """`moment` is in seconds, on a clock that never runs back."""

        def stand_ins(kind: str, words: dict[str, Availability]) -> dict[str, Availability]:
            return {
                name: shown
                for name, word in words.items()
                if (shown := self._histories[kind, name].stand_in(word, moment, quiet_seconds))
            }

        machines, lines = stand_ins("machine", state.machines), stand_ins("line", state.lines)
        for name in {*machines, *lines} - set(self.flapping):
            logs.warning("It keeps stopping and starting, and is planned as working", name=name)
        self.flapping = *machines, *lines
        if not self.flapping:
            return state
        jobs = {line: _with_working(job, machines) for line, job in state.jobs.items()}
        return replace(
            state, machines=state.machines | machines, lines=state.lines | lines, jobs=jobs
        )


def _with_working(job: Job, machines: dict[str, Availability]) -> Job:
    """Nobody has moved feeders for a stop of a second."""
    stopped = tuple(name for name in job.stopped if name not in machines)
    return job.model_copy(update={"stopped": stopped})
