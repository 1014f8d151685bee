"""From a history of events to the plant's measured figures."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cache
from itertools import accumulate
from statistics import median

from linewise.analysis.calibration import statistics
from linewise.analysis.calibration.reports import reports_by_line
from linewise.analysis.calibration.results import (
    BoardRate,
    Calibration,
    Figure,
    LineFigures,
    MachineFigures,
)
from linewise.analysis.calibration.samples import Samples, Stretch, samples_of
from linewise.analysis.calibration.suggestions import suggestions
from linewise.domain.changeovers import extra_minutes
from linewise.domain.events import Event
from linewise.domain.fields import Side
from linewise.domain.plan import Allocation
from linewise.domain.plant import Line, Plant
from linewise.domain.state import State
from linewise.planning.allocator import Allocator
from linewise.planning.calendar import Span
from linewise.planning.floor import Floor
from linewise.planning.rates import Rate

# A sample this many times off the median is idle time that nobody reported, or a slip.
_OUTLIER = 2.5
# The rest of a longer stop is replanned around, and is no reason to expect slower days.
_LONGEST_LOSS_SECONDS = 3600
# With less, the counts run on from one order into the next, and do not show where the line changed.
_SHORTEST_CHANGEOVER_MINUTES = 1
_RECENT_SECONDS = 8 * 3600


def calibrate(
    before: State, history: Iterable[tuple[datetime, Event]], since: datetime, until: datetime
) -> Calibration:
    """`history` has the events that took effect after `before`, each with when it happened."""
    plant, reports = before.plant, reports_by_line(before, history)
    window = Span(since.timestamp(), until.timestamp())
    floor = Floor(State(plant, programs=before.programs), until)
    lines = [
        _Line(floor, line, samples_of(plant, line, reports[line.id], window))
        for line in plant.lines
    ]
    figures = tuple(line.figures() for line in lines)
    rates = tuple(rate for line in lines for rate in line.rates())
    wear = {machine: hours for line in lines for machine, hours in line.hours_worked().items()}
    repairs = {machine: each for line in lines for machine, each in line.repairs().items()}
    machines = (
        MachineFigures(
            machine=machine.id, **_reliability(plant, machine.model, [machine.id], wear, repairs)
        )
        for line in plant.lines
        for machine in line.machines
    )
    fleet = defaultdict(list)
    for machine in (machine for line in plant.lines for machine in line.machines):
        fleet[machine.model].append(machine.id)
    models = {name: _reliability(plant, name, own, wear, repairs) for name, own in fleet.items()}
    return Calibration(
        since=since,
        until=until,
        lines=figures,
        rates=rates,
        machines=tuple(machines),
        suggestions=tuple(suggestions(plant, figures, rates, models)),
    )


def _reliability(
    plant: Plant,
    model: str,
    machines: list[str],
    hours: dict[str, float],
    repairs: dict[str, list[float | None]],
) -> dict[str, Figure]:
    planned = plant.machine_models[model]
    seconds = [each for machine in machines for each in repairs[machine]]
    exposure = sum(hours.get(machine, 0) for machine in machines)
    return {
        "mtbf_hours": statistics.time_between(planned.mtbf_hours, exposure, len(seconds)),
        "mttr_minutes": statistics.mean(planned.mttr_minutes, [s / 60 for s in seconds if s]),
    }


class _Line:
    def __init__(self, floor: Floor, line: Line, samples: Samples) -> None:
        self._floor, self._plant, self._line, self._samples = floor, floor.plant, line, samples
        self._allocations = cache(self._allocate)
        timed = [each for each in samples.stretches if self._allocations(each.board)]
        self._by_board: dict[str, list[Stretch]] = defaultdict(list)
        for stretch in timed:
            self._by_board[stretch.board].append(stretch)
        usual = {board: median(map(self._pace, own)) for board, own in self._by_board.items()}
        overall = median(map(self._pace, timed)) if timed else 1
        usual |= {board: overall for board, own in self._by_board.items() if len(own) < 5}

        def is_sound(stretch: Stretch) -> bool:
            return 1 / _OUTLIER < self._pace(stretch) / usual[stretch.board] < _OUTLIER

        self._stretches = list(filter(is_sound, timed))
        self._by_board = {b: list(filter(is_sound, own)) for b, own in self._by_board.items()}
        self._left_out = len(timed) - len(self._stretches)
        self._running = sum(each.seconds for each in self._stretches)
        self._availability = self._share_left_by_breakdowns()

    def figures(self) -> LineFigures:
        line = self._line
        return LineFigures(
            line=line.id,
            running_hours=round(self._running / 3600, 2),
            left_out=self._left_out,
            availability=round(self._availability, 4),
            efficiency=self._share(line.efficiency, self._stretches, self._availability),
            drift=self._drift(),
            changeover_minutes=statistics.mean(line.changeover_minutes, self._changeovers()),
        )

    def rates(self) -> Iterator[BoardRate]:
        for name, own in sorted(self._by_board.items()):
            planned = self._line.efficiency_for(self._plant.board_by_id[name])
            nominal = sum(each.cycle_seconds for each in self._allocations(name))
            if own:
                yield BoardRate(
                    line=self._line.id,
                    board=name,
                    boards=sum(each.boards for each in own),
                    seconds_per_board=statistics.inverse(
                        nominal / planned, nominal, self._share(None, own)
                    ),
                    efficiency=self._share(planned, own, self._availability),
                )

    def hours_worked(self) -> dict[str, float]:
        """By machine. Waiting for a board does not wear it."""
        hours: dict[str, float] = defaultdict(float)
        for (board, side), boards in self._samples.built.items():
            for load in (m for a in self._allocations(board) if a.side == side for m in a.machines):
                hours[load.machine] += boards * load.seconds / 3600
        return hours

    def repairs(self) -> dict[str, list[float | None]]:
        breakdowns = self._samples.breakdowns
        return {
            machine.id: [each.seconds for each in breakdowns if each.machine == machine.id]
            for machine in self._line.machines
        }

    def _allocate(self, board: str) -> tuple[Allocation, ...]:
        """As a plan would have them, for as many boards as were built."""
        rough = self._floor.rough(board, self._line.id, ())
        built = max(count for (name, _), count in self._samples.built.items() if name == board)
        allocator = Allocator(self._floor, None, Counter({board: built}))
        return (
            allocator.in_full(allocator.rate(rough)).allocations if isinstance(rough, Rate) else ()
        )

    def _share_left_by_breakdowns(self) -> float:
        """Of all the running that they interrupted, as few stretches may be clear of them."""
        pace = self._share(None, self._stretches).actual
        if not pace:
            return 1.0
        followed = self._samples.followed.items()
        running = sum(self._nominal_seconds(*kind, boards) for kind, boards in followed) / pace
        lost = sum(min(seconds, _LONGEST_LOSS_SECONDS) for seconds in self._samples.losses)
        return running / (running + lost)

    def _nominal_seconds(self, board: str, side: Side, boards: int) -> float:
        return boards * sum(a.cycle_seconds for a in self._allocations(board) if a.side == side)

    def _pace(self, stretch: Stretch) -> float:
        return self._nominal_seconds(*stretch[:3]) / stretch.seconds

    def _share(self, planned: float | None, stretches: list[Stretch], factor: float = 1) -> Figure:
        """Of the nominal rate."""
        pairs = [(factor * self._nominal_seconds(*each[:3]), each.seconds) for each in stretches]
        return statistics.ratio(planned, pairs)

    def _drift(self) -> float | None:
        latest_first = self._stretches[::-1]
        ages = accumulate((each.seconds for each in latest_first), initial=0.0)
        recent = [
            each for each, age in zip(latest_first, ages, strict=False) if age < _RECENT_SECONDS
        ]
        if len(recent) < 2:
            return None
        planned = sum(
            self._nominal_seconds(*each[:3])
            / self._line.efficiency_for(self._plant.board_by_id[each.board])
            for each in recent
        )
        return round(planned * self._availability / sum(each.seconds for each in recent) - 1, 4)

    def _changeovers(self) -> list[float]:
        """Each switch, less the building of its first boards and what the rules add."""
        plant, minutes = self._plant, []
        speeds = {
            name: self._share(None, own).actual for name, own in self._by_board.items() if own[2:]
        }
        usual_speed = self._share(None, self._stretches).actual or self._line.efficiency
        for before, name, side, boards, seconds in self._samples.switches:
            board = plant.board_by_id[name]
            # Where a first pass went unreported, its time would be taken for a changeover.
            if self._allocations(name) and (side == board.sides[0] or before == name):
                building = self._nominal_seconds(name, side, boards) / (
                    speeds.get(name) or usual_speed
                )
                rules = extra_minutes(
                    plant.changeover_rules, plant.board_by_id[before].tags, board.tags
                )
                minutes.append((seconds - building) / 60 - rules)
        usual = median(minutes) if minutes else 0
        if usual < _SHORTEST_CHANGEOVER_MINUTES:
            return []
        return [each for each in minutes if each < _OUTLIER * usual]
