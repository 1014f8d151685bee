"""The state that a scenario leads to.

An event on the floor is news of the present, but one in a scenario may lie ahead. The planner is
told of it now, in terms that keep its time: a future outage becomes planned maintenance, and a
future order is released when it would arrive.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from linewise.analysis.scenario import Scenario, changed_plant
from linewise.analysis.schedules import simulation_end
from linewise.domain.errors import InputError, RejectedEventError
from linewise.domain.events import (
    Event,
    LineDown,
    LineUp,
    MachineDown,
    MachineUp,
    MaterialUpdated,
    OrderCreated,
)
from linewise.domain.hours import Maintenance
from linewise.domain.rules import apply
from linewise.domain.state import State

_Availability = MachineDown | MachineUp | LineDown | LineUp


class _Resource(NamedTuple):
    line: str
    machine: str | None


@dataclass
class _Outage:
    start: datetime | None
    """None where it has already begun."""
    end: datetime | None
    repaired: bool = False


def state_under(state: State, scenario: Scenario, now: datetime) -> State:
    """Raises RejectedEventError, naming the event, where the scenario does not fit the state."""
    state = replace(state, plant=changed_plant(state.plant, scenario))
    outages: dict[_Resource, list[_Outage]] = {}
    numbered = enumerate(scenario.events, 1)
    for number, event in sorted(numbered, key=lambda pair: max(pair[1].time or now, now)):
        ahead = event.time if event.time and event.time > now else None
        try:
            if ahead and isinstance(event, MaterialUpdated):
                raise InputError("stock is what is on hand now; give what comes later as arrivals")
            applied = apply(state, _released_at(ahead, event), now)
            if ahead and isinstance(event, _Availability):
                _foresee(outages, state, event, ahead, now)
            else:
                state = applied
        except InputError as error:
            raise RejectedEventError(
                f"event {event.id or number} ({event.type}): {error}"
            ) from None
    for resource, foreseen in outages.items():
        for outage in foreseen:
            state = _with_outage(state, resource, outage, now)
    return state


def _released_at(arrival: datetime | None, event: Event) -> Event:
    if arrival and isinstance(event, OrderCreated):
        return event.model_copy(update={"release": max(event.release or arrival, arrival)})
    return event


def _foresee(
    outages: dict[_Resource, list[_Outage]],
    state: State,
    event: _Availability,
    time: datetime,
    now: datetime,
) -> None:
    if isinstance(event, MachineDown | MachineUp):
        resource = _Resource(state.plant.line_by_machine[event.machine].id, event.machine)
        present = state.machine_outage(event.machine)
    else:
        resource, present = _Resource(event.line, None), state.line_outage(event.line)
    if resource not in outages:
        back = present.until if present and present.until and present.until > now else None
        outages[resource] = [_Outage(None, back)] if present else []
    known = outages[resource]
    latest = known[-1] if known and not known[-1].repaired else None
    if isinstance(event, MachineUp | LineUp):
        if latest:
            latest.end, latest.repaired = time, True
    elif event.until and event.until <= time:
        raise InputError("until must be later than the event's time")
    elif latest and (latest.end is None or latest.end >= time):
        latest.end = event.until
    else:
        known.append(_Outage(time, event.until))


def _with_outage(state: State, resource: _Resource, outage: _Outage, now: datetime) -> State:
    if outage.start is None:
        down: Event = (
            MachineDown(machine=resource.machine, until=outage.end)
            if resource.machine
            else LineDown(line=resource.line, until=outage.end)
        )
        return apply(state, down, now)
    plant = state.plant
    end = outage.end or simulation_end(plant, now)
    if end <= outage.start:
        return state
    line = plant.line_by_id[resource.line]
    stop = Maintenance(start=outage.start, end=end, machine=resource.machine)
    line = line.model_copy(update={"maintenance": (*line.maintenance, stop)})
    lines = tuple((plant.line_by_id | {line.id: line}).values())
    return replace(state, plant=plant.changed(lines=lines))
