"""Other people's software: Debian's RabbitMQ, and an edge node built on npm's sparkplug-client."""

import json
import os
import socket
import subprocess
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from threading import Thread

import psutil

from harness.availability import unavailable
from harness.servers import PASSWORD, eventually, free_port, program

# The command on the path is a wrapper, which would change to the system's user and folders.
RABBITMQ = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")
EDGE_NODE = Path(__file__).parent / "edge-node"


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


def _end(process):
    with suppress(psutil.NoSuchProcess):
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
    process.kill()
    process.wait()


class RabbitMQ(AbstractContextManager):
    """With its own port mapper, and all four ports free ones on loopback."""

    def __init__(self, folder, definitions):
        if not RABBITMQ.exists():
            unavailable("rabbitmq-server is not installed")
        self.folder = folder
        ports = set()
        while len(ports) < 4:
            ports.add(free_port())
        self.amqp_port, self.mqtt_port, self._mapper_port, self._node_port = ports
        folder.mkdir()
        (folder / "plugins").write_text("[rabbitmq_mqtt].")
        (folder / "definitions.json").write_text(json.dumps(definitions))
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp.default = 127.0.0.1:{self.amqp_port}\n"
            f"mqtt.listeners.tcp.default = 127.0.0.1:{self.mqtt_port}\n"
            "mqtt.allow_anonymous = false\n"
            f"load_definitions = {folder}/definitions.json\n"
        )

    def __enter__(self):
        with ExitStack() as stack:
            log = stack.enter_context((self.folder / "log").open("w"))
            options = {"env": self._environment(), "cwd": self.folder, "stdout": log, "stderr": log}
            stack.callback(_end, subprocess.Popen([program("epmd")], **options))
            eventually(lambda: _listens(self._mapper_port))
            server = subprocess.Popen([RABBITMQ], stdin=subprocess.DEVNULL, **options)
            stack.callback(_end, server)

            def is_up():
                assert server.poll() is None, (self.folder / "log").read_text()
                return _listens(self.amqp_port) and _listens(self.mqtt_port)

            eventually(is_up)
            self.processes = psutil.Process(server.pid).children(recursive=True)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._running.close()

    def _environment(self):
        files = {
            "CONFIG_FILE": "rabbitmq.conf",
            "CONF_ENV_FILE": "absent",
            "ADVANCED_CONFIG_FILE": "absent.config",
            "ENABLED_PLUGINS_FILE": "plugins",
            "MNESIA_BASE": "data",
            "LOG_BASE": "logs",
        }
        loopback = "-kernel inet_dist_use_interface {127,0,0,1}"
        return {f"RABBITMQ_{name}": str(self.folder / file) for name, file in files.items()} | {
            "PATH": os.environ["PATH"],
            "HOME": str(self.folder),
            "LANG": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(self._mapper_port),
            "ERL_FLAGS": f"{loopback} -start_epmd false +sbwt none +sbwtdcpu none +sbwtdio none",
            "RABBITMQ_NODENAME": "test@localhost",
            "RABBITMQ_DIST_PORT": str(self._node_port),
        }


class EdgeNode(AbstractContextManager):
    def __init__(self, url, user):
        if not (EDGE_NODE / "node_modules").is_dir():
            unavailable(f"the edge node is not installed; run `npm ci` in {EDGE_NODE}")
        self._command = [program("node"), EDGE_NODE / "node.js", url, user, PASSWORD]
        self.births = 0

    def __enter__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(self._command, text=True, **pipes)
        Thread(target=self._count_births, daemon=True).start()
        eventually(lambda: self.births)
        return self

    def __exit__(self, *_):
        _end(self._process)
        self._process.stdin.close()

    def publish(self, **values):
        print(json.dumps(values), file=self._process.stdin, flush=True)

    def _count_births(self):
        with self._process.stdout as lines:
            for _ in lines:
                self.births += 1
