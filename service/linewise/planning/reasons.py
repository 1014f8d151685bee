"""Why an order is late or unplanned, in a planner's words."""

import math
from bisect import bisect_left
from collections import defaultdict
from functools import cache

from linewise.domain.fields import day_and_time, from_timestamp
from linewise.domain.order import Order
from linewise.domain.plan import Shortage
from linewise.planning.balancing import Obstacle
from linewise.planning.draft_runs import DraftRun
from linewise.planning.floor import Floor
from linewise.planning.work import posix

_MOST_LINES_NAMED = 4
_GONE = "it is no longer in the plant file"


class Reasons:
    def __init__(
        self,
        floor: Floor,
        drafts: dict[str, list[DraftRun]],
        shortages: dict[str, list[Shortage]],
    ) -> None:
        self._floor, self._drafts, self._shortages = floor, drafts, shortages
        self.when = cache(self._when)
        self.obstacle = cache(self._obstacle)
        self._lines_for = cache(lambda board: [n for n in floor.hours if floor.options(board, n)])
        self._worked = cache(lambda line, moment: floor.hours[line].calendar.worked_at(moment))

    def late(self, draft: DraftRun) -> str:
        order, period = draft.order, draft.passes[0].step.period
        due_at = posix(order.due, math.inf)
        due = self.when(due_at)
        shortage = f" {self._shortage(order)}" if order.id in self._shortages else ""
        if due_at <= self._floor.horizon.start:
            return f"Already overdue: it was due {due}.{shortage}"
        if draft.material_at:
            until = self.when(draft.material_at)
            return f"It is due {due}, and waits for parts until {until}.{shortage}"
        if draft.running:
            without = f", without {_listed(list(period.stopped))}," if period.stopped else ""
            return f"It is running on {period.line}, which{without} cannot finish it by {due}."
        if (release := posix(order.release, -math.inf)) >= due_at:
            return f"It is released {self.when(release)}, after it is due ({due})."
        return f"It cannot be finished by {due}{self._terms(order)}: {self._lines(order, due_at)}."

    def unplanned(self, order: Order, lacks_parts: bool) -> str:
        end = self._floor.horizon.end
        if order.held:
            return "It is on hold."
        if lacks_parts and order.id in self._shortages:
            return self._shortage(order)
        if order.board not in self._floor.plant.board_by_id:
            return f"Board {order.board} is no longer in the plant file."
        if not self._floor.hours:
            return "The plant has no lines."
        if not self._able_lines(order):
            return f"No line can build {order.board}: {self._lines(order, end)}."
        if (release := posix(order.release, -math.inf)) >= end:
            return f"It is released {self.when(release)}, after the horizon ({self.when(end)})."
        terms, lines = self._terms(order), self._lines(order, end)
        return f"No room before the horizon ({self.when(end)}){terms}: {lines}." + (
            f" {self._shortage(order)}" if order.id in self._shortages else ""
        )

    def broken_pin(self, order: Order) -> str | None:
        pin = order.pinned_line or ""
        cause = self.obstacle(order.board, pin) if pin in self._floor.hours else _GONE
        return cause and f"The pin of {order.id} to {pin} cannot be honoured: {cause}."

    def _shortage(self, order: Order) -> str:
        """Names the part that it will wait longest for."""
        shortages = self._shortages[order.id]
        worst = max(shortages, key=lambda each: posix(each.next_arrival, math.inf))
        arrival = "no arrival is announced"
        if worst.next_arrival:
            arrival = f"the next arrival is {self.when(worst.next_arrival.timestamp())}"
        more = f" Other parts that are short: {len(shortages) - 1}." if len(shortages) > 1 else ""
        return f"It is short of {worst.shortfall:,} × {worst.part}, and {arrival}.{more}"

    def _able_lines(self, order: Order) -> list[str]:
        able = self._lines_for(order.board)
        return [order.pinned_line] if order.pinned_line in able else able

    def _terms(self, order: Order) -> str:
        terms = ""
        if (release := posix(order.release, -math.inf)) > self._floor.horizon.start:
            terms += f", given its release {self.when(release)}"
        if self._able_lines(order) == [order.pinned_line]:
            terms += f", pinned to {'its turn on ' * bool(order.pinned_turn)}{order.pinned_line}"
        return terms

    def _lines(self, order: Order, by: float) -> str:
        """Each line's excuse, with lines that share one named together."""
        able, by_excuse, by_obstacle = self._able_lines(order), defaultdict(list), defaultdict(list)
        for line in able[:_MOST_LINES_NAMED]:
            by_excuse[self._lack_of_time(order, line, by)].append(line)
        excuses = [f"{_listed(lines)} {_agree(lines, text)}" for text, lines in by_excuse.items()]
        if unnamed := len(able[_MOST_LINES_NAMED:]):
            excuses.append(f"{unnamed} more that could build it had no room either")
        for line in () if able == [order.pinned_line] else self._floor.hours:
            if line not in able:
                by_obstacle[self.obstacle(order.board, line)].append(line)
        excuses += [f"on {_listed(lines)}, {text}" for text, lines in by_obstacle.items()]
        return "; ".join(excuses)

    def _lack_of_time(self, order: Order, line: str, by: float) -> str:
        drafts = self._drafts[line]
        busy = [
            each.passes[-1].end for each in drafts[:1] if each.running and each.order is not order
        ]
        opens = self._worked(line, max([posix(order.release, -math.inf), *busy]))
        possible = sum(
            rate.boards_in(min(period.end, self._worked(line, by)) - max(period.start, opens))
            for period, rate in self._floor.options(order.board, line)
        )
        if possible < order.remaining and (possible or not busy):
            share = f"time for only {possible:,} of its {order.remaining:,} boards"
            return (
                f"has {share if possible else 'no working time for it'}{self._first_stop(line, by)}"
            )
        begun = bisect_left(drafts, by, key=lambda draft: draft.passes[0].start)
        others = (drafts[n] for n in reversed(range(begun)) if drafts[n].order is not order)
        if last_other := next(others, None):
            return f"is full until {self.when(last_other.passes[-1].end)}"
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
            if isinstance(found := floor.rough(board, line, without), Obstacle):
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
