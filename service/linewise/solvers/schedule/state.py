"""A schedule under the knife: the arrays that the kernels work in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linewise.solvers.problems import Counts
from linewise.solvers.records import NONE, Records, table
from linewise.solvers.schedule.shop import GENE, Shop

_MOST_SPLITS = 2_000

PLACE = table(
    boards=int,
    line=int,
    position=int,
    presses=bool,
    apart=bool,
    start=float,
    # The `Mark` that it leaves on its line.
    clock=float,
    loaded=int,
    ahead=int,
    score=float,
    squeeze=float,
    idle_until=float,
    # For the lots up to this one: the least that a second's delay adds to the score, and the most
    # that a second's gain takes off it.
    rise=float,
    fall=float,
    # How far the lots behind it may shift with no change but to their haste price.
    earlier=float,
    later=float,
    steady=int,  # how many of those, counting from the next, shift as far as they are pushed
    # The same three for this lot alone.
    own_earlier=float,
    own_later=float,
    is_steady=bool,
    cost=float,
    mount_seconds=float,
    overrun=float,  # working seconds past its due time
    upset=float,  # its price for being overtaken, less its credit for staying
    overtaken=bool,
    late_price=float,
    left_out=int,
    # The last two as the move on trial would leave them, if `trial` is that move's number.
    trial=int,
    trial_late_price=float,
    trial_left_out=int,
)
ROUTE = table(length=int, score=float)
SHARE = table(
    lots=int,  # in use. An order with several is priced here, and not on any one line
    price=float,
    trial=int,
)
EDIT = table(line=int, start=int, stop=int, count=int)  # route[start:stop] gives way to a patch
TALLY = table(
    random=np.uint64,
    steps=int,  # work done, in lots laid
    trial=int,
    touched=int,  # orders in `State.touched`
    at_stake=float,  # the present price of those orders
    guessed=bool,  # the walks of this trial have not all been exact
    late_slope=float,  # caps the price of being late at all, per second of overrun
    tick=int,  # counts passes, for `State.last_use`
    first_tick=int,  # stands for the start of the line that is being walked
    swapped_at=float,  # when the spare trolleys became free
    on_trolleys=bool,  # they have been swapped in since that start
    preparable=int,  # how many more reels could have been put on them in time
    traced=int,
    mounts_traced=int,
)
BUCKET = table(width=int, kept=int)
TRACE = table(
    lot=int,
    piece=int,  # a lot has one for each period that it uses
    step=int,  # its index in `Shop.passes`
    boards=int,
    changeover_seconds=float,
    start=float,
    end=float,
    swaps=bool,
    end_mount=int,  # its reels to mount end here in `State.mounts`
)


class State(NamedTuple):
    places: Records  # by lot
    sequence: NDArray[np.int32]  # [line, position]. One more row is the bench, for a loose lot
    routes: Records  # by line
    shares: Records  # by order
    touched: Counts
    edits: Records  # the move on trial: one for each line that it changes
    patches: NDArray[np.int32]  # [edit, position]
    escorts: NDArray[np.int32]  # likewise: how many of the next lots follow that one now too
    tally: Records  # one row
    last_use: Counts  # by reel cell
    free_slots: Counts  # [machine, pass], after the reels that stay on through that pass
    buckets: Records  # by pass
    trace: Records  # empty unless passes are to be written down
    mounts: Counts  # indexes `Shop.reels`, inverted for a reel that came on the trolleys


def empty_state(shop: Shop) -> State:
    longest = min(len(shop.lots), 2 * len(shop.jobs) + _MOST_SPLITS) + 1
    passes = most_passes(shop, longest) if len(shop.reels) else 0
    return State(
        places=np.zeros(len(shop.lots), PLACE),
        sequence=np.zeros((len(shop.lines) + 1, longest), np.int32),
        routes=np.zeros(len(shop.lines), ROUTE),
        shares=np.zeros(len(shop.orders), SHARE),
        touched=np.zeros(len(shop.orders), np.int64),
        edits=np.zeros(2, EDIT),
        patches=np.zeros((2, longest), np.int32),
        escorts=np.zeros((2, longest), np.int32),
        tally=np.zeros(1, TALLY),
        last_use=np.zeros(shop.reels["cell"].max(initial=NONE) + 1, np.int64),
        free_slots=np.zeros((shop.lines["machines"].max(initial=0), passes + 2), np.int64),
        buckets=np.zeros(passes + 2, BUCKET),
        trace=np.zeros(0, TRACE),
        mounts=np.zeros(0, np.int64),
    )


def most_passes(shop: Shop, lots: int) -> int:
    """The end of a period cuts at most one lot in two."""
    per_lot = (shop.rates["end_pass"] - shop.rates["first_pass"]).max(initial=0)
    return int((lots + len(shop.periods)) * per_lot)


def load(shop: Shop, state: State, genes: Records) -> None:
    """Lay a schedule out in the state. Its times and scores are yet to be worked out."""
    for field in ("boards", "line", "presses", "apart"):
        state.places[field] = genes[field]
    placed = np.flatnonzero(genes["line"] != NONE)
    placed = placed[np.lexsort((genes["start"][placed], genes["line"][placed]))]
    lines = genes["line"][placed]
    lengths = np.bincount(lines, minlength=len(shop.lines))
    state.sequence[lines, np.arange(len(placed)) - (lengths.cumsum() - lengths)[lines]] = placed
    state.routes["length"] = lengths
    orders = shop.jobs["order"][shop.lots["job"][placed]]
    state.shares["lots"] = np.bincount(orders, minlength=len(shop.orders))
    state.shares["price"] = 0


def genes_of(state: State) -> Records:
    places, genes = state.places, np.zeros(len(state.places), GENE)
    for field in ("boards", "line", "presses", "apart"):
        genes[field] = places[field]
    # Lots that take no time, being left out, must keep their order all the same.
    genes["start"] = places["start"] + places["position"] * 1e-3
    return genes
