"""From untrusted bytes to JSON values, within limits that make a refusal quick."""

import json
from contextlib import suppress

from pydantic import TypeAdapter, ValidationError

from linewise.domain.errors import InputError
from linewise.domain.fields import Id

MAX_MESSAGE_BYTES = 4 * 2**20
MAX_NESTING = 16
MAX_FIELDS = 200
MAX_EVENTS_PER_MESSAGE = 10_000

_ID = TypeAdapter(Id)


class TooLargeError(InputError):
    def __init__(self, limit_bytes: int) -> None:
        super().__init__(f"the message is larger than the limit of {limit_bytes:,} bytes")


def decode(
    payload: bytes,
    limit_bytes: int = MAX_MESSAGE_BYTES,
    *,
    most_levels: int = MAX_NESTING,
    most_fields: int = MAX_FIELDS,
) -> object:
    """JSON in UTF-8, 16 or 32, with or without a byte-order mark."""
    if len(payload) > limit_bytes:
        raise TooLargeError(limit_bytes)
    if not payload.strip():
        raise InputError("the message is empty")
    try:
        value = json.loads(payload)
    except RecursionError:
        raise _too_deep(most_levels) from None
    except ValueError as error:
        raise InputError(f"the message is not JSON: {error}") from None
    _check_shape(value, most_levels, most_fields)
    return value


def decode_events(payload: bytes) -> list[object]:
    """The items of a message that holds one event or an array of them, not yet checked."""
    value = decode(payload)
    items = value if isinstance(value, list) else [value]
    if len(items) > MAX_EVENTS_PER_MESSAGE:
        raise InputError(
            f"the message holds {len(items):,} events, and the limit is {MAX_EVENTS_PER_MESSAGE:,}"
        )
    return items


def usable_id(data: object) -> str | None:
    """The id of something that may be wrong in other ways, for naming it in the refusal."""
    if isinstance(data, dict):
        value = data.get("id")
        with suppress(ValidationError):
            return _ID.validate_python(str(value) if type(value) in (int, float) else value)
    return None


def _check_shape(value: object, most_levels: int, most_fields: int) -> None:
    level = [value]
    for _ in range(most_levels + 1):
        containers = [each for each in level if isinstance(each, (dict, list))]
        if not containers:
            return
        if any(isinstance(each, dict) and len(each) > most_fields for each in containers):
            raise InputError(f"an object in the message has more than {most_fields:,} fields")
        level = [
            child
            for parent in containers
            for child in (parent.values() if isinstance(parent, dict) else parent)
        ]
    raise _too_deep(most_levels)


def _too_deep(most_levels: int) -> InputError:
    return InputError(f"the message is nested more than {most_levels} levels deep")
