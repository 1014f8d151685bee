import random

import pytest

from harness.builders import NOW, after, event, hours, line, order, plant
from linewise.domain.errors import RejectedEventError
from linewise.planning import Effort, replan


def pin(name, line="L1", **turn):
    return event("order.pinned", order=name, line=line, **turn)


def sequence(plan, line="L1"):
    return [run.order for run in sorted(plan.runs, key=lambda run: run.end) if run.line == line]


def replanned(state, plan, *events, effort=Effort.QUICK):
    state = after(state, *events)
    return state, replan(state, plan, NOW, effort=effort)


@pytest.fixture(scope="module")
def queue():
    """A, B, C and D on the one line, each just in time."""
    orders = [order(name, "ab"[n % 2], due=hours(1.5 * n + 1.6)) for n, name in enumerate("ABCD")]
    state = after(plant(lines=[line("L1")]), *orders)
    return state, replan(state, None, NOW)


@pytest.mark.parametrize("effort", list(Effort))
def test_a_pinned_turn_holds_even_if_it_makes_orders_late(queue, effort):
    _, plan = replanned(*queue, pin("D", first=True), pin("A", after="C"), effort=effort)
    assert sequence(plan)[0] == "D"
    assert "CA" in "".join(sequence(plan))
    assert "A" in plan.late_orders
    assert {run.order for run in plan.runs if run.turn_pinned} == {"A", "D"}
    assert plan.warnings == ()


def test_a_plan_from_scratch_honours_the_turns(queue):
    state = after(queue[0], pin("D", first=True), pin("C", after="D"), pin("B", after="C"))
    assert sequence(replan(state, None, NOW)) == list("DCBA")


def test_a_newer_pin_takes_the_place_and_the_older_one_follows_it(queue):
    _, plan = replanned(*queue, pin("C", first=True), pin("D", first=True))
    assert sequence(plan)[:2] == ["D", "C"]


def test_pinning_two_orders_after_each_other_swaps_them(queue):
    _, plan = replanned(*queue, pin("A", first=True), pin("B", after="A"), pin("A", after="B"))
    assert sequence(plan)[:2] == ["B", "A"]


def test_first_does_not_interrupt_the_running_job(queue):
    start = event("order.progress", order="A", line="L1", completed=10)
    _, plan = replanned(*queue, start, pin("D", first=True))
    assert sequence(plan)[:2] == ["A", "D"]


def test_an_order_goes_next_once_the_one_that_it_follows_is_finished(queue):
    done = event("order.progress", order="A", line="L1", completed=100)
    _, plan = replanned(*replanned(*queue, pin("D", after="A")), done, effort=Effort.THOROUGH)
    assert sequence(plan)[0] == "D"


@pytest.mark.parametrize("kind", ["order.held", "order.cancelled"])
def test_a_turn_behind_work_that_has_left_the_plan_lapses_with_a_warning(queue, kind):
    _, plan = replanned(*replanned(*queue, pin("A", after="D")), event(kind, order="D"))
    assert sequence(plan) == list("ABC")
    assert "A is pinned to follow D" in plan.warnings[0]


def test_pinning_the_line_alone_frees_the_turn(queue):
    _, plan = replanned(*replanned(*queue, pin("A", after="D")), pin("A"))
    assert sequence(plan) == list("ABCD")


@pytest.mark.parametrize(
    ("turn", "reason"),
    [
        ({"after": "A"}, "itself"),
        ({"after": "B", "first": True}, "not both"),
        ({"after": "nothing"}, "unknown order"),
        ({"after": "B"}, "pinned to L2"),
    ],
)
def test_a_turn_that_cannot_be_is_refused(turn, reason):
    state = after(plant(), order("A"), order("B"), pin("B", "L2"))
    with pytest.raises(RejectedEventError, match=reason):
        after(state, pin("A", **turn))


@pytest.mark.parametrize("seed", range(6))
def test_after_any_drags_the_latest_one_has_its_place_and_no_turn_is_broken(seed):
    rng = random.Random(seed)
    orders = [
        order(f"O{n}", rng.choice(["a", "b", "double"]), rng.randint(20, 300), due=hours(4 + 2 * n))
        for n in range(10)
    ]
    state = after(plant(planning={"batch_sides": seed % 2 == 1}), *orders)
    plan = replan(state, None, NOW, effort=Effort.QUICK)
    for _ in range(8):
        name, target = rng.choice(list(state.orders)), rng.choice(["L1", "L2"])
        ahead = rng.choice([None, *(each for each in sequence(plan, target) if each != name)])
        state, plan = replanned(state, plan, pin(name, target, after=ahead, first=ahead is None))
        turns = [None, *sequence(plan, target)]
        assert turns[turns.index(name) - 1] == ahead
        assert not [each for each in plan.warnings if "cannot take" in each]


def test_a_pin_moves_other_work_to_rescue_an_order_and_not_to_save_cost():
    lines = [line("L1", cost_per_hour=150), line("L2")]
    orders = [order(name, "ab"[n % 2], due=hours(1.5 * n + 1.6)) for n, name in enumerate("AB")]
    later = [order(name, "b", due=hours(100)) for name in "CDEF"]
    dear = plant(lines=lines, planning={"frozen_hours": 0, "margin_minutes": 0})
    state = after(dear, *orders, *later, event("line.down", line="L2"))
    repair = event("line.up", line="L2")
    state, plan = replanned(state, replan(state, None, NOW), repair, effort=Effort.HOLD)

    _, harmless = replanned(state, plan, pin("C", after="F"), pin("D", after="B"))
    _, harmful = replanned(state, plan, pin("B", first=True))

    assert (sequence(harmless, "L2"), harmless.settled) == ([], True)
    assert (sequence(harmful, "L2"), harmful.late_orders) == (["A"], set())
