"""The simulated factory's own Prometheus metrics."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from prometheus_client import CollectorRegistry, Metric, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from linewise.demo.twin import Twin
from linewise.domain.errors import InputError
from linewise.runtime.listening import address_of, listen
from linewise.runtime.settings import http_address

METRICS_PORT = 8081


class MetricsPage(NamedTuple):
    url: str
    registry: CollectorRegistry


@contextmanager
def serve_metrics(http: str | None) -> Iterator[MetricsPage]:
    """For a twin that runs on its own. In the demo, its metrics are on the service's page."""
    try:
        chosen = http_address(http) if http else None
    except ValueError as error:
        raise InputError(f"--http {error}") from None
    # The server binds for itself. Binding first finds a free port, or words the fault well.
    with listen("the twin's HTTP", chosen, METRICS_PORT) as listener:
        address = address_of(listener)
    registry = CollectorRegistry()
    server, _ = start_http_server(address.port, address.host, registry)
    try:
        yield MetricsPage(f"http://{address}/metrics", registry)
    finally:
        server.shutdown()
        server.server_close()


class TwinCollector(Collector):
    """Reads only counters whose keys are fixed, so a scrape needs no lock."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin

    def collect(self) -> Iterator[Metric]:
        twin = self._twin
        yield GaugeMetricFamily(
            "linewise_twin_clock_timestamp_seconds", "The simulated time.", twin.now.timestamp()
        )
        yield GaugeMetricFamily(
            "linewise_twin_plan_revision",
            "The plan being followed.",
            twin.plan.revision if twin.plan else 0,
        )
        events = CounterMetricFamily("linewise_twin_events", "Events sent.", labels=["type"])
        for kind, sent in twin.events_sent.items():
            events.add_metric([kind], sent)
        yield events
        yield from self._lines()
        yield from self._machines()

    def _lines(self) -> Iterator[Metric]:
        boards = CounterMetricFamily("linewise_twin_boards", "Boards finished.", labels=["line"])
        time = CounterMetricFamily(
            "linewise_twin_line_seconds", "Simulated time by activity.", labels=["line", "activity"]
        )
        for crew in self._twin.crews:
            boards.add_metric([crew.line.id], crew.boards_built)
            for activity, seconds in crew.seconds.items():
                time.add_metric([crew.line.id, activity], seconds)
        yield from (boards, time)

    def _machines(self) -> Iterator[Metric]:
        labels = ["line", "machine"]
        up = GaugeMetricFamily("linewise_twin_machine_up", "1 unless under repair.", labels=labels)
        breakdowns = CounterMetricFamily("linewise_twin_breakdowns", "Breakdowns.", labels=labels)
        for machine, line in self._twin.plant.line_by_machine.items():
            up.add_metric([line.id, machine], int(not self._twin.broken[machine]))
            breakdowns.add_metric([line.id, machine], self._twin.breakdowns[machine])
        yield from (up, breakdowns)
