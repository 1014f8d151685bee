import getpass
import os
import re
import shutil
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

from harness.servers import RunningService, eventually, free_port, linewise, program
from linewise.demo.closed_loop import EXAMPLE_PLANT
from tests.deploy.tools import DEPLOY, run, running

pytestmark = pytest.mark.slow

COMPOSE = DEPLOY / "compose" / "compose.yaml"


def configure(folder, *arguments):
    script = shutil.copy(COMPOSE.with_name("configure"), folder)
    return subprocess.run([script, *arguments], capture_output=True, text=True)


def configured(folder, *flags):
    """The variables of a new .env."""
    folder.mkdir(exist_ok=True)
    assert configure(folder, *flags, EXAMPLE_PLANT).returncode == 0
    return dict(re.findall(r"^(\w+)='?(.*?)'?$", (folder / ".env").read_text(), re.MULTILINE))


def services(variables):
    """As Compose reads them. A missing variable that the file demands is a KeyError."""

    def fill(match):
        name, operator, word = match.groups()
        if operator == "?":
            return variables[name]
        return word * (name in variables) if operator == "+" else variables.get(name, word)

    text = re.sub(r"\$\{(\w+):([-+?])(.*?)\}", fill, COMPOSE.read_text())
    return yaml.load(text, yaml.BaseLoader)["services"]


def test_the_compose_file_is_valid():
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE)


def test_no_password_has_a_default_and_each_site_gets_its_own(tmp_path):
    one, other = (configured(tmp_path / name, "--simulation") for name in "ab")
    secrets = [name for name in one if re.search("PASSWORD|TOKEN", name)]

    assert len({site[name] for site in (one, other) for name in secrets}) == 2 * len(secrets) > 0
    assert (tmp_path / "a/.env").stat().st_mode & 0o077 == 0
    for name in set(secrets) - {"TWIN_PASSWORD"}:
        with pytest.raises(KeyError, match=name):
            services({key: value for key, value in one.items() if key != name})


def test_configuring_again_keeps_the_passwords(tmp_path):
    token = configured(tmp_path)["HTTP_TOKEN"]
    assert configure(tmp_path, EXAMPLE_PLANT).returncode == 2
    assert token in (tmp_path / ".env").read_text()


def test_a_real_site_is_on_loopback_with_its_files_and_no_simulation(tmp_path):
    stack = services(configured(tmp_path))
    mounts = [mount for service in stack.values() for mount in service["volumes"]]
    files = [m.split(":")[0] if isinstance(m, str) else m["source"] for m in mounts]
    ports = [port for service in stack.values() for port in service.get("ports", ())]

    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    assert all((COMPOSE.parent / file).exists() for file in files if "/" in file)
    assert stack["twin"]["profiles"] == ["simulation"]
    assert not stack["mosquitto"]["environment"]["TWIN_PASSWORD"]
    assert not stack["linewise"]["environment"]["LINEWISE_FOLLOW_CLOCK"]


def test_the_broker_the_service_and_the_twin_work_together_as_configured(tmp_path):
    stack = services(configured(tmp_path, "--simulation"))
    port = free_port()

    def settings(name):
        given = stack[name]["environment"] | {"LINEWISE_BROKER": f"mqtt://127.0.0.1:{port}"}
        return {key.removeprefix("LINEWISE_").lower(): value for key, value in given.items()}

    def listens():
        assert broker.poll() is None, (tmp_path / "log").read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    path = f"{Path(program('mosquitto')).parent}:{os.environ['PATH']}"
    env = stack["mosquitto"]["environment"] | {"PATH": path}
    with running(["sh", _moved_broker(tmp_path, port)], tmp_path / "log", env=env) as broker:
        eventually(listens)
        with RunningService(EXAMPLE_PLANT, tmp_path / "state", **settings("linewise")) as service:
            service.ready()
            pace = "--speed", 20_000, "--seconds", 3, "--http", "127.0.0.1:0"
            twin = linewise("twin", EXAMPLE_PLANT, *pace, env=settings("twin"))

            assert twin.returncode == 0, twin.stderr
            eventually(lambda: service.metric("events_total", outcome="accepted"))
            assert service.http.get("/api/status").status_code == 401
            bearer = {"Authorization": f"Bearer {settings('linewise')['http_token']}"}
            assert service.http.get("/api/status", headers=bearer).json()["speed"] != 1


def _moved_broker(folder, port):
    """The container's start script and files, under `folder`, on loopback and as this user."""
    user = getpass.getuser()
    shutil.copytree(DEPLOY / "mosquitto", folder / "shipped")
    (folder / "config").mkdir()
    (folder / "data").mkdir()
    script = Path(shutil.copy(COMPOSE.with_name("start-broker"), folder))
    for file in (script, folder / "shipped/mosquitto.conf"):
        text = file.read_text().replace("/mosquitto/", f"{folder}/")
        text = text.replace("\nlistener 1883", f"\nuser {user}\nlistener {port} 127.0.0.1")
        file.write_text(text.replace("mosquitto:mosquitto", user))
    return script
