"""The line with a SimPy process for each station and an event for every move of a panel.

It measures nominal cycle times, and it is the standard that the quicker `flow` is tested against.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import simpy
from simpy.events import ProcessGenerator

from linewise_sim.flow import Passage
from linewise_sim.model import Setup, Station
from linewise_sim.stops import Stop

_PANELS_TIMED = 4


def board_by_board(setup: Setup, panels: int, stops: Iterable[Stop]) -> Passage:
    """Send panels through the line. `stops` come in panel order."""
    line = _Line(setup, panels, stops)
    line.env.run()
    return Passage(line.env.now, tuple(line.blocked_seconds), tuple(line.stopped_seconds))


def nominal_cycle_seconds(setup: Setup) -> float:
    """The time between two panels leaving the line when nothing goes wrong."""
    return _measure_cycle(setup.without_losses.seconds, setup.buffer_panels)


@lru_cache(maxsize=8192)
def _measure_cycle(seconds: tuple[float, ...], buffer_panels: int) -> float:
    setup = Setup(tuple(Station("", each) for each in seconds), buffer_panels)
    first, last = (board_by_board(setup, count, ()).last_exit for count in (1, 1 + _PANELS_TIMED))
    return (last - first) / _PANELS_TIMED


class _Line:
    def __init__(self, setup: Setup, panels: int, stops: Iterable[Stop]) -> None:
        self.env = simpy.Environment()
        self.blocked_seconds = [0.0] * len(setup.stations)
        self.stopped_seconds = [0.0] * len(setup.stations)
        self._stops = iter(stops)
        self._next_stop = next(self._stops, None)
        self._due: defaultdict[tuple[int, int], float] = defaultdict(float)
        # Each station but the first has a conveyor before it. A place on that conveyor is held
        # until the station lets the panel go, so the station itself counts as one more place.
        fed = range(1, len(setup.stations))
        self._arrived = {index: simpy.Store(self.env) for index in fed}
        self._places = {index: simpy.Container(self.env, setup.buffer_panels + 1) for index in fed}
        for index, seconds in enumerate(setup.seconds):
            self.env.process(self._station(index, seconds, panels))

    def _station(self, index: int, seconds: float, panels: int) -> ProcessGenerator:
        for panel in range(panels):
            if index in self._arrived:
                yield self._arrived[index].get()
            stop_seconds = self._take_stops(panel, index)
            self.stopped_seconds[index] += stop_seconds
            yield self.env.timeout(seconds + stop_seconds)
            if index + 1 in self._places:
                finished = self.env.now
                yield self._places[index + 1].put(1)
                self.blocked_seconds[index] += self.env.now - finished
                self._arrived[index + 1].put(panel)
            if index in self._places:
                self._places[index].get(1)

    def _take_stops(self, panel: int, index: int) -> float:
        while self._next_stop and self._next_stop.panel <= panel:
            self._due[self._next_stop.panel, self._next_stop.station] += self._next_stop.seconds
            self._next_stop = next(self._stops, None)
        return self._due.pop((panel, index), 0.0)
