"""Validations, what-ifs and sweeps as tables for a terminal."""

from linewise.analysis import Scenario, Sweep, Validation, WhatIf, wording
from linewise.cli.common import stdout, table

_MOST_ORDERS_SHOWN = 30


def print_validation(validation: Validation) -> None:
    for fault in validation.faults:
        stdout.print(f"FAILED: {fault}", style="red")
    if not validation.runs:
        stdout.print("The plan has no runs to simulate.")
        return
    _print_cycles(validation)
    _print_stations(validation)
    _print_throughput(validation)
    failed = sum(not run.ok for run in validation.runs)
    total = len(validation.runs)
    stdout.print(
        f"{failed} of {total} runs FAILED."
        if failed
        else f"The simulator confirms the cycle time of every run ({total})."
    )
    if on_trust := sum(bool(run.on_trust) for run in validation.runs):
        stdout.print(f"In {on_trust} of them, a machine with no program was taken at its word.")
    if any(line.suggested_efficiency for line in validation.lines):
        stdout.print(f"Replications: {validation.replications}. Brackets hold 95% intervals.")
    else:
        stdout.print("The plant gives no loss figures, so each line runs at its own efficiency.")


def print_what_if(result: WhatIf, scenario: Scenario) -> None:
    for step in wording.describe_scenario(scenario):
        stdout.print(f"- {step}")
    stdout.print()
    _print_orders(result)
    lines = table("Lines", "Line", ">Utilisation", ">Change", ">OEE", ">Change")
    for line, change in result.difference.lines.items():
        outlook = result.scenario.lines[line]
        lines.add_row(
            line,
            f"{outlook.utilisation.mean:.1%}",
            wording.figure(change.utilisation, "+.1%"),
            f"{outlook.oee.mean:.1%}" if outlook.oee else "idle",
            wording.figure(change.oee, "+.1%"),
        )
    summary = table("Result", "", ">Baseline", ">Scenario", ">Difference")
    for row in wording.headline_figures(result):
        summary.add_row(*row)
    stdout.print(lines, summary, wording.basis(result.replications, result.seed), sep="")


def print_sweep(result: Sweep) -> None:
    lasting = f"{result.hours:g} hours" if result.hours else "the whole horizon"
    failures = table(
        f"What losing one machine for {lasting} adds, worst first",
        *("Machine", "Line", ">Unplanned boards", ">Orders not on time", ">Cost"),
    )
    for failure in result.failures:
        failures.add_row(
            failure.machine,
            failure.line,
            f"{failure.unplanned_units:+,}",
            wording.figure(failure.missed_orders, "+.1f"),
            wording.figure(failure.simulated_cost, "+,.0f"),
        )
    baseline = result.baseline
    stdout.print(failures)
    stdout.print(
        f"With no failure: {baseline.unplanned_units:,} boards unplanned, "
        f"{baseline.missed_orders.mean:.1f} orders not on time, "
        f"cost {baseline.simulated_cost.mean:,.0f}."
    )
    stdout.print(wording.basis(result.replications, result.seed))


def _print_cycles(validation: Validation) -> None:
    runs = table("Nominal cycles", "Line", "Order", "Board", ">Planned s", ">Simulated s", "")
    for run in validation.runs:
        simulated = run.simulated_cycle_seconds
        runs.add_row(
            run.line,
            run.order,
            run.board,
            f"{run.planned_cycle_seconds:.2f}",
            "" if simulated is None else f"{simulated:.2f}",
            "ok" if run.ok else f"FAILED: {'; '.join(run.faults)}",
            style=None if run.ok else "red",
        )
    stdout.print(runs)


def _print_stations(validation: Validation) -> None:
    stations = table(
        "Stations while their line runs",
        *("Line", "Station", ">Busy", ">Blocked", ">Starved", ">Stopped"),
    )
    for line in validation.lines:
        for each in line.stations:
            shares = each.busy, each.blocked, each.starved, each.stopped
            stations.add_row(line.line, each.station, *(f"{share:.1%}" for share in shares))
    stdout.print(stations)


def _print_throughput(validation: Validation) -> None:
    lines = table(
        "Boards an hour, and the efficiency to plan with",
        *("Line", "Bottleneck", ">Nominal", ">Effective", ">Assumed", ">Suggested"),
    )
    for line in validation.lines:
        lines.add_row(
            line.line,
            line.bottleneck,
            f"{line.nominal_boards_per_hour:.1f}",
            wording.figure(line.boards_per_hour, ".1f"),
            f"{line.assumed_efficiency:.2f}",
            wording.figure(line.suggested_efficiency, ".2f"),
        )
    stdout.print(lines)


def _print_orders(result: WhatIf) -> None:
    orders = wording.orders_by_concern(result)
    rows = table(
        "Orders, the most affected first",
        *("Order", "Due", ">On time", "P50 finish", "P90 finish", ">Hours later"),
    )
    for order in orders[:_MOST_ORDERS_SHOWN]:
        outlook = result.scenario.orders.get(order) or result.baseline.orders[order]
        before = wording.order_figures(result.baseline, order)[0]
        after, *finishes = wording.order_figures(result.scenario, order)
        change = result.difference.orders.get(order)
        chance = after if before == after else f"{before} → {after}"
        delay = wording.figure(change.finish_hours if change else None, "+.1f")
        rows.add_row(order, wording.when(outlook.due), chance, *finishes, delay)
    if (more := len(orders) - _MOST_ORDERS_SHOWN) > 0:
        rows.caption = f"and {more:,} more, which --json and --report list"
    stdout.print(rows if orders else "No open orders.")
