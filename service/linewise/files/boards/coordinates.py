"""Lengths and angles: their spelling, and the unit that a file is in."""

import re
from collections.abc import Sequence
from statistics import median

from linewise.files.boards.settings import Unit

MILLIMETRES: dict[Unit, float] = {"mm": 1, "inch": 25.4, "mil": 0.0254, "um": 0.001, "cm": 10}
_UNIT_NAMES: dict[Unit, str] = {
    "mm": "mm|millimet(?:er|re)s?|metric",
    "mil": "mils?|thou|th",
    "inch": "inch(?:es)?|in",
    "um": "[uµ]m|microns?|micromet(?:er|re)s?",
    "cm": "cm",
}
_UNIT_BY_GROUP: dict[str | None, Unit] = {unit: unit for unit in _UNIT_NAMES}
_UNIT = "|".join(f"(?P<{unit}>{names})" for unit, names in _UNIT_NAMES.items())
_DIGITS = r"[-+−]?(?:\d[\d.,]{0,24}|[.,]\d{1,24})(?:e[-+]?\d\d?)?"
NUMBER = re.compile(rf"(?i)(?P<digits>{_DIGITS}) ?(?:{_UNIT}|°|deg)?")
_PLAIN_NUMBER = re.compile(r"-?\d{1,12}(?:\.\d{0,20})?")
_UNIT_IN_HEADING = re.compile(rf"(?i)[(\[_ /](?:{_UNIT})[)\]]?$")
_UNIT_LABEL = r"units?(?: used)?\s*+[:=]?|(?:\bare|\by|units|coordinates) in|x/y -"
_UNIT_IN_PREAMBLE = re.compile(rf"(?i)(?:{_UNIT_LABEL})[\s'\"]*(?:{_UNIT})(?![a-z])")
EAGLE_ANGLE = re.compile(r"^[SM]{0,2}R(?=\d)")

_LARGEST_PANEL_MM = 1500
_LARGEST_USUAL_BOARD_MM = 700
_CLOSEST_POSSIBLE_PARTS_MM = 0.25
_CLOSEST_USUAL_PARTS_MM = 0.5
_FEWEST_PARTS_TO_JUDGE = 4
_PARTS_MEASURED = 200


def are_plain_numbers(texts: Sequence[str]) -> bool:
    """A quick test for the spelling that most columns have."""
    return all(map(_PLAIN_NUMBER.fullmatch, texts))


def read_number(text: str) -> tuple[float, Unit | None]:
    """A number with a point or a decimal comma, and the unit written after it, if any."""
    match = NUMBER.fullmatch(text)
    if not match:
        raise ValueError(text)
    digits = match["digits"].replace("−", "-")
    if "," in digits:
        grouping = "," if digits.rfind(".") > digits.rfind(",") else "."
        digits = digits.replace(grouping, "").replace(",", ".")
    return float(digits), _unit(match)


def read_angle(text: str) -> float:
    """Degrees, from 0 up to 360."""
    return read_number(EAGLE_ANGLE.sub("", text))[0] % 360 if text else 0.0


def stated_unit(heading: str, preamble: str) -> Unit | None:
    match = _UNIT_IN_HEADING.search(heading) or _UNIT_IN_PREAMBLE.search(preamble)
    return _unit(match) if match else None


def likely_unit(points: Sequence[tuple[float, float]], stated: Unit | None) -> Unit:
    """The stated unit, or else mm, unless the parts' positions are absurd in it and not in another.

    They are absurd if they would not fit a machine, or would lie on top of each other.
    """
    extent, spacing = _extent(points), _spacing(points)
    largest_mm = _LARGEST_PANEL_MM if stated else _LARGEST_USUAL_BOARD_MM
    closest_mm = _CLOSEST_POSSIBLE_PARTS_MM if stated else _CLOSEST_USUAL_PARTS_MM
    candidates: tuple[Unit, ...] = (stated or "mm", "mm", "inch", "mil", "um")
    for unit in candidates:
        scale = MILLIMETRES[unit]
        if extent * scale <= largest_mm and spacing * scale >= closest_mm:
            return unit
    return stated or "mm"


def _unit(match: re.Match[str]) -> Unit | None:
    return _UNIT_BY_GROUP.get(match.lastgroup)


def _extent(points: Sequence[tuple[float, float]]) -> float:
    """The span of most parts. Designers park a few far off the board."""
    outliers = len(points) // 10
    axes = (sorted(axis) for axis in zip(*points, strict=True))
    return max((axis[-1 - outliers] - axis[outliers] for axis in axes), default=0)


def _spacing(points: Sequence[tuple[float, float]]) -> float:
    """The usual distance from a part to its nearest neighbour."""
    spots = [complex(*point) for point in sorted(set(points))[:_PARTS_MEASURED]]
    if len(spots) < _FEWEST_PARTS_TO_JUDGE:
        return float("inf")
    return median(sorted(map(abs, map(spot.__sub__, spots)))[1] for spot in spots[::4])
