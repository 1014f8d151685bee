"""A plant file's validation errors, each with its line and a way to mend it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from linewise.domain.errors import InputError, quote, suggestion
from linewise.files.yaml_tree import YamlMap, line_of, lines_with

Location = tuple[int | str, ...]

_MOST_FAULTS_SHOWN = 10
_QUOTED = re.compile(r"'([^']*)'")
_DECIMAL_COMMA = re.compile(r"\d+,\d+")
_PLAIN_WORDS = {
    "tuple_type": "must be a list",
    "dict_type": "must be a mapping of keys to values",
    "model_type": "must be a mapping of keys to values",
    "string_type": "must be text",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "date_from_datetime_parsing": "must be a date such as 2027-12-24",
    "date_from_datetime_inexact": "must be a date such as 2027-12-24",
}


def explain(
    error: ValidationError,
    path: Path,
    tree: YamlMap,
    models: Sequence[type[BaseModel]],
    within: Location = (),
) -> InputError:
    """`models` together hold the keys of the whole file; the error is about the part `within`."""
    faults = sorted(set(_faults(error, tree, models, within)), key=lambda f: (f[0] or 0, f[1]))
    lines = [f"{path}{f', line {line}' if line else ''}: {cause}" for line, cause in faults]
    if len(lines) > _MOST_FAULTS_SHOWN:
        lines[_MOST_FAULTS_SHOWN:] = [f"and {len(lines) - _MOST_FAULTS_SHOWN} more"]
    return InputError("\n".join(lines))


def _faults(
    error: ValidationError, tree: YamlMap, models: Sequence[type[BaseModel]], within: Location
) -> Iterator[tuple[int | None, str]]:
    details = error.errors()
    # A misspelt key also leaves its field missing, and a bad item leaves its list short.
    misspelt = {each["loc"][:-1] for each in details if each["type"] == "extra_forbidden"}
    parents = {each["loc"][:n] for each in details for n in range(len(each["loc"]))}
    for detail in details:
        kind, location = detail["type"], within + detail["loc"]
        if (kind == "missing" and detail["loc"][:-1] in misspelt) or (
            kind == "too_short" and detail["loc"] in parents
        ):
            continue
        if not location:
            yield from _cross_references(detail, tree)
        elif kind == "extra_forbidden":
            yield line_of(tree, location), _unknown_key(location, models)
        else:
            yield line_of(tree, location), f"{_dotted(location)} {_cause(detail)}"


def _cross_references(detail: ErrorDetails, tree: YamlMap) -> Iterator[tuple[int | None, str]]:
    """Faults of the plant as a whole have no location, but each quotes the name that is wrong."""
    for cause in detail["msg"].removeprefix("Value error, ").split("; "):
        name = _QUOTED.search(cause)
        lines = list(lines_with(tree, name[1])) if name else []
        yield (lines[-1 if " is used " in cause else 0] if lines else None), cause


def _unknown_key(location: Location, models: Sequence[type[BaseModel]]) -> str:
    key = str(location[-1])
    known = [name for model in models for name in _keys_at(model, location[:-1])]
    if key.isdigit():
        return f"unknown key {quote(key)}; write decimals with a point, not a comma"
    typed = key[:80].lower()
    longer = [name for name in known if name.startswith(typed) or name.endswith(typed)]
    hint = suggestion(typed, known) or (longer and f" (did you mean {longer[0]!r}?)")
    listing = "; the keys here are " + ", ".join(dict.fromkeys(known))
    return f"unknown key {quote(key)}{hint or listing}"


def _keys_at(annotation: Any, location: Location) -> list[str]:
    """The keys of the model that `location` leads to. Indices and ids are passed over."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [key for inner in get_args(annotation) for key in _keys_at(inner, location)]
    fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
    if len(location) > 1 and location[1] in fields:
        return _keys_at(fields[str(location[1])].annotation, location[2:] or (0,))
    if location and location[0] in fields:
        return _keys_at(fields[str(location[0])].annotation, location[1:])
    return list(fields) if len(location) <= 1 else []


def _cause(detail: ErrorDetails) -> str:
    kind, value = detail["type"], detail["input"]
    if kind == "missing":
        return "is missing"
    if kind == "value_error":
        return "is wrong: " + detail["msg"].removeprefix("Value error, ")
    if value is None:
        is_decimals = str(detail["loc"][-1:]).strip("(',)").isdigit() and kind == "float_type"
        return "has no value" + ("; write decimals with a point" if is_decimals else "")
    if kind in ("too_short", "string_too_short"):
        return "must not be empty"
    cause = _PLAIN_WORDS.get(kind) or re.sub(r"^\w+ should", "must", detail["msg"])
    if not isinstance(value, str):
        return cause
    hint = "; write decimals with a point" if _DECIMAL_COMMA.fullmatch(value) else ""
    return f"{cause}, not {quote(value)}{hint}"


def _dotted(location: Location) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).lstrip(".")
