import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.builders import MODELS, NOW, after, event, hours, line, order, plant
from linewise.analysis import parse_scenario
from linewise.analysis.scenario import MAX_CHANGES, MAX_EVENTS, changed_plant
from linewise.analysis.scenario_state import state_under
from linewise.analysis.wording import describe_scenario
from linewise.domain.errors import InputError


def supposed(*events, state=None):
    state = state or after(plant())
    return state_under(state, parse_scenario({"events": list(events)}, state.plant), NOW)


def changed(*changes, **fields):
    return changed_plant(plant(), parse_scenario({"changes": list(changes), **fields}, plant()))


def windows(state, line_id):
    return [(w.machine, w.start, w.end) for w in state.plant.line_by_id[line_id].maintenance]


def machines(factory, line_id):
    return [(each.id, each.model) for each in factory.line_by_id[line_id].machines]


def test_a_stop_with_no_time_begins_at_once():
    assert supposed(event("line.down", line="L2")).line_outage("L2")


def test_a_stop_tomorrow_leaves_today_alone():
    state = supposed(event("line.down", line="L2", time=hours(24), until=hours(48)))
    assert not state.line_outage("L2")
    assert windows(state, "L2") == [(None, hours(24), hours(48))]


def test_a_later_up_ends_a_future_stop_in_whatever_order_they_are_listed():
    up = event("machine.up", machine="L1-CS", time=hours(9))
    down = event("machine.down", machine="L1-CS", time=hours(2))
    assert windows(supposed(up, down), "L1") == [("L1-CS", hours(2), hours(9))]


def test_a_future_stop_with_no_end_outlasts_the_horizon():
    [(_, _, end)] = windows(supposed(event("line.down", line="L1", time=hours(2))), "L1")
    assert end > hours(168)


def test_two_future_stops_of_one_machine_stay_apart():
    first = event("machine.down", machine="L1-CS", time=hours(2), until=hours(3))
    second = event("machine.down", machine="L1-CS", time=hours(5), until=hours(6))
    assert len(windows(supposed(first, second), "L1")) == 2


def test_a_future_up_says_when_a_machine_that_is_down_now_comes_back():
    live = after(plant(), event("machine.down", machine="L1-CS"))
    state = supposed(event("machine.up", machine="L1-CS", time=hours(5)), state=live)
    assert state.machine_outage("L1-CS").until == hours(5)


def test_an_order_that_arrives_later_is_released_then():
    state = supposed(order("A", time=hours(5)), order("B", time=hours(5), release=hours(9)))
    assert [each.release for each in state.orders.values()] == [hours(5), hours(9)]


def test_machines_can_be_added_removed_and_swapped():
    factory = changed(
        event("machine.add", line="L1", machine="new", model="fast", before="L1-PAP"),
        event("machine.remove", machine="L1-CS"),
        event("machine.swap", machine="L2-CS", model="placer"),
        machine_models={"fast": MODELS["shooter"]},
    )
    assert machines(factory, "L1") == [("new", "fast"), ("L1-PAP", "placer")]
    assert machines(factory, "L2") == [("L2-CS", "placer"), ("L2-PAP", "placer")]


def test_a_removed_machine_takes_its_maintenance_with_it():
    service = [{"start": hours(1), "end": hours(2), "machine": "L1-CS"}]
    factory = plant(lines=[line("L1", maintenance=service)])
    scenario = parse_scenario({"changes": [event("machine.remove", machine="L1-CS")]}, factory)
    assert changed_plant(factory, scenario).lines[0].maintenance == ()


def test_buffers_and_shifts_can_be_set_for_one_line_or_shifts_for_all():
    days = [{"start": "06:00", "end": "14:00"}]
    factory = changed(
        event("buffer.set", line="L1", boards=5),
        event("shifts.set", shifts=days),
        event("shifts.set", line="L2", shifts=[]),
    )
    assert [(each.buffer_boards, len(each.shifts)) for each in factory.lines] == [(5, 1), (1, 0)]


@pytest.mark.parametrize(
    ("request_data", "cause"),
    [
        ([], "a scenario is an object"),
        ({"event": []}, "did you mean 'events'"),
        ({"events": {}}, "events must be a list"),
        ({"events": [order("A")] * (MAX_EVENTS + 1)}, "may have 1,000 events"),
        ({"changes": [{}] * (MAX_CHANGES + 1)}, "may have 50 changes"),
        ({"events": [order("A"), order("B", quantity=-1)]}, "event 2: quantity"),
        ({"changes": [event("bufer.set")]}, "change 1: .* mean 'buffer.set'"),
        ({"changes": [event("machine.remove", machine="L1-CZ")]}, "did you mean 'L1-CS'"),
        ({"changes": [event("machine.swap", machine="L1-CS", model="x")]}, "unknown machine model"),
        ({"changes": [event("buffer.set", line="L1", boards=-1)]}, "boards"),
        (
            {"changes": [event("machine.add", line="L1", machine="L2-CS", model="placer")]},
            "used 2 times",
        ),
        (
            {"changes": [event("machine.remove", machine=name) for name in ("L1-CS", "L1-PAP")]},
            "change 2 .* last machine",
        ),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(request_data, cause):
    with pytest.raises(InputError, match=cause):
        parse_scenario(request_data, plant())


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (event("order.cancelled", order="ghost"), r"event 1 \(order.cancelled\): unknown order"),
        (event("machine.down", machine="ghost", time=hours(3), id="e7"), "e7 .* unknown machine"),
        (event("line.down", line="L1", time=hours(3), until=hours(2)), "until must be later"),
    ],
)
def test_an_event_that_does_not_fit_is_refused_by_name(bad, cause):
    with pytest.raises(InputError, match=cause):
        supposed(bad)


_WORDS = st.sampled_from(
    ["type", "line", "machine", "model", "shifts", "boards", "L1", "L1-CS", "placer", "line.down"]
) | st.sampled_from(["machine.add", "machine.remove", "machine.swap", "buffer.set", "shifts.set"])
_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | _WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_WORDS, inner, max_size=4),
)


@given(st.dictionaries(st.sampled_from(["events", "changes", "machine_models", "id"]), _JSON))
def test_any_json_is_a_scenario_or_is_refused(data):
    try:
        scenario = parse_scenario(data, plant())
    except InputError as error:
        assert str(error)
    else:
        steps = len(scenario.events) + len(scenario.changes) + len(scenario.machine_models)
        assert len(describe_scenario(scenario)) == steps
