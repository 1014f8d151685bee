"""Plans in the simulator: validation, what-ifs and failure sweeps."""

from linewise.analysis.replications import DEFAULT_REPLICATIONS, open_executor
from linewise.analysis.report import html_report
from linewise.analysis.results import Sweep, Validation, WhatIf
from linewise.analysis.scenario import Scenario, parse_scenario
from linewise.analysis.validation import validate
from linewise.analysis.whatif import sweep_failures, what_if

__all__ = [
    "DEFAULT_REPLICATIONS",
    "Scenario",
    "Sweep",
    "Validation",
    "WhatIf",
    "html_report",
    "open_executor",
    "parse_scenario",
    "sweep_failures",
    "validate",
    "what_if",
]
