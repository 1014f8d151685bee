"""The parts of a running service, and what they say when they are asked together."""

from collections.abc import Iterator
from dataclasses import dataclass
from zlib import crc32

from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.intake.plant_watch import PlantWatch
from linewise.runtime.monitoring.adherence import AdherenceWatch
from linewise.runtime.monitoring.gauges import Reading
from linewise.runtime.monitoring.health import Problem
from linewise.runtime.monitoring.metrics import Metrics
from linewise.runtime.mqtt.presence import Presence
from linewise.runtime.sources.source_set import SourceSet
from linewise.runtime.storage.store import Store
from linewise.runtime.threads import Threads
from linewise.runtime.web.views import DemoActions, ServiceStatus
from linewise.runtime.workers.learning import Learner
from linewise.runtime.workers.plan_loop import PlanLoop
from linewise.runtime.workers.planner import PackedPlan
from linewise.runtime.workers.programs import ProgramShop
from linewise.runtime.workers.validation import Validator
from linewise.runtime.workers.whatifs import WhatIfs


@dataclass(frozen=True)
class Subsystems:
    threads: Threads
    metrics: Metrics
    clock: Clock
    store: Store
    ledger: Ledger
    plant_watch: PlantWatch
    plan_loop: PlanLoop
    learner: Learner
    adherence: AdherenceWatch
    programs: ProgramShop
    validator: Validator
    whatifs: WhatIfs
    presence: Presence
    sources: SourceSet
    demo: DemoActions | None

    @property
    def plan(self) -> PackedPlan | None:
        return self.plan_loop.current

    def is_able(self) -> bool:
        """To go online."""
        has_planned = self.plan_loop.published_at is not None
        own = *self.plan_loop.problems(), *self.store.problems(), *self.sources.problems()
        return has_planned and not self.threads.deaths() and not any(p.is_obstacle for p in own)

    def problems(self) -> list[Problem]:
        """Obstacles first."""
        found = list(dict.fromkeys(self._problems_of_parts()))
        if not self.presence.is_online and not any(each.is_obstacle for each in found):
            found.append(Problem("planner", "not yet able to plan", is_obstacle=True))
        return sorted(found, key=lambda each: not each.is_obstacle)

    def status(self) -> ServiceStatus:
        state, sequence, plant_fingerprint = self.ledger.standing
        if warnings := self.plant_watch.warnings:  # They may change while the plant does not.
            plant_fingerprint += f"-{crc32(repr(warnings).encode()):08x}"
        plan, validation, problems = self.plan, self.validator.latest, self.problems()
        return ServiceStatus(
            site=state.plant.site,
            now=self.clock.now(state.plant.zone),
            speed=self.clock.speed,
            ready=not any(each.is_obstacle for each in problems),
            problems=tuple(each.text for each in problems),
            broker_connected=self.presence.connected,
            revision=plan.revision if plan else None,
            validation_revision=validation.revision if validation else None,
            sequence=sequence,
            plant_fingerprint=plant_fingerprint,
            demo=self.demo is not None,
            unknown=tuple(each for each in self.sources.stations() if each.state == "unknown"),
        )

    def reading(self) -> Reading:
        return Reading(
            problems=self.problems(),
            broker_connected=self.presence.connected,
            state=self.ledger.standing.state,
            plan=self.plan,
            published_at=self.plan_loop.published_at,
            validation=self.validator.latest,
            longest_wait_seconds=self.ledger.longest_wait_seconds(),
            calibration=self.learner.latest,
            learned_figures=len(self.learner.changes),
            adherence=self.adherence.by_line,
            store_bytes=self.store.size_bytes,
        )

    def _problems_of_parts(self) -> Iterator[Problem]:
        yield from (Problem("thread", death, is_obstacle=True) for death in self.threads.deaths())
        yield from self.presence.problems()
        yield from self.sources.problems()
        yield from self.store.problems()
        yield from self.plan_loop.problems()
        yield from self.plant_watch.problems(self.ledger)
