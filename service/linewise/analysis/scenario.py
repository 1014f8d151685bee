"""A scenario: events that might happen, and changes that might be made to the plant."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeAlias, TypeVar, get_args

from pydantic import Field, ValidationError

from linewise.domain.errors import InputError, describe, quote, unknown
from linewise.domain.events import Event, parse_event, without_repeats
from linewise.domain.fields import Count, Id, Model
from linewise.domain.hours import Shift
from linewise.domain.plant import Line, Machine, MachineModel, Plant

MAX_EVENTS = 1_000
MAX_CHANGES = 50
_MAX_SHIFTS = 50
_MAX_BUFFER_BOARDS = 1_000


class AddMachine(Model):
    type: Literal["machine.add"] = "machine.add"
    line: Id
    machine: Id
    model: Id
    before: Id | None = None
    """The machine that it goes in front of. By default it goes last."""


class RemoveMachine(Model):
    type: Literal["machine.remove"] = "machine.remove"
    machine: Id


class SwapMachine(Model):
    """Puts another model in a machine's place, under the same id."""

    type: Literal["machine.swap"] = "machine.swap"
    machine: Id
    model: Id


class SetBuffer(Model):
    type: Literal["buffer.set"] = "buffer.set"
    line: Id
    boards: Count = Field(le=_MAX_BUFFER_BOARDS)


class SetShifts(Model):
    type: Literal["shifts.set"] = "shifts.set"
    shifts: tuple[Shift, ...] = Field(max_length=_MAX_SHIFTS)
    """An empty list means round the clock."""
    line: Id | None = None
    """By default, every line."""


PlantChange: TypeAlias = AddMachine | RemoveMachine | SwapMachine | SetBuffer | SetShifts
_CHANGE_TYPES: dict[str, type[PlantChange]] = {
    model.model_fields["type"].default: model for model in get_args(PlantChange)
}
_Item = TypeVar("_Item")


class Scenario(Model):
    events: tuple[Annotated[Event, Field(discriminator="type")], ...] = Field(
        (), json_schema_extra={"maxItems": MAX_EVENTS}
    )
    """Each takes effect at its `time`, or at once."""
    changes: tuple[Annotated[PlantChange, Field(discriminator="type")], ...] = Field(
        (), max_length=MAX_CHANGES
    )
    """Made in order, before any event."""
    machine_models: dict[Id, MachineModel] = Field(default_factory=dict, max_length=MAX_CHANGES)
    """Added to the plant's models, or replacing those of the same name."""


def parse_scenario(data: object, plant: Plant) -> Scenario:
    """Turn a decoded request into a scenario whose changes fit the plant. `id` is left aside."""
    if not isinstance(data, dict):
        raise InputError(f"a scenario is an object with events or changes, not {quote(data)}")
    if strange := [key for key in data if key != "id" and key not in Scenario.model_fields]:
        raise InputError(unknown("scenario field", str(strange[0]), Scenario.model_fields))
    events = _parse_list(data, "event", MAX_EVENTS, lambda item: parse_event(item, plant.zone))
    try:
        scenario = Scenario(
            events=tuple(without_repeats(events)),
            changes=tuple(_parse_list(data, "change", MAX_CHANGES, _parse_change)),
            machine_models=data.get("machine_models", {}),
        )
    except ValidationError as error:
        raise InputError(describe(error)) from None
    changed_plant(plant, scenario)
    return scenario


def changed_plant(plant: Plant, scenario: Scenario) -> Plant:
    if scenario.machine_models:
        models = plant.machine_models | scenario.machine_models
        plant = _checked(plant, "machine_models", machine_models=models)
    for number, change in enumerate(scenario.changes, 1):
        name = f"change {number} ({change.type})"
        try:
            lines = {line.id: line for line in _changed_lines(plant, change)}
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        plant = _checked(plant, name, lines=tuple((plant.line_by_id | lines).values()))
    return plant


def _parse_list(
    data: dict[str, Any], noun: str, limit: int, parse: Callable[[object], _Item]
) -> list[_Item]:
    items = data.get(f"{noun}s", [])
    if not isinstance(items, list):
        raise InputError(f"{noun}s must be a list, not {quote(items)}")
    if len(items) > limit:
        raise InputError(f"a scenario may have {limit:,} {noun}s, and this has {len(items):,}")
    parsed = []
    for number, item in enumerate(items, 1):
        try:
            parsed.append(parse(item))
        except InputError as error:
            raise InputError(f"{noun} {number}: {error}") from None
    return parsed


def _parse_change(data: object) -> PlantChange:
    kind = data.get("type") if isinstance(data, dict) else None
    if not isinstance(kind, str):
        raise InputError(
            f"a change is an object with a type, such as 'buffer.set', not {quote(data)}"
        )
    if kind not in _CHANGE_TYPES:
        raise InputError(unknown("change type", kind, _CHANGE_TYPES))
    try:
        return _CHANGE_TYPES[kind].model_validate(data)
    except ValidationError as error:
        raise InputError(describe(error)) from None


def _checked(plant: Plant, name: str, **fields: Any) -> Plant:
    try:
        return plant.changed(**fields)
    except ValidationError as error:
        raise InputError(f"{name}: {describe(error)}") from None


def _changed_lines(plant: Plant, change: PlantChange) -> list[Line]:
    match change:
        case AddMachine():
            return [_with_machine(_line(plant, change.line), change)]
        case RemoveMachine():
            return [_without_machine(_line_of(plant, change.machine), change.machine)]
        case SwapMachine():
            line, new = _line_of(plant, change.machine), _machine(change)
            machines = tuple(new if old.id == new.id else old for old in line.machines)
            return [line.model_copy(update={"machines": machines})]
        case SetBuffer():
            return [_line(plant, change.line).model_copy(update={"buffer_boards": change.boards})]
        case SetShifts():
            lines = [_line(plant, change.line)] if change.line else plant.lines
            return [line.model_copy(update={"shifts": change.shifts}) for line in lines]


def _machine(change: AddMachine | SwapMachine) -> Machine:
    return Machine(id=change.machine, model=change.model)


def _with_machine(line: Line, change: AddMachine) -> Line:
    ids = [machine.id for machine in line.machines]
    if change.before and change.before not in ids:
        raise InputError(f"line {line.id}: {unknown('machine', change.before, ids)}")
    place = ids.index(change.before) if change.before else len(ids)
    machines = (*line.machines[:place], _machine(change), *line.machines[place:])
    return line.model_copy(update={"machines": machines})


def _without_machine(line: Line, machine: str) -> Line:
    if len(line.machines) == 1:
        raise InputError(f"{machine} is the last machine on line {line.id}; use a line.down event")
    machines = tuple(each for each in line.machines if each.id != machine)
    maintenance = tuple(stop for stop in line.maintenance if stop.machine != machine)
    return line.model_copy(update={"machines": machines, "maintenance": maintenance})


def _line(plant: Plant, name: str) -> Line:
    if name not in plant.line_by_id:
        raise InputError(unknown("line", name, plant.line_by_id))
    return plant.line_by_id[name]


def _line_of(plant: Plant, machine: str) -> Line:
    if machine not in plant.line_by_machine:
        raise InputError(unknown("machine", machine, plant.line_by_machine))
    return plant.line_by_machine[machine]
