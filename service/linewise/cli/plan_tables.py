"""Plans and explanations as tables for a terminal."""

from datetime import datetime
from typing import TYPE_CHECKING

from linewise.cli.common import stdout, table
from linewise.domain.fields import day_and_time
from linewise.domain.plan import LineStatus, Plan, Run

if TYPE_CHECKING:
    from linewise.planning import Explanation


def print_plan(plan: Plan) -> None:
    _print_runs(plan)
    _print_lines(plan)
    if plan.revision > 1:
        _print_changes(plan)
    _print_trouble(plan)
    costs = plan.cost_breakdown
    gap = "" if plan.gap is None else f", gap {plan.gap:.2%}"
    stdout.print(
        f"Plan {plan.revision} for {plan.site} at {_when(plan.planned_at)}: "
        f"{sum(run.quantity for run in plan.runs):,} boards planned, "
        f"{plan.unplanned_units:,} unplanned, late orders: {len(plan.late_orders)}"
    )
    stdout.print(
        f"Cost {plan.cost:,.0f} (production {costs.production:,.0f}, changeovers "
        f"{costs.changeovers:,.0f}, feeder moves {costs.feeder_moves:,.0f}){gap}"
    )


def print_explanation(explanation: "Explanation") -> None:
    due = f"due {_when(explanation.due)}" if explanation.due else "no due date"
    title = (
        f"{explanation.order}: {explanation.remaining:,} × {explanation.board}, "
        f"{explanation.priority} priority, {due}"
    )
    lines = table(title, "Line", ">Planned", ">Cycle s", ">Cost", "Ends", "Verdict")
    for option in explanation.lines:
        lines.add_row(
            option.line,
            f"{option.planned:,}",
            "" if option.cycle_seconds is None else f"{option.cycle_seconds:.1f}",
            "" if option.cost is None else f"{option.cost:,.0f}",
            _when(option.end),
            option.verdict,
        )
    stdout.print(lines)
    for reason in dict.fromkeys(run.reason for run in explanation.runs if run.reason):
        stdout.print(f"Late. {reason}")
    if left_out := explanation.unplanned:
        stdout.print(f"{left_out.quantity:,} unplanned. {left_out.reason}")


def _when(moment: datetime | None) -> str:
    return day_and_time(moment) if moment else ""


def _print_runs(plan: Plan) -> None:
    runs = table("Runs", "Line", "Order", "Board", ">Boards", ">Cycle s", "Start", "End", "Due", "")
    for run in plan.runs:
        runs.add_row(
            run.line,
            run.order,
            run.board,
            f"{run.quantity:,}",
            f"{run.cycle_seconds:.1f}",
            _when(run.start),
            _when(run.end),
            _when(run.due),
            _notes(run),
            style="red" if run.late else None,
        )
    stdout.print(runs if plan.runs else "No runs.")


def _notes(run: Run) -> str:
    moves = sum(each.feeder_moves for each in run.passes)
    mounts = sum(len(parts) for each in run.passes for parts in each.mount.values())
    notes = {
        "LATE": run.late,
        "running": run.running,
        "pinned": run.pinned,
        f"without {', '.join(run.stopped)}": run.stopped,
        f"{moves} feeder moves": moves,
        "trolley swap": any(each.trolley for each in run.passes),
        f"{mounts} to mount": mounts,
        "waits for parts": run.material_at,
        "estimate": any(each.estimated for each in run.passes),
    }
    return ", ".join(note for note, applies in notes.items() if applies)


def _print_lines(plan: Plan) -> None:
    lines = table("Lines", "Line", ">Load", "Bottleneck", "Stopped")
    for status in plan.lines:
        lines.add_row(status.line, f"{status.load:.0%}", status.bottleneck or "", _stopped(status))
    stdout.print(lines)


def _stopped(status: LineStatus) -> str:
    down = [] if status.up else [("whole line", status.until)]
    down += [(machine.machine, machine.until) for machine in status.machines if not machine.up]
    return ", ".join(f"{name} until {_when(until)}" if until else name for name, until in down)


def _print_changes(plan: Plan) -> None:
    changes = table("Changes since the previous plan", "Order", "From", "To", ">Boards")
    for change in plan.changes:
        source, target = change.source or "(new)", change.target or "(out)"
        if change.overtaken_by:
            changes.add_row(change.order, source, f"behind {change.overtaken_by}")
        else:
            changes.add_row(change.order, source, target, f"{change.quantity:,}")
    stdout.print(changes if plan.changes else "No changes since the previous plan.")


def _print_trouble(plan: Plan) -> None:
    trouble = table("Late and unplanned", "Order", ">Boards", "", "Why")
    for run in plan.runs:
        if run.late:
            trouble.add_row(run.order, f"{run.quantity:,}", "late", run.reason)
    for entry in plan.unplanned:
        trouble.add_row(entry.order, f"{entry.quantity:,}", "unplanned", entry.reason)
    if trouble.rows:
        stdout.print(trouble)
    for warning in plan.warnings:
        stdout.print(f"Warning: {warning}")
