"""A simulated factory: plans go in, events come out. It has no I/O and no real clock."""

from collections.abc import Callable
from datetime import datetime
from itertools import count
from math import ceil, inf
from secrets import token_hex

import simpy
from simpy.events import ProcessGenerator

from linewise.analysis.setups import Setups
from linewise.demo.crew import Crew, Surroundings
from linewise.demo.customers import Customers
from linewise.demo.ledger import Ledger
from linewise.domain.errors import InputError, unknown
from linewise.domain.events import EVENT_TYPES, Event, MachineDown, MachineUp, OrderCreated
from linewise.domain.fields import from_timestamp
from linewise.domain.plan import Plan
from linewise.domain.plant import Plant
from linewise_sim.stops import Luck

DEFAULT_LOAD = 0.7
_PROMISE_STEP_SECONDS = 300
"""A repair is promised for the next round five minutes after it will be done."""


class Twin:
    def __init__(
        self,
        plant: Plant,
        start: datetime,
        send: Callable[[Event], None],
        *,
        load: float = DEFAULT_LOAD,
        seed: int = 0,
        order_prefix: str | None = None,
    ) -> None:
        """`load` is roughly the share of the lines' time that the orders it makes up will fill."""
        self.plant = plant
        self.plan: Plan | None = None
        self.broken = dict.fromkeys(plant.line_by_machine, False)
        self.breakdowns = dict.fromkeys(plant.line_by_machine, 0)
        self.events_sent = dict.fromkeys(EVENT_TYPES, 0)
        self._start = start
        self._send = send
        # A service remembers ids for ever, so those of an earlier run must not come again.
        run_name = token_hex(3)
        self.event_prefix = f"twin-{run_name}-"
        self._event_ids = (f"{self.event_prefix}{number}" for number in count(1))
        self._env = simpy.Environment(start.timestamp())
        self.ledger = Ledger(plant)
        self.customers = Customers(plant, start, seed, order_prefix or f"WO-{run_name}")
        around = Surroundings(
            self._env, plant, self.ledger, Luck(seed), self.broken, self._emit, self._break_down
        )
        self.crews = [Crew(line, around) for line in plant.lines]
        self._env.process(self._take_orders(load))

    @property
    def now(self) -> datetime:
        return from_timestamp(int(self._env.now), self.plant.zone)

    def follow(self, plan: Plan) -> None:
        """Work to this plan from the next panel on."""
        self.plan = plan
        self.ledger.follow(plan)
        setups = Setups(self.plant, plan)
        for crew in self.crews:
            crew.follow(plan, setups)

    def advance(self, seconds: float) -> None:
        if (until := self._env.now + seconds) > self._env.now:
            self._env.run(until)

    def after(self, minutes: float, action: Callable[[], object]) -> None:
        def wait_and_act() -> ProcessGenerator:
            yield self._env.timeout(minutes * 60)
            action()

        self._env.process(wait_and_act())

    def stop_machine(self, machine: str, minutes: float) -> None:
        if machine not in self.broken:
            raise InputError(unknown("machine", machine, self.broken))
        if self.broken[machine]:
            raise InputError(f"{machine} is already stopped")
        self._break_down(machine, minutes * 60)

    def place_order(self, order: OrderCreated) -> None:
        self._emit(order)

    def close(self) -> None:
        """Report all that is built, and hand back the machines that nobody is left to repair."""
        for crew in self.crews:
            crew.report()
        for machine in [name for name, broken in self.broken.items() if broken]:
            self._mend(machine)

    def summary(self) -> str:
        hours = (self._env.now - self._start.timestamp()) / 3600
        return (
            f"In {hours:,.1f} simulated hours: "
            f"{sum(crew.boards_built for crew in self.crews):,} boards built, "
            f"new orders {self.events_sent['order.created']:,}, "
            f"breakdowns {sum(self.breakdowns.values()):,}, "
            f"events sent {sum(self.events_sent.values()):,}"
        )

    def _emit(self, event: Event) -> None:
        self.events_sent[event.type] += 1
        self._send(event.model_copy(update={"id": next(self._event_ids), "time": self.now}))

    def _take_orders(self, load: float) -> ProcessGenerator:
        while (seconds := self.customers.seconds_to_next_order(load)) < inf:
            yield self._env.timeout(seconds)
            self.place_order(self.customers.any_order(self.now))

    def _break_down(self, machine: str, repair_seconds: float) -> None:
        if self.broken[machine]:
            return
        self.broken[machine] = True
        self.breakdowns[machine] += 1
        steps = ceil((self._env.now + repair_seconds) / _PROMISE_STEP_SECONDS)
        promise = from_timestamp(steps * _PROMISE_STEP_SECONDS, self.plant.zone)
        self._emit(MachineDown(machine=machine, until=promise))
        self.after(repair_seconds / 60, lambda: self._mend(machine))

    def _mend(self, machine: str) -> None:
        self.broken[machine] = False
        self._emit(MachineUp(machine=machine))
