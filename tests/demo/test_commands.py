"""`linewise demo` and `linewise twin`, as processes with real brokers."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from threading import Thread

import httpx
import pytest

from harness.audit import audit, flattened
from harness.servers import (
    PATIENCE_SECONDS,
    Mosquitto,
    Peer,
    RunningService,
    environment,
    eventually,
    free_port,
    linewise,
)
from linewise.demo.closed_loop import EXAMPLE_PLANT
from linewise.runtime.settings import HTTP_PORT, MQTT_PORT

pytestmark = pytest.mark.slow


class Command:
    """A running command, whose output so far can be searched."""

    def __init__(self, process):
        self.process, self.output = process, ""
        self._reader = Thread(target=self._read, daemon=True)
        self._reader.start()

    def printed(self, pattern):
        def probe():
            running = self._reader.is_alive()
            found = re.search(pattern, self.output, re.DOTALL)
            assert found or running, self.output
            return found

        return eventually(probe)

    def end(self, ending):
        os.killpg(self.process.pid, ending)  # As a terminal or a service manager does.
        code = self.process.wait(PATIENCE_SECONDS)
        self._reader.join(PATIENCE_SECONDS)
        assert "Traceback" not in self.output
        return code

    def _read(self):
        for line in self.process.stdout:
            self.output += line


@contextmanager
def started(*arguments, env):
    with subprocess.Popen(
        [sys.executable, "-m", "linewise", *map(str, arguments)],
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield Command(process)
        finally:
            process.kill()


def http(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE_SECONDS)


def test_the_demo_shows_orders_a_breakdown_and_the_replan_and_obeys_its_buttons(tmp_path):
    env = environment({"embedded_port": 0}) | {"TMPDIR": str(tmp_path)}
    with started("demo", "--http", "127.0.0.1:0", "--speed", 1500, env=env) as demo:
        url = demo.printed(r"Page +(\S+)/")[1]
        demo.printed(r"order +WO-101.*replan.*breakdown.*replan.*rebalanced without.*confirms")
        with http(url) as page:
            rush = page.post("/api/demo/rush-order", json={"board": "gateway", "quantity": 77})
            stop = page.post("/api/demo/stop-machine", json={"machine": "L1-PAP2"})
            unknown = page.post("/api/demo/stop-machine", json={"machine": "L9"})
            assert [each.status_code for each in (rush, stop, unknown)] == [200, 200, 400]
            demo.printed("77 × gateway.*L1-PAP2 is down")
            assert (
                'linewise_twin_machine_up{line="L1",machine="L1-PAP2"}' in page.get("/metrics").text
            )
        assert list(tmp_path.glob("linewise-demo-*"))
        assert demo.end(signal.SIGINT) == 0
    assert "boards built" in demo.output
    assert not list(tmp_path.glob("linewise-demo-*"))


def test_the_demo_copes_with_taken_ports_and_never_uses_a_broker_from_the_environment():
    with ExitStack() as sockets:
        for port in (HTTP_PORT, MQTT_PORT):
            with suppress(OSError):  # Then it is taken already.
                sockets.enter_context(socket.create_server(("127.0.0.1", port)))
        real_broker = sockets.enter_context(socket.create_server(("127.0.0.1", 0)))
        real_broker.setblocking(False)
        url = f"mqtt://127.0.0.1:{real_broker.getsockname()[1]}"
        done = linewise("demo", "--seconds", 1, env={"broker": url})
        with pytest.raises(BlockingIOError):
            real_broker.accept()
    assert done.returncode == 0, done.stderr
    assert "WO-101" in done.stdout


def test_the_twin_drives_a_separate_service_through_mosquitto(tmp_path):
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path / "broker"))
        settings = broker.settings("linewise") | {"follow_clock": 1}
        service = stack.enter_context(RunningService(EXAMPLE_PLANT, tmp_path / "state", **settings))
        peer = stack.enter_context(Peer(broker.settings("linewise"), "demo", ("events/#",)))
        options = "--speed", 20_000, "--now", "2031-01-06T06:00", "--http", "127.0.0.1:0"
        env = environment(broker.settings("twin"))
        twin = stack.enter_context(started("twin", EXAMPLE_PLANT, *options, env=env))
        with http(twin.printed(r"(http\S+)/metrics")[1]) as page:
            boards = r'linewise_twin_boards_total\{line="L\d"\} \d{4}'
            eventually(lambda: re.search(boards, page.get("/metrics").text))
        assert twin.end(signal.SIGTERM) == 0
        built = int(twin.printed(r"([\d,]+) boards built")[1].replace(",", ""))
        sent = int(twin.printed(r"events sent ([\d,]+)")[1].replace(",", ""))
        plan = service.plan(events_applied=sent)
        eventually(lambda: len(flattened(peer.heard("events"))) == sent)
        audit(flattened(peer.heard("events")), plan, built)
        assert plan["planned_at"].startswith("2031")


def test_a_twin_that_finds_no_service_says_so():
    options = "--seconds", 0.5, "--http", "127.0.0.1:0"
    done = linewise("twin", EXAMPLE_PLANT, "--broker", f"mqtt://127.0.0.1:{free_port()}", *options)
    assert done.returncode == 2
    assert "no service published a plan" in done.stderr
