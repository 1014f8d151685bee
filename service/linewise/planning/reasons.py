"""Why an order is late or unplanned, in a planner's words."""

from bisect import bisect_left
from collections import defaultdict
from functools import cache
from itertools import takewhile

from linewise.domain.fields import day_and_time, from_timestamp
from linewise.planning.balancing import Obstacle
from linewise.planning.demand import Demand
from linewise.planning.floor import Floor
from linewise.planning.timeline import TimedRun

_MOST_LINES_NAMED = 4


class Reasons:
    def __init__(self, floor: Floor, runs: dict[str, tuple[TimedRun, ...]]) -> None:
        self._floor = floor
        self._runs = runs
        self._starts = {line: [run.start for run in laid] for line, laid in runs.items()}
        self.when = cache(self._when)
        self.obstacle = cache(self._obstacle)

    def late(self, demand: Demand, run: TimedRun) -> str:
        due = self.when(demand.due)
        if demand.due <= self._floor.horizon.start:
            return f"Already overdue: it was due {due}."
        if run.running:
            without = (
                f", without {_listed(list(run.period.stopped))}," if run.period.stopped else ""
            )
            return f"It is running on {run.period.line}, which{without} cannot finish it by {due}."
        release = demand.order.release
        if release and release.timestamp() >= demand.due:
            return f"It is released {self.when(release.timestamp())}, after it is due ({due})."
        return f"It cannot be finished by {due}{self._terms(demand)}: {self._lines(demand, True)}."

    def unplanned(self, demand: Demand) -> str:
        order, horizon = demand.order, self.when(self._floor.horizon.end)
        if order.board not in self._floor.plant.board_by_id:
            return f"Board {order.board} is no longer in the plant file."
        if not self._floor.hours:
            return "The plant has no lines."
        if not demand.lines:
            return f"No line can build {order.board}: {self._lines(demand, False)}."
        if order.release and order.release.timestamp() >= self._floor.horizon.end:
            released = self.when(order.release.timestamp())
            return f"It is released {released}, after the horizon ({horizon})."
        terms, lines = self._terms(demand), self._lines(demand, False)
        return f"No room before the horizon ({horizon}){terms}: {lines}."

    def broken_pin(self, demand: Demand) -> str | None:
        order, pin = demand.order, demand.order.pinned_line
        if pin is None:
            return None
        if pin not in self._floor.hours:
            cause = "it is no longer in the plant file"
        elif obstacle := self.obstacle(order.board, pin):
            cause = obstacle
        elif elsewhere := [
            line
            for line, runs in self._runs.items()
            if line != pin and runs and runs[0].running and runs[0].order is order
        ]:
            cause = f"the order is already running on {_listed(elsewhere)}"
        else:
            return None
        return f"The pin of {order.id} to {pin} cannot be honoured: {cause}."

    def _terms(self, demand: Demand) -> str:
        order, terms = demand.order, ""
        if order.release and order.release.timestamp() > self._floor.horizon.start:
            terms += f", given its release {self.when(order.release.timestamp())}"
        if demand.is_pinned:
            terms += f", pinned to {order.pinned_line}"
        return terms

    def _lines(self, demand: Demand, by_due: bool) -> str:
        """Each line's excuse, with lines that share one named together."""
        others = [line for line in self._floor.hours if line not in demand.lines]
        by_excuse = defaultdict(list)
        for line in demand.lines[:_MOST_LINES_NAMED]:
            by_excuse[self._lack_of_time(demand, line, by_due)].append(line)
        excuses = [f"{_listed(lines)} {_agree(lines, text)}" for text, lines in by_excuse.items()]
        if unnamed := len(demand.lines[_MOST_LINES_NAMED:]):
            excuses.append(f"{unnamed} more that could build it had no room either")
        by_obstacle = defaultdict(list)
        for line in () if demand.is_pinned else others:
            by_obstacle[self.obstacle(demand.order.board, line)].append(line)
        excuses += [f"on {_listed(lines)}, {text}" for text, lines in by_obstacle.items()]
        return "; ".join(excuses)

    def _lack_of_time(self, demand: Demand, line: str, by_due: bool) -> str:
        hours, window = self._floor.hours[line], demand.window(line)
        limit = window.deadline if by_due else hours.calendar.total_seconds
        running = takewhile(lambda run: run.running, self._runs[line])
        busy = [run.end for run in running if run.order is not demand.order]
        opens = max([window.release, *busy])
        possible = sum(
            rate.boards_in(
                min(period.end, limit) - max(period.start, opens) - rate.changeover_seconds
            )
            for period, rate in self._floor.options(demand.order.board, line)
        )
        if possible < demand.order.remaining and (possible or not busy):
            share = f"time for only {possible:,} of its {demand.order.remaining:,} boards"
            stop = self._first_stop(line, demand.due if by_due else self._floor.horizon.end)
            return f"has {share if possible else 'no working time for it'}{stop}"
        runs = self._runs[line][: bisect_left(self._starts[line], limit)]
        if last_other := next((run for run in runs[::-1] if run.order is not demand.order), None):
            return f"is full until {self.when(hours.calendar.end_time(last_other.end))}"
        return "has no gap for a whole lot"

    def _first_stop(self, line: str, before: float) -> str:
        for (start, end), cause, machine in self._floor.hours[line].stops:
            if cause != "off-shift" and start < before:
                state = "in maintenance" if cause == "maintenance" else "down"
                until = f" until {self.when(end)}" if end < self._floor.horizon.end else ""
                return f" ({machine or line} is {state}{until})"
        return ""

    def _obstacle(self, board: str, line: str) -> str | None:
        """Why a line cannot build a board at any time before the horizon."""
        floor = self._floor
        if floor.options(board, line):
            return None
        hours = floor.hours[line]
        stopped = hours.periods[-1].stopped if hours.periods else ()
        for without in ((), stopped):
            if isinstance(found := floor.rate_or_obstacle(board, line, without), Obstacle):
                cause = f" ({_listed(list(without))} stopped)" if without else ""
                return found.reason + cause
        if floor.state.line_outage(line):
            return "the line is down"
        return "the line has no working time before the horizon"

    def _when(self, moment: float) -> str:
        return day_and_time(from_timestamp(moment, self._floor.plant.zone))


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _agree(lines: list[str], text: str) -> str:
    verb, rest = text.split(" ", 1)
    return text if len(lines) == 1 else f"{ {'is': 'are', 'has': 'each have'}[verb] } {rest}"
