"""Raw solver problems and their warm starts, as JSON."""

import dataclasses
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from linewise.domain.errors import InputError, quote, suggestion, unknown
from linewise.files.program_problems import program_from, program_problem
from linewise.files.text import read_text, without_repeated_keys
from linewise.solvers.problems import (
    MAX_COUNT,
    ComponentAllocation,
    Counts,
    Floats,
    LineAssignment,
    LineSchedule,
    Problem,
)
from linewise.solvers.programs import Program, ProgramProblem

_KINDS: dict[str, type[Problem]] = {
    "line-assignment": LineAssignment,
    "component-allocation": ComponentAllocation,
    "line-schedule": LineSchedule,
}
_PROGRAM = "placement-program"
_CELL_MATRICES = "unit_time", "unit_cost", "changeover_time", "changeover_cost"


def read_problem(
    path: Path, warn: Callable[[str], None] = lambda _: None
) -> Problem | ProgramProblem:
    """Raises InputError. A field that is unknown, and no slip for a known one, goes to `warn`."""
    document = _read_json(path)

    def ignore(name: str) -> None:
        warn(f"{path}: ignored the unknown field {quote(name)}")

    try:
        if not isinstance(document, dict):
            raise ValueError('expected a JSON object with a "problem" field')
        if document.get("problem") == _PROGRAM:
            return program_problem(document, ignore)
        kind = _kind_of(document)
        for name in _unknown_fields(document, kind):
            ignore(name)
        return kind(**_arrays(document, kind))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def read_warm_start(path: Path, problem: Problem | ProgramProblem) -> Counts | Program:
    """The answer in a solution. It must have the problem's form, feasible or not."""
    document = _read_json(path)
    try:
        if isinstance(problem, ProgramProblem):
            return program_from(document)
        if isinstance(problem, LineSchedule):
            return _turns(document, *problem.duration.shape)
        if not isinstance(document, dict) or "x" not in document:
            raise ValueError('expected a solution: a JSON object with an "x" field')
        x, shape = _matrix("x", document["x"], nullable=False), problem.unit_time.shape
        if x.shape != shape and (x.size or problem.unit_time.size):
            raise ValueError(f"x has shape {x.shape}, but the problem has {shape}")
        for i, j in np.argwhere((x < 0) | (x > MAX_COUNT) | (x != np.floor(x))):
            raise ValueError(
                f"x[{i}][{j}] is {x[i, j]:g}, not a whole number from 0 to {MAX_COUNT:g}"
            )
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return x.reshape(shape).astype(np.int64)


def _turns(document: object, lines: int, jobs: int) -> Counts:
    """A job that the sequences leave out is fitted in by the search."""
    if not isinstance(document, dict) or "sequences" not in document:
        raise ValueError('expected a solution: a JSON object with a "sequences" field')
    sequences = _whole_number_lists("sequences", document["sequences"])
    if len(sequences) != lines:
        raise ValueError(f"sequences has {len(sequences)} lists, but there are {lines} lines")
    turns = np.zeros((lines, jobs), np.int64)
    for line, sequence in enumerate(sequences):
        for turn, job in enumerate(sequence, start=1):
            if job >= jobs or turns[:, job].any():
                fault = "twice" if job < jobs else f"of only {jobs}"
                raise ValueError(f"sequences[{line}] names job {job} {fault}")
            turns[line, job] = turn
    return turns


def _read_json(path: Path) -> object:
    text = read_text(path)
    try:
        # As floats, numbers of any length are safe to read, and too large ones become infinite.
        return json.loads(text, parse_int=float, object_pairs_hook=without_repeated_keys)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _kind_of(document: dict[str, object]) -> type[Problem]:
    names = [*_KINDS, _PROGRAM]
    name, choices = document.get("problem"), " or ".join(map(repr, names))
    if not isinstance(name, str):
        raise ValueError(f'the field "problem" must be {choices}')
    if name not in _KINDS:
        raise ValueError(f"{unknown('problem', name, names)}: it must be {choices}")
    return _KINDS[name]


def _unknown_fields(document: dict[str, object], kind: type[Problem]) -> list[str]:
    """A misspelt or misplaced limit is refused, as the answer would quietly break it."""
    known = _field_names(kind)
    names = [name for name in document if name not in (*known, "problem")]
    for name in names:
        # Released problems may carry fields of their own that have a line schedule's names.
        others = (other for other in _KINDS.values() if other is not LineSchedule)
        if any(name in _field_names(other) for other in others):
            raise ValueError(f"a {document['problem']} problem has no field {quote(name)}")
        if hint := suggestion(name.lower(), known):
            raise ValueError(f"unknown field {quote(name)}{hint}")
    return names


def _field_names(kind: type[Problem]) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def _arrays(document: dict[str, object], kind: type[Problem]) -> dict[str, Any]:
    arrays = {}
    for field in dataclasses.fields(kind):
        if (value := document.get(field.name)) is not None:
            read = _schedule_field if kind is LineSchedule else _array
            arrays[field.name] = read(field.name, value)
        elif field.default is dataclasses.MISSING:
            raise ValueError(f"the field {quote(field.name)} is missing")
    for name in _CELL_MATRICES if "unit_time" in arrays else ():
        if name in arrays and arrays[name].shape == arrays["unit_time"].shape:
            arrays["unit_time"][np.isinf(arrays[name])] = np.inf  # A null forbids the cell.
    return arrays


def _array(name: str, value: object) -> Any:
    due_by_line = name == "due" and isinstance(value, list) and list in map(type, value)
    if name in _CELL_MATRICES or due_by_line:
        return _matrix(name, value, nullable=True)
    return _vector(name, value, nullable=name == "due")


def _schedule_field(name: str, value: object) -> Any:
    if name == "reels":
        return _whole_number_lists(name, value)
    if name in ("duration", "changeover"):
        return _matrix(name, value, nullable=name == "duration")
    if name not in ("reel_time", "changeover_cost"):
        return _vector(name, value, nullable=name == "due")
    if not isinstance(value, float):
        raise ValueError(f"{name} must be a number, not {_shown(value)}")
    return value


def _whole_number_lists(name: str, value: object) -> list[list[int]]:
    if not isinstance(value, list):
        raise ValueError(f"{name} must be a list of lists, not {_shown(value)}")
    rows = [_vector(f"{name}[{i}]", row, nullable=False) for i, row in enumerate(value)]
    for i, row in enumerate(rows):
        for j in np.flatnonzero((row < 0) | (row > MAX_COUNT) | (row != np.floor(row))):
            raise ValueError(f"{name}[{i}][{j}] is {row[j]:g}, not a whole number of 0 or more")
    return [row.astype(np.int64).tolist() for row in rows]


def _matrix(name: str, value: object, *, nullable: bool) -> Floats:
    if not isinstance(value, list):
        raise ValueError(f"{name} must be a list of rows, not {_shown(value)}")
    rows = [_vector(f"{name}[{i}]", row, nullable=nullable) for i, row in enumerate(value)]
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(f"{name}[{i}] has {len(row)} values, but {name}[0] has {len(rows[0])}")
    return np.array(rows)


def _vector(name: str, value: object, *, nullable: bool) -> Floats:
    """Null becomes infinity."""
    if not isinstance(value, list):
        raise ValueError(f"{name} must be a list of numbers, not {_shown(value)}")
    for index, number in enumerate(value):
        if not (
            math.isfinite(number) if isinstance(number, float) else nullable and number is None
        ):
            wanted = "a finite number or null" if nullable else "a finite number"
            raise ValueError(f"{name}[{index}] is {_shown(number)}, not {wanted}")
    return np.array([math.inf if number is None else number for number in value], dtype=np.float64)


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, float):
        return f"{value:g}"
    return quote(value) if isinstance(value, str) else json.dumps(value)
