"""The chance events that hold a station up: breakdowns and empty reels.

Every machine draws from random streams of its own, named after it. So it meets the same luck
under two different plans, and what differs between their results is down to the plans.
"""

from collections.abc import Iterator
from heapq import heapify, heappop, heapreplace
from random import Random
from typing import NamedTuple

from linewise_sim.model import Failures, Job, Station


class Stop(NamedTuple):
    """A station stands still while it holds a panel, then carries on with it."""

    panel: int
    station: int
    seconds: float


class Wear:
    """One machine's way to its next breakdown, which carries over from job to job."""

    def __init__(self, failures: Failures, random: Random) -> None:
        self._failures = failures
        self._random = random
        self.seconds_to_failure = self._draw(failures.mtbf_seconds)

    def work(self, seconds: float) -> float:
        """Work for this long. Returns the repair time that falls due, which is mostly none."""
        repair_seconds = 0.0
        self.seconds_to_failure -= seconds
        while self.seconds_to_failure < 0:
            repair_seconds += self._draw(self._failures.mttr_seconds)
            self.seconds_to_failure += self._draw(self._failures.mtbf_seconds)
        return repair_seconds

    def _draw(self, mean: float) -> float:
        return self._random.expovariate(1 / mean)


class Luck:
    """All the random numbers of one replication."""

    def __init__(self, seed: int, replication: int = 0) -> None:
        self._key = f"{seed}/{replication}"
        self._wear: dict[str, Wear] = {}

    def wear(self, station: Station) -> Wear | None:
        if station.losses.failures and station.name not in self._wear:
            random = Random(f"{self._key}/failures/{station.name}")
            self._wear[station.name] = Wear(station.losses.failures, random)
        return self._wear.get(station.name)

    def breakdowns(self, job: Job, index: int) -> Iterator[Stop]:
        """The repairs of one of the job's stations, in panel order."""
        station = job.setup.stations[index]
        wear, seconds = self.wear(station), station.seconds_per_panel
        if wear is None or seconds == 0:
            return
        done = 0
        while done < job.panels:
            stretch = min(int(wear.seconds_to_failure / seconds) + 1, job.panels - done)
            done += stretch
            if repair_seconds := wear.work(stretch * seconds):
                yield Stop(done - 1, index, repair_seconds)

    def reel_changes(self, job: Job) -> Iterator[Stop]:
        """The job's reel changes, in panel order. Each reel starts partly used."""
        reels = list(self._reels(job))
        heapify(reels)
        while reels:
            empty_at, index, panels_per_reel, change_seconds = reels[0]
            panel = int(empty_at)
            # A panel may use up more than one reel of a part.
            changes = 1 + int((panel + 1 - empty_at) / panels_per_reel)
            yield Stop(panel, index, changes * change_seconds)
            empty_at += changes * panels_per_reel
            if empty_at < job.panels:
                heapreplace(reels, (empty_at, index, panels_per_reel, change_seconds))
            else:
                heappop(reels)

    def _reels(self, job: Job) -> Iterator[tuple[float, int, float, float]]:
        for index, station in enumerate(job.setup.stations):
            if station.losses.reels is None:
                continue
            parts_per_reel, change_seconds = station.losses.reels
            random = Random(f"{self._key}/reels/{station.name}/{job.name}")
            for feeder in station.feeders:
                used = feeder.picks_per_panel * station.losses.attempts_per_pick
                panels_per_reel = parts_per_reel / used
                empty_at = random.random() * panels_per_reel
                if empty_at < job.panels:
                    yield empty_at, index, panels_per_reel, change_seconds
