"""A whole plan, carried out: every line works through its jobs within its hours."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from heapq import merge
from math import inf
from typing import TypeAlias

import simpy
from simpy.events import ProcessGenerator

from linewise_sim.flow import Passage, skip_ahead
from linewise_sim.model import Job, Schedule, Setup
from linewise_sim.stops import Luck, Stop

LineModel: TypeAlias = Callable[[Setup, int, Iterable[Stop]], Passage]
_NO_TIME_SECONDS = 1e-4
"""Rounding error in a sum of cycles must not carry a job over into the next shift."""


@dataclass
class StationTimes:
    busy: float = 0.0
    blocked: float = 0.0
    starved: float = 0.0
    stopped: float = 0.0


@dataclass
class LineRecord:
    """What happened on one line in one replication."""

    finished_at: list[float] = field(default_factory=list)
    """By job. Infinite where the line's hours ran out first."""
    running_seconds: list[float] = field(default_factory=list)
    """By job: stops included, changeover and time off not."""
    stations: defaultdict[str, StationTimes] = field(
        default_factory=lambda: defaultdict(StationTimes)
    )


def replicate(
    schedules: Sequence[Schedule], seed: int, replication: int, model: LineModel = skip_ahead
) -> list[LineRecord]:
    """Simulate every line once. The same seed and replication give the same result anywhere."""
    env = simpy.Environment()
    luck = Luck(seed, replication)
    lines = [_Line(env, schedule, luck, model) for schedule in schedules]
    env.run()
    return [line.record for line in lines]


class _Line:
    def __init__(
        self, env: simpy.Environment, schedule: Schedule, luck: Luck, model: LineModel
    ) -> None:
        self.record = LineRecord()
        self._env = env
        self._working = deque(schedule.working)
        self._luck = luck
        self._model = model
        env.process(self._work_through(schedule.jobs))

    def _work_through(self, jobs: Iterable[Job]) -> ProcessGenerator:
        for job in jobs:
            yield self._env.timeout(max(0.0, job.release - self._env.now))
            running_seconds = self._run(job)
            done = yield from self._spend(job.changeover_seconds + running_seconds)
            self.record.running_seconds.append(running_seconds)
            self.record.finished_at.append(self._env.now if done else inf)

    def _run(self, job: Job) -> float:
        """The working time that the job's panels take, booked to its stations."""
        stations = job.setup.stations
        stops: Iterable[Stop] = ()
        if job.setup.is_random:
            breakdowns = (self._luck.breakdowns(job, index) for index in range(len(stations)))
            stops = merge(self._luck.reel_changes(job), *breakdowns)
        passage = self._model(job.setup, job.panels, stops)
        running_seconds = passage.last_exit - job.setup.fill_seconds
        for index, station in enumerate(stations):
            times = self.record.stations[station.name]
            busy = job.panels * station.seconds_per_panel
            blocked, stopped = passage.blocked_seconds[index], passage.stopped_seconds[index]
            times.busy += busy
            times.blocked += blocked
            times.stopped += stopped
            times.starved += max(0.0, running_seconds - busy - blocked - stopped)
        return running_seconds

    def _spend(self, seconds: float) -> ProcessGenerator:
        """Let this much working time pass. Returns whether the line had that much left."""
        while self._working:
            start, end = self._working[0]
            start = max(start, self._env.now)
            if start < end:
                worked = min(seconds, end - start)
                yield self._env.timeout(start + worked - self._env.now)
                seconds -= worked
                if seconds <= _NO_TIME_SECONDS:
                    return True
            self._working.popleft()
        return False
