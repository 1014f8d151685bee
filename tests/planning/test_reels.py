"""`Floor.send` has the simulator carry out every mount, so each test also holds the plan valid."""

from dataclasses import replace

import pytest
from pydantic import ValidationError

from harness.builders import NOW, event, hours, line, mix_line, mix_plant, order, plant, reels_board
from linewise import InputError, Plan, replan
from linewise.analysis.fixed_reels import advise
from tests.planning.invariants import Floor


def mounts(run):
    return {part for each in run.passes for parts in each.mount.values() for part in parts}


def progress(order, completed, line="L1", **fields):
    return event("order.progress", order=order, line=line, completed=completed, **fields)


def reels_on(plan):
    return set(plan.lines[0].machines[0].reels)


def test_a_changeover_pays_for_each_reel_that_is_not_on_the_machine():
    floor = Floor(mix_plant("abc", "bcd"), order("1", "abc", due=hours(2)), order("2", "bcd"))
    assert [(mounts(run), run.passes[0].changeover_seconds) for run in floor.plan.runs] == [
        ({"a", "b", "c"}, 600 + 3 * 120),
        ({"d"}, 600 + 120),
    ]


def test_the_reel_to_come_off_is_not_one_that_is_needed_again():
    names = ["abcd", "e", "abd"]
    orders = (
        order(name, name, release=hours(2 * n), due=hours(2 * n + 2))
        for n, name in enumerate(names)
    )
    floor = Floor(mix_plant(*names), *orders)
    assert (floor.run("e").passes[0].unmount, mounts(floor.run("abd"))) == ({"L1-M": ("c",)}, set())


def test_boards_that_share_reels_run_together_and_on_one_line():
    names = ["abcd", "wxyz", "abce", "vxyz"]
    factory = mix_plant(*names, lines=[mix_line("L1"), mix_line("L2")])
    floor = Floor(factory, *(order(name, name, due=hours(3.5)) for name in names))
    assert floor.plan.reels_mounted == 10
    assert floor.run("abcd").line == floor.run("abce").line != floor.run("wxyz").line


def test_a_wide_reel_takes_its_slots():
    wide = {
        "id": "wide",
        "components": [{"part": "W", "class": "chip", "quantity": 9, "feeder_slots": 3}],
    }
    factory = mix_plant(boards=[reels_board("abcd"), wide])
    floor = Floor(factory, order("1", "abcd", due=hours(2)), order("2", "wide", release=hours(2)))
    assert len(floor.run("2").passes[0].unmount["L1-M"]) == 3


@pytest.mark.parametrize(("quantity", "reels"), [(2, 1), (5000, 2)])
def test_a_part_gets_a_second_reel_only_where_the_lot_pays_for_it(quantity, reels):
    factory = mix_plant("a", lines=[mix_line("L1", machines=2)])
    assert Floor(factory, order("1", "a", quantity)).plan.reels_mounted == reels


def test_a_small_lot_uses_a_reel_where_it_is_though_another_machine_is_idle():
    floor = Floor(
        mix_plant("ab", lines=[mix_line("L1", machines=2)]),
        event("machine.reels", machine="L1-M2", reels=["a", "b"]),
        order("1", "ab", 3),
    )
    assert floor.plan.reels_mounted == 0


def test_what_is_mounted_follows_progress_and_survives_a_restart():
    floor = Floor(mix_plant("abc", "cde", "ab"), order("1", "abc"))
    assert reels_on(floor.send()) == set()
    floor.send(progress("1", 0))
    assert (reels_on(floor.plan), mounts(floor.run("1"))) == ({"a", "b", "c"}, set())
    floor.send(progress("1", 100))
    floor.plan = Plan.model_validate_json(floor.plan.model_dump_json())
    floor.send(order("2", "ab"))
    assert floor.run("2").passes[0].changeover_seconds == 600


def test_orders_that_began_and_ended_between_two_plans_leave_their_reels():
    floor = Floor(mix_plant("ab", "cd"), order("1", "ab", due=hours(2)), order("2", "cd"))
    assert reels_on(floor.send(progress("1", 100), progress("2", 5))) == set("abcd")


def test_a_job_that_began_off_plan_has_its_reels_mounted():
    factory = mix_plant("ab", lines=[mix_line("L1", cost_per_hour=150), mix_line("L2")])
    floor = Floor(factory, order("1", "ab"))
    assert (reels_on(floor.send(progress("1", 5))), floor.plan.reels_mounted) == ({"a", "b"}, 0)


def test_an_event_corrects_what_is_mounted_even_under_a_running_job():
    floor = Floor(mix_plant("abc", "d"), order("1", "abc"), progress("1", 5))
    floor.send(event("machine.reels", machine="L1-M", reels=["a", "b", "d"]))
    floor.send()
    assert (reels_on(floor.plan), mounts(floor.run("1"))) == ({"a", "b", "d"}, {"c"})
    floor.send(progress("1", 20))
    assert mounts(floor.run("1")) == set()


@pytest.mark.parametrize(
    ("reels", "cause"),
    [(["q"], "unknown part 'q'"), (list("abcde"), "take 5 slots, and L1-M has 4")],
)
def test_a_report_of_reels_that_cannot_be_true_is_rejected(reels, cause):
    with pytest.raises(InputError, match=cause):
        Floor(mix_plant("abcd", "e"), event("machine.reels", machine="L1-M", reels=reels))


def test_a_new_order_changes_no_setup_that_has_begun():
    factory = mix_plant("abcd", "abce", lines=[mix_line("L1", machines=2)])
    floor = Floor(factory, order("1", "abcd", 40), progress("1", 0))
    before = floor.plan.allocation(floor.run("1"), "top")
    floor.send(order("2", "abce", 4000), order("3", "abcd", 4000))
    (first,) = floor.run("1").passes
    assert (floor.plan.allocation(floor.run("1"), "top"), first.mount, first.unmount) == (
        before,
        {},
        {},
    )


def test_a_breakdown_mounts_the_stopped_machines_reels_on_the_other():
    floor = Floor(
        mix_plant("abcd", lines=[mix_line("L1", machines=2)]),
        order("1", "abcd", 900),
        progress("1", 5),
    )
    (first,) = floor.send(event("machine.down", machine="L1-M2")).runs[0].passes
    assert (first.mount.keys(), first.feeder_moves, first.changeover_seconds) == ({"L1-M"}, 0, 240)


def fixed(*parts):
    return [mix_line("L1") | {"machines": [{"id": "L1-M", "model": "small", "fixed_reels": parts}]}]


def test_a_fixed_reel_is_never_mounted_or_taken_off_and_keeps_its_slot():
    floor = Floor(
        mix_plant("ab", "cde", "bcde", lines=fixed("a")),
        *(order(n, n) for n in ("ab", "cde", "bcde")),
    )
    assert (floor.plan.reels_mounted, floor.unplanned()) == (4, {"bcde": 100})


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (fixed("q"), "unknown part 'q'"),
        (fixed(*"abcde"), "its fixed reels take 5 slots, and it has 4"),
        ([fixed("a")[0] | {"feeder_mount_minutes": 0}], "need feeder_mount_minutes"),
    ],
)
def test_fixed_reels_that_cannot_be_are_refused(lines, cause):
    with pytest.raises(ValidationError, match=cause):
        mix_plant("abcd", "e", lines=lines)


def test_the_advice_fixes_the_reel_that_every_board_uses_and_its_saving_comes_true():
    factory = mix_plant("ab", "ac", "ad")
    floor = Floor(factory, *(order(name, name) for name in factory.board_by_id))
    advice = advise(floor.state, floor.plan)
    assert (advice.fixed_reels, advice.saving) == (
        {"L1-M": ("a",)},
        pytest.approx(100 / 30, abs=0.02),
    )
    followed = replace(floor.state, plant=factory.changed(lines=fixed("a")))
    assert replan(followed, None, NOW).cost == advice.after.cost


def with_trolleys(first_quantity):
    names = ["abcd", "wx", "yz"]
    factory = mix_plant(*names, lines=[mix_line("L1", trolley_swap_minutes=1)])
    first = order("abcd", "abcd", first_quantity, due=hours(0.31 + first_quantity / 100))
    return Floor(factory, first, order("wx", "wx", 1), order("yz", "yz", 1))


def test_one_swap_of_trolleys_serves_a_group_of_boards():
    _, second, third = (run.passes[0] for run in with_trolleys(100).plan.runs)
    assert (set(second.trolley["L1-M"]), second.mount, second.changeover_seconds) == (
        set("wxyz"),
        {},
        660,
    )
    assert (third.trolley, third.mount, third.changeover_seconds) == ({}, {}, 600)


def test_trolleys_go_on_being_prepared_from_plan_to_plan_and_are_on_the_line_once_swapped():
    floor = with_trolleys(100)
    floor.send(progress("abcd", 99), at=hours(1.29))
    swapping = floor.plan.runs[1]
    assert set(swapping.passes[0].trolley["L1-M"]) == set("wxyz")
    assert reels_on(floor.send(progress("abcd", 100), progress(swapping.order, 0))) == set("wxyz")


def test_trolleys_are_not_swapped_in_before_there_was_time_to_prepare_them():
    (first,) = with_trolleys(100).run("abcd").passes
    assert (first.trolley, first.changeover_seconds) == ({}, 600 + 4 * 120)


def test_a_rule_for_tags_adds_its_time_and_steers_the_sequence():
    boards = [
        reels_board("a") | {"tags": ["leaded"]},
        reels_board("b"),
        reels_board("c") | {"tags": ["leaded"]},
    ]
    factory = plant(
        lines=[line("L1")], boards=boards, changeover_rules=[{"from": "leaded", "minutes": 45}]
    )
    assert Floor(factory, *(order(name, name) for name in "abc")).sequence("L1")[0] == "b"
    floor = Floor(factory, order("a", "a"), progress("a", 5), order("b", "b"))
    assert floor.run("b").passes[0].changeover_seconds == 75 * 60


def test_a_rule_for_a_tag_that_no_board_has_is_refused():
    with pytest.raises(ValidationError, match="unknown tag 'leded'"):
        plant(
            boards=[reels_board("a") | {"tags": ["leaded"]}],
            changeover_rules=[{"to": "leded", "minutes": 5}],
        )


@pytest.mark.parametrize("mount_minutes", [0, 2])
def test_a_board_with_too_many_reels_takes_a_further_pass_where_the_plant_allows(mount_minutes):
    lines = [mix_line("L1", feeder_mount_minutes=mount_minutes)]
    assert Floor(mix_plant("abcdef", lines=lines), order("1", "abcdef")).unplanned() == {"1": 100}
    floor = Floor(
        mix_plant("abcdef", lines=lines, planning={"further_passes": True}), order("1", "abcdef")
    )
    allocations = [floor.plan.allocations[each.allocation] for each in floor.run("1").passes]
    assert sorted(part for each in allocations for _, part in each.reels) == list("abcdef")
    floor.send(progress("1", 40))
    floor.send()
    assert [
        (each.portion, each.quantity, each.changeover_seconds) for each in floor.run("1").passes
    ] == [(2, 60, 0)]


def test_an_alias_makes_two_names_one_reel():
    floor = Floor(
        mix_plant("ab", "cd", "ac", aliases={"a": ["c"]}), order("1", "ab"), order("2", "cd")
    )
    assert floor.plan.reels_mounted == 3
    (merged,) = floor.state.plant.board_by_id["ac"].components
    assert (merged.part, merged.quantity) == ("a", 320)
