"""The report's text and tables."""

from html import escape

from linewise.analysis import wording
from linewise.analysis.report import charts
from linewise.analysis.report.markup import document, table
from linewise.analysis.results import WhatIf
from linewise.analysis.scenario import Scenario

_MOST_ORDERS_CHARTED = 40
_MOST_STEPS_LISTED = 30


def html_report(result: WhatIf, scenario: Scenario) -> str:
    orders = wording.orders_by_concern(result)
    body = f"""<p class="note">As of {result.now:%a %d %b %Y, %H:%M}.
{wording.basis(result.replications, result.seed)}</p>
<section><h2>Scenario</h2>{_steps(scenario)}</section>
<section class="summary"><h2>Result</h2>
{table(("", "Baseline", "Scenario", "Difference"), wording.headline_figures(result))}
</section>
{_order_charts(result, orders)}
<section><h2>Lines</h2>
<p class="note">Utilisation is the share of a line's working time within the horizon that goes on
building and changeovers. OEE is the share of that which the boards would need at the nominal rate.
</p>
{charts.LEGEND}<div class="chart">{charts.lines_chart(result)}</div>
{_lines_table(result)}
</section>
{_reasons(result, orders)}
<section><h2>All orders</h2>{_orders_table(result, orders)}</section>"""
    return document(f"What-if for {result.site}", body)


def _steps(scenario: Scenario) -> str:
    steps = wording.describe_scenario(scenario) or ["Nothing changes"]
    if (more := len(steps) - _MOST_STEPS_LISTED) > 0:
        steps[_MOST_STEPS_LISTED:] = [f"and {more:,} more"]
    return "<ul>" + "".join(f"<li>{escape(step)}</li>" for step in steps) + "</ul>"


def _order_charts(result: WhatIf, orders: list[str]) -> str:
    if not orders:
        return ""
    shown = orders[:_MOST_ORDERS_CHARTED]
    which = "" if shown == orders else f" These are {len(shown)} of {len(orders):,}."
    return f"""<section><h2>Will the orders be on time?</h2>
<p class="note">The most affected come first.{which} A dot is the median finish (P50), its tail
reaches the P90, and the upright bar is the due time.</p>
{charts.LEGEND}<div class="chart">{charts.orders_chart(result, shown)}</div>
</section>"""


def _reasons(result: WhatIf, orders: list[str]) -> str:
    outlooks = ((order, result.scenario.orders.get(order)) for order in orders)
    rows = [(order, outlook.reason) for order, outlook in outlooks if outlook and outlook.reason]
    if not rows:
        return ""
    why = table(("Order", "Why"), rows, text_columns=2)
    return f"<section><h2>Late or unplanned in the scenario</h2>{why}</section>"


def _lines_table(result: WhatIf) -> str:
    sides = (result.baseline, ".1%"), (result.scenario, ".1%"), (result.difference, "+.1%")
    rows = [
        (line, name, *(wording.figure(getattr(side.lines[line], field), f) for side, f in sides))
        for line in result.difference.lines
        for name, field in (("Utilisation", "utilisation"), ("OEE", "oee"))
    ]
    return table(("Line", "", "Baseline", "Scenario", "Difference"), rows, text_columns=2)


def _orders_table(result: WhatIf, orders: list[str]) -> str:
    rows = []
    for order in orders:
        outlook = result.scenario.orders.get(order) or result.baseline.orders[order]
        change = result.difference.orders.get(order)
        rows.append(
            (
                order,
                wording.when(outlook.due),
                wording.order_figures(result.baseline, order)[0],
                *wording.order_figures(result.scenario, order),
                wording.figure(change.on_time_probability if change else None, "+.0%"),
                wording.figure(change.finish_hours if change else None, "+.1f"),
            )
        )
    headings = (
        *("Order", "Due", "On time, baseline", "On time, scenario"),
        *("P50 finish", "P90 finish", "Change in chance", "Change in finish, hours"),
    )
    return table(headings, rows)
