"""What the sources must remember between messages. It is committed with the events that it made."""

import json
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter

from linewise.runtime.storage.records import Remembered

_Value = TypeVar("_Value")


class Shelf(Generic[_Value]):
    """One kind of thing to remember. What is `passing` is forgotten once enough has followed it."""

    def __init__(self, name: str, kind: type[_Value], *, passing: bool = False) -> None:
        self.name, self.passing = name, passing
        self.adapter = TypeAdapter(kind)


class Memory:
    """Changes are only collected here. Values must not be changed in place."""

    def __init__(self, stored: Callable[[str], str | None] = lambda _: None) -> None:
        self.changes: dict[str, Remembered] = {}
        self._stored = stored
        self._values: dict[str, Any] = {}

    def get(self, shelf: Shelf[_Value], *names: str) -> _Value | None:
        key = _key(shelf, names)
        if key not in self._values:
            text = self._stored(key)
            self._values[key] = None if text is None else shelf.adapter.validate_json(text)
        value: _Value | None = self._values[key]
        return value

    def put(self, shelf: Shelf[_Value], *names: str, value: _Value | None) -> None:
        """None forgets it."""
        if value != self.get(shelf, *names):
            key = _key(shelf, names)
            text = None if value is None else shelf.adapter.dump_json(value).decode()
            self._values[key] = value
            self.changes[key] = Remembered(key, text, shelf.passing)


def _key(shelf: Shelf[Any], names: tuple[str, ...]) -> str:
    return json.dumps([shelf.name, *names], separators=(",", ":"))
