"""What differs between two plans, in units of each order by line."""

from collections import Counter
from collections.abc import Iterator, Mapping

from linewise.domain.plan import Change, Run


def list_changes(
    before: Mapping[str, Mapping[str, int]], runs: tuple[Run, ...]
) -> tuple[Change, ...]:
    after: dict[str, dict[str, int]] = {}
    for run in runs:
        shares = after.setdefault(run.order, {})
        shares[run.line] = shares.get(run.line, 0) + run.quantity
    return tuple(
        change
        for order in {**before, **after}
        if before.get(order) != after.get(order)
        for change in _transfers(order, Counter(before.get(order)), Counter(after.get(order)))
    )


def _transfers(order: str, before: Counter[str], after: Counter[str]) -> Iterator[Change]:
    """Pair each line's loss with another's gain. The rest came from, or went, outside the plan."""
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
