"""A raw placement-program problem and its warm start, from parsed JSON."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict, ValidationError

from linewise.domain.errors import describe, quote, suggestion, unknown
from linewise.solvers.programs import Gantry, Part, Program, ProgramProblem, Trip, Turret

_Number = Annotated[float, Strict()]
_Whole = Annotated[
    int,
    Strict(),
    BeforeValidator(lambda x: int(x) if isinstance(x, float) and x.is_integer() else x),
]
_Pair = tuple[_Number, _Number]
_Index = Annotated[_Whole, Field(ge=-(10**9), le=10**9)]
_Pairs = tuple[tuple[_Index, _Index], ...]


class _Fields(BaseModel):
    model_config = ConfigDict(extra="allow")


class _Part(_Fields):
    width: _Whole = 1
    feeders: _Whole = 1
    nozzle: str | _Whole = ""
    fixed_slots: tuple[_Whole, ...] = ()
    tier: _Whole = 0


class _Problem(_Fields):
    problem: str
    machine: str
    parts: list[_Part]
    placements: list[tuple[_Number, _Number, _Whole]]
    slots: _Whole
    slot_pitch: _Number
    speed: _Pair
    acceleration: _Pair | None = None


class _TurretProblem(_Problem):
    index_seconds: _Number
    lead: _Whole
    carrier_speed: _Number


class _GantryProblem(_Problem):
    heads: _Whole
    head_pitch: _Number
    first_slot: _Pair
    pick_seconds: _Number
    place_seconds: _Number
    nozzle_change_seconds: _Number
    nozzle_changer: _Pair


class _Trip(_Fields):
    pick: _Pairs
    place: _Pairs


class _Program(_Fields):
    feeders: _Pairs
    steps: _Pairs = ()
    trips: list[_Trip] = []


_Model = TypeVar("_Model", bound=_Fields)
_MACHINES: dict[str, tuple[type[_Problem], Any]] = {
    "turret": (_TurretProblem, Turret),
    "gantry": (_GantryProblem, Gantry),
}


def program_problem(document: dict[str, object], ignore: Callable[[str], None]) -> ProgramProblem:
    """Raises ValueError. A field that is unknown, and no slip for a known one, goes to `ignore`."""
    name, choices = document.get("machine"), " or ".join(map(repr, _MACHINES))
    if not isinstance(name, str):
        raise ValueError(f'the field "machine" must be {choices}')
    if name not in _MACHINES:
        raise ValueError(f"{unknown('machine', name, _MACHINES)}: it must be {choices}")
    model, machine = _MACHINES[name]
    fields = _validated(model, document)
    strays = {
        stray: type(each) for each in (fields, *fields.parts) for stray in each.model_extra or ()
    }
    for stray, owner in strays.items():
        if hint := suggestion(stray.lower(), owner.model_fields):
            raise ValueError(f"unknown field {quote(stray)}{hint}")
        ignore(stray)
    figures = fields.model_dump(exclude={"problem", "machine", "parts", "placements", *strays})
    parts = [_part(number, part) for number, part in enumerate(fields.parts)]
    return ProgramProblem(machine(**figures), parts, fields.placements)


def program_from(document: object) -> Program:
    """Raises ValueError."""
    if not isinstance(document, dict) or not document.keys() & {"steps", "trips"}:
        raise ValueError(
            'expected a solution: a JSON object with "feeders", and "steps" or "trips"'
        )
    fields = _validated(_Program, document)
    trips = tuple(Trip(trip.pick, trip.place) for trip in fields.trips)
    return Program(fields.feeders, fields.steps, trips)


def program_document(problem: ProgramProblem, program: Program) -> dict[str, object]:
    if isinstance(problem.machine, Turret):
        return {"feeders": program.feeders, "steps": program.steps}
    return {"feeders": program.feeders, "trips": [trip._asdict() for trip in program.trips]}


def _part(number: int, part: _Part) -> Part:
    try:
        return Part(part.width, part.feeders, str(part.nozzle), part.fixed_slots, part.tier)
    except ValueError as error:
        raise ValueError(f"parts[{number}]: {error}") from None


def _validated(model: type[_Model], document: object) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise ValueError(describe(error)) from None
