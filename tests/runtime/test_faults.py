"""The promise, under faults, against Mosquitto with the shipped configuration."""

import os
import resource
import shutil
import signal
import sys
from contextlib import suppress

import psutil
import pytest

from harness.builders import event, order, plant
from harness.ledgers import named
from harness.servers import Mosquitto, Peer, RunningService, eventually, linewise
from harness.streams import event_stream, fault_free
from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.storage.store import open_journal

pytestmark = pytest.mark.slow

STREAM = list(event_stream(plant(), 300))


@pytest.fixture
def service(plant_file, broker, cable, tmp_path):
    settings = broker.settings("linewise") | {"broker": cable.url}
    with RunningService(plant_file, tmp_path / "state", **settings) as running:
        yield running.ready()


@pytest.fixture
def factory(broker):
    with Peer(broker.settings("factory")) as peer:
        yield peer


def journal_length(service):
    return service.http.get("/api/status").json()["sequence"]


def send_unacknowledged(service, cable, factory):
    """The worst moment for a fault: events are stored, and the broker does not know it."""
    factory.send(*STREAM[:50])
    eventually(lambda: journal_length(service) == 50)
    cable.loses_acknowledgements = True
    factory.send(*STREAM[50:100])
    eventually(lambda: journal_length(service) == 100)


def assert_nothing_lost_or_doubled(service, factory):
    expected, rejected = fault_free(plant(), STREAM)
    eventually(lambda: journal_length(service) >= len(STREAM))
    factory.latest("plan", events_applied=expected.events_applied)
    with open_journal(service.state) as journal:
        assert journal.state(plant()) == expected
        assert journal.last_sequence() == len(STREAM)
    eventually(lambda: {each["event"] for each in factory.heard("rejected")} == rejected)
    revisions = [plan["revision"] for plan in factory.heard("plan")]
    assert revisions == sorted(revisions)


def workers(service):
    children = psutil.Process(service.process.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_kill_mid_stream_loses_and_doubles_nothing_and_leaves_no_worker(service, cable, factory):
    send_unacknowledged(service, cable, factory)
    orphans = workers(service)
    service.kill()
    factory.latest("status", state="offline")
    factory.send(*STREAM[100:180])
    service.start()
    factory.send(*STREAM[180:])
    assert_nothing_lost_or_doubled(service, factory)
    assert service.metric("events_total", outcome="repeated") > 0
    assert len(orphans) == 2
    eventually(lambda: all(map(has_ended, orphans)))


def test_a_cut_connection_mid_stream_loses_and_doubles_nothing(service, cable, factory):
    send_unacknowledged(service, cable, factory)
    cable.cut()
    factory.send(*STREAM[100:])
    assert_nothing_lost_or_doubled(service, factory)
    assert service.metric("events_total", outcome="repeated") > 0


def test_a_broker_crash_mid_stream_loses_and_doubles_nothing(service, cable, broker, factory):
    send_unacknowledged(service, cable, factory)
    service.process.send_signal(signal.SIGSTOP)
    factory.send(*STREAM[100:180])
    for events in (STREAM[180:240], STREAM[240:]):
        # The first crash finds events on their way to the service, and the second in its queue.
        broker.kill()
        broker.start()
        factory.send(*events)
        factory.send([])  # Mosquitto answers first and saves next, so wait for another answer.
    service.process.send_signal(signal.SIGCONT)
    assert_nothing_lost_or_doubled(service, factory)


def test_a_backlog_of_large_messages_is_taken_in_and_an_oversized_one_rejected(
    plant_file, tmp_path
):
    padding = {"note": "x" * (MAX_MESSAGE_BYTES - 100)}
    with (
        Mosquitto(tmp_path / "broker", autosave_on_changes="false") as broker,
        Peer(broker.settings("factory")) as factory,
        RunningService(plant_file, tmp_path / "state", **broker.settings("linewise")) as service,
    ):
        service.logged("Connected")
        service.kill()
        factory.send(b" " * 2 * MAX_MESSAGE_BYTES, *(order(f"{n}") | padding for n in range(10)))
        service.start()
        factory.latest("plan", events_applied=10)
        assert "larger than the limit" in factory.latest("rejected")["reason"]


def test_the_service_waits_for_a_broker_and_refills_one_that_comes_back_empty(
    plant_file, broker, tmp_path
):
    broker.stop()
    with RunningService(plant_file, tmp_path / "state", **broker.settings("linewise")) as service:
        assert "refused" in service.logged("Cannot connect")["cause"]
        assert (service.is_ready(), service.http.get("/healthz").is_success) == (False, True)
        broker.start()
        with Peer(broker.settings("factory")) as factory:
            factory.latest("status", state="online")
            factory.send(order("A"))
            plan = factory.latest("plan", events_applied=1)
        broker.kill()
        shutil.rmtree(broker.data)
        broker.data.mkdir()
        broker.start()
        with Peer(broker.settings("planner")) as planner:
            planner.latest("status", state="online")
            assert planner.latest("plan") == plan
            assert planner.latest("lines/L1/plan")["runs"] == plan["runs"]
        assert "forgotten the service's session" in service.problem("session_lost")


def test_sigterm_ends_cleanly_and_a_restart_restores_the_same_plan(service, broker, factory):
    factory.send([order("A"), order("B", "double")])
    factory.send(event("machine.down", machine="L1-CS"), retain=True)
    factory.send(event("machine.up", machine="L1-CS"), event("machine.down", machine="L2-CS"))
    factory.latest("plan", events_applied=5)
    assert service.stop() == 0
    assert not [line for line in service.log if '"level": "info"' not in line]
    factory.latest("status", state="offline")
    plan = factory.latest("plan")

    service.start()
    assert service.ready().plan() == plan
    assert not service.problems()
    eventually(lambda: service.metric("events_total", outcome="repeated") == 1)

    service.stop()
    held = linewise(
        "send", service.plant_file, "line.up", "line=L1", env=broker.settings("factory")
    )
    assert (held.returncode, "offline" in held.stdout) == (0, True)
    service.start()
    assert service.plan(events_applied=6)["revision"] == plan["revision"] + 1


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_full_disk_stops_acknowledgements_and_readiness_and_loses_nothing(service, factory):
    def allow_files_of(size):
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def fill_disk_and_send(events):
        stored = journal_length(service)
        allow_files_of(1)
        factory.send(*events)
        factory.latest("status", state="offline")
        assert "cannot write" in service.http.get("/readyz").json()["detail"]
        assert service.http.get("/healthz").is_success
        assert journal_length(service) == stored

    fill_disk_and_send(STREAM[:150])
    allow_files_of(resource.RLIM_INFINITY)
    eventually(lambda: journal_length(service) == 150 and service.is_ready())
    factory.latest("status", state="online")

    fill_disk_and_send(STREAM[150:])
    eventually(lambda: service.metric("failures_total", part="store"))
    service.kill()
    service.start()
    assert_nothing_lost_or_doubled(service, factory)


def test_a_crashed_solver_or_simulator_is_counted_and_the_service_recovers(service, factory):
    factory.send(order("A"))
    good = service.plan(events_applied=1)
    eventually(lambda: service.metric("validation_revision") == good["revision"])
    for worker in workers(service):
        os.kill(worker.pid, signal.SIGKILL)
    assert service.plan() == good
    factory.send(named("next", order("B")))
    plan = service.plan(last_event="next")
    assert (plan["revision"], len(plan["runs"])) == (good["revision"] + 1, 2)
    eventually(lambda: service.metric("validation_revision") == plan["revision"])
    assert service.metric("failures_total", part="planner") == 1
    assert service.metric("failures_total", part="validation") == 1
    assert service.is_ready()
