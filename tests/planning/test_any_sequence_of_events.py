"""`Floor.send` checks every invariant after every step."""

from collections import Counter
from datetime import datetime, timedelta

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from harness.builders import MODELS, board, components, event, line, order, plant, reels_board
from tests.planning.invariants import Floor

# The clocks go forward on the Sunday.
FRIDAY = datetime.fromisoformat("2027-03-26T05:00+01:00")
PLANT = plant(
    horizon_hours=72,
    shifts=[{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "22:00"}],
    lines=[
        line("L1", efficiency=0.9, shifts=[], holidays=["2027-03-29"]),
        line(
            "L2",
            cost_per_hour=150,
            shifts=[{"start": "18:00", "end": "06:00"}],
            maintenance=[
                {"machine": "L2-CS", "start": "2027-03-26T20:00", "end": "2027-03-27T01:00"}
            ],
        ),
        line(
            "L3",
            printer_seconds=40,
            maintenance=[{"start": "2027-03-26T10:00", "end": "2027-03-26T12:00"}],
        ),
    ],
    boards=[
        board("a"),
        board("panel", boards_per_panel=4, allowed_lines=["L1", "L3"]),
        board("chips", components=components()[:1]),
        board("double", components=components("top") + components("bottom")),
    ],
)
# The same floor with few slots and boards that share reels. Only L3 does not follow them.
MIX = PLANT.changed(
    machine_models={name: model | {"feeder_slots": 4} for name, model in MODELS.items()},
    lines=[
        dict(PLANT.lines[0]) | {"feeder_mount_minutes": 2, "trolley_swap_minutes": 3},
        dict(PLANT.lines[1])
        | {
            "feeder_mount_minutes": 3,
            "machines": [
                {"id": "L2-CS", "model": "shooter", "fixed_reels": ["a"]},
                PLANT.lines[1].machines[1],
            ],
        },
        PLANT.lines[2],
    ],
    boards=[
        reels_board("abcd") | {"id": "a", "tags": ["leaded"]},
        reels_board("abcefghij") | {"id": "panel", "boards_per_panel": 4},
        reels_board("defk") | {"id": "chips"},
        board(
            "double",
            components=components("top")
            + [each | {"side": "bottom"} for each in reels_board("ahk")["components"]],
        ),
    ],
    changeover_rules=[{"from": "leaded", "minutes": 20}],
)
lines = st.sampled_from(sorted(PLANT.line_by_id))
machines = st.sampled_from(sorted(PLANT.line_by_machine))
quantities = st.integers(1, 120) | st.integers(200, 2500)
priorities = st.sampled_from(["low", "normal", "high"])
minutes_ahead = st.none() | st.sampled_from([-600, 5, 90, 400, 1000, 2000, 4000, 9000])
picks = st.integers(0, 99)
has_orders = precondition(lambda self: self.floor.state.orders)


class Factory(RuleBasedStateMachine):
    @initialize(factory=st.sampled_from([MIX, PLANT, MIX]), batch_sides=st.booleans())
    def open_the_plant(self, factory, batch_sides):
        policy = {"batch_sides": batch_sides, "further_passes": True}
        self.floor = Floor(factory.changed(planning=policy), now=FRIDAY)
        self.created = 0

    def at(self, minutes):
        return None if minutes is None else self.floor.now + timedelta(minutes=minutes)

    def pick(self, number):
        orders = list(self.floor.state.orders.values())
        return orders[number % len(orders)]

    def send(self, *events):
        """With no progress reported, the changes lead exactly from one plan to the next."""
        units = Counter()
        for run in self.floor.plan.runs:
            units[run.order, run.line] += run.quantity
        plan = self.floor.send(*events)
        for change in plan.changes:
            units[change.order, change.source] -= change.quantity
            units[change.order, change.target] += change.quantity
        for run in plan.runs:
            units[run.order, run.line] -= run.quantity
        assert not any(left for (_, line), left in units.items() if line)

    @rule(
        terms=st.lists(
            st.tuples(
                st.sampled_from(sorted(PLANT.board_by_id)),
                quantities,
                minutes_ahead,
                st.none() | minutes_ahead,
                priorities,
            ),
            min_size=1,
            max_size=4,
        )
    )
    def orders_arrive(self, terms):
        events = [
            order(f"O{n}", board, size, due=self.at(due), release=self.at(release), priority=rank)
            for n, (board, size, due, release, rank) in enumerate(terms, start=self.created)
        ]
        self.created += len(events)
        self.send(*events)

    @has_orders
    @rule(which=picks, quantity=quantities, due=minutes_ahead, priority=priorities)
    def an_order_changes(self, which, quantity, due, priority):
        terms = {"quantity": quantity, "due": self.at(due), "priority": priority}
        self.send(event("order.updated", order=self.pick(which).id, **terms))

    @has_orders
    @rule(
        which=picks,
        kind=st.sampled_from(["order.cancelled", "order.unpinned", "order.held", "order.resumed"]),
    )
    def an_order_is_cancelled_unpinned_held_or_resumed(self, which, kind):
        self.send(event(kind, order=self.pick(which).id))

    @has_orders
    @rule(which=picks, line=lines, ahead=st.none() | picks)
    def an_order_is_pinned(self, which, line, ahead):
        chosen, leader = self.pick(which), None if ahead is None else self.pick(ahead)
        turn = {"first": leader is chosen}
        if leader and leader is not chosen and leader.pinned_line in (None, line):
            turn = {"after": leader.id}
        self.send(event("order.pinned", order=chosen.id, line=line, **turn))

    @has_orders
    @rule(which=picks, line=lines, completed=st.integers(0, 700), first_pass=st.booleans())
    def a_line_reports(self, which, line, completed, first_pass):
        chosen = self.pick(which)
        completed = min(completed, chosen.quantity + 10)  # Far more would be refused as a slip.
        side = "bottom" if first_pass and chosen.board == "double" else None
        self.floor.send(
            event("order.progress", order=chosen.id, line=line, completed=completed, side=side)
        )

    @precondition(lambda self: self.floor.plan.runs)
    @rule(line=lines, share=st.sampled_from([0, 0.5, 1]))
    def a_line_follows_the_plan(self, line, share):
        for run in [run for run in self.floor.plan.runs if run.line == line][:1]:
            known = self.floor.state.orders[run.order].progress.get(line)
            total = (known.boards if known else 0) + int(share * run.quantity)
            self.floor.send(event("order.progress", order=run.order, line=line, completed=total))

    @rule(
        which=picks,
        on_hand=st.integers(0, 60_000),
        arrivals=st.lists(minutes_ahead.filter(bool), max_size=2),
    )
    def stock_is_counted(self, which, on_hand, arrivals):
        parts = list(self.floor.state.plant.reel_widths)
        coming = [{"time": self.at(minutes), "quantity": 20_000} for minutes in arrivals]
        self.send(
            event(
                "material.updated",
                part=parts[which % len(parts)],
                quantity=on_hand,
                arrivals=coming,
            )
        )

    @precondition(lambda self: self.floor.state.plant.lines[0].feeder_mount_minutes)
    @rule(
        machine=st.sampled_from(["L1-CS", "L1-PAP", "L2-CS"]),
        reels=st.lists(st.sampled_from("abcdefk"), max_size=3),
    )
    def a_machine_reports_its_reels(self, machine, reels):
        self.send(event("machine.reels", machine=machine, reels=reels))

    @rule(machine=machines, until=minutes_ahead)
    def a_machine_stops(self, machine, until):
        self.send(event("machine.down", machine=machine, until=self.at(until)))

    @rule(line=lines, until=minutes_ahead)
    def a_line_stops(self, line, until):
        self.send(event("line.down", line=line, until=self.at(until)))

    @rule(machine=machines, line=lines)
    def repairs_finish(self, machine, line):
        self.send(event("machine.up", machine=machine), event("line.up", line=line))

    @rule()
    def with_no_news_the_plan_stands(self):
        before = self.floor.plan
        plan = self.floor.send()
        assert (plan.units_moved, plan.late_orders - before.missed_orders) == (0, set())

    @rule(minutes=st.integers(1, 900))
    def time_passes(self, minutes):
        self.floor.now = self.at(minutes)
        self.send()


TestFactory = Factory.TestCase
TestFactory.settings = settings(max_examples=40, stateful_step_count=20)
