"""Reading a sources file, and checking it against the plant."""

import os
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pydantic import ValidationError, create_model

from linewise.domain.errors import InputError, describe, quote, unknown
from linewise.domain.plant import Plant
from linewise.files.limits import MAX_PLANT_BYTES
from linewise.files.plant_faults import Location, explain
from linewise.files.text import read_text
from linewise.files.yaml_tree import YamlList, YamlMap, line_of, parse_yaml
from linewise.runtime.mqtt.client import configured_client
from linewise.runtime.settings import BrokerSettings
from linewise.runtime.sources.declarations import (
    KINDS,
    CfxSource,
    JsonSource,
    Source,
    SparkplugSource,
)
from linewise.runtime.sources.roster import line_of_target
from linewise.runtime.sources.sparkplug.devices import place_of
from linewise.runtime.sources.sparkplug.host import node_topics
from linewise.runtime.sources.values import is_backward_range

_FILE_KEYS = "password_file", "ca_file", "cert_file", "key_file"
_Fault = tuple[Location, str]


def read_sources(path: Path, plant: Plant) -> tuple[Source, ...]:
    """Raises InputError with the file, the line and the cause."""
    tree = parse_yaml(read_text(path, MAX_PLANT_BYTES), path)
    if not isinstance(tree, YamlMap) or "sources" not in tree:
        raise InputError(f"{path}, line 1: not a sources file, which starts with `sources:`")
    if strays := [key for key in tree if key != "sources"]:
        raise _error(path, tree, ((strays[0],), f"unknown key {quote(strays[0])}; is it indented?"))
    if not isinstance(tree["sources"], YamlList):
        raise _error(path, tree, (("sources",), "sources must be a list, with - before each"))
    sources = tuple(_source(path, tree, index) for index in range(len(tree["sources"])))
    if faults := [*_clashes(sources, plant), *_strangers(sources, plant), *_dead_letters(sources)]:
        raise _error(path, tree, *faults)
    for index, source in enumerate(sources):
        if fault := _credentials_fault(source):
            raise _error(path, tree, (("sources", index), fault))
    return sources


def broker_settings(source: Source, services: BrokerSettings) -> BrokerSettings:
    """The service's credentials are never shown to another broker."""
    password = os.environ[source.password_variable] if source.password_variable else None
    login = {
        "broker_username": source.username,
        "broker_password": password,
        "broker_password_file": source.password_file,
    }
    given = dict.fromkeys(BrokerSettings.model_fields)
    values: dict[str, Any] = given if source.broker else {n: getattr(services, n) for n in given}
    if source.broker:
        values["broker"] = source.broker
    if source.username:
        values |= login
    values |= {f"broker_{key}": file for key in _FILE_KEYS if (file := getattr(source, key))}
    return BrokerSettings(**values)


def _source(path: Path, tree: YamlMap, index: int) -> Source:
    entries, location = tree["sources"], ("sources", index)
    entry = entries[index]
    if not isinstance(entry, dict) or not isinstance(entry.get("kind"), str):
        raise _error(path, tree, (location, f"a source needs a kind: {', '.join(KINDS)}"))
    kind = entry["kind"].lower()
    if kind not in KINDS:
        cause = f"{unknown('kind', kind, KINDS)}; the kinds are {', '.join(KINDS)}"
        raise _error(path, tree, ((*location, "kind"), cause))
    number = 1 + sum(each["kind"].lower() == kind for each in entries[:index])
    data = {"name": kind if number == 1 else f"{kind}-{number}"}
    data |= {key: value for key, value in entry.items() if value is not None} | {"kind": kind}
    try:
        source = KINDS[kind].model_validate(data)
    except ValidationError as error:
        whole = create_model("Sources", sources=(KINDS[kind], ...))
        raise explain(error, path, tree, [whole], location) from None
    files = {key: path.parent / file for key in _FILE_KEYS if (file := getattr(source, key))}
    return source.model_copy(update=files)


def _clashes(sources: tuple[Source, ...], plant: Plant) -> Iterator[_Fault]:
    counter_by_line: dict[str, str] = {}
    for index, source in enumerate(sources):
        for earlier in sources[:index]:
            if earlier.name == source.name:
                yield ("sources", index, "name"), f"two sources are named {quote(source.name)}"
            if (host := _host(source)) and host == _host(earlier):
                yield ("sources", index, "host_id"), "two sources on a broker share this host_id"
        location = "sources", index, "counts_from"
        if source.counts_from and not source.reads_counts:
            yield location, "counts_from is set, but this source reads no count"
        for station in source.counts_from:
            if station not in source.stations:
                yield location, unknown("station", station, source.stations)
            elif line := line_of_target(plant, source.stations[station]):
                if line in counter_by_line:
                    other = quote(counter_by_line[line])
                    yield location, f"{line} is already counted at {other}; boards would double"
                counter_by_line[line] = station


def _host(source: Source) -> tuple[str | None, str] | None:
    is_named = isinstance(source, SparkplugSource) and source.host_id
    return (source.broker, is_named) if is_named else None


def _strangers(sources: tuple[Source, ...], plant: Plant) -> Iterator[_Fault]:
    targets = [*plant.line_by_machine, *plant.line_by_id]
    for index, source in enumerate(sources):
        for station, target in source.stations.items():
            if target not in targets:
                cause = unknown("machine or line", target, targets)
                yield ("sources", index, "stations", station), cause
        for item, board in getattr(source, "boards", {}).items():
            if board not in plant.board_by_id:
                yield ("sources", index, "boards", item), unknown("board", board, plant.board_by_id)
        if isinstance(source, CfxSource) and source.schedule:
            for line in source.schedule.work_areas.keys() - plant.line_by_id.keys():
                location = "sources", index, "schedule", "work_areas", line
                yield location, unknown("line", line, plant.line_by_id)


def _dead_letters(sources: tuple[Source, ...]) -> Iterator[_Fault]:
    """What no message could ever match."""
    for index, source in enumerate(sources):
        topics: dict[Location, str | None] = {}
        if isinstance(source, JsonSource):
            topics = {("rules", n, "topic"): rule.topic for n, rule in enumerate(source.rules)}
        elif isinstance(source, SparkplugSource):
            topics = {
                ("stations", each): node_topics(place_of(each)[0]) for each in source.stations
            }
        for place, topic in topics.items():
            if topic and source.topic and not _overlap(topic, source.topic):
                cause = f"{quote(topic)} is outside the source's topic, {quote(source.topic)}"
                yield ("sources", index, *place), cause
        for key in filter(is_backward_range, source.states):
            yield ("sources", index, "states", key), "a range has the lower number first"


def _overlap(one: str, other: str) -> bool:
    """Whether some topic fits both filters."""
    for levels in zip_longest(one.split("/"), other.split("/")):
        if "#" in levels:
            return True
        if None in levels or ("+" not in levels and levels[0] != levels[1]):
            return False
    return True


def _credentials_fault(source: Source) -> str | None:
    if (source.password_file or source.password_variable) and not source.username:
        return "a password needs a username"
    if source.password_variable and not os.environ.get(source.password_variable):
        return f"the environment variable {source.password_variable} is not set"
    if source.key_file and not source.cert_file:
        return "key_file needs cert_file"
    if (source.ca_file or source.cert_file) and not source.broker:
        return "certificates belong with the source's own broker"
    try:
        configured_client(broker_settings(source, BrokerSettings.model_construct()))
    except ValidationError as error:
        return describe(error).replace("broker_", "")
    except InputError as error:
        return str(error)
    return None


def _error(path: Path, tree: YamlMap, *faults: _Fault) -> InputError:
    lines = (f"{path}, line {line_of(tree, location)}: {cause}" for location, cause in faults)
    return InputError("\n".join(lines))
