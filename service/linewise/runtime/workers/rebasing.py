"""Making a plan the successor of one that it was not made from."""

from collections import Counter

from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.planning.changes import list_changes


def as_successor(plan: Plan, previous: Plan, state: State) -> Plan:
    """With the revision and the changes that those who hold `previous` need to be told."""
    planned: dict[str, Counter[str]] = {}
    for run in previous.runs:
        if state.closed.get(run.order) != "finished":
            planned.setdefault(run.order, Counter())[run.line] += run.quantity
    for order, by_line in planned.items():  # Progress is not a change.
        by_line -= Counter(plan.built.get(order, {})) - Counter(previous.built.get(order, {}))
    changes = list_changes(planned, plan.runs)
    return plan.model_copy(update={"revision": previous.revision + 1, "changes": changes})
