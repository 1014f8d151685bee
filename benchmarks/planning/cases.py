"""Plants from the reference folder's generators, and its independent checker of whole plans."""

import argparse
import sys
from datetime import datetime
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from linewise import Plan, State, apply, parse_event
from linewise.domain.plant import parse_plant

NOW = datetime.fromisoformat("2027-01-04T06:00:00+01:00")
Case = dict[str, Any]
"""A plant and its orders, as plain data."""


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("reference", type=Path, help="folder with plans/, highmix/ and bench/")
    return arguments


def script(reference: Path, name: str) -> ModuleType:
    """Such as "plans/checker"."""
    folder, module = name.split("/")
    sys.path.append(str(reference.resolve() / folder))
    sys.dont_write_bytecode, before = True, sys.dont_write_bytecode
    try:
        return import_module(module)
    finally:
        sys.dont_write_bytecode = before


def state_of(case: Case) -> State:
    state = State(parse_plant(case["plant"]))
    for order in case["orders"]:
        state = apply(state, parse_event({"type": "order.created"} | order, state.plant.zone), NOW)
    return state


def measured(reference: Path, case: Case, plan: Plan) -> dict[str, Any]:
    """The checker's figures for a plan. It must find no fault."""
    checker, data = script(reference, "plans/checker"), plan.model_dump(mode="json")
    assert checker.check(case, data) == []
    return checker.measure(case, data)


def print_table(headings: str, rows: list[tuple[object, ...]]) -> None:
    names = headings.split(" | ")
    print(f"\n| {headings} |\n|---|{'--:|' * (len(names) - 1)}")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
