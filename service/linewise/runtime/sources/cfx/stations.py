"""CFX's messages about a station: its states, its faults and its work."""

from collections.abc import Iterator
from datetime import datetime

from linewise.domain.errors import quote
from linewise.domain.fields import Model, Side
from linewise.runtime.sources import signals, values
from linewise.runtime.sources.cfx import messages
from linewise.runtime.sources.cfx.messages import Identifier, Work, parse
from linewise.runtime.sources.cfx.work_orders import order_being_built
from linewise.runtime.sources.declarations import CfxSource
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.memory import Shelf
from linewise.runtime.sources.signals import Condition, PassedOver, Signal

# SEMI E58 codes by how they start, which also places a vendor's 5312 or 22A0. The longest counts.
_CONDITIONS: dict[str, Condition] = {
    "1": "running",
    "2": "idle",  # Standby: blocked, starved, no operator.
    "3": "idle",  # Engineering.
    "4": "maintenance",  # Scheduled downtime.
    "44": "setup",  # A change of consumables.
    "45": "setup",
    "46": "setup",  # A production test.
    "5": "stopped",  # Unscheduled downtime.
    "55": "setup",  # A change of consumables.
    "6": "idle",  # Outside the shifts, which the plan already knows.
    "62": "maintenance",  # Installation.
    "63": "maintenance",  # Modification.
}
_CODE_LENGTH = 4
_STOPPING_SEVERITIES = "error", "alarm"
_ANY_LANE = ""


class _Setup(Model):
    """What a recipe or the start of a transaction says of the work."""

    order: Identifier = Identifier()
    side: Side | None = None
    units: int | None = None
    is_from_recipe: bool = True
    began: datetime | None = None
    is_completed: bool = False


_RECIPES = Shelf("recipe", dict[str, _Setup])
_TRANSACTIONS = Shelf("transaction", _Setup, passing=True)


class StationMessages:
    """Each method reads the body of one kind of message."""

    def __init__(self, scene: Scene, source: CfxSource, name: str, time: datetime | None) -> None:
        self._scene, self._source, self._name, self._time = scene, source, name, time
        self._key = source.name, name

    def state_changed(self, body: object) -> Iterator[Signal]:
        code = parse(messages.StateChanged, body).new_state
        if code is None:
            yield signals.Unknown(self._name, "its NewState is missing")
        elif condition := values.look_up(code, self._source.states) or _standard_condition(code):
            yield signals.InCondition(self._name, condition, self._time)
        else:
            yield signals.Unknown(self._name, f"its state {quote(code)} is not listed under states")

    def went_offline(self, _: object) -> Iterator[Signal]:
        yield signals.Unknown(self._name, "it has gone offline, and given no state since")

    def fault_occurred(self, body: object) -> Iterator[Signal]:
        fault = parse(messages.FaultOccurred, body).fault
        if (fault.severity or "").lower() in _STOPPING_SEVERITIES:
            yield signals.Fault(self._name, _guid(fault.fault_occurrence_id), True, self._time)
        else:
            yield PassedOver("only an Error or an Alarm stops a machine")

    def fault_cleared(self, body: object) -> Iterator[Signal]:
        fault = parse(messages.FaultDetails, body)
        yield signals.Fault(self._name, _guid(fault.fault_occurrence_id), False, self._time)

    def recipe_activated(self, body: object) -> Iterator[Signal]:
        work = parse(Work, body)
        recipe = _Setup(
            order=work.work_order_identifier,
            side=values.as_side(work.relevant_surface),
            units=round(work.expected_units_per_work_transaction) or None,
        )
        others = self._recipes if work.lane else {}
        recipes = others | {work.lane or _ANY_LANE: recipe, _ANY_LANE: recipe}
        self._scene.memory.put(_RECIPES, *self._key, value=recipes)
        yield signals.Noted()

    def work_started(self, body: object) -> Iterator[Signal]:
        work = parse(Work, body)
        if work.transaction_id is None:
            yield PassedOver("it has no TransactionID")
            return
        setup = _overlaid(self._recipe(work.lane), work)
        if (known := self._transaction(work)) is None or not known.is_completed:
            self._keep(work, setup.model_copy(update={"began": self._time or self._scene.now}))
        yield signals.Noted()

    def work_completed(self, body: object) -> Iterator[Signal]:
        work = parse(Work, body)
        setup = _overlaid(self._transaction(work) or self._recipe(work.lane), work)
        if setup.is_completed:
            yield PassedOver("its transaction was already completed")
            return
        if work.result.lower() != "completed":
            yield PassedOver(f"its result is {quote(work.result)}")
            return
        self._keep(work, _Setup(is_completed=True))
        if setup.began:
            yield signals.Worked(self._name, setup.began, self._time)
        order = order_being_built(self._scene, setup.order)
        job = signals.Job(order, setup.side, setup.is_from_recipe)
        # With no word on its units, a transaction is one panel.
        count = 1 if setup.units is None else setup.units
        yield signals.Increment(self._name, count, job, self._time, in_panels=setup.units is None)

    @property
    def _recipes(self) -> dict[str, _Setup]:
        return self._scene.memory.get(_RECIPES, *self._key) or {}

    def _recipe(self, lane: str | None) -> _Setup:
        return self._recipes.get(lane or _ANY_LANE) or self._recipes.get(_ANY_LANE, _Setup())

    def _transaction(self, work: Work) -> _Setup | None:
        return self._scene.memory.get(_TRANSACTIONS, *self._key, _guid(work.transaction_id))

    def _keep(self, work: Work, setup: _Setup) -> None:
        if name := _guid(work.transaction_id):
            self._scene.memory.put(_TRANSACTIONS, *self._key, name, value=setup)


def _overlaid(setup: _Setup, work: Work) -> _Setup:
    news: dict[str, object] = {}
    if work.work_order_identifier.work_order_id:
        news |= {"order": work.work_order_identifier, "is_from_recipe": False}
    if side := values.as_side(work.relevant_surface):
        news["side"] = side
    if work.units:  # They may share a panel's identifier, so each entry counts.
        news["units"] = sum((unit.status or "Pass").lower() == "pass" for unit in work.units)
    elif work.unit_count:
        news["units"] = work.unit_count
    return setup.model_copy(update=news)


def _standard_condition(code: str) -> Condition | None:
    is_code = len(code) == _CODE_LENGTH
    return _CONDITIONS.get(code[:2]) or _CONDITIONS.get(code[0]) if is_code else None


def _guid(text: str | None) -> str:
    return (text or "").lower()
