"""Metrics that describe the present. They are read at each scrape, so none can go stale."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, get_args

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from linewise.analysis import Validation
from linewise.analysis.calibration import Calibration
from linewise.domain.state import State
from linewise.runtime.monitoring.health import Problem, ProblemKind
from linewise.runtime.workers.planner import PackedPlan

_STATION_STATES = ("busy", "blocked", "starved", "stopped")


class Reading(NamedTuple):
    problems: list[Problem]
    broker_connected: bool
    state: State
    plan: PackedPlan | None
    published_at: float | None
    validation: Validation | None
    longest_wait_seconds: float
    calibration: Calibration | None
    learned_figures: int
    adherence: dict[str, float]
    store_bytes: int


class Gauges(Collector):
    def __init__(self, read: Callable[[], Reading]) -> None:
        self._read = read

    def collect(self) -> Iterator[GaugeMetricFamily]:
        reading = self._read()
        yield from _service(reading)
        yield from _floor(reading.state)
        yield from _measured(reading)
        if reading.plan:
            yield from _plan(reading.plan)
        if reading.validation:
            yield from _validation(reading.validation)


def _service(reading: Reading) -> Iterator[GaugeMetricFamily]:
    is_ready = not any(each.is_obstacle for each in reading.problems)
    kinds = {each.kind for each in reading.problems}
    yield _gauge("ready", "1 while /readyz passes.", is_ready)
    yield _labelled(
        "problem",
        "1 while /api/status lists a problem of this kind.",
        ["kind"],
        (([kind], kind in kinds) for kind in get_args(ProblemKind)),
    )
    yield _gauge("broker_connected", "1 while subscribed.", reading.broker_connected)
    yield _gauge("store_bytes", "The size of the store's files.", reading.store_bytes)
    yield _gauge(
        "unplanned_event_age_seconds",
        "How long the oldest accepted event has waited for a plan.",
        reading.longest_wait_seconds,
    )
    yield _gauge(
        "plan_published_timestamp_seconds", "When the plan was published.", reading.published_at
    )


def _floor(state: State) -> Iterator[GaugeMetricFamily]:
    yield _gauge("open_orders", "Orders that are still to build.", len(state.orders))
    yield _labelled(
        "line_up",
        "0 while a line is reported down.",
        ["line"],
        (([line], not state.line_outage(line)) for line in state.plant.line_by_id),
    )
    yield _labelled(
        "machine_up",
        "0 while a machine is reported down.",
        ["line", "machine"],
        (
            ([line.id, machine], not state.machine_outage(machine))
            for machine, line in state.plant.line_by_machine.items()
        ),
    )


def _measured(reading: Reading) -> Iterator[GaugeMetricFamily]:
    lines = reading.calibration.lines if reading.calibration else ()
    yield _gauge(
        "learned_figures", "Plant figures that learned ones replace.", reading.learned_figures
    )
    yield _labelled(
        "rate_drift_ratio",
        "How much faster than planned a line has run in its last eight hours.",
        ["line"],
        (([line.line], line.drift) for line in lines),
    )
    yield _labelled(
        "measured_efficiency_ratio",
        "The share of its nominal rate that a line's reports show.",
        ["line"],
        (([line.line], line.efficiency.actual) for line in lines),
    )
    yield _labelled(
        "schedule_adherence_ratio",
        "The share of the work planned for a line up to a day ago that it has built.",
        ["line"],
        (([line], share) for line, share in reading.adherence.items()),
    )


def _plan(plan: PackedPlan) -> Iterator[GaugeMetricFamily]:
    yield _gauge("plan_revision", "The plan's revision.", plan.revision)
    yield _gauge("plan_cost", "The plan's cost.", plan.summary.cost)
    yield _gauge("plan_gap_ratio", "The plan's gap to its lower bound.", plan.gap)
    yield _gauge("planned_units", "Boards in the plan's runs.", plan.planned_units)
    yield _gauge("unplanned_units", "Boards left out of the plan.", plan.summary.unplanned_units)
    yield _gauge("late_orders", "Orders with a late run.", plan.summary.late_orders)
    yield _gauge(
        "planned_reel_mounts", "Reels that the plan mounts at the lines.", plan.reels_mounted
    )
    yield _gauge(
        "changeover_ratio", "The share of planned time that is changeovers.", plan.changeover_share
    )
    yield _gauge("orders_short_of_material", "Orders that lack a part.", plan.orders_short)
    yield _labelled(
        "line_load_ratio",
        "The share of a line's working time that is planned.",
        ["line"],
        (([line.line], line.load) for line in plan.lines),
    )


def _validation(validation: Validation) -> Iterator[GaugeMetricFamily]:
    yield _gauge("validation_ok", "1 if every run passed validation.", validation.ok)
    yield _gauge("validation_revision", "The revision last validated.", validation.revision)
    yield _gauge(
        "validation_replications", "0 where losses were not simulated.", validation.replications
    )
    first_runs = {run.line: run for run in reversed(validation.runs)}.values()
    yield _labelled(
        "planned_cycle_seconds",
        "The planned cycle time of a line's first run.",
        ["line"],
        (([run.line], run.planned_cycle_seconds) for run in first_runs),
    )
    yield _labelled(
        "simulated_cycle_seconds",
        "The simulated cycle time of a line's first run.",
        ["line"],
        (([run.line], run.simulated_cycle_seconds) for run in first_runs),
    )
    yield _labelled(
        "simulated_boards_per_hour",
        "A line's simulated throughput while it runs.",
        ["line"],
        (([line.line], line.boards_per_hour.mean) for line in validation.lines),
    )
    yield _labelled(
        "machine_time_ratio",
        "How a station spends its line's simulated running time.",
        ["line", "machine", "state"],
        (
            ([line.line, station.station, state], getattr(station, state))
            for line in validation.lines
            for station in line.stations
            for state in _STATION_STATES
        ),
    )


def _gauge(name: str, meaning: str, value: float | None) -> GaugeMetricFamily:
    return _labelled(name, meaning, [], [([], value)])


def _labelled(
    name: str,
    meaning: str,
    labels: Sequence[str],
    samples: Iterable[tuple[Sequence[str], float | None]],
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"linewise_{name}", meaning, labels=labels)
    for label_values, value in samples:
        if value is not None:
            family.add_metric(label_values, float(value))
    return family
