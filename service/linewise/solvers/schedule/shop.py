"""A scheduling problem in the one form that the kernels read.

An *order* is judged by its last board. It consists of *jobs*: boards that have the same release and
need the same passes. A job is built in one or more *lots*, and a schedule gives each line a
sequence of lots. Times are seconds on a line's own clock, which runs only while the line works.
Prices and costs are in one currency.
"""

from typing import NamedTuple

from linewise.solvers.problems import Counts, Floats
from linewise.solvers.records import Records, table

TOLERANCE_SECONDS = 1e-4
"""Sums of cycle times carry rounding error, which must not make a run late or split it."""


ORDER = table(
    first_lot=int,
    end_lot=int,
    due=float,  # on the wall clock of `SPAN.start`
    late_price=float,  # for being late at all
    price_per_second=float,  # of delay
    price_per_second_squared=float,
    missed_price=float,  # for leaving out more than can wait
    can_wait=int,  # boards that could still be built on time after the horizon
    waiting_price=float,  # for each of those that is left out
    unplanned_price=float,  # for each other board that is left out
    run_price=float,  # for each separate run, so that a split must earn its keep
)
JOB = table(
    order=int,
    first_lot=int,
    end_lot=int,
    recipe=int,  # its row of `Shop.rates`
    boards=int,  # that are released with it. Some may join a later job of its order and recipe
    panel=int,  # boards on a panel
    least=int,  # the smallest part that may be split off
    changeovers=float,  # per board: its share of those that no schedule can avoid
    mounts=float,  # likewise, of the reels
    haste=float,  # a tiny price per board and second, which puts equal schedules in due order
    follows=int,  # the order that a pin puts directly before it; NONE for the head of its line
    turn_price=float,  # for each run that follows any other. Zero where its turn is free
)
LOT = table(
    job=int,
    home=int,  # the line that the current plan has it on
    home_boards=int,
    turn=int,  # its place in that line's sequence
    move_price=float,  # for each of `home_boards` that is no longer built there
    leave_price=float,  # for none being built there
    overtake_price=float,  # for following work that it was ahead of
    frozen=bool,  # work from other lines and new work overtake it too
)
WINDOW = table(
    release=float,  # infinite where the job may not go to the line
    due=float,
)
LINE = table(
    first_period=int,
    end_period=int,
    first_span=int,
    end_span=int,
    capacity=float,
    cost_per_second=float,  # of a changeover
    changeover_seconds=float,
    longest_changeover=float,  # no changeover before a single pass takes longer
    loaded=int,  # the pass that it is set up for at the start
    mount_seconds=float,  # for each reel; 0 where reels are not followed
    machines=int,
    swap_seconds=float,  # for trolleys that were prepared off line; infinite where it has none
    prepared_seconds=float,  # for which those can have been prepared at the start
)
PERIOD = table(start=float, end=float)  # in which the same machines of a line are working
SPAN = table(worked=float, start=float)  # where a line's clock meets the wall clock
RATE = table(
    first_pass=int,
    end_pass=int,  # no passes: the period cannot build the recipe
    panel_seconds=float,
    least_share=float,  # of those seconds, which no allocation can do without
    panel_cost=float,
    board_cost=float,
    later_panel_seconds=float,  # the best in a later period; infinite where there is none
    has_sides=bool,  # its board takes several passes, even if this recipe has only the last
    slow=bool,  # so much slower than that, that a lot waits unless it `presses`
)
PASS = table(
    setup=int,  # equal setups need no changeover between them
    kind=int,  # its row and column in `Shop.extra_seconds`
    stage=int,  # its column in `Shop.refit_seconds`
    panel_seconds=float,
    entry_seconds=float,  # on top of the line's changeover, coming from another setup
    first_load=int,  # one `LOAD` follows for each machine of a line that follows reels
    reels=int,
)
LOAD = table(first_reel=int, end_reel=int, free_slots=int)
REEL = table(
    cell=int,  # numbers this reel on this machine
    width=int,  # a load lists its narrowest reels first
    mounted=bool,  # at the start
)
TERMS = table(
    batch_sides=bool,
    margin_seconds=float,
    margin_price=float,  # for each second of the margin that a lot uses up
    most_margin_price=float,  # on one line. Below `run_price`, so the margin never buys a split
    idle_seconds=float,  # a wait for a release that is this long should not hold up other work
    idle_price=float,  # for each lot that it does hold up
    temperature=float,  # about what a small change to a good schedule costs
    second_price=float,  # about what a second of a line's time is worth
)


class Shop(NamedTuple):
    orders: Records
    jobs: Records
    lots: Records  # each job's lots, the spare ones included, lie together; so do each order's
    windows: Records  # [job, line]
    neighbours: Counts  # [job, any]: jobs that it may well follow, then as many that may follow it
    lines: Records
    periods: Records
    spans: Records
    rates: Records  # [recipe, period]
    passes: Records
    extra_seconds: Floats  # [kind before, kind after], coming from another setup
    refit_seconds: Floats  # [pass, stage before], coming from the same setup on other machines
    loads: Records
    reels: Records
    terms: Records  # one row


GENE = table(
    line=int,  # NONE for a spare lot, or for one that has yet to be given a place
    start=float,  # orders the lots of a line
    boards=int,
    presses=bool,  # it uses even a period in which its line is badly slowed
    apart=bool,  # it does not share its side changeovers with the lot before it
)
"""A schedule, as one row for each lot."""
