"""Events from a file of JSON: one to a line, or an array, or objects spread over lines."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from linewise.domain.errors import InputError
from linewise.domain.events import Event, parse_event, without_repeats
from linewise.domain.plant import Plant
from linewise.files.limits import MAX_ROWS, too_large
from linewise.files.text import read_text, without_repeated_keys

_GAP = re.compile(r"(?:[\s,]|(?:#|//).*)*+")


def read_events(path: Path, plant: Plant) -> list[Event]:
    """The events in a file, in its order and without repeats. Raises InputError."""
    events: list[Event] = []
    for line, value in _json_values(read_text(path), path):
        batch = value if isinstance(value, list) else [value]
        if len(events) + len(batch) > MAX_ROWS:
            raise too_large(path, MAX_ROWS, "events")
        for number, data in enumerate(batch, 1):
            try:
                events.append(parse_event(data, plant.zone))
            except InputError as error:
                item = f", event {number} of the array" if batch is value else ""
                raise InputError(f"{path}, line {line}{item}: {error}") from None
    try:
        return list(without_repeats(events))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _json_values(text: str, path: Path) -> Iterator[tuple[int, object]]:
    if text.count('"type"') > MAX_ROWS:
        raise too_large(path, MAX_ROWS, "events")
    decoder = json.JSONDecoder(object_pairs_hook=without_repeated_keys)
    line, start, end = 1, 0, 0
    while (gap := _GAP.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            cause = f"{error.msg} at line {error.lineno}, column {error.colno}"
            raise InputError(f"{path}, line {line}: not valid JSON: {cause}") from None
        except RecursionError:
            raise InputError(f"{path}, line {line}: nested too deeply to be an event") from None
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        yield line, value
