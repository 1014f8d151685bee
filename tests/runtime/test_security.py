import json
import logging
import re
import ssl
import subprocess

import pytest
from fastapi import HTTPException

from harness.builders import order
from harness.servers import PASSWORD, Mosquitto, Peer, RunningService, program
from linewise.domain.errors import InputError
from linewise.runtime.monitoring import logs
from linewise.runtime.mqtt.client import make_client
from linewise.runtime.mqtt.sender import NoAnswerError, connected_sender
from linewise.runtime.settings import BrokerSettings, Settings, read_settings
from linewise.runtime.web.access import Gate

pytestmark = pytest.mark.slow

SIGNED = "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"


def make_certificate(folder, name, *options):
    key = "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"
    files = "-keyout", f"{name}.key", "-out", f"{name}.crt"
    command = [program("openssl"), "req", "-x509", *key, *files, "-subj", f"/CN={name}", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def tls_broker(tmp_path_factory):
    broker = Mosquitto(tmp_path_factory.mktemp("tls"), tls=True, require_certificate="true")
    make_certificate(broker.config, "ca", "-addext", "keyUsage=critical,keyCertSign")
    make_certificate(broker.config, "server", *SIGNED, "-addext", "subjectAltName=IP:127.0.0.1")
    make_certificate(broker.config, "client", *SIGNED)
    make_certificate(broker.config, "stranger")
    with broker:
        yield broker


def credentials(broker, user, authority="ca", certificate="client"):
    return broker.settings(user) | {
        "broker_ca_file": broker.config / f"{authority}.crt",
        "broker_cert_file": broker.config / f"{certificate}.crt",
        "broker_key_file": broker.config / f"{certificate}.key",
    }


def test_the_service_works_over_tls_once_its_password_file_is_right(
    tls_broker, plant_file, tmp_path
):
    password_file = tmp_path / "password"
    password_file.write_text("not-the-password\n")
    settings = credentials(tls_broker, "linewise") | {"broker_password_file": password_file}
    del settings["broker_password"]
    with RunningService(plant_file, tmp_path / "state", **settings) as service:
        assert "Not authorized" in service.logged("Cannot connect")["cause"]
        assert not service.is_ready()
        password_file.write_text(f"{PASSWORD}\r\n")
        with Peer(credentials(tls_broker, "factory")) as factory:
            factory.latest("status", state="online")
            factory.send([order(f"WO-{number}", quantity=5) for number in range(300)])
            assert len(factory.latest("plan", events_applied=300)["runs"]) > 0
    assert not [line for line in service.log if "not-the-password" in line or PASSWORD in line]


def test_the_service_refuses_a_broker_with_an_untrusted_certificate(
    tls_broker, plant_file, tmp_path
):
    settings = credentials(tls_broker, "linewise", authority="stranger")
    with RunningService(plant_file, tmp_path / "state", **settings) as service:
        assert "certificate verify failed" in service.logged("Cannot connect")["cause"]
        assert not service.is_ready()


def try_to_send(settings):
    with connected_sender(BrokerSettings(**settings), "test", 30) as sender:
        sender.send([])


def test_an_authority_without_key_usage_is_explained_where_python_checks_strictly(
    tmp_path, monkeypatch
):
    def as_in_python_3_13(**options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    usual, broker = ssl.create_default_context, Mosquitto(tmp_path, tls=True)
    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    make_certificate(broker.config, "ca")
    make_certificate(broker.config, "server", *SIGNED, "-addext", "subjectAltName=IP:127.0.0.1")
    settings = broker.settings("factory") | {"broker_ca_file": broker.config / "ca.crt"}
    with broker:
        with pytest.raises(NoAnswerError, match="key usage") as refusal:
            try_to_send(settings)
        advice = " ".join(re.findall(r"-addext \S+", str(refusal.value))).split()
        again = "req", "-x509", "-key", "ca.key", "-subj", "/CN=ca", "-out", "ca.crt", *advice
        subprocess.run([program("openssl"), *again], cwd=broker.config, check=True)
        with pytest.raises(NoAnswerError, match="knows no service"):
            try_to_send(settings)


def test_a_certificate_for_another_host_is_refused(tls_broker):
    by_name = {"broker": f"mqtts://localhost:{tls_broker.port}"}
    with pytest.raises(NoAnswerError, match="Hostname mismatch"):
        try_to_send(credentials(tls_broker, "factory") | by_name)


def test_the_broker_refuses_an_untrusted_client_and_a_wrong_password(tls_broker):
    with pytest.raises(NoAnswerError, match="cannot reach"):
        try_to_send(credentials(tls_broker, "factory", certificate="stranger"))
    with pytest.raises(NoAnswerError, match="Not authorized"):
        try_to_send(credentials(tls_broker, "factory") | {"broker_password": "wrong"})


def test_the_shipped_broker_refuses_anonymous_clients(broker):
    with pytest.raises(NoAnswerError, match="Not authorized"):
        try_to_send({"broker": broker.url})


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"broker": "mqtt://user:hunter2@127.0.0.1"}, "must not hold credentials"),
        ({"broker": "mqtt://user:hunter2"}, "must look like"),
        ({"broker": "tcp://127.0.0.1:1883"}, "must look like"),
        ({"broker_password": "hunter2"}, "needs LINEWISE_BROKER_USERNAME"),
        ({"broker": "mqtt://127.0.0.1", "broker_ca_file": __file__}, "must start mqtts://"),
        ({"http": "8080", "http_token": "hunter2"}, "must be HOST:PORT"),
    ],
)
def test_bad_settings_are_explained_without_repeating_a_secret(settings, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        read_settings(Settings, **settings)
    assert "hunter2" not in str(refusal.value)


def test_a_file_that_is_no_certificate_is_named():
    with pytest.raises(InputError, match=r"test_security\.py: no usable PEM"):
        make_client(BrokerSettings(broker="mqtts://127.0.0.1", broker_ca_file=__file__))


def admits(gate, token=None, host="localhost"):
    try:
        gate.check(token, host)
    except HTTPException:
        return False
    return True


def test_beyond_loopback_a_token_is_needed_unless_that_is_turned_off_by_name():
    assert admits(Gate(None, "127.0.0.1"))
    assert not admits(Gate(None, "0.0.0.0"))
    assert not admits(Gate(None, "0.0.0.0"), token="")
    assert not admits(Gate("secret", "0.0.0.0"), token="sécret")
    assert admits(Gate("secret", "0.0.0.0"), token="secret", host="plant.example")
    assert admits(Gate(None, "0.0.0.0", no_auth=True), host="plant.example")


def test_loopback_reached_under_a_foreign_name_counts_as_beyond_loopback():
    assert not admits(Gate(None, "127.0.0.1"), host="plant.example")


@pytest.mark.parametrize("style", ["text", "json"])
def test_a_field_cannot_forge_a_log_line(style, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure_logging("info", style)
    logs.info("Event rejected", reason="x\nerror Disk full\x1b[2J\u2028")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable()
    assert style == "text" or json.loads(line)["reason"].startswith("x\n")
