"""One service that allows changes, on loopback with no token. The tests leave it fit for others."""

import csv
import io
import json
from zipfile import ZipFile

import pytest
from fastapi import Request

from harness.builders import event, order, plant_data
from harness.ledgers import named
from harness.servers import RunningService
from linewise.domain.errors import InputError
from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.web.access import Gate

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    (folder / "plant.yaml").write_text(json.dumps(plant_data()))
    with RunningService(folder / "plant.yaml", folder / "state", allow_changes=True) as running:
        post(running.ready(), named("base", order("BASE", due="2100-01-01")))
        running.plan(last_event="base")
        yield running


def post(service, events, **options):
    return service.http.post("/api/events", json=events, **options)


def sequence(service):
    return service.http.get("/api/status").json()["sequence"]


def upload(service, content, name="erp.csv"):
    headers = {"Content-Type": "application/octet-stream"}
    return service.http.post(
        "/api/preview/orders", params={"name": name}, content=content, headers=headers
    )


def test_a_posted_event_is_journalled_and_planned_and_its_retry_is_a_repeat(service):
    first, retry = (post(service, named("e1", order("once"))).json() for _ in range(2))
    assert (first["accepted"], retry["accepted"], retry["repeated"]) == (1, 0, 1)
    assert "once" in {run["order"] for run in service.plan(last_event="e1")["runs"]}
    assert [each["id"] for each in service.http.get("/api/events").json()["events"]].count(
        "e1"
    ) == 1


def test_a_rejection_has_its_reason_and_a_status_that_tells_whether_anything_was_taken(service):
    refused = post(service, order("wrong", board="nothing"))
    assert (refused.status_code, refused.json()["detail"]) == (400, "unknown board 'nothing'")
    assert service.http.get("/api/order", params={"id": "wrong"}).status_code == 404
    mixed = post(service, [order("right"), event("order.held", order="wrong")])
    assert (mixed.status_code, mixed.json()["accepted"]) == (207, 1)


def test_the_limits_are_those_of_mqtt(service):
    assert post(service, ["x" * MAX_MESSAGE_BYTES]).status_code == 413
    assert "the limit is 10,000" in post(service, [{}] * 10_001).json()["detail"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Type": "text/plain"}, 415),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "rebound.example"}, 401),
        ({"X-Forwarded-For": "192.0.2.7"}, 403),
    ],
)
def test_another_site_or_a_proxy_cannot_use_the_trust_in_loopback(service, headers, status):
    before = sequence(service)
    assert post(service, order("forged"), headers=headers).status_code == status
    assert sequence(service) == before


def leave(gate, token=None):
    scope = {"type": "http", "scheme": "http", "path": "/", "headers": [(b"host", b"localhost")]}
    return gate.leave(token, Request(scope))


def test_changes_are_off_by_default_and_need_their_own_token_wherever_others_can_read():
    assert leave(Gate(None, "127.0.0.1", change_token="write"), "write") == "off"
    assert leave(Gate(None, "127.0.0.1", allow_changes=True)) == "allowed"
    assert leave(Gate(None, "0.0.0.0", no_auth=True, allow_changes=True)) == "closed"
    assert leave(Gate("read", "127.0.0.1", allow_changes=True), "read") == "closed"
    both = Gate("read", "0.0.0.0", allow_changes=True, change_token="write")
    assert [leave(both, each) for each in ("read", "write")] == ["needs token", "allowed"]
    with pytest.raises(InputError, match="must differ"):
        Gate("same", "0.0.0.0", allow_changes=True, change_token="same")


def test_a_preview_changes_nothing_and_starts_from_the_live_plan(service):
    post(service, event("order.unpinned", order="BASE", id="settle"))
    live, before = service.plan(last_event="settle"), sequence(service)
    pin = event("order.pinned", order="BASE", line="L2")
    preview = service.http.post("/api/preview", json=pin).json()
    assert preview["before"]["cost"] == live["cost"] < preview["after"]["cost"]
    assert preview["orders"][0]["after"]["lines"] == ["L2"]
    assert sequence(service) == before
    refused = service.http.post("/api/preview", json=pin | {"line": "L9"})
    assert (refused.status_code, refused.json()["detail"]) == (400, "unknown line 'L9'")


def test_an_upload_names_its_file_and_row_and_is_never_a_path_to_open(service):
    bad = upload(service, b"order,board,quantity\nX,a,many\n", "../exports/erp.csv")
    assert bad.status_code == 400
    assert bad.json()["detail"].startswith("erp.csv, line 2")
    assert "the file is empty" in upload(service, b"", str(service.plant_file)).json()["detail"]


def test_the_downloads_are_of_the_live_plan(service):
    schedule = service.http.get("/api/export/schedule.csv")
    rows = csv.DictReader(io.StringIO(schedule.content.decode("utf-8-sig")))
    assert "BASE" in {row["order"] for row in rows}
    archive = ZipFile(io.BytesIO(service.http.get("/api/export/sheets.zip").content))
    assert {"schedule.xlsx", "feeders-L1-CS.csv"} <= set(archive.namelist())
    assert service.http.get("/api/export/plant.yaml").status_code == 400
