"""All of a service's sources, and what they show of themselves."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from linewise.domain.plan import Plan
from linewise.runtime.clock import Clock
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.monitoring.health import Problem
from linewise.runtime.mqtt.connection import Session
from linewise.runtime.mqtt.presence import Presence
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.settings import BrokerSettings
from linewise.runtime.sources.declarations import Source
from linewise.runtime.sources.feed import Feed
from linewise.runtime.sources.file import broker_settings
from linewise.runtime.sources.roster import line_of_target
from linewise.runtime.sources.source_connection import SourceConnection
from linewise.runtime.sources.translator import Translator, session_name
from linewise.runtime.sources.views import SourcesView, SourceView, StationState, StationView
from linewise.runtime.workers.planner import PackedPlan


class SourceSet(Collector):
    def __init__(
        self,
        sources: Sequence[Source],
        broker: BrokerSettings,
        ledger: Ledger,
        presence: Presence,
        clock: Clock,
        current_plan: Callable[[], PackedPlan | None],
    ) -> None:
        self._sources, self._ledger, self._clock = sources, ledger, clock
        unpacked = lru_cache(maxsize=1)(Plan.model_validate_json)

        def plan() -> Plan | None:
            return unpacked(packed.text) if (packed := current_plan()) else None

        self.links: list[SourceConnection] = []
        site = ledger.plant.site
        for source in sources:
            feed = Feed(Translator(source, sources, ledger.plant), ledger, plan)
            dialect = feed.translator.dialect
            session = Session(
                broker_settings(source, broker),
                session_name(site, source),
                dict.fromkeys(dialect.subscriptions, 1),
                persistent=dialect.is_persistent,
                try_mqtt_5=bool(source.broker) or not presence.is_embedded,
            )
            self.links.append(SourceConnection(feed, session, presence, Topics(site)))

    def problems(self) -> Iterator[Problem]:
        for link in self.links:
            yield from link.problems()
        for source in self._sources:
            for station, target in source.stations.items():
                if not line_of_target(self._ledger.plant, target):
                    yield Problem("source", f"{station} is not heard: {target} has left the plant")

    def stations(self) -> Iterator[StationView]:
        now = self._clock.now(self._ledger.plant.zone)
        for link in self.links:
            fault = None if link.is_connected else "its source is not connected"
            yield from link.feed.stations(now, fault)

    def view(self) -> SourcesView:
        sources = tuple(
            SourceView(
                name=link.name,
                kind=link.feed.translator.source.kind,
                connected=link.is_connected,
                messages=dict(link.feed.outcomes),
                rebirths=link.rebirths,
            )
            for link in self.links
        )
        return SourcesView(sources=sources, stations=tuple(self.stations()))

    def collect(self) -> Iterator[Metric]:
        view = self.view()
        connected = GaugeMetricFamily(
            "linewise_source_connected", "1 while a source is subscribed.", labels=["source"]
        )
        messages = CounterMetricFamily(
            "linewise_source_messages", "Messages heard by a source.", labels=["source", "outcome"]
        )
        rebirths = CounterMetricFamily(
            "linewise_source_rebirths", "Sparkplug births asked for.", labels=["source"]
        )
        states = GaugeMetricFamily(
            "linewise_station_state",
            "1 for the state that a station is in.",
            labels=["source", "station", "line", "machine", "state"],
        )
        for source in view.sources:
            connected.add_metric([source.name], source.connected)
            rebirths.add_metric([source.name], source.rebirths)
            for outcome, count in source.messages.items():
                messages.add_metric([source.name, outcome], count)
        for each in view.stations:
            for state in get_args(StationState):
                labels = [each.source, each.station, each.line, each.machine or "", state]
                states.add_metric(labels, each.state == state)
        yield from (family for family in (connected, messages, rebirths, states) if family.samples)
