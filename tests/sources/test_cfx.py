import gzip
import json
from datetime import timedelta

import pytest

from harness.builders import NOW, board, order, plant
from tests.sources.floor import CFX, Floor, envelope, identifier, transaction, work_order

UNSET = "0001-01-01T00:00:00"


def create(floor, *orders):
    return floor.cfx("WorkOrdersCreated", {"NewOrders": orders}, "MES")


def build(floor, source="Placer", started=None, **completed):
    work = transaction()
    floor.cfx("WorkStarted", work | (started or {}), source)
    return floor.cfx("WorkCompleted", work | {"Result": "Completed"} | completed, source)


def units(*statuses):
    return [{"UnitIdentifier": "one panel", "Status": each} for each in statuses]


def fault(id, severity="Error"):
    return {"Fault": {"FaultOccurrenceId": id, "Severity": severity}}


def test_an_order_takes_its_dates_and_an_unset_date_is_no_date():
    floor = Floor(CFX | {"boards": {"11-22": "a", "11-22/C": "b"}})
    dated = work_order("A", "11-22", DateRequired="2027-01-08T17:00:00", StartDate=UNSET)
    create(floor, dated, work_order("B", "11-22", PartRevision="C", DateRequired=UNSET))
    first, second = floor.state.orders.values()
    assert (first.board, first.quantity, first.release) == ("a", 100, None)
    assert first.due.isoformat() == "2027-01-08T17:00:00+01:00"
    assert (second.board, second.due) == ("b", None)


@pytest.mark.parametrize(
    ("status", "fate"),
    [
        *[(each, "open") for each in ("ApprovedAndPending", "Scheduled", "InProcess")],
        *[(each, "held") for each in ("AwaitingApproval", "OnHold")],
        *[(each, "closed short") for each in ("Completed", "Closed")],
        ("Cancelled", "cancelled"),
    ],
)
def test_each_status_has_its_effect(status, fate):
    floor = Floor(CFX, order("A"))
    floor.cfx("WorkOrderStatusUpdated", identifier("A") | {"NewStatus": status})
    found = floor.state.closed.get("A") or ("held" if floor.state.orders["A"].held else "open")
    assert found == fate


def test_an_order_that_awaits_approval_is_held_until_it_is_approved():
    floor = Floor(CFX)
    create(floor, work_order("A", Status="AwaitingApproval"))
    assert floor.state.orders["A"].held
    floor.cfx("WorkOrderStatusUpdated", identifier("A") | {"NewStatus": "ApprovedAndPending"})
    assert not floor.state.orders["A"].held


def test_a_sender_that_never_sets_a_status_can_be_believed():
    floor = Floor(CFX | {"statuses": {"AwaitingApproval": "open"}})
    create(floor, work_order("A", Status="AwaitingApproval"))
    assert not floor.state.orders["A"].held


def test_an_update_creates_what_is_new_and_changes_the_board_only_before_work_begins():
    floor = Floor(CFX, order("A"), order("B"))
    floor.tell("order.progress", order="B", line="L1", completed=1)
    updates = [work_order(name, "b", 70) for name in "ABC"]
    outcomes = floor.cfx("WorkOrdersUpdated", {"UpdatedOrders": updates})
    assert outcomes == ["translated", "rejected", "translated"]
    terms = {each.id: (each.board, each.quantity) for each in floor.state.orders.values()}
    assert terms == {"A": ("b", 70), "B": ("a", 100), "C": ("b", 70)}


def test_an_update_that_cannot_be_used_leaves_the_order_as_it_was():
    floor = Floor(CFX, order("A"))
    for update in work_order("A", "nonesuch"), work_order("A", "b", DateRequired="soon"):
        assert floor.cfx("WorkOrdersUpdated", {"UpdatedOrders": [update]}) == ["rejected"]
    assert floor.state.orders["A"].board == "a"


def test_a_finished_order_is_reopened_only_by_a_higher_quantity():
    floor = Floor(CFX, order("A"))
    floor.tell("order.progress", order="A", line="L1", completed=100)
    assert create(floor, work_order("A", Status="InProcess")) == ["passed_over"]
    floor.cfx("WorkOrderQuantityUpdated", identifier("A") | {"NewQuantity": 120.0})
    assert floor.state.orders["A"].remaining == 20


def test_one_bad_order_does_not_take_the_others_with_it():
    floor = Floor(CFX | {"skip_boards": ["CABLE-*"]})
    orders = work_order("A", quantity=2.5), work_order("B", "cable-3m"), work_order("C")
    assert create(floor, *orders) == ["rejected", "passed_over", "translated"]
    assert "Quantity" in floor.refusals[0]
    later = identifier("B") | {"NewQuantity": 5}
    assert floor.cfx("WorkOrderQuantityUpdated", later) == ["passed_over"]
    assert list(floor.state.orders) == ["C"]


def test_batches_are_orders_of_their_own_and_go_with_their_work_order():
    floor = Floor(CFX)
    create(floor, work_order("A", batch="1"), work_order("A", batch="2"), work_order("B"))
    build(floor, started=identifier("A", "2"))
    build(floor, started=identifier("B", "a batch that only the machine knows"))
    assert [floor.built(name) for name in ("A/1", "A/2", "B")] == [0, 1, 1]
    gone = [{"WorkOrderId": "A"}, {"WorkOrderId": "B", "Batch": "9"}]
    floor.cfx("WorkOrdersDeleted", {"WorkOrderIdentifiers": gone})
    assert list(floor.state.orders) == ["B"]


@pytest.mark.parametrize(
    ("code", "state"),
    [
        *[(each, "running") for each in ("1000", 1100)],
        *[(each, "idle") for each in ("2201", "2202", "22A0", "22B0", 2200, "3100", "6100")],
        *[(each, "setup") for each in ("4500", "4400", 5500)],
        *[(each, "down") for each in ("5000", 5312, "5300", "4300")],
        *[(each, "unknown") for each in (None, 0, "broken", 9000)],
    ],
)
def test_only_downtime_is_a_breakdown(code, state):
    floor = Floor(CFX)
    floor.cfx("StationStateChanged", {"NewState": code, "OldStateDuration": "1.02:30:00"})
    floor.wait(300)
    assert floor.station("Placer").state == state
    assert floor.is_down("L1-PAP") == (state == "down")


@pytest.mark.parametrize(
    ("severity", "stops"),
    [("Information", False), ("Warning", False), ("Error", True), ("Alarm", True)],
)
def test_only_a_grave_fault_stops_a_machine(severity, stops):
    floor = Floor(CFX)
    floor.cfx("FaultOccurred", fault("f", severity))
    floor.wait(121)
    assert floor.is_down("L1-PAP") == stops


def test_a_machine_is_down_until_its_last_fault_is_cleared():
    floor = Floor(CFX | {"down_after_seconds": 0})
    for name in "f", "g":
        floor.cfx("FaultOccurred", fault(name))
    for name, is_down in ("unheard of", True), ("F", True), ("g", False):
        floor.cfx("FaultCleared", {"FaultOccurrenceId": name})
        assert floor.is_down("L1-PAP") == is_down


def test_a_fault_that_is_never_cleared_ends_with_a_board_begun_after_it():
    floor = Floor(CFX | {"down_after_seconds": 0}, order("A"))
    work = transaction()
    floor.cfx("WorkStarted", work)
    floor.wait(1)
    floor.cfx("FaultOccurred", fault("f"))
    floor.wait(1)
    floor.cfx("WorkCompleted", work)
    assert floor.is_down("L1-PAP")
    build(floor)
    assert not floor.is_down("L1-PAP")


def test_an_alarm_during_set_up_is_no_breakdown():
    floor = Floor(CFX)
    floor.cfx("StationStateChanged", {"NewState": "4500"})
    floor.cfx("FaultOccurred", fault("door"))
    floor.wait(600)
    assert floor.events == []


def test_a_station_that_is_offline_or_silent_is_unknown_and_not_down():
    floor = Floor(CFX)
    for source in "Shooter", "Placer":
        floor.cfx("StationStateChanged", {"NewState": "1100"}, source)
    floor.cfx("StationOffline", source="Shooter")
    assert "offline" in floor.station("Shooter").reason
    for _ in range(4):
        floor.wait(300)
        assert floor.cfx("Heartbeat") == ["passed_over"]
        assert floor.station("Placer").state == "running"
    floor.wait(700)
    assert "silent since" in floor.station("Placer").reason
    assert floor.events == []


@pytest.mark.parametrize(
    ("started", "completed", "boards"),
    [
        ({"Units": units("Pass", "Pass")}, {"UnitCount": 0, "Units": []}, 2),
        ({"Units": units(*["Pass"] * 4)}, {"Units": units("Pass", "Fail", "Scrap", "Skip")}, 1),
        ({"Units": units("Skip")}, {}, 0),
        ({"UnitCount": 3}, {}, 3),
        ({}, {}, 6),
        *[({}, {"Result": each}, 0) for each in ("Failed", "Aborted", "Skipped")],
    ],
)
def test_completed_work_counts_its_good_units_or_else_one_panel(started, completed, boards):
    floor = Floor(CFX, order("A"), plant=plant(boards=[board("a", boards_per_panel=6)]))
    build(floor, started=started, **completed)
    assert floor.built("A") == boards


def test_before_version_2_1_the_recipe_of_each_lane_names_the_order():
    floor = Floor(CFX, order("A"), order("B"))
    for lane, name in (1, "A"), (2, "B"):
        recipe = {"Lane": lane, "ExpectedUnitsPerWorkTransaction": lane + 1}
        floor.cfx("RecipeActivated", identifier(name) | recipe)
    in_the_machine = transaction(Lane=1)
    floor.cfx("WorkStarted", in_the_machine)
    build(floor, started={"Lane": 2})
    floor.cfx("RecipeActivated", identifier("B") | {"Lane": 1})
    floor.cfx("WorkCompleted", {"TransactionId": in_the_machine["TransactionID"]})
    assert (floor.built("A"), floor.built("B")) == (2, 3)


def test_a_recipe_that_outlives_its_order_counts_for_the_next_of_the_same_board():
    floor = Floor(CFX, order("A", quantity=2), order("B"))
    floor.cfx("RecipeActivated", identifier("A"))
    for _ in range(5):
        build(floor)
    assert (floor.built("A"), floor.built("B")) == (2, 3)


def test_surfaces_are_the_sides_of_a_two_sided_board_only():
    floor = Floor(CFX, order("A", "double"), order("B"))
    for name, surface in [("A", "Secondary")] * 2 + [("A", "Primary"), ("B", "Secondary")]:
        build(floor, started=identifier(name) | {"RelevantSurface": f"{surface}Surface"})
    assert floor.state.orders["A"].progress["L1"].passes == {"bottom": 2, "top": 1}
    assert (floor.built("A"), floor.built("B")) == (1, 1)


def test_a_board_counts_once_however_many_stations_and_messages_tell_of_it():
    floor = Floor(CFX, order("A"))
    build(floor, "Shooter")
    assert build(floor, "A stranger") == ["passed_over"]
    work = transaction()
    message = envelope("WorkCompleted", work)
    assert floor.hear("cfx/x", [message, message]) == ["translated", "repeated"]
    assert floor.cfx("WorkCompleted", work) == ["passed_over"]
    assert floor.cfx("UnitsDeparted", {"UnitCount": 1}) == ["passed_over"]
    assert floor.built("A") == 1


def test_an_id_that_was_never_set_does_not_make_messages_repeats():
    floor, nought = Floor(CFX, order("A")), "00000000-0000-0000-0000-000000000000"
    for _ in range(2):
        floor.cfx("WorkCompleted", {"TransactionID": nought}, UniqueID=nought)
    assert floor.built("A") == 2


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: gzip.compress(b"[" + data + b"]"),
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: bytes.fromhex("005377a0") + bytes([len(data)]) + data,
        lambda data: bytes.fromhex("005377b0") + len(z := gzip.compress(data)).to_bytes(4) + z,
    ],
    ids=["gzipped", "batched", "marked", "short AMQP value", "long AMQP value"],
)
def test_a_body_is_read_however_it_is_packed(pack):
    floor = Floor(CFX, order("A"))
    floor.hear("cfx/x", pack(json.dumps(envelope("WorkCompleted")).encode()))
    assert floor.built("A") == 1


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"<CFX/>", "not JSON"),
        (b'{"Hello": 1}', "MessageName"),
        (gzip.compress(b"[]")[:-4], "cut short"),
        (gzip.compress(b" " * 17 * 2**20), "unpacks to more than"),
        (b" " * (4 * 2**20 + 1), "larger than the limit"),
        (envelope("WorkCompleted", source=None), "Source is missing"),
        (envelope("FaultOccurred"), "Fault"),
        (envelope("WorkOrderStatusUpdated", identifier("X") | {"NewStatus": "OnHold"}), "unknown"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_rejected_with_its_cause(payload, cause):
    floor = Floor(CFX)
    assert floor.hear("cfx/x", payload) == ["rejected"]
    assert cause in floor.refusals[0]


def test_the_schedule_goes_out_whole_on_connecting_and_then_as_it_changes():
    schedule = {"topic": "cfx/schedule", "work_areas": {"L1": "SMT 1"}}
    floor = Floor(CFX | {"schedule": schedule}, order("done"))
    create(floor, work_order("A", batch="1"))

    def published():
        floor.replan()
        floor.wait(3)
        sent = [json.loads(each.payload) for each in floor.outgoing]
        floor.outgoing.clear()
        assert all(floor.hear("cfx/schedule", each) == ["passed_over"] for each in sent)
        return {
            (
                each["MessageName"].split("WorkOrders")[1],
                *entry["WorkOrderIdentifier"].values(),
                entry["WorkArea"],
            )
            for each in sent
            for entries in each["MessageBody"].values()
            for entry in entries
        }

    both = {("Scheduled", "A", "1", "SMT 1"), ("Scheduled", "done", None, "SMT 1")}
    assert published() == both
    assert published() == set()
    floor.connect()
    assert published() == both
    floor.tell("order.progress", order="done", line="L1", completed=100)
    floor.tell("line.down", line="L1", until=(NOW + timedelta(days=30)).isoformat())
    assert published() == {("Unscheduled", "A", "1", "SMT 1"), ("Scheduled", "A", "1", "L2")}


TRANSLATED = {
    *("WorkOrdersCreated", "WorkOrdersUpdated", "WorkOrdersDeleted"),
    *("WorkOrderQuantityUpdated", "WorkOrderStatusUpdated"),
    *("StationStateChanged", "StationOffline", "EndpointShuttingDown"),
    *("FaultOccurred", "FaultCleared", "WorkStarted", "WorkCompleted"),
}
PASSED_OVER = {
    *("CFXEnvelope", "EndpointConnected", "Heartbeat", "StationOnline"),
    *("MaterialsLoaded", "MaterialsUnloaded", "UnitsDeparted", "UnitsDisqualified"),
    *("GetRequiredSetupResponse", "SetupRequirementsChanged"),
    *("WorkOrdersScheduled", "WorkOrdersUnscheduled"),
}


def test_every_example_of_the_sdk_is_translated_or_passed_over_on_purpose(shared):
    folder, met = shared / "protocols/cfx", set()
    for entry in json.loads((folder / "manifest.json").read_text())["files"]:
        kind, data = entry["file"].split(".")[0], (folder / entry["file"]).read_bytes()
        if entry["MessageName"]:
            head = json.dumps({"MessageName": entry["MessageName"], "Source": "Placer"})
            data = f'{head[:-1]}, "MessageBody": '.encode() + data + b"}"
        boards = {"boards": {"1122-3344": "a", "1122-5555": "b"}}
        floor = Floor(CFX | boards, order("WO1122334455"))
        outcomes = floor.hear("cfx/x", data)
        if entry["valid_json"]:
            met.add(kind)
            assert outcomes == ["translated" if kind in TRANSLATED else "passed_over"], entry
            assert floor.state.events_applied == 1 + len(floor.events), entry
        else:
            assert (outcomes, "not JSON" in floor.refusals[0]) == (["rejected"], True)
    assert met == TRANSLATED | PASSED_OVER


def test_what_the_sdk_put_on_the_wire_is_understood(shared):
    source = CFX | {"stations": {"Acme.Placer.SN1": "L1-CS"}, "down_after_seconds": 0}
    floor = Floor(source, plant=plant(boards=[board("sensor")]))
    floor.hear("cfx/x", gzip.compress((shared / "protocols/sdk-wire-envelopes.json").read_bytes()))
    kinds = "order.created", "order.held", "machine.down", "machine.up", "order.progress"
    assert tuple(each.type for each in floor.events) == kinds
    assert (floor.built("WO-7"), floor.station("Acme.Placer.SN1").state) == (1, "unknown")


def test_panels_that_came_before_their_order_are_still_panels():
    floor = Floor(CFX, plant=plant(boards=[board("a", boards_per_panel=4)]))
    build(floor, started=identifier("A"))
    create(floor, work_order("A"))
    build(floor, started=identifier("A"), UnitCount=3)
    assert floor.built("A") == 7


@pytest.mark.parametrize(("code", "scheduled"), [("4300", True), ("6200", True), ("5300", False)])
def test_scheduled_downtime_stops_the_machine_and_says_that_it_is_no_failure(code, scheduled):
    floor = Floor(CFX)
    floor.cfx("StationStateChanged", {"NewState": code})
    floor.wait(121)
    assert [(e.type, e.scheduled) for e in floor.events] == [("machine.down", scheduled)]
