"""A program's path over its panel, and its feeder bank, as SVG."""

from collections.abc import Mapping
from html import escape
from itertools import pairwise

from linewise.domain.board import Board
from linewise.domain.fields import Side
from linewise.domain.programs import MachineProgram

_WIDTH, _TALLEST, _MARGIN = 520, 420, 14
_BANK_WIDTH, _BANK_TOP, _BAR_HEIGHT, _SLOT_HEIGHT = 1060, 12, 46, 14
_WIDEST_SLOT, _LONGEST_LABEL = 28, 20
_SHADES = 12


def path_drawing(board: Board, side: Side, program: MachineProgram, title: str) -> str:
    """In the axes of the board's file. A gantry's way to its feeders and back is left out."""
    panel, (width, depth) = board.panel(side), board.span_mm(side)
    left, top = min(each.x_mm for each in panel), max(each.y_mm for each in panel)
    scale = min((_WIDTH - 2 * _MARGIN) / max(width, 1), (_TALLEST - 2 * _MARGIN) / max(depth, 1))
    indent, height = (_WIDTH - width * scale) / 2, depth * scale + 2 * _MARGIN
    points = [
        (
            round(indent + (each.x_mm - left) * scale, 1),
            round(_MARGIN + (top - each.y_mm) * scale, 1),
        )
        for each in panel
    ]
    own, order = set(program.order), program.order
    others = "".join(f"M{x} {y}h0" for index, (x, y) in enumerate(points) if index not in own)
    trips = [trip for trip, heads in enumerate(program.picks) for _ in heads] or [0] * len(order)
    strokes = [""] * _SHADES
    for turn, (start, end) in enumerate(pairwise(points[index] for index in order)):
        if trips[turn] == trips[turn + 1]:
            strokes[turn * _SHADES // len(order)] += "M{} {}L{} {}".format(*start, *end)
    paths = (f'<path d="{d}" stroke="{_shade(n)}"/>' for n, d in enumerate(strokes) if d)
    dots = (
        '<circle cx="{}" cy="{}" r="2.4"'.format(*points[index])
        + f' fill="{_shade(turn * _SHADES // len(order))}"><title>{turn + 1}: '
        + f"{escape(panel[index].designator)}, {escape(panel[index].part)}, "
        + f"slot {program.slots[panel[index].part]}</title></circle>"
        for turn, index in enumerate(order)
    )
    first_x, first_y = points[order[0]]
    return (
        f'<svg class="path" viewBox="0 0 {_WIDTH} {height:.0f}" role="img"'
        f' aria-label="{escape(title)}"><rect class="panel" x="{indent - _MARGIN + 2:.1f}" y="2"'
        f' width="{width * scale + 2 * _MARGIN - 4:.1f}" height="{height - 4:.1f}" rx="4"/>'
        f'<path class="others" d="{others}"/><g class="moves">{"".join(paths)}</g>{"".join(dots)}'
        f'<circle class="first" cx="{first_x}" cy="{first_y}" r="6"/></svg>'
    )


def bank_drawing(
    size: int,
    feeders: list[tuple[int, int, str]],
    uses: Mapping[str, int],
    fixed: Mapping[str, int],
) -> str:
    """Each feeder is its first slot, its width and its part. Its bar shows how much it is used."""
    pitch, base = min(_BANK_WIDTH / size, _WIDEST_SLOT), _BANK_TOP + _BAR_HEIGHT
    most, shapes = max(uses.values()), []
    for slot in range(size):
        shapes.append(_box("slot", slot * pitch, base, pitch, _SLOT_HEIGHT))
        if slot == 0 or (slot + 1) % (5 if size <= 150 else 50) == 0:
            shapes.append(_text("tick", (slot + 0.5) * pitch, base + 23, str(slot + 1)))
    for slot, width, part in feeders:
        x, wide, count = (slot - 1) * pitch + 1, max(width * pitch - 2, 0.5), uses.get(part, 0)
        bar, middle = (_BAR_HEIGHT - 2) * count / most, x + wide / 2
        name = part if len(part) <= _LONGEST_LABEL else part[: _LONGEST_LABEL - 1] + "…"
        shapes += (
            f'<g class="{"fixed" if part in fixed else "reel"}">',
            f"<title>Slot {slot}: {escape(part)}, {count} per panel</title>",
            _box("feeder", x, base + 1, wide, _SLOT_HEIGHT - 2),
            _box("use", x, base - 2 - bar, wide, bar),
            _text("count", middle, base - 8 - bar, str(count or "")),
            _text("part", middle, base + 33, name, turn=90),
            "</g>",
        )
    height = base + 40 + 6.2 * min(max(len(part) for _, _, part in feeders), _LONGEST_LABEL)
    return (
        f'<svg class="bank" viewBox="-4 0 {_BANK_WIDTH + 12} {height:.0f}" role="img"'
        f' aria-label="The feeder bank">{"".join(shapes)}</svg>'
    )


def _box(kind: str, x: float, y: float, width: float, height: float) -> str:
    size = f'width="{width:.1f}" height="{height:.1f}"'
    return f'<rect class="{kind}" x="{x:.1f}" y="{y:.1f}" {size}/>'


def _text(kind: str, x: float, y: float, text: str, turn: int = 0) -> str:
    place = f"translate({x:.1f} {y:.1f}) rotate({turn})"
    return f'<text class="{kind}" transform="{place}">{escape(text)}</text>'


def _shade(number: int) -> str:
    """From blue at the start to orange at the end."""
    return f"hsl({215 + 170 * number // (_SHADES - 1)} 70% 45%)"
