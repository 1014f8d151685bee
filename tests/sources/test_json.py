import pytest
from pydantic import ValidationError

from harness.builders import order
from tests.sources.floor import Floor


def reading(*rules, orders=(), **keys):
    source = {"kind": "json", "topic": "#", "stations": {"m": "L1-PAP"}, "rules": rules}
    return Floor(source | {"down_after_seconds": 0} | keys, *orders)


@pytest.mark.parametrize(
    "expression",
    ["sate", "sate != 'run' && 'down' || 'run'", "!running && 'down' || 'run'", "speed < `1`"],
)
def test_a_missing_field_is_unknown_however_it_is_tested(expression):
    floor = reading({"station": "'m'", "state": expression})
    floor.hear("t", {"state": "run"})
    assert (floor.station("m").state, floor.events) == ("unknown", [])


def test_a_filter_passes_over_items_that_lack_its_field():
    floor = reading({"station": "'m'", "state": "tags[?name == 'mode'] | [0].value"})
    floor.hear("t", {"tags": [{}, {"name": "mode", "value": "down"}]})
    assert floor.is_down("L1-PAP")


@pytest.mark.parametrize(
    ("expression", "hint"),
    [
        ('state == "down"', "Write 'down' for the text"),
        ("ok == true", "`true`"),
        ("lenght(x)", "did you mean 'length'"),
        ("a[", "is not JMESPath"),
    ],
)
def test_an_expression_that_cannot_mean_what_it_seems_to_is_refused(expression, hint):
    with pytest.raises(ValidationError, match=hint):
        reading({"station": "'m'", "state": expression})


def test_ordering_a_text_against_a_number_is_a_rejection():
    floor = reading({"station": "'m'", "state": "speed < `1`"})
    assert floor.hear("t", {"speed": "fast"}) == ["rejected"]
    assert "speed < `1`" in floor.refusals[0]


@pytest.mark.parametrize(
    ("value", "state"),
    [(True, "running"), (3.0, "idle"), ("15", "setup"), ("Jam", "down"), ("x", "unknown")],
)
def test_states_are_looked_up_by_value_or_range(value, state):
    states = {"true": "running", "3": "idle", "10-19": "setup", "JAM": "stopped"}
    floor = reading({"station": "'m'", "state": "v"}, states=states)
    floor.hear("t", {"v": value})
    assert floor.station("m").state == state


def test_what_no_rule_or_station_maps_is_passed_over_unread():
    floor = reading({"topic": "a/+", "when": "v", "station": "topic()[1]", "state": "v"})
    for topic, payload in ("b", b"\xff"), ("a/m", b""), ("a/m", {}), ("a/x", {"v": "down"}):
        assert floor.hear(topic, payload) == ["passed_over"]


def test_an_item_can_read_its_whole_message_and_an_id_covers_each_station_apart():
    rule = {"each": "counts", "id": "message().n", "station": "at", "increment": "by"}
    floor = reading(
        rule | {"order": "message().job"}, orders=[order("A")], stations={"m": "L1", "n": "L2"}
    )
    message = {"n": 1, "job": "A", "counts": [{"at": "m", "by": 2}, {"at": "n", "by": "3"}]}
    assert (
        floor.hear("t", message) + floor.hear("t", message) == ["translated"] * 2 + ["repeated"] * 2
    )
    assert floor.built("A") == 5


def test_orders_are_created_updated_held_and_ended():
    rule = {"order": "no", "board": "item", "quantity": "qty", "due": "due", "status": "st"}
    floor = reading(rule, statuses={"1": "open", "2": "held", "9": "cancelled"}, boards={"7": "b"})
    floor.hear("t", {"no": 88, "item": 7, "qty": "50", "due": "2027-01-08", "st": 2})
    floor.hear("t", {"no": 88, "qty": 60, "st": 1})
    found = floor.state.orders["88"]
    assert (found.board, found.quantity, found.due.day, found.held) == ("b", 60, 8, False)
    assert floor.hear("t", {"no": 88, "st": 5}) == ["rejected"]
    floor.hear("t", {"no": 88, "st": 9})
    assert floor.state.closed == {"88": "cancelled"}


def test_a_rule_can_make_any_event():
    floor = reading({"event": "stock[].{type: 'material.updated', part: pn, quantity: n}"})
    floor.hear("t", {"stock": [{"pn": "MCU", "n": 70}]})
    assert floor.state.stock["MCU"].quantity == 70
    assert floor.hear("t", {"stock": [{"pn": "MCU"}]}) == ["rejected"]


def test_what_linewise_itself_publishes_is_never_read():
    floor = reading({"event": "@"})
    assert floor.hear("linewise/test/rejected", {"reason": "x"}) == ["passed_over"]


def test_a_missing_total_shows_where_the_line_is_counted_and_hides_no_breakdown():
    floor = reading({"station": "'m'", "state": "s", "total": "n"})
    for message, state in (
        ({"s": "run"}, "unknown"),
        ({"s": "down"}, "down"),
        ({"s": "run", "n": 1}, "running"),
    ):
        floor.hear("t", message)
        assert floor.station("m").state == state


def test_text_that_cannot_be_stored_is_rejected():
    floor = reading({"event": "@"})
    broken = {"type": "machine.reels", "machine": "L1-CS", "reels": ["\ud800"]}
    assert floor.hear("t", broken) == ["rejected"]
