"""Lengths and angles: their spelling, and the unit that a file is in."""

import re
from collections.abc import Sequence
from statistics import median

from linewise.files.boards.settings import Unit

MILLIMETRES: dict[Unit, float] = {"mm": 1, "inch": 25.4, "mil": 0.0254, "um": 0.001, "cm": 10}
_UNIT_NAMES: dict[Unit, str] = {
    "mm": "mm|millimet(?:er|re)s?|metric",
    "mil": "mils?|thou|th",
    "inch": 'inch(?:es)?|in|"',
    "um": "[uµ]m|microns?|micromet(?:er|re)s?",
    "cm": "cm",
}
_UNIT = "|".join(f"(?P<{unit}>{names})" for unit, names in _UNIT_NAMES.items())
NUMBER = re.compile(
    rf"(?i)(?P<digits>[-+−]?(?:\d[\d.,]{{0,24}}|[.,]\d{{1,24}})(?:e[-+]?\d\d?)?) ?(?:{_UNIT}|°|deg)?"
)
_UNIT_IN_HEADING = re.compile(rf"(?i)[(\[_ /](?:{_UNIT})[)\]]?$")
_UNIT_IN_PREAMBLE = re.compile(
    rf"(?i)(?:units?(?: used)?\s*[:=]?|(?:\bare|\by|units|coordinates) in)\s*(?:{_UNIT})(?![a-z])"
)
_EAGLE_ANGLE = re.compile(r"S?M?R(?=\d)")

_LARGEST_PANEL_MM = 1500
_CLOSEST_PARTS_MM = 0.35
_PARTS_MEASURED = 200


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
    return read_number(_EAGLE_ANGLE.sub("", text))[0] % 360 if text else 0.0


def stated_unit(heading: str, preamble: str) -> Unit | None:
    match = _UNIT_IN_HEADING.search(heading) or _UNIT_IN_PREAMBLE.search(preamble)
    return _unit(match) if match else None


def is_plausible(points: Sequence[tuple[float, float]], unit: Unit) -> bool:
    """Whether, in this unit, the parts fit a machine and do not lie on top of each other."""
    scale = MILLIMETRES[unit]
    return _extent(points) * scale <= _LARGEST_PANEL_MM and (
        _spacing(points) * scale >= _CLOSEST_PARTS_MM
    )


def likely_unit(points: Sequence[tuple[float, float]]) -> Unit:
    """The unit of a file that states none. No board is 600 mm wide with parts 20 mm apart."""
    if _extent(points) > 600 or 20 < _spacing(points) < float("inf") and _extent(points) > 300:
        return "mil" if is_plausible(points, "mil") else "um" if _extent(points) > 5000 else "mm"
    return "mm" if is_plausible(points, "mm") else "inch"


def _unit(match: re.Match[str]) -> Unit | None:
    return _UNIT_BY_GROUP.get(match.lastgroup)


_UNIT_BY_GROUP: dict[str | None, Unit] = {unit: unit for unit in _UNIT_NAMES}


def _extent(points: Sequence[tuple[float, float]]) -> float:
    """The span of most parts. Designers park a few far off the board."""
    outliers = len(points) // 10
    axes = (sorted(axis) for axis in zip(*points, strict=True))
    return max((axis[-1 - outliers] - axis[outliers] for axis in axes), default=0)


def _spacing(points: Sequence[tuple[float, float]]) -> float:
    """The usual distance from a part to its nearest neighbour."""
    spots = [complex(*point) for point in sorted(set(points))[:_PARTS_MEASURED]]
    if len(spots) < 2:
        return float("inf")
    return median(min(abs(spot - other) for other in spots if other != spot) for spot in spots[::4])
