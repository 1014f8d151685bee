"""Real servers for tests and benchmarks, on free loopback ports. Each is a context manager."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from threading import Thread

import httpx
from prometheus_client.parser import text_string_to_metric_families

from harness.availability import unavailable
from linewise.runtime.mqtt.client import make_client
from linewise.runtime.settings import BrokerSettings

SHIPPED = Path(__file__).resolve().parents[1] / "deploy" / "mosquitto"
PASSWORD = "correct-horse-battery"
USERS = "linewise", "factory", "planner", "twin"
PATIENCE_SECONDS = 120


def eventually(probe, seconds=PATIENCE_SECONDS):
    """The first true value that `probe` gives."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.01)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def program(name):
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    return path or unavailable(f"{name} is not installed")


def linewise(*arguments, env=None, **options):
    """Run a command to its end."""
    return subprocess.run(
        [sys.executable, "-m", "linewise", *map(str, arguments)],
        env=environment(env),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
        **options,
    )


def environment(settings):
    """This process's, with its LINEWISE_* variables replaced by these settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LINEWISE_")}
    return kept | {f"LINEWISE_{name.upper()}": str(v) for name, v in (settings or {}).items()}


class Mosquitto(AbstractContextManager):
    """The shipped configuration and ACL, with only the paths and the listener's address changed.

    With `tls`, put ca.crt, server.crt and server.key in `config` before starting. `overrides`
    replace or add settings by name.
    """

    def __init__(self, folder, *, tls=False, **overrides):
        self.config, self.data = folder / "config", folder / "data"
        self.port = free_port()
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.process = None
        self.config.mkdir(parents=True)
        self.data.mkdir()
        shutil.copy(SHIPPED / "acl", self.config)
        passwords = self.config / "passwords"
        passwords.write_text("".join(f"{user}:{PASSWORD}\n" for user in USERS))
        subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
        text = (SHIPPED / "mosquitto.conf").read_text()
        if tls:
            text = text.replace("\nlistener 1883", "\n" + (SHIPPED / "tls.conf").read_text())
        overrides["listener"] = f"{self.port} 127.0.0.1"
        lines = [f"user {getpass.getuser()}"]
        for line in text.replace("/mosquitto/", f"{folder}/").splitlines():
            name = line.partition(" ")[0]
            lines.append(f"{name} {overrides.pop(name)}" if name in overrides else line)
        lines += [f"{name} {value}" for name, value in overrides.items()]
        (self.config / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def settings(self, user):
        """For `BrokerSettings(**...)`, or as the `env` of a command."""
        return {"broker": self.url, "broker_username": user, "broker_password": PASSWORD}

    def start(self):
        with (self.config / "log").open("a") as log:
            command = [program("mosquitto"), "-c", self.config / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        eventually(self._listens)

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def set_acl(self, text):
        (self.config / "acl").write_text(text)
        if self.process:
            self.process.send_signal(signal.SIGHUP)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        assert self.process.poll() is None, (self.config / "log").read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class Peer(AbstractContextManager):
    """Another MQTT client of a site. Topics are given without `linewise/<site>/`."""

    def __init__(self, settings, site="test", topics=("#",), client_id=""):
        self._root = f"linewise/{site}/"
        self._payloads = defaultdict(list)
        self._subscribed = False
        self._confirmed = set()
        self.client = make_client(BrokerSettings(**settings), client_id)
        self.client.reconnect_delay_set(0.05, 0.2)
        self.client.on_connect = lambda client, *_: client.subscribe(
            [(self._root + topic, 1) for topic in topics]
        )
        self.client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self.client.on_publish = lambda _client, _userdata, mid, *_: self._confirmed.add(mid)
        self.client.on_message = self._on_message

    def __enter__(self):
        self.client.loop_start()
        eventually(lambda: self._subscribed)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload, *, retain=False):
        """Returns before the broker has it. What is not bytes goes as JSON."""
        data = payload if isinstance(payload, bytes) else json.dumps(payload)
        return self.client.publish(self._root + topic, data, qos=1, retain=retain)

    def send(self, *messages, retain=False):
        """Publish events, and wait until the broker has them."""
        self._confirmed.clear()
        sent = {self.publish("events/test", each, retain=retain).mid for each in messages}
        eventually(lambda: sent <= self._confirmed)

    def heard(self, topic):
        return [json.loads(payload or "null") for payload in self._payloads[topic]]

    def latest(self, topic, **expected):
        """The topic's newest payload, once it has these fields."""

        def probe():
            payloads = self._payloads[topic]
            newest = json.loads(payloads[-1]) if payloads and payloads[-1] else {}
            return expected.items() <= newest.items() and newest

        return eventually(probe)

    def _on_message(self, _client, _userdata, message):
        self._payloads[message.topic.removeprefix(self._root)].append(message.payload)


class RunningService(AbstractContextManager):
    """`linewise serve` in a process of its own. Settings go by name, as LINEWISE_* variables."""

    def __init__(self, plant_file, state, **settings):
        self.plant_file, self.state = plant_file, state
        self.settings = {"http": "127.0.0.1:0", "embedded_port": 0} | settings
        self.log = []
        self.process = self.started = self.http = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Returns when HTTP is up, which is before the service is ready."""
        self.log = []
        self.process = subprocess.Popen(
            [sys.executable, "-m", "linewise", "serve", self.plant_file, "--state", self.state],
            env=environment(self.settings),
            stderr=subprocess.PIPE,
            text=True,
        )
        self._reader = Thread(target=self._read_log, daemon=True)
        self._reader.start()
        self.started = self.logged("Started")
        self.http = httpx.Client(
            base_url=self.started["http"], timeout=PATIENCE_SECONDS, trust_env=False, verify=False
        )

    def stop(self):
        """SIGTERM. Returns the exit code."""
        self.process.terminate()
        return self._wait()

    def kill(self):
        self.process.kill()
        self._wait()

    def is_ready(self):
        return self.http.get("/readyz").is_success

    def ready(self):
        eventually(self.is_ready)
        return self

    def plan(self, **expected):
        """The plan, once it has these fields."""

        def probe():
            response = self.http.get("/api/plan")
            plan = response.json()
            return response.is_success and expected.items() <= plan.items() and plan

        return eventually(probe)

    def problems(self):
        return self.http.get("/api/status").json()["problems"]

    def problem(self, kind):
        """The text of every problem, once the metric shows one of this kind."""
        eventually(lambda: self.metric("problem", kind=kind))
        return "; ".join(self.problems())

    def metric(self, name, **labels):
        """The sum of the samples of `linewise_<name>` that have these labels."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.http.get("/metrics").text)
            for sample in family.samples
            if sample.name == f"linewise_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def logged(self, message):
        """The first record whose message starts so, once there is one."""

        def probe():
            running = self._reader.is_alive()
            lines = (line for line in self.log if f'"message": "{message}' in line)
            line = next(lines, None)
            assert line or running, "".join(self.log)
            return line and json.loads(line)

        return eventually(probe)

    def _read_log(self):
        with self.process.stderr as lines:
            for line in lines:
                self.log.append(line)

    def _wait(self):
        code = self.process.wait(PATIENCE_SECONDS)
        self._reader.join(PATIENCE_SECONDS)
        if self.http:
            self.http.close()
        return code
