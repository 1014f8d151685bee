"""One service on one Mosquitto, used as a factory would. The tests leave it fit for one another."""

import json
import re
import subprocess
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from uuid import uuid4

import pytest

from harness.builders import board, event, order, plant_data
from harness.ledgers import named
from harness.servers import (
    PASSWORD,
    Mosquitto,
    Peer,
    RunningService,
    eventually,
    linewise,
    program,
)
from linewise.domain.plan import Plan
from linewise.runtime.settings import Settings
from linewise.runtime.workers.whatifs import MAX_REQUEST_BYTES, MAX_WAITING

pytestmark = pytest.mark.slow

TOKEN = "open-sesame"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    plant_file = folder / "plant.yaml"
    plant_file.write_text(json.dumps(plant_data()))
    with (
        Mosquitto(folder / "broker") as broker,
        Peer(broker.settings("factory")) as factory,
        Peer(broker.settings("planner")) as planner,
        RunningService(
            plant_file, folder / "state", http_token=TOKEN, **broker.settings("linewise")
        ) as service,
    ):
        service.ready().http.headers["Authorization"] = f"Bearer {TOKEN}"
        first_plan = planner.latest("plan")
        factory.send(named("base", order("BASE", due="2100-01-01")))
        planner.latest("plan", last_event="base")
        yield SimpleNamespace(
            broker=broker, service=service, factory=factory, planner=planner, first_plan=first_plan
        )


def run(site, *arguments, user="factory", **options):
    return linewise(*arguments, env=site.broker.settings(user), **options)


def test_an_empty_plan_is_published_at_start_and_the_service_is_online(site):
    assert (site.first_plan["revision"], site.first_plan["runs"]) == (1, [])
    assert site.planner.latest("status", state="online")
    assert site.service.logged("Connected")["mqtt"] == "5"


def test_a_late_subscriber_gets_the_plan_each_lines_share_and_the_validation(site):
    plan = site.service.plan()
    with Peer(site.broker.settings("planner")) as late:
        assert Plan.model_validate(late.latest("plan", events_applied=plan["events_applied"])).runs
        assert late.latest("lines/L1/plan")["runs"]
        assert late.latest("lines/L2/plan")["line"] == "L2"
        assert late.latest("validation", revision=late.latest("plan")["revision"])["ok"]


def test_a_bad_event_is_rejected_with_its_cause_and_changes_nothing(site):
    applied = site.service.plan()["events_applied"]
    site.factory.send(b"{not json", named("bad", order("X", "nope")))
    assert "unknown board 'nope'" in site.factory.latest("rejected", event="bad")["reason"]
    assert site.factory.heard("rejected")[-2]["event"] is None
    site.factory.send(named("good", event("line.up", line="L1")))
    assert site.planner.latest("plan", last_event="good")["events_applied"] == applied + 1
    assert site.service.metric("events_total", type="unknown", outcome="rejected") >= 1


def test_logs_and_the_api_tie_an_event_to_its_plan(site):
    site.factory.send(named("tied", order("TIED", quantity=70)))
    site.planner.latest("plan", last_event="tied")
    recent = site.service.http.get("/api/events", params={"limit": 1}).json()
    (record,), (plan,) = recent["events"], recent["plans"]
    assert (record["id"], record["revision"]) == ("tied", plan["revision"])
    assert {"order": "TIED", "from": None, "to": "L1", "quantity": 70} in plan["changes"]
    logged = eventually(lambda: [line for line in site.service.log if '["tied"]' in line])
    assert json.loads(logged[0])["revision"] == plan["revision"]


def test_a_burst_is_folded_into_few_plans(site):
    before = site.service.plan()["revision"]
    site.factory.send(*(named(f"burst{n}", event("line.up", line="L2")) for n in range(300)))
    assert site.planner.latest("plan", last_event="burst299")["revision"] - before < 100


def test_a_steady_flood_does_not_starve_the_plan(site):
    before = site.service.plan()["events_applied"]

    def three_plans_have_come():
        site.factory.send(event("line.up", line="L2"))
        return sum(plan["events_applied"] > before for plan in site.planner.heard("plan")) >= 3

    eventually(three_plans_have_come)
    site.factory.send(named("calm", event("line.up", line="L2")))
    site.planner.latest("plan", last_event="calm")


def test_the_acl_keeps_plans_to_the_service_and_events_from_planners(site):
    site.factory.publish("plan", {"revision": -1}, retain=True).wait_for_publish()
    site.planner.send(named("forged", order("FORGED")))
    with Peer(site.broker.settings("linewise")) as impostor:
        impostor.send(order("FORGED"))
    site.factory.send(named("after-forgery", event("line.up", line="L1")))
    plan = site.planner.latest("plan", last_event="after-forgery")
    assert "FORGED" not in json.dumps(plan)
    assert all(each["revision"] > 0 for each in site.planner.heard("plan"))


def test_a_what_if_over_mqtt_uses_the_live_state_and_leaves_it_alone(site):
    stop = [event("line.down", line="L1"), event("line.down", line="L2")]
    site.planner.publish("whatif/request", {"id": "w1", "events": stop})
    result = site.planner.latest("whatif/result", id="w1")
    assert result["baseline"]["on_time_probability"]["BASE"] == 1
    assert result["scenario"]["on_time_probability"]["BASE"] == 0
    assert all(line["up"] for line in site.service.plan()["lines"])


def test_a_bad_what_if_over_mqtt_is_refused_by_id(site):
    request = {"id": "w2", "events": [event("order.cancelled", order="NOPE")]}
    site.planner.publish("whatif/request", request)
    assert "unknown order 'NOPE'" in site.planner.latest("whatif/result", id="w2")["error"]


def test_a_what_if_over_http_is_answered_or_refused_with_a_reason(site):
    post = site.service.http.post
    answer = post("/api/whatif", json={"id": "h1", "events": [order("RUSH")]}).json()
    assert answer["id"] == "h1"
    assert answer["scenario"]["cost"] > answer["baseline"]["cost"]
    bad = post("/api/whatif", json={"events": [order("RUSH", "nope")]})
    assert (bad.status_code, "unknown board" in bad.json()["detail"]) == (400, True)
    assert post("/api/whatif", json={"id": "x" * MAX_REQUEST_BYTES}).status_code == 413
    assert post("/api/whatif", content="{}").status_code == 415


def test_what_ifs_past_the_queues_limit_are_refused_and_the_rest_answered(site):
    ids = {f"q{number}" for number in range(5 * MAX_WAITING)}
    for name in ids:
        site.planner.publish("whatif/request", {"id": name, "events": [order(name)]})

    def results():
        return [each for each in site.planner.heard("whatif/result") if each["id"] in ids]

    eventually(lambda: len(results()) == len(ids))
    refusals = [each["error"] for each in results() if "error" in each]
    assert 0 < len(refusals) <= len(ids) - MAX_WAITING
    assert all("waiting" in reason for reason in refusals)


def test_a_changed_plant_file_is_taken_up_and_an_invalid_one_refused(site):
    service = site.service
    service.plant_file.write_text("lines: [")
    eventually(lambda: service.metric("failures_total", part="plant"))
    assert "plant file is refused" in service.http.get("/api/status").json()["problems"][0]
    assert service.is_ready()
    data = plant_data()
    data["lines"].append(
        data["lines"][1] | {"id": "L3", "machines": [{"id": "M", "model": "placer"}]}
    )
    service.plant_file.write_text(json.dumps(data | {"boards": [*data["boards"], board("c")]}))
    site.planner.latest("lines/L3/plan")
    site.factory.send(named("new-board", order("NEW", "c")))
    plan = site.planner.latest("plan", last_event="new-board")
    assert {"BASE", "NEW"} <= {run["order"] for run in plan["runs"]}
    assert not service.http.get("/api/status").json()["problems"]
    service.plant_file.write_text(json.dumps(plant_data()))
    eventually(lambda: site.planner.heard("lines/L3/plan")[-1] is None)
    assert [each["order"] for each in site.planner.latest("plan")["unplanned"]] == ["NEW"]
    assert service.problem("plant_loss") == "the plant file lacks boards that have open orders: c"


@pytest.mark.parametrize("route", ["status", "plan", "validation", "events", "plant"])
def test_plan_data_needs_the_token(site, route):
    get = site.service.http.get
    eventually(lambda: get(f"/api/{route}").is_success)
    for wrong in ("", "Bearer wrong", f"Basic {TOKEN}"):
        assert get(f"/api/{route}", headers={"Authorization": wrong}).status_code == 401


def test_what_ifs_need_the_token_and_probes_and_metrics_do_not(site):
    http, anonymous = site.service.http, {"Authorization": ""}
    assert http.post("/api/whatif", json={}, headers=anonymous).status_code == 401
    for route in ("/healthz", "/readyz", "/metrics", "/openapi.json"):
        assert http.get(route, headers=anonymous).status_code == 200


def test_there_are_no_demo_actions_and_no_pages_that_need_the_internet(site):
    assert site.service.http.post("/api/demo/rush-order", json={}).status_code == 404
    assert site.service.http.get("/docs").status_code == 404


def test_an_unchanged_plan_is_not_sent_again(site):
    def revalidated():
        tag = site.service.http.get("/api/plan").headers["ETag"]
        return site.service.http.get("/api/plan", headers={"If-None-Match": tag})

    assert eventually(lambda: revalidated().status_code == 304)


def test_metrics_pass_promtool_are_documented_and_name_no_order(site):
    eventually(lambda: site.service.metric("machine_time_ratio", machine="L1-CS", state="busy"))
    text = site.service.http.get("/metrics").text
    subprocess.run([program("promtool"), "check", "metrics"], input=text, text=True, check=True)
    assert all(line.startswith(("#", "linewise_")) for line in text.splitlines())
    assert "BASE" not in text
    names = set(re.findall(r"^# TYPE linewise_(?!process_)(\w+)", text, re.MULTILINE))
    assert names <= documented("metrics.md")


def test_every_setting_is_documented():
    assert Settings.model_fields.keys() <= documented("settings.md")


def documented(page):
    return set(re.findall(r"`(\w+)`", (Path(__file__).parents[2] / "docs" / page).read_text()))


def test_send_reports_what_became_of_an_orders_file_and_of_one_event(site, tmp_path):
    plant, orders = site.service.plant_file, tmp_path / "orders.csv"
    orders.write_text("order,board,quantity\nS1,a,10\nBASE,a,10\n")
    mixed = run(site, "send", plant, "--orders", orders)
    assert (mixed.returncode, mixed.stdout) == (2, "Sent 2: 1 accepted, 0 repeated, 1 rejected.\n")
    assert "BASE: order 'BASE' already exists" in mixed.stderr
    assert "add --sync" in mixed.stderr
    single = run(site, "send", plant, "order.updated", "order=S1", "quantity=25", "id=s", "--json")
    assert json.loads(single.stdout)["receipt"]["accepted"] == 1
    runs = site.planner.latest("plan", last_event="s")["runs"]
    assert [each["quantity"] for each in runs if each["order"] == "S1"] == [25]


def test_send_fails_where_the_broker_refuses_the_users_events(site):
    arguments = "send", site.service.plant_file, "-", "--timeout", 3
    result = run(site, *arguments, user="planner", input=json.dumps(order("X")))
    assert (result.returncode, "Not authorized" in result.stderr) == (1, True)


def test_send_syncs_an_export_again_and_again(site, tmp_path):
    export, plant = tmp_path / "export.csv", site.service.plant_file
    sync = "send", plant, "--orders", export, "--sync"
    export.write_text("order,board,quantity\n" + "".join(f"X{n},a,10\n" for n in range(7)))
    assert run(site, *sync, "--force").returncode == 0
    assert "0 created, 0 updated, 0 cancelled, 7 unchanged" in run(site, *sync).stdout
    site.factory.send(event("order.progress", order="X0", line="L1", completed=5))
    export.write_text("order,board,quantity,built,due\nBASE,a,100,0,2100-01-01\nX0,a,20,5,\n")
    refused = run(site, *sync)
    assert (refused.returncode, "cancel 6 of the 7" in refused.stderr) == (2, True)
    counts = json.loads(run(site, *sync, "--force", "--json").stdout)["receipt"]["synced"]
    assert (counts["created"], counts["updated"], counts["cancelled"]) == (1, 1, 6)
    history = linewise("history", "--state", site.service.state, "--order", "X0").stdout
    assert "orders.synced orders=(2)" in history
    wanted = {"BASE": 100, "X0": 15}
    eventually(lambda: {r["order"]: r["quantity"] for r in site.service.plan()["runs"]} == wanted)
    export.write_text(
        "order,board,quantity,due,status\nBASE,a,100,2100-01-01,Open\nX0,a,20,,On hold\n"
    )
    assert "0 cancelled" in run(site, *sync).stdout
    eventually(
        lambda: (
            [(u["order"], u["quantity"], u.get("held")) for u in site.service.plan()["unplanned"]]
            == [("X0", 15, True)]
        )
    )


def test_a_receipt_names_its_message_and_tells_what_was_ignored_or_doubted(site):
    words = [("far", "2099-01-01"), ("new", "2025-03-02"), ("old", "2025-03-01")]
    payload = json.dumps([event("line.up", line="L2", id=id, time=time) for id, time in words])
    site.factory.publish("events/confirm/mes", payload.encode())
    receipt = site.factory.latest("receipts/mes")
    digest = sha256(payload.encode()).hexdigest()
    assert receipt["message"] == {"first_event": "far", "last_event": "old", "sha256": digest}
    remarks = [[each["event"] for each in receipt[name]] for name in ("warnings", "ignored")]
    assert (receipt["accepted"], remarks) == (2, [["far"], ["old"]])
    old, _, far = site.service.http.get("/api/events", params={"limit": 3}).json()["events"]
    assert (old["outcome"], "far ahead" in far["warning"]) == ("ignored", True)
    assert site.service.metric("events_total", type="line.up", outcome="ignored") == 1
    assert site.service.metric("event_warnings_total") == 1


def test_the_first_releases_send_gets_the_only_receipt_that_it_can_read(site):
    name, times = uuid4().hex, ("2024-03-02", "2024-03-01")
    site.factory.publish(
        f"events/confirm/{name}", [event("machine.up", machine="L2-CS", time=t) for t in times]
    )
    assert site.factory.latest(f"receipts/{name}") == {"accepted": 2, "repeated": 0, "rejected": []}


def test_send_sends_nothing_to_a_site_that_has_no_service(site, tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(json.dumps(plant_data(site="elsewhere")))
    result = run(site, "send", plant, json.dumps(order("X")))
    assert (result.returncode, "nothing was sent" in result.stderr) == (1, True)


def test_history_backup_and_replay_work_beside_the_running_service(site, tmp_path):
    assert linewise("backup", tmp_path / "copy", "--state", site.service.state).returncode == 0
    copy = "--state", tmp_path / "copy"
    history = json.loads(linewise("history", *copy, "--order", "BASE", "--json").stdout)
    assert (history["events"][0]["id"], history["plans"][0]["revision"]) == ("base", 2)
    assert "order.created order=BASE" in linewise("history", *copy, "--event", "base").stdout
    replayed = linewise("replay", site.service.plant_file, *copy, "--to", 1, "--json")
    result = json.loads(replayed.stdout)
    assert result["baseline"]["cost"] == 0
    assert list(result["scenario"]["on_time_probability"]) == ["BASE"]


def test_a_second_service_on_the_same_state_folder_is_refused(site):
    second = run(site, "serve", site.service.plant_file, "--state", site.service.state)
    assert (second.returncode, "already in use" in second.stderr) == (2, True)
    assert "Traceback" not in second.stderr
    assert site.service.is_ready()


def test_secrets_never_reach_the_log(site):
    assert not [line for line in site.service.log if PASSWORD in line or TOKEN in line]
