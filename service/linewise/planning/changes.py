"""What differs between two plans, in units of each order by line."""

from collections import Counter
from collections.abc import Iterator

from linewise.domain.plan import Change, Run


def list_changes(before: dict[str, Counter[str]], runs: tuple[Run, ...]) -> tuple[Change, ...]:
    after: dict[str, Counter[str]] = {}
    for run in runs:
        after.setdefault(run.order, Counter())[run.line] += run.quantity
    nothing: Counter[str] = Counter()
    return tuple(
        change
        for order in before | after
        for change in _transfers(order, before.get(order, nothing), after.get(order, nothing))
    )


def _transfers(order: str, before: Counter[str], after: Counter[str]) -> Iterator[Change]:
    """Pair each line's loss with another's gain. The rest came from, or went, outside the plan."""
    if before == after:
        return
    lost, gained = before - after, after - before
    for source in lost:
        for target in gained:
            if quantity := min(lost[source], gained[target]):
                lost[source] -= quantity
                gained[target] -= quantity
                yield Change(order=order, source=source, target=target, quantity=quantity)
    for source, quantity in (+lost).items():
        yield Change(order=order, source=source, target=None, quantity=quantity)
    for target, quantity in (+gained).items():
        yield Change(order=order, source=None, target=target, quantity=quantity)
