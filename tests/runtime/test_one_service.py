"""One service to a site."""

import re
import signal

import pytest

from harness.builders import order
from harness.servers import SHIPPED, Mosquitto, Peer, RunningService, eventually, linewise

pytestmark = pytest.mark.slow


def service_on(broker, plant_file, folder):
    return RunningService(plant_file, plant_file.parent / folder, **broker.settings("linewise"))


def test_a_newcomer_exits_before_it_takes_the_session_even_from_a_copy_of_the_state(
    plant_file, broker, tmp_path
):
    with service_on(broker, plant_file, "first") as first, Peer(broker.settings("factory")) as peer:
        first.ready()
        assert linewise("backup", tmp_path / "copy", "--state", first.state).returncode == 0
        for folder, more in (("copy", {}), ("fresh", {"client_id": "another"})):
            env = broker.settings("linewise") | {"http": "127.0.0.1:0"} | more
            second = linewise("serve", plant_file, "--state", tmp_path / folder, env=env)
            assert (second.returncode, "Traceback" in second.stderr) == (2, False)
            assert f"process {first.process.pid} on" in second.stderr
            assert str(first.state) in second.stderr
        peer.send(order("A"))
        first.plan(events_applied=1)
        assert not [line for line in first.log if "Lost the broker" in line]
        assert peer.heard("status")[-1] == {"state": "online"}


def test_a_holder_that_has_gone_silent_keeps_nobody_out_and_gives_way_when_it_wakes(
    plant_file, broker
):
    with service_on(broker, plant_file, "first") as first:
        first.ready().process.send_signal(signal.SIGSTOP)  # As after a power cut, no will comes.
        with service_on(broker, plant_file, "second") as second:
            second.ready()
            first.process.send_signal(signal.SIGCONT)
            assert eventually(first.process.poll) == 2
            assert second.is_ready()


def test_under_an_acl_without_the_claim_one_service_works_and_two_are_noticed(plant_file, tmp_path):
    broker = Mosquitto(tmp_path / "broker")
    broker.set_acl(re.sub(r".*claim.*\n", "", (SHIPPED / "acl").read_text()))
    with broker, service_on(broker, plant_file, "first") as first:
        assert not first.ready().problems()
        assert "claim/#" in first.logged("The broker's ACL keeps")["needs"]
        with service_on(broker, plant_file, "second"):
            assert "a second service" in first.problem("connection_unstable")


def test_asking_loses_no_event_where_a_users_connections_share_one_id(plant_file, tmp_path):
    with (
        Mosquitto(tmp_path / "broker", use_username_as_clientid="true") as broker,
        service_on(broker, plant_file, "state") as service,
        Peer(broker.settings("factory")) as factory,
    ):
        service.ready().kill()
        factory.send(order("A"), order("B"))
        service.start()
        assert len(service.plan(events_applied=2)["runs"]) == 2
