"""Linewise keeps a PCB assembly plan right while the factory changes.

The names here are the public Python API. They load on first use, so that importing a light part
of the package does not load the rest.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from linewise.domain.errors import InputError
    from linewise.domain.events import parse_event
    from linewise.domain.plan import Plan
    from linewise.domain.plant import Plant
    from linewise.domain.rules import apply
    from linewise.domain.state import State
    from linewise.files import read_orders, read_plant
    from linewise.planning import replan

__all__ = [
    "InputError",
    "Plan",
    "Plant",
    "State",
    "apply",
    "parse_event",
    "read_orders",
    "read_plant",
    "replan",
]

_MODULE_OF = {
    "InputError": "domain.errors",
    "Plan": "domain.plan",
    "Plant": "domain.plant",
    "State": "domain.state",
    "apply": "domain.rules",
    "parse_event": "domain.events",
    "read_orders": "files",
    "read_plant": "files",
    "replan": "planning",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
