"""Reading single values as machines write them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, tzinfo
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from linewise.domain.errors import InputError, describe, quote
from linewise.domain.fields import Id, SentInstant, Side
from linewise.runtime.sources.signals import Condition, InCondition, Unknown

_Meaning = TypeVar("_Meaning")

_ANY_OTHER = "*"
_RANGE = re.compile(r"(\d{1,18}) ?- ?(\d{1,18})")
_LARGEST_COUNTER = 2**64
_ID = TypeAdapter(Id)
_TIME: TypeAdapter[datetime | None] = TypeAdapter(SentInstant)
_SIDES: dict[str, Side] = {
    "top": "top",
    "primarysurface": "top",
    "bottom": "bottom",
    "secondarysurface": "bottom",
}
_USUAL_WORDS: dict[Condition, str] = {
    "running": "run running producing execute",
    "idle": "idle standby waiting blocked starved",
    "setup": "setup set-up changeover",
    "stopped": "stop stopped down fault faulted error alarm",
    "maintenance": "maintenance",
}
_USUAL_STATES = {word: name for name, words in _USUAL_WORDS.items() for word in words.split()}


def as_text(value: object) -> str:
    """As the sources file would spell it: 3.0 is "3", and a boolean is "true" or "false"."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, str | int | float):
        return str(value).strip()
    raise InputError(f"{quote(value)} is not a single value")


def as_name(value: object, field: str) -> str | None:
    try:
        return _ID.validate_python(text) if value is not None and (text := as_text(value)) else None
    except ValidationError as error:
        raise InputError(f"{field}: {describe(error)}") from None
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def as_whole_number(value: object, field: str) -> int:
    with suppress(ValueError):
        if abs(number := int(as_text(value).removesuffix(".0"))) <= _LARGEST_COUNTER:
            return number
    raise InputError(f"{field}: {quote(value)} is not a whole number")


def as_time(value: object, zone: tzinfo) -> datetime | None:
    """None for what cannot be a time, as from a clock that was never set: arrival must do."""
    with suppress(ValidationError, OverflowError):
        return _TIME.validate_python(value, context={"zone": zone})
    return None


def as_side(value: object) -> Side | None:
    return _SIDES.get(value.strip().lower()) if isinstance(value, str) else None


def is_backward_range(key: str) -> bool:
    return bool((span := _RANGE.fullmatch(key)) and int(span[1]) > int(span[2]))


def look_up(text: str, meanings: Mapping[str, _Meaning]) -> _Meaning | None:
    """In any letter case. Failing that, by a key such as "100-199", and then by "*"."""
    for key, meaning in meanings.items():
        if key.casefold() == text.casefold():
            return meaning
    if text.isdecimal() and len(text) <= 18:
        for key, meaning in meanings.items():
            if (span := _RANGE.fullmatch(key)) and int(span[1]) <= int(text) <= int(span[2]):
                return meaning
    return meanings.get(_ANY_OTHER)


def state_signal(
    station: str, value: object, states: Mapping[str, Condition], time: datetime | None
) -> InCondition | Unknown:
    if value is None:
        return Unknown(station, "its state is missing or of bad quality")
    text = as_text(value)
    if condition := look_up(text, states) or _USUAL_STATES.get(text.lower()):
        return InCondition(station, condition, time)
    return Unknown(station, f"its state {quote(text)} is not listed under states")
