"""The report's charts, as inline SVG. The baseline is hollow and the scenario is solid."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from html import escape
from math import ceil
from typing import NamedTuple

from linewise.analysis import wording
from linewise.analysis.results import Estimate, OrderOutlook, Outcome, WhatIf

LEGEND = (
    '<p class="legend"><span class="baseline"></span>Baseline<span class="scenario"></span>'
    "Scenario</p>"
)
_WIDTH = 1100
_TOP = 44
_ROW_HEIGHT = 32
_LONGEST_LABEL = 18
_MOST_TICKS = 9


class _Axis(NamedTuple):
    left: float
    right: float
    low: float = 0
    high: float = 1

    def at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.left + min(max(share, 0), 1) * (self.right - self.left), 1)


def orders_chart(result: WhatIf, orders: list[str]) -> str:
    """For each order, the chance of being on time beside when it finishes."""
    chance = _Axis(150, 340)
    moments = [result.now + timedelta(days=1)]
    for _, outcome, _ in _sides(result):
        for each in filter(None, map(outcome.orders.get, orders)):
            moments += filter(None, (each.finish_p50, each.finish_p90))
    # A due time long after all the work would squeeze the rest of the chart together.
    latest = max(moments) + (max(moments) - result.now) / 8
    time = _Axis(420, _WIDTH - 10, result.now.timestamp(), latest.timestamp())
    marks = [_heading(chance, "Chance of being on time"), _heading(time, "Finish")]
    marks += _day_ticks(time, result.now, len(orders))
    for row, order in enumerate(orders):
        for name, outcome, offset in _sides(result):
            if outlook := outcome.orders.get(order):
                y, share = _middle(row) + offset, outcome.on_time_probability[order]
                marks += _bar(chance, Estimate(mean=share, low=share, high=share), y, name)
                marks += _finish(time, outlook, y, name)
        due = (result.scenario.orders.get(order) or result.baseline.orders[order]).due
        if due and due <= latest:
            x = time.at(due.timestamp())
            marks.append(f'<path class="due" d="M{x} {_middle(row) - 13}v26"/>')
    return _svg("Each order's chance of being on time, and its finish", orders, marks)


def lines_chart(result: WhatIf) -> str:
    lines = list(result.difference.lines)
    marks = []
    for title, field, axis in (
        ("Utilisation", "utilisation", _Axis(150, 560)),
        ("OEE", "oee", _Axis(640, 1050)),
    ):
        marks.append(_heading(axis, title))
        for share in (0, 0.25, 0.5, 0.75, 1):
            marks += _tick(axis.at(share), f"{share:.0%}", len(lines))
        for row, line in enumerate(lines):
            for name, outcome, offset in _sides(result):
                if value := getattr(outcome.lines[line], field):
                    marks += _bar(axis, value, _middle(row) + offset, name)
    return _svg("Each line's utilisation and OEE", lines, marks)


def _sides(result: WhatIf) -> tuple[tuple[str, Outcome, int], ...]:
    """With each side's offset from the middle of a row."""
    return ("baseline", result.baseline, -7), ("scenario", result.scenario, 7)


def _middle(row: int) -> int:
    return _TOP + row * _ROW_HEIGHT + _ROW_HEIGHT // 2


def _svg(description: str, labels: list[str], marks: list[str]) -> str:
    rows = []
    for row, label in enumerate(labels):
        if row % 2 == 0:
            top = _TOP + row * _ROW_HEIGHT
            rows.append(f'<rect class="band" y="{top}" width="{_WIDTH}" height="{_ROW_HEIGHT}"/>')
        short = label if len(label) <= _LONGEST_LABEL else "…" + label[1 - _LONGEST_LABEL :]
        rows.append(_text(8, _middle(row), short, "label"))
    box = f"0 0 {_WIDTH} {_TOP + len(labels) * _ROW_HEIGHT}"
    body = "\n".join(rows + marks)
    return f'<svg viewBox="{box}" role="img" aria-label="{escape(description)}">{body}</svg>'


def _text(x: float, y: float, text: str, kind: str = "value") -> str:
    return f'<text class="{kind}" x="{x}" y="{y}">{escape(text)}</text>'


def _heading(axis: _Axis, title: str) -> str:
    return _text(axis.left, 10, title, "heading")


def _tick(x: float, label: str, rows: int) -> list[str]:
    line = f'<path class="grid" d="M{x} {_TOP - 4}v{rows * _ROW_HEIGHT + 4}"/>'
    return [line, _text(x, _TOP - 13, label, "tick")]


def _day_ticks(axis: _Axis, now: datetime, rows: int) -> Iterator[str]:
    step = timedelta(days=ceil((axis.high - axis.low) / 86_400 / _MOST_TICKS))
    day = now.replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days=1)
    while axis.at(day.timestamp()) < axis.right - 25:
        yield from _tick(axis.at(day.timestamp()), f"{day:%a %d %b}", rows)
        day += step


def _bar(axis: _Axis, value: Estimate, y: float, side: str) -> Iterator[str]:
    width = round(max(axis.at(value.mean) - axis.left, 1), 1)
    yield f'<rect class="{side}" x="{axis.left}" y="{y - 4.5}" width="{width}" height="9"/>'
    if value.low < value.high:
        yield f'<path class="interval" d="M{axis.at(value.low)} {y}H{axis.at(value.high)}"/>'
    yield _text(axis.at(value.high) + 6, y, f"{value.mean:.0%}")


def _finish(axis: _Axis, outlook: OrderOutlook, y: float, side: str) -> Iterator[str]:
    if outlook.finish_p50 is None:
        left_out = outlook.unplanned_units
        yield _text(axis.right, y, f"{left_out:,} unplanned" if left_out else "unfinished", "alarm")
        return
    x = axis.at(outlook.finish_p50.timestamp())
    tail = axis.at(outlook.finish_p90.timestamp()) if outlook.finish_p90 else axis.right
    tip = f"P50 {wording.when(outlook.finish_p50)}, P90 {wording.when(outlook.finish_p90)}"
    yield f'<path class="{side} tail" d="M{x} {y}H{tail}"/>'
    yield f'<circle class="{side}" cx="{x}" cy="{y}" r="4"><title>{tip}</title></circle>'
