"""The words and dimensions in a package name."""

import re

_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_SEPARATORS = re.compile(r"[\s_\-:/,()\[\]=+−]+")
# Allegro allows no dots in a name, so L2.5-W2.0 becomes L2_5-W2_0.
_UNDERSCORED_DECIMAL = re.compile(r"(?<![A-Z\d])([LW]\d\d?)_(\d)")
# Two lengths and a height, or with a pitch before them one length and a height.
_IPC_BODY = re.compile(r"(?<=[A-Z])(\d{3,4})X(\d{2,4})X\d+|\dP(\d{3,4})X\d+(?![\dX])")
_IPC_PINS = re.compile(r"\d+P[\dX]+ (\d+)")
_BODY = re.compile(
    r"\bL(\d+(?:\.\d+)?)(?:MM)? W(\d+(?:\.\d+)?)"
    r"|(?<![\d.P])(\d\d?\.\d+|\d\d?(?=X[\d.]+ ?MM|X\d+[.X]))(?:MM)? ?X ?(\d\d?(?:\.\d+)?)"
)


def words(name: str) -> str:
    """In capitals, with a space for every separator, so that rules can look for whole words."""
    capitals = _UNDERSCORED_DECIMAL.sub(r"\1.\2", _CAMEL_CASE.sub(" ", name).upper())
    return _SEPARATORS.sub(" ", capitals).strip()


def without_library(package: str) -> str:
    return package.rpartition(":")[2]


def any_word(choices: str) -> re.Pattern[str]:
    """A pattern for any of `choices`: regular expressions, set apart by white space.

    A choice matches with no letter before or after it, unless it has "~" at that end. Within a
    choice, "_" stands for a separator that may be left out.
    """
    alternatives = "|".join(
        ("" if choice[0] == "~" else "(?<![A-Z])")
        + f"(?:{choice.strip('~').replace('_', ' ?')})"
        + ("" if choice[-1] == "~" else "(?![A-Z])")
        for choice in choices.split()
    )
    return re.compile(alternatives)


def any_size(codes: str, after: str = r"(?<![\d.])") -> re.Pattern[str]:
    """A pattern for any of the size `codes`, as a whole number."""
    return re.compile(rf"{after}(?:{'|'.join(codes.split())})(?!\d)")


def body_mm(name: str) -> float | None:
    """The longer edge, from "L3.2 W2.5", "5X5MM" or an IPC-7351 name."""
    if match := _IPC_BODY.search(name):
        return max(int(edge) for edge in match.groups() if edge) / 100
    match = _BODY.search(name)
    return max(float(edge) for edge in match.groups() if edge) if match else None


def pin_count(name: str, family: re.Match[str]) -> int | None:
    """The number next to the family's name: QFN-48, 48-QFN, or the end of an IPC-7351 name."""
    count = (
        _IPC_PINS.match(name, family.end())
        or re.match(r" ?[NG]?(\d{1,3})(?![\d.X])", name[family.end() :])
        or re.search(r"(?<![\d.])(\d{1,3}) ?[A-Z]{0,3}$", name[: family.start()])
    )
    return int(count[1]) if count else None
