"""Events, changes and figures in a planner's words, for the terminal and the report alike."""

from datetime import datetime

from linewise.analysis import scenario as changes
from linewise.analysis.results import Estimate, Outcome, WhatIf
from linewise.domain import events
from linewise.domain.fields import day_and_time
from linewise.domain.hours import WEEKDAYS, Shift

_NONE = "–"


def when(moment: datetime | None) -> str:
    return day_and_time(moment) if moment else _NONE


def figure(value: Estimate | None, style: str) -> str:
    """A mean with its interval, as in "3.2 (2.9 to 3.5)". An interval of no width is left out."""
    if value is None:
        return _NONE
    style = f"+z{style[1:]}" if style.startswith("+") else f"z{style}"  # No "-0.0".
    mean, low, high = (format(each, style) for each in (value.mean, value.low, value.high))
    return mean if low == high else f"{mean} ({low} to {high})"


def headline_figures(result: WhatIf) -> list[tuple[str, str, str, str]]:
    """Rows of name, baseline, scenario and difference."""
    sides = result.baseline, result.scenario, result.difference
    exact = {"Cost": "cost", "Late orders": "late_orders", "Unplanned boards": "unplanned_units"}
    rows = []
    for name, field in exact.items():
        before, after, change = (getattr(side, field) for side in sides)
        rows.append((f"{name} in the plan", f"{before:,.0f}", f"{after:,.0f}", f"{change:+,.0f}"))
    for name, field, style in (
        ("Cost", "simulated_cost", ",.0f"),
        ("Orders not on time", "missed_orders", ".1f"),
    ):
        before, after, change = (getattr(side, field) for side in sides)
        texts = figure(before, style), figure(after, style), figure(change, f"+{style}")
        rows.append((f"{name}, simulated", *texts))
    return rows


def orders_by_concern(result: WhatIf) -> list[str]:
    """Orders that come or go with the scenario, then those it harms most, then those at risk."""
    before, after = result.baseline.on_time_probability, result.scenario.on_time_probability

    def concern(order: str) -> tuple[bool, float, float, float]:
        if (change := result.difference.orders.get(order)) is None:
            return False, 0, 0, 0
        delay = change.finish_hours.mean if change.finish_hours else 0
        return True, -abs(change.on_time_probability.mean), after[order], -abs(delay)

    return sorted(after | before, key=concern)


def order_figures(outcome: Outcome, order: str) -> tuple[str, str, str]:
    """The chance of being on time, and the P50 and P90 finish."""
    if (outlook := outcome.orders.get(order)) is None:
        return _NONE, _NONE, _NONE
    chance = f"{outcome.on_time_probability[order]:.0%}"
    if outlook.finish_p50 is None:
        return chance, "unplanned" if outlook.unplanned_units else "unfinished", _NONE
    return chance, when(outlook.finish_p50), when(outlook.finish_p90)


def basis(replications: int, seed: int) -> str:
    if replications == 0:
        return (
            "The plant gives no breakdowns or reel changes, so nothing is left to chance "
            "and every probability is 0% or 100%."
        )
    if replications == 1:
        return f"One replication, seed {seed}. That is a single draw, with no intervals."
    return f"{replications} replications, seed {seed}. Brackets hold 95% confidence intervals."


def describe_scenario(scenario: changes.Scenario) -> list[str]:
    return [
        *(f"The machine model {name} is defined" for name in scenario.machine_models),
        *map(_describe_change, scenario.changes),
        *(
            f"{when(event.time)}: {describe_event(event)}" if event.time else describe_event(event)
            for event in scenario.events
        ),
    ]


def describe_event(event: events.Event) -> str:
    match event:
        case events.OrderCreated():
            due = f", due {when(event.due)}" if event.due else ""
            priority = "" if event.priority == "normal" else f", {event.priority} priority"
            return f"{event.order} asks for {event.quantity:,} × {event.board}{due}{priority}"
        case events.OrderUpdated():
            terms = (
                f"{name} {when(value) if isinstance(value, datetime) else value}"
                for name, value in event.changes.items()
            )
            return f"{event.order} changes to {', '.join(terms)}"
        case events.OrderCancelled():
            return f"{event.order} is cancelled"
        case events.OrdersSynced():
            return f"The open orders become a list of {len(event.orders):,}"
        case events.OrderClosed():
            return f"{event.order} is closed short"
        case events.OrderScrapped():
            return f"{event.line} has scrapped {event.scrapped:,} of {event.order}"
        case events.OrderProgress():
            return f"{event.line} has built {event.completed:,} of {event.order}"
        case events.OrderPinned():
            turn = f", after {event.after}" if event.after else ", to go next" * event.first
            return f"{event.order} is pinned to {event.line}{turn}"
        case events.OrderUnpinned():
            return f"{event.order} may go to any line"
        case events.OrderHeld():
            return f"{event.order} is put on hold"
        case events.OrderResumed():
            return f"{event.order} is resumed"
        case events.MaterialUpdated():
            on_hand = "unlimited" if event.quantity is None else f"{event.quantity:,} on hand"
            arrivals = (f"{each.quantity:,} more on {when(each.time)}" for each in event.arrivals)
            return f"{event.part}: {', '.join([on_hand, *arrivals])}"
        case events.ReelsReported():
            return f"The reels on {event.machine} are reported ({len(event.reels):,})"
        case events.ChangeoverBegun():
            return f"{event.line} is changing over to {event.order}"
        case events.MachineDown() | events.LineDown():
            name = event.machine if isinstance(event, events.MachineDown) else event.line
            return f"{name} is down" + (f" until {when(event.until)}" if event.until else "")
        case events.MachineUp() | events.LineUp():
            name = event.machine if isinstance(event, events.MachineUp) else event.line
            return f"{name} works again"


def _describe_change(change: changes.PlantChange) -> str:
    match change:
        case changes.AddMachine():
            return f"{change.machine} ({change.model}) is added to {change.line}"
        case changes.RemoveMachine():
            return f"{change.machine} is removed"
        case changes.SwapMachine():
            return f"{change.machine} is swapped for the model {change.model}"
        case changes.SetBuffer():
            return f"Each conveyor of {change.line} holds {change.boards}"
        case changes.SetShifts():
            hours = "; ".join(map(_describe_shift, change.shifts)) or "round the clock"
            return f"{change.line or 'Every line'} works {hours}"


def _describe_shift(shift: Shift) -> str:
    days = "daily" if set(shift.days) == set(WEEKDAYS) else ", ".join(shift.days).title()
    return f"{days} {shift.start:%H:%M}–{shift.end:%H:%M}"
