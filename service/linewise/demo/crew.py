"""One line of the simulated factory: it takes its work from the latest plan, a panel at a time."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, NamedTuple, TypeAlias, get_args

import simpy
from simpy.events import ProcessGenerator

from linewise.analysis.changeovers import feeder_bank, fixed_minutes
from linewise.analysis.schedules import downtime, earliest_start, working_time
from linewise.analysis.setups import Setups, UnbuildableError
from linewise.demo.ledger import Account, Assignment, Ledger
from linewise.domain.events import Event, OrderProgress
from linewise.domain.fields import MAX_QUANTITY, Side
from linewise.domain.plan import Downtime, Plan, Run
from linewise.domain.plant import Line, Plant
from linewise.planning.calendar import Span
from linewise.runtime.monitoring import logs
from linewise_sim.feeders import ReelChange
from linewise_sim.flow import Flow
from linewise_sim.model import Job, Setup
from linewise_sim.stops import Luck

Activity: TypeAlias = Literal["running", "changeover", "stopped", "idle", "off"]
REPORT_SECONDS = 900
_LOOK_AGAIN_SECONDS = 60.0
"""How long a line that is not building goes without a look at the plan and the clock."""


@dataclass(frozen=True)
class Surroundings:
    """What the lines share."""

    env: simpy.Environment
    plant: Plant
    ledger: Ledger
    luck: Luck
    broken: dict[str, bool]
    """By machine."""
    emit: Callable[[Event], None]
    break_down: Callable[[str, float], None]


class _Task(NamedTuple):
    """The next panel to build."""

    run: Run
    account: Account
    side: Side
    setup: Setup
    boards: int
    finishes: bool


@dataclass
class _Loaded:
    """What the line is set up for."""

    key: tuple[str, Side, tuple[str, ...]]
    setup: Setup
    flow: Flow
    changeover_seconds_left: float


class Crew:
    def __init__(self, line: Line, around: Surroundings) -> None:
        self.line = line
        self.boards_built = 0
        self.seconds: dict[Activity, float] = dict.fromkeys(get_args(Activity), 0.0)
        self._around = around
        self._setups: Setups | None = None
        self._working: list[Span] = []
        self._machine_stops: list[Downtime] = []
        self._feeder_moves: dict[tuple[str, Side, tuple[str, ...]], int] = {}
        self._loaded: _Loaded | None = None
        self._task: _Task | None = None
        self._unreported = False
        self._report_due = -inf
        around.env.process(self._work())

    def follow(self, plan: Plan, setups: Setups) -> None:
        self._setups = setups
        self._working = working_time(self._around.plant, plan, self.line)
        self._machine_stops = [stop for stop in downtime(plan, self.line.id) if stop.machine]
        self._feeder_moves = {
            (each.board, each.side, each.stopped): len(each.feeder_moves)
            for each in plan.allocations
            if each.line == self.line.id
        }

    def report(self) -> None:
        """Tell of any boards built since the last report."""
        if self._unreported:
            self._send_total()
            self._report_due = self._around.env.now + REPORT_SECONDS

    def _work(self) -> ProcessGenerator:
        while True:
            activity, seconds = self._next_step()
            self.seconds[activity] += seconds
            yield self._around.env.timeout(seconds)
            if activity == "running":
                self._wear_machines()
            if activity != "running" or self._around.env.now >= self._report_due:
                self.report()

    def _next_step(self) -> tuple[Activity, float]:
        now = self._around.env.now
        shift = bisect_right(self._working, (now, inf)) - 1
        if shift < 0 or now >= self._working[shift].end:
            return "off", _LOOK_AGAIN_SECONDS
        task = self._next_task()
        if task is None:
            return "idle", _LOOK_AGAIN_SECONDS
        if self._lacks_a_machine(task, now):
            return "stopped", _LOOK_AGAIN_SECONDS
        if earliest_start(task.run, self._machine_stops, now) > now:
            return "idle", _LOOK_AGAIN_SECONDS
        loaded = self._take_up(task)
        if loaded.changeover_seconds_left > 0:
            seconds = min(loaded.changeover_seconds_left, _LOOK_AGAIN_SECONDS)
            loaded.changeover_seconds_left -= seconds
            return "changeover", seconds
        return "running", self._build(task, loaded)

    def _next_task(self) -> _Task | None:
        queue = self._around.ledger.queues.get(self.line.id, [])
        while queue:
            try:
                if task := self._task_in(queue[0]):
                    return task
            except UnbuildableError as error:
                logs.warning("The twin skips a run", order=queue[0].run.order, cause=error.args[0])
            del queue[0]
        return None

    def _task_in(self, assignment: Assignment) -> _Task | None:
        run, line = assignment.run, self.line.id
        account = self._around.ledger.accounts[run.order]
        assert self._setups is not None
        setups = self._setups.of(run)
        board = self._around.plant.board_by_id[run.board]
        side, finishes = board.sides[-1], True
        wanted = account.still_wanted(line, assignment.target)
        if len(board.sides) == 1:
            boards = wanted
        else:
            account.fetch_half_built(line, wanted)
            boards = min(wanted, account.half_built[line])
            to_begin = min(wanted - boards, account.unstarted)
            on_last_side = self._loaded and self._loaded.key[:2] == (run.board, side)
            if assignment.only_begins or (to_begin and not (boards and on_last_side)):
                side, boards, finishes = board.sides[0], to_begin, False
        if boards == 0:
            return None
        setup = _in_one_pass([each for (own, _), each in setups.items() if own == side])
        return _Task(run, account, side, setup, min(boards, board.boards_per_panel), finishes)

    def _lacks_a_machine(self, task: _Task, now: float) -> bool:
        stopped = {
            stop.machine
            for stop in self._machine_stops
            if stop.start.timestamp() <= now < stop.end.timestamp()
        }
        return any(
            station.feeders and (self._around.broken[station.name] or station.name in stopped)
            for station in task.setup.stations
        )

    def _take_up(self, task: _Task) -> _Loaded:
        """Announce the task if it is a new one, and set the line up for it."""
        before = self._task
        if before is None or (before.run.order, before.side) != (task.run.order, task.side):
            self.report()
            self._task = task
            self._send_total()
            self._report_due = -inf  # A total that has not risen is no news, so follow it up soon.
        self._task = task
        key = task.run.board, task.side, task.run.stopped
        if self._loaded is None or self._loaded.key != key:
            job = Job(f"{task.run.order}/{task.side}", task.setup, MAX_QUANTITY)
            flow = Flow(task.setup, self._around.luck.reel_changes(job))
            self._loaded = _Loaded(key, task.setup, flow, self._changeover_seconds(task))
        return self._loaded

    def _changeover_seconds(self, task: _Task) -> float:
        plant, line, loaded = self._around.plant, self.line, self._loaded
        passes = [each for each in task.run.passes if each.side == task.side]
        bank = feeder_bank(plant, line)
        seconds = sum(bank.change(ReelChange({}, each.trolley, each.mount)) for each in passes)
        move_seconds = 0 if line.feeder_mount_minutes else line.feeder_move_minutes * 60
        if loaded and loaded.key[:2] == (task.run.board, task.side):
            moves = len(_feeders(task.setup) - _feeders(loaded.setup))
            return seconds + loaded.changeover_seconds_left + moves * move_seconds
        moves = self._feeder_moves[task.run.board, task.side, task.run.stopped]
        minutes = fixed_minutes(plant, line, loaded.key[0] if loaded else None, task.run.board)
        minutes += max(len(passes) - 1, 0) * line.changeover_minutes
        return seconds + minutes * 60 + moves * move_seconds

    def _build(self, task: _Task, loaded: _Loaded) -> float:
        """The panel is booked as it starts, so that no other line can start it too."""
        if task.finishes:
            task.account.finish(self.line.id, task.boards)
            self.boards_built += task.boards
        else:
            task.account.begin(self.line.id, task.boards)
        self._unreported = True
        previous_exit = max(loaded.flow.last_exit, loaded.setup.fill_seconds)
        loaded.flow.advance(1)
        return loaded.flow.last_exit - previous_exit

    def _wear_machines(self) -> None:
        assert self._loaded is not None
        for station in self._loaded.setup.stations:
            wear = self._around.luck.wear(station)
            if wear and (repair_seconds := wear.work(station.seconds_per_panel)):
                self.report()
                self._around.break_down(station.name, repair_seconds)

    def _send_total(self) -> None:
        assert self._task is not None
        run, account, side, _, _, finishes = self._task
        total = (account.finished if finishes else account.first_passes)[self.line.id]
        # A report with no side counts finished boards, but a bare zero stands for the first pass.
        two_sided = len(self._around.plant.board_by_id[run.board].sides) == 2
        named = side if two_sided and not (finishes and total) else None
        self._around.emit(
            OrderProgress(order=run.order, line=self.line.id, completed=total, side=named)
        )
        self._unreported = False


def _in_one_pass(setups: list[Setup]) -> Setup:
    """Reports tell only of whole sides, so a side's further passes are run as one."""
    if len(setups) == 1:
        return setups[0]
    stations = (
        replace(
            same[0],
            fixed_seconds=sum(each.fixed_seconds for each in same),
            feeders=tuple(feeder for each in same for feeder in each.feeders),
        )
        for same in zip(*(setup.stations for setup in setups), strict=True)
    )
    return Setup(tuple(stations), setups[0].buffer_panels)


def _feeders(setup: Setup) -> set[tuple[str, str]]:
    return {(station.name, feeder.part) for station in setup.stations for feeder in station.feeders}
