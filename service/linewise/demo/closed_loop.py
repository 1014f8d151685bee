"""The demo: a broker, the service and the simulated factory together, on the example plant."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from linewise.analysis.wording import describe_event
from linewise.demo.link import Link
from linewise.demo.metrics import TwinCollector
from linewise.demo.narrator import Narrator, Say
from linewise.demo.twin import Twin
from linewise.domain.errors import InputError
from linewise.domain.fields import to_instant
from linewise.domain.plant import Plant
from linewise.files import read_plant
from linewise.runtime.service import DemoActions, Service
from linewise.runtime.settings import Settings, read_settings
from linewise.runtime.web.views import RushOrder, StopMachine

EXAMPLE_PLANT = Path(__file__).with_name("plant.yaml")
# Board, quantity and hours until due. Some are due soon, so that a breakdown forces a choice.
_OPENING_ORDERS = (
    ("led-panel", 700, 15),
    ("motor-drive", 1100, 9),
    ("sensor-node", 3200, 16),
    ("gateway", 800, 30),
    ("io-module", 1500, 34),
    ("power-supply", 1800, 58),
    ("gateway", 1400, 80),
)
_OPENING_BREAKDOWN, _BREAKDOWN_MINUTES = "L1-CS2", 125


class Demo:
    """A context manager. Its state lives in a temporary folder and goes with it."""

    service: Service

    def __init__(self, say: Say, *, http: str | None, seed: int) -> None:
        self._say = say
        self._http = http
        self._link: Link | None = None
        self._running = ExitStack()
        self.plant = read_plant(EXAMPLE_PLANT)
        self.twin = Twin(
            self.plant,
            _next_monday_morning(self.plant),
            lambda event: self._connected().send(event),
            seed=seed,
            order_prefix="WO",
        )

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            folder = stack.enter_context(TemporaryDirectory(prefix="linewise-demo-"))
            settings = read_settings(
                Settings, state=folder, http=self._http, follow_clock=True, allow_changes=True
            )
            actions = DemoActions(self._stop_machine, self._rush_order)
            self.service = stack.enter_context(
                Service(EXAMPLE_PLANT, _with_own_broker(settings), demo=actions)
            )
            self.service.registry.register(TwinCollector(self.twin))
            self._link = stack.enter_context(Link(self.service.broker, self.plant.site))
            stack.enter_context(Narrator(self.service.broker, self.plant, self._say))
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def wait_until_ready(self, interrupted: Callable[[], bool]) -> bool:
        link = self._connected()
        link.publish(self.twin, 0)
        return link.wait_for_plan(interrupted) is not None

    def run(self, speed: float, done: Callable[[], bool]) -> None:
        """Open with a few orders, a breakdown and a rush order, and leave the rest to chance."""
        twin, link = self.twin, self._connected()
        with link.between_steps():
            for terms in _OPENING_ORDERS:
                twin.place_order(twin.customers.order(twin.now, *terms))
            twin.after(20, lambda: twin.place_order(twin.customers.any_order(twin.now)))
            twin.after(50, self._break_a_machine)
            twin.after(110, lambda: twin.place_order(twin.customers.rush_order(twin.now)))
        link.run(twin, speed, done)

    def _break_a_machine(self) -> None:
        """One whose line can carry on without it, so that the opening shows a rebalancing."""
        if not self.twin.broken[_OPENING_BREAKDOWN]:
            self.twin.stop_machine(_OPENING_BREAKDOWN, _BREAKDOWN_MINUTES)

    def _stop_machine(self, request: StopMachine) -> str:
        with self._connected().between_steps():
            self.twin.stop_machine(request.machine, request.minutes)
        return f"{request.machine} is stopped for {request.minutes:g} simulated minutes."

    def _rush_order(self, request: RushOrder) -> str:
        with self._connected().between_steps():
            order = self.twin.customers.rush_order(self.twin.now, request.board, request.quantity)
            self.twin.place_order(order)
        return f"{describe_event(order)}."

    def _connected(self) -> Link:
        if self._link is None:
            raise InputError("the demo is still starting")
        return self._link


def _with_own_broker(settings: Settings) -> Settings:
    """LINEWISE_BROKER may name a real plant's broker, which made-up orders must never reach."""
    unset = {name: None for name in Settings.model_fields if name.startswith("broker")}
    return settings.model_copy(update=unset)


def _next_monday_morning(plant: Plant) -> datetime:
    """So that the lines are at work whenever the demo is run."""
    today = datetime.now(plant.zone).date()
    return to_instant(f"{today + timedelta(days=7 - today.weekday())}T06:00", plant.zone)
