"""Part names that probably mean one reel, such as "0.1uF 0603" and "100nF C0603"."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

_PREFIXES = {
    "p": -12,
    "n": -9,
    "u": -6,
    "µ": -6,
    "μ": -6,
    "m": -3,
    "": 0,
    "r": 0,
    "k": 3,
    "M": 6,
    "meg": 6,
}
_VALUE = re.compile(
    r"(\d*[.,]?\d+)(?:(?:\s(?!r?\d))?(meg|[pnuµμmkr])(\d*))?\s?(f|h|ohms?|Ω)?(?![^\W_]|[.,%])",
    re.IGNORECASE,
)
_CHIP_SIZE = re.compile(
    r"(?:\b|_)(?:cap|res|ind|[rcl])?_?(01005|0201|0402|0603|0805|1206|1210|2010|2512)(?:_\d{4}metric)?(?![^\W_])"
)
_PUNCTUATION = re.compile(r"[\s_-]+")


def likely_twins(parts: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in spelling. A tolerance or a voltage sets a name apart."""
    groups = defaultdict(list)
    for part in parts:
        groups[_meaning(part)].append(part)
    return [sorted(names) for names in groups.values() if len(names) > 1]


def _meaning(name: str) -> tuple[object, ...]:
    value = _VALUE.match(name)
    rest = name[value.end() :].casefold() if value else ""
    if not (value and _CHIP_SIZE.search(rest)):
        return (_PUNCTUATION.sub("", name.casefold()),)
    digits, prefix, decimals, unit = value.groups("")
    number = Decimal(
        f"{digits}.{decimals}" if decimals and digits.isdecimal() else digits.replace(",", ".")
    )
    unit = unit.casefold()
    exponent = _PREFIXES[prefix if prefix == "M" else prefix.lower()]
    # With no unit, small values are taken for capacitors unless the package says otherwise.
    is_coil = unit == "h" or bool(re.search(r"(?:\b|_)(?:l|ind)_?\d{4}", rest))
    kind = "coil" if is_coil else "capacitor" if unit == "f" or exponent < -3 else "resistor"
    return kind, number.scaleb(exponent), _PUNCTUATION.sub("", _CHIP_SIZE.sub(r" \1", rest))
