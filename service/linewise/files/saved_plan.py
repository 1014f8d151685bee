"""A plan saved from `linewise plan --json`, from /api/plan or from MQTT."""

from pathlib import Path

from pydantic import ValidationError

from linewise.domain.errors import InputError, describe
from linewise.domain.plan import Plan
from linewise.files.text import read_text


def read_plan(path: Path, *, whole: bool = True) -> Plan:
    """Unless it must be `whole`, missing allocations are left for validation to find."""
    try:
        plan = Plan.model_validate_json(read_text(path))
        for run in plan.runs if whole else ():
            for each in run.passes:
                plan.allocation_of(run, each)
    except ValidationError as error:
        raise InputError(f"{path}: not a plan: {describe(error)}") from None
    except KeyError:
        raise InputError(f"{path}: not a whole plan: a run has no allocation") from None
    return plan
