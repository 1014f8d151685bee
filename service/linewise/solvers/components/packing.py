"""Whether the feeders fit at all, and if not, why.

Splitting a type only takes more slots, so this is about whole types, and time plays no part.
"""

from collections.abc import Sequence

import numpy as np

from linewise.solvers.compiling import kernel
from linewise.solvers.components.model import Line
from linewise.solvers.mip import Model
from linewise.solvers.problems import ComponentAllocation, Counts, Floats
from linewise.solvers.results import InfeasibleError, NotFoundError

_MOST_NAMED = 8
_MOST_NODES = 20_000


def check_types(problem: ComponentAllocation, line: Line, columns: Counts) -> None:
    """Raise InfeasibleError if some type has no machine to go to."""
    homeless = np.flatnonzero(np.isinf(line.time).all(axis=0))
    if not homeless.size:
        return
    unplaceable = np.isinf(problem.unit_time[:, columns[homeless]]).all(axis=0)
    if unplaceable.any():
        raise InfeasibleError(
            f"no machine can place {_named('type', columns[homeless[unplaceable]])}"
        )
    j = homeless[0]
    raise InfeasibleError(
        f"type {columns[j]} needs {line.width[j]} feeder slots, "
        "more than any machine that can place it has"
    )


def check_slots(line: Line, columns: Counts, scarcity: Floats) -> None:
    """Raise InfeasibleError if the types that only certain machines can place overfill them.

    Where there are such machines, they are those whose slots the LP prices highest.
    """
    scarcest_first = np.argsort(-scarcity, kind="stable")
    ranks = np.arange(len(scarcity))
    last_resort = (np.isfinite(line.time[scarcest_first]) * ranks[:, None]).max(axis=0)
    needed = np.bincount(last_resort, line.width, len(ranks)).cumsum()
    available = line.slots[scarcest_first].cumsum()
    if (needed > available).any():
        rank = (needed > available).argmax()
        raise InfeasibleError(
            f"too few feeder slots on {_named('machine', np.sort(scarcest_first[: rank + 1]))}: "
            f"{available[rank]}, where {needed[rank]:.0f} are needed for "
            f"{_named('type', columns[last_resort <= rank])}, which can go nowhere else"
        )


def first_fit(line: Line) -> Counts:
    """Whole types, the hardest to house first. Where one finds no room, it overruns the slots."""
    choices = np.isfinite(line.time).sum(axis=0)
    order = np.lexsort((-line.quantity, -line.width, choices))
    x = np.zeros(line.time.shape, dtype=np.int64)
    _house(line, order, line.setup.copy(), line.slots.copy(), x)
    return x


@kernel
def _house(line: Line, order: Counts, load: Floats, free_slots: Counts, x: Counts) -> None:
    """Each type goes to the machine with room that would finish it first."""
    for j in order:
        home, has_room, done = 0, False, np.inf
        for i in range(len(load)):
            fits, finish = (
                line.width[j] <= free_slots[i],
                load[i] + line.quantity[j] * line.time[i, j],
            )
            if finish < np.inf and (fits > has_room or (fits == has_room and finish < done)):
                home, has_room, done = i, fits, finish
        x[home, j], load[home] = line.quantity[j], done
        free_slots[home] -= line.width[j]


def pack(line: Line, seconds: float) -> Counts:
    """Any allocation whose feeders fit, by a MIP. Grouping like types keeps it small."""
    traits = np.vstack((np.isfinite(line.time), line.width))
    kinds, kind_of, sizes = np.unique(traits, axis=1, return_inverse=True, return_counts=True)
    model = Model()
    feeders = model.variables(kinds[:-1] * sizes, whole=True)
    model.constrain([(feeders.T, 1.0)], lower=sizes, upper=sizes)
    model.constrain([(feeders, kinds[-1])], upper=line.slots)
    outcome = model.minimise(seconds=seconds, nodes=_MOST_NODES)
    if outcome.infeasible:
        widths = ", ".join(str(width) for width in np.unique(line.width))
        raise InfeasibleError(
            f"too few feeder slots: feeders of widths {widths} cannot be arranged to fit "
            f"the slots of {_named('machine', range(len(line.slots)))}"
        )
    if outcome.values is None:
        raise NotFoundError("found no way to fit the feeders in their slots in time; one may exist")
    x = np.zeros(line.time.shape, dtype=np.int64)
    for kind, counts in enumerate(outcome.counts(feeders).T):
        types = np.flatnonzero(kind_of.ravel() == kind)
        x[np.repeat(np.arange(len(x)), counts), types] = line.quantity[types]
    return x


def _named(noun: str, indices: Counts | Sequence[int]) -> str:
    listed = ", ".join(str(index) for index in indices[:_MOST_NAMED])
    more = f" and {len(indices) - _MOST_NAMED} more" if len(indices) > _MOST_NAMED else ""
    return f"{noun}{'s' if len(indices) > 1 else ''} {listed}{more}"
