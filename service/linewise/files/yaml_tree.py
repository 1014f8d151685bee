"""YAML as plain data that remembers its lines.

Every scalar stays text, for the models to read as the type that they expect. YAML 1.1 would turn
the time 22:00 into 1320, and the ids `no`, 007 and 1.10 into false, 7 and 1.1.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from linewise.domain.errors import InputError, quote
from linewise.files.limits import MAX_NESTING, MAX_PLANT_VALUES, too_large

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE_KEY = "<<"


class YamlMap(dict[str, Any]):
    def __init__(self) -> None:
        self.lines: dict[Any, int] = {}


class YamlList(list[Any]):
    def __init__(self) -> None:
        self.lines: dict[Any, int] = {}


def parse_yaml(text: str, path: Path) -> object:
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), path).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = error.problem
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            cause = "a tab; indent with spaces"
        elif error.context_mark and error.context_mark.line != line:
            cause = f"{cause}, {error.context} from line {error.context_mark.line + 1}"
        raise InputError(f"{path}, line {line + 1}: not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


def line_of(tree: Any, location: Sequence[int | str]) -> int | None:
    """The line of the value at `location`, or of the nearest thing around it that exists."""
    line = None
    for step in location:
        if step not in getattr(tree, "lines", ()):
            break
        line, tree = tree.lines[step], tree[step]
    return line


def lines_with(tree: object, text: str) -> Iterator[int]:
    """The lines on which `text` is a key or a value."""
    if isinstance(tree, YamlMap | YamlList):
        for key, line in tree.lines.items():
            if text in (key, tree[key]):
                yield line
            yield from lines_with(tree[key], text)


class _Builder:
    """Builds from the parser's events, so that a limit stops it before any harm is done."""

    def __init__(self, events: Iterator[Any], path: Path) -> None:
        self._events = events
        self._path = path
        self._anchors: dict[str, tuple[object, int, int]] = {}
        """Each anchor's value, how many values it holds, and how deep it is."""
        self._values = 0
        self._deepest = 0

    def document(self) -> object:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._node(event, 0)) is not None:
                documents.append(value)
                if len(documents) > 1:
                    raise self._error(event, "a second YAML document starts here; keep one")
        return documents[0] if documents else None

    def _node(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"no complete &{event.anchor} comes before this alias")
            value, size, height = self._anchors[event.anchor]
            self._count(event, size, depth + height)
            return value
        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value in _NULLS and not event.style else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(depth + 1)
        else:
            value = self._map(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _list(self, depth: int) -> YamlList:
        items = YamlList()
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.lines[len(items)] = event.start_mark.line + 1
            items.append(self._node(event, depth))
        return items

    def _map(self, depth: int) -> YamlMap:
        items = YamlMap()
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._node(event, depth)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a name")
            if key in items:
                raise self._error(event, f"{quote(key)} is already set on line {items.lines[key]}")
            items.lines[key] = event.start_mark.line + 1
            items[key] = self._node(next(self._events), depth)
        if _MERGE_KEY in items:
            self._merge(items)
        return items

    def _merge(self, items: YamlMap) -> None:
        merged, line = items.pop(_MERGE_KEY), items.lines.pop(_MERGE_KEY)
        for other in merged if isinstance(merged, YamlList) else [merged]:
            if not isinstance(other, YamlMap):
                raise InputError(f"{self._path}, line {line}: << takes the alias of a mapping")
            for key in other:
                items.setdefault(key, other[key])
                items.lines.setdefault(key, other.lines[key])

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if self._values > MAX_PLANT_VALUES:
            raise too_large(self._path, MAX_PLANT_VALUES, "values, with aliases written out")
        if depth > MAX_NESTING:
            raise self._error(event, f"nested too deeply: the limit is {MAX_NESTING} levels")

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._path}, line {event.start_mark.line + 1}: {cause}")
