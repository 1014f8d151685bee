"""`linewise reels`: which reels to keep fixed."""

import json

from linewise.cli.common import (
    AsJson,
    Now,
    OrdersFile,
    PlantFile,
    Seed,
    print_json,
    progress,
    stdout,
    table,
)
from linewise.cli.plan import plan_from_files


def reels(
    plant: PlantFile, orders: OrdersFile, now: Now = None, seed: Seed = 0, as_json: AsJson = False
) -> None:
    """Recommend which reels to keep fixed on each machine, and say what that saves."""
    from linewise.analysis.fixed_reels import advise

    state, plan = plan_from_files(plant, orders, None, now, seed)
    with progress("Trying fixed reels") as report:
        advice = advise(state, plan, seed, report)
    if as_json:
        print_json(advice)
        return
    if not advice.fixed_reels:
        stdout.print("Fixing more reels would save nothing on these orders.")
        return
    figures = table(
        "On these orders", "", ">Cost", ">Changeover hours", ">Reels mounted", ">Orders missed"
    )
    for name, each in (("As it is", advice.before), ("With fixed reels", advice.after)):
        counts = map(str, (each.reels_mounted, each.missed_orders))
        figures.add_row(name, f"{each.cost:,.0f}", f"{each.changeover_hours:.1f}", *counts)
    stdout.print(figures)
    stdout.print(
        f"That saves {advice.saving:,.0f}. Mounting them costs {advice.one_off_cost:,.0f}, once."
    )
    stdout.print("Add these to the machines in the plant file:")
    for machine, parts in advice.fixed_reels.items():
        stdout.print(
            f"\n# {machine}\nfixed_reels: {json.dumps(parts, ensure_ascii=False)}", soft_wrap=True
        )
