"""The rules that all sources share, driven through the plainest of them."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.builders import NOW, board, line, mix_plant, order, plant
from tests.sources.floor import CFX, Floor

STATIONS = {"shooter": "L1-CS", "placer": "L1-PAP", "printer": "L1", "oven": "L1"}


def source(count="total", **keys):
    common = {"station": "topic()[1]", "time": "time"}
    rules = [
        common | {"when": "contains(keys(@), 'state')", "state": "state"},
        common | {"when": count, count: count, "order": "order", "side": "side"},
    ]
    return {"kind": "json", "topic": "floor/+", "stations": STATIONS, "rules": rules} | keys


def say(floor, station="placer", **fields):
    return floor.hear(f"floor/{station}", fields)


def at(seconds):
    return NOW + timedelta(seconds=seconds)


def story(floor):
    return [(each.type, (each.time - NOW).total_seconds()) for each in floor.events]


def test_a_stop_counts_once_it_has_lasted_and_is_dated_from_its_start():
    floor = Floor(source())
    say(floor, state="down")
    floor.wait(100)
    say(floor, state="fault")
    floor.wait(20)
    assert (floor.events, floor.station("placer").state) == ([], "stopped")
    floor.wait(1)
    assert floor.station("placer").state == "down"
    floor.wait(79)
    say(floor, state="setup")
    assert story(floor) == [("machine.down", 0), ("machine.up", 200)]


@pytest.mark.parametrize("skew", [0, -7200, 7200])
def test_short_stops_never_add_up_whatever_the_stations_clock_says(skew):
    floor = Floor(source())
    for state in ["down", "run"] * 10:
        say(floor, state=state, time=(floor.now + timedelta(seconds=skew)).isoformat())
        floor.wait(100)
    assert floor.events == []


def test_a_stop_that_waited_in_the_queue_keeps_its_own_times():
    floor = Floor(source())
    say(floor, state="down", time=at(-900).isoformat())
    say(floor, state="run", time=at(-300).isoformat())
    assert story(floor) == [("machine.down", -900), ("machine.up", -300)]


def test_a_short_stop_stays_short_though_the_service_was_away_for_its_end():
    floor = Floor(source())
    say(floor, state="down", time=at(0).isoformat())
    floor.now = at(500)
    say(floor, state="fault", time=at(1).isoformat())
    say(floor, state="run", time=at(10).isoformat())
    floor.wait(1)
    assert floor.events == []


def test_a_state_that_is_older_than_the_latest_is_passed_over():
    floor = Floor(source(down_after_seconds=0))
    say(floor, state="run", time=at(-10).isoformat())
    assert say(floor, state="down", time=at(-20).isoformat()) == ["passed_over"]
    assert floor.events == []


def test_unknown_is_neither_up_nor_down():
    floor = Floor(source())
    assert floor.station("placer").reason == "nothing has been heard from it"
    for station, first in ("placer", "down"), ("shooter", "run"):
        say(floor, station, state=first)
    floor.wait(121)
    for station in "placer", "shooter":
        say(floor, station, state=None)
    floor.wait(500)
    assert {floor.station(name).state for name in ("placer", "shooter")} == {"unknown"}
    assert (floor.is_down("L1-PAP"), floor.is_down("L1-CS")) == (True, False)


def test_an_agent_that_alternates_with_unavailable_still_gets_its_one_breakdown():
    floor = Floor(source())
    for state in ["down", "UNAVAILABLE"] * 20:
        say(floor, state=state)
        floor.wait(10)
    assert story(floor) == [("machine.down", 0)]


def test_a_stop_does_not_ripen_while_contact_is_lost():
    floor = Floor(source())
    say(floor, state="down")
    say(floor, state=None)
    floor.wait(500)
    say(floor, state="run", time=floor.now.isoformat())
    assert floor.events == []


def test_a_line_is_down_while_any_of_its_stations_is_even_if_their_clocks_differ():
    floor = Floor(source(down_after_seconds=0))
    say(floor, "printer", state="down", time=at(0).isoformat())
    say(floor, "oven", state="down", time=at(-200).isoformat())
    say(floor, "printer", state="run", time=at(1).isoformat())
    assert floor.state.line_outage("L1")
    say(floor, "oven", state="run", time=at(-190).isoformat())
    assert not floor.state.line_outage("L1")


def test_a_planners_word_on_an_outage_stands_until_the_machine_runs_again():
    floor = Floor(source(down_after_seconds=0))
    say(floor, state="run")
    floor.tell("machine.down", machine="L1-PAP", until=at(9000).isoformat())
    for state in "run", "idle", "down":
        say(floor, state=state)
    assert floor.state.machine_outage("L1-PAP").until == at(9000)
    say(floor, state="run")
    assert not floor.is_down("L1-PAP")


def counted(readings, **keys):
    """A reading may be a pause in seconds, as text."""
    floor = Floor(source(**keys), order("A", quantity=10**6))
    for each in readings:
        floor.wait(int(each)) if isinstance(each, str) else say(floor, total=each)
    return floor.built("A"), len(floor.refusals)


@pytest.mark.parametrize(
    ("readings", "boards"),
    [
        pytest.param([500, 501, 510], 10, id="the first is only a start"),
        pytest.param([500, 0, 1, 2], 2, id="a reset"),
        pytest.param([500, 3, 4], 4, id="a reset that was not seen at zero"),
        pytest.param([500, 3, "61"], 3, id="a reset and then no more"),
        pytest.param([800, 5, "61", 802, 810], 10, id="a low reading that stands and then returns"),
        pytest.param([5000, 5, 6, 5001, 5010], 10, id="low readings that rise and then return"),
        pytest.param([5, 8, 0, 2, 9], 12, id="a reset of a small count"),
        pytest.param([500, 0, 501], 1, id="a brief zero"),
        pytest.param([500, 0, "40000", 0, 502], 2, id="a zero all night"),
        pytest.param([500, -1, "100", 0, 501], 1, id="no value"),
        pytest.param([500, 7, 501], 1, id="a brief dip"),
        pytest.param([500, 503, 501, 502, 503, 504], 4, id="readings that come again"),
        pytest.param([2000, 599999, 2001], 1, id="a spike"),
        pytest.param([65534, 1], 3, id="16 bits"),
        pytest.param([65534, 65535, 0, 1], 3, id="16 bits through zero"),
        pytest.param([2**23 - 2, 3], 5, id="23 bits"),
        pytest.param([2**32 - 1, 4], 5, id="32 bits"),
        pytest.param([32766, -32767, -32760], 10, id="signed"),
        pytest.param([9998, 2], 4, id="four digits"),
        pytest.param([100, "30000", 3100, 3101], 3001, id="a shift without contact"),
    ],
)
def test_a_counter_neither_loses_nor_doubles(readings, boards):
    assert counted(readings) == (boards, 0)


def test_a_counter_may_roll_over_where_the_file_says():
    assert counted([498, 3], rolls_over_at=500) == (5, 0)


def test_an_absurd_leap_is_reported_and_counting_goes_on_from_either_side_of_it():
    assert counted([200, 599999, 600000, 600002]) == (3, 1)
    assert counted([200, 599999, "61", 201, 202]) == (2, 1)
    assert counted([200, 599999, "61", 0, 1]) == (1, 1)


@given(
    start=st.sampled_from([100, 2000, 65000, 2**32 - 400]),
    steps=st.lists(st.tuples(st.integers(1, 15), st.sampled_from("---0^=")), max_size=60),
)
def test_glitches_between_true_readings_never_change_the_count(start, steps):
    limit, readings, total = 2**16 if start < 2**16 else 2**32, [start], start
    for step, glitch in steps:
        total += step
        readings += {"0": [0], "^": [599_999], "=": [readings[-1]]}.get(glitch, [])
        readings += [total % limit] * (total % limit != 0)
    readings += [(total + 2) % limit, (total + 3) % limit, (total + 4) % limit]
    assert counted(readings) == (total + 4 - start, 0)


def test_each_line_counts_at_its_last_machine_unless_told_otherwise():
    def counters(*sources):
        roster = Floor(sources[0], others=sources[1:]).translator.roster(plant())
        return [key for key, station in roster.by_key.items() if station.counts]

    assert counters(source()) == [("json", "placer")]
    assert counters(source(counts_from="oven"), CFX) == [("json", "oven")]
    assert len(counters(source(), CFX)) == 1


def one_line(*orders, **keys):
    boards = [board("a", boards_per_panel=4), *plant().boards[1:]]
    floor = Floor(
        source("increment", **keys), *orders, plant=plant(lines=[line("L1")], boards=boards)
    )
    floor.replan()
    return floor


def test_boards_that_name_no_order_fill_the_plans_runs_in_whole_panels():
    floor = one_line(order("later", "b"), order("first", quantity=10, due=at(3000).isoformat()))
    say(floor, increment=8)
    assert (floor.built("first"), floor.built("later")) == (8, 0)
    say(floor, increment=9)
    assert (floor.built("first"), floor.built("later")) == (12, 5)


def test_they_stay_with_a_job_that_the_plan_interrupts_until_the_line_has_paused_to_change_over():
    floor = one_line(order("later", "b"), order("first", due=at(6000).isoformat()))
    floor.tell("order.progress", order="later", line="L1", completed=0)
    for _ in range(2):
        say(floor, increment=1)
        floor.replan()
    assert (floor.built("first"), floor.built("later")) == (0, 2)
    assert floor.plan.runs[0].order == "first"
    floor.wait(1800)
    say(floor, increment=1)
    assert (floor.built("first"), floor.built("later")) == (1, 2)


def test_a_two_sided_board_is_finished_by_its_second_pass():
    floor = one_line(order("A", "double", 10))
    for built in 0, 0, 2, 6:
        say(floor, increment=4)
        floor.replan()
        assert floor.built("A") == built


@pytest.mark.parametrize("named", [None, "A"])
def test_a_side_whose_reels_take_two_passes_is_counted_once(named):
    counting = source("increment", stations={"placer": "L1"})
    floor = Floor(
        counting,
        order("A", "abcdef", 10),
        plant=mix_plant("abcdef", planning={"further_passes": True}),
    )
    for built in 0, 0, 2, 6, 10:
        floor.replan()
        say(floor, increment=4, order=named)
        assert floor.built("A") == built


def test_a_station_may_count_panels():
    floor = one_line(order("A"), unit="panel")
    say(floor, increment=3)
    assert floor.built("A") == 12


def test_boards_are_not_given_to_a_guess():
    floor = Floor(source("increment"), order("A"), order("B"))
    assert say(floor, increment=2) == ["rejected"]
    assert "names no order" in floor.refusals[0]


def test_boards_for_an_order_that_is_not_yet_known_count_once_it_is():
    floor = Floor(source("increment"))
    say(floor, increment=3, order="A")
    floor.tell(**order("A"))
    say(floor, increment=1, order="A")
    assert floor.built("A") == 4


def test_the_same_boards_from_an_mes_are_not_added_again():
    floor = Floor(source("increment"), order("A"))
    say(floor, increment=10)
    floor.tell("order.progress", order="A", line="L1", completed=30)
    say(floor, increment=21)
    assert floor.built("A") == 31


@pytest.mark.parametrize("corrected", [4, 40])
def test_counting_goes_on_from_a_correction(corrected):
    floor = Floor(source("increment"), order("A"))
    say(floor, increment=10)
    floor.tell("order.progress", order="A", line="L1", completed=corrected, correction=True)
    say(floor, increment=1)
    assert floor.built("A") == corrected + 1


@pytest.mark.parametrize("number", [599999, -1, 1.5, "many", True, [1]])
def test_an_absurd_increment_is_rejected(number):
    floor = Floor(source("increment"), order("A"))
    assert (say(floor, increment=number), floor.built("A")) == (["rejected"], 0)


def test_without_an_id_only_what_the_broker_sends_again_is_a_repeat():
    floor, pulse = Floor(source("increment"), order("A")), ("floor/placer", {"increment": 1})
    for packet in 1, 2:
        floor.hear(*pulse, packet=packet)
    outcomes = [floor.hear(*pulse, packet=packet, redelivered=True) for packet in (1, 2, 3)]
    assert outcomes == [["repeated"], ["repeated"], ["translated"]]
    floor.hear("floor/placer", {"increment": 7}, retained=True)
    assert floor.built("A") == 3


def test_a_small_counter_that_starts_again_with_each_order_loses_nothing():
    floor = Floor(source(), order("A"), order("B"), order("C"))
    for name, total in ("A", 0), ("A", 10), ("B", 0), ("B", 12), ("C", 8):
        say(floor, order=name, total=total)
    assert [floor.built(name) for name in "ABC"] == [10, 12, 8]


def test_a_counter_that_is_set_back_is_not_built_again_from_zero():
    assert counted([800, 802, "30", 770, 771, 772]) == (4, 1)
    assert counted([200, 300, "3600", 180, 181]) == (281, 0)


def test_boards_for_an_order_that_comes_after_the_last_of_them_still_count():
    floor = Floor(source("increment"))
    say(floor, increment=3, order="A")
    floor.tell(**order("A"))
    for _ in range(2):
        floor.wait(1)
        assert floor.built("A") == 3
