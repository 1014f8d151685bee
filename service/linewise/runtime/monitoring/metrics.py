"""The service's counters and timings. No label grows with the number of orders."""

from itertools import product
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from linewise.domain.events import EVENT_TYPES
from linewise.runtime.intake.verdicts import UNKNOWN_TYPE, Outcome
from linewise.runtime.storage.records import Cause

_PLAN_BUCKETS = (0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2, 5, 10, 30, 120)
_COMMIT_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.5, 2)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(namespace="linewise", registry=self.registry)
        self.events = self._counter(
            "events",
            "Events heard.",
            type=(*EVENT_TYPES, UNKNOWN_TYPE),
            outcome=get_args(Outcome),
        )
        self.event_warnings = self._counter("event_warnings", "Events taken with a warning.")
        self.plans = self._counter("plans", "Plans published.", cause=get_args(Cause))
        self.whatifs = self._counter(
            "whatifs", "What-if requests.", outcome=("answered", "refused", "failed")
        )
        self.failures = self._counter(
            "failures",
            "Failures that the service lived through.",
            part=("planner", "validation", "whatif", "store", "plant", "calibration", "programs"),
        )
        self.event_to_plan_seconds = self._histogram(
            "event_to_plan_seconds", "From an event's arrival to its plan.", _PLAN_BUCKETS
        )
        self.replan_seconds = self._histogram(
            "replan_seconds", "Time to make a plan.", _PLAN_BUCKETS
        )
        self.commit_seconds = self._histogram(
            "commit_seconds", "Time to put a batch of events on the disk.", _COMMIT_BUCKETS
        )
        self.whatifs_waiting = Gauge(
            "linewise_whatifs_waiting", "What-ifs in the queue.", registry=self.registry
        )

    def _counter(self, name: str, meaning: str, **labels: tuple[str, ...]) -> Counter:
        counter = Counter(f"linewise_{name}", meaning, list(labels), registry=self.registry)
        # A series that appears only with its first count would hide that count from rate().
        for values in product(*labels.values()) if labels else ():
            counter.labels(*values)
        return counter

    def _histogram(self, name: str, meaning: str, buckets: tuple[float, ...]) -> Histogram:
        return Histogram(f"linewise_{name}", meaning, buckets=buckets, registry=self.registry)
