import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from harness.builders import plant
from harness.servers import linewise
from linewise.domain.errors import InputError
from linewise.runtime.settings import BrokerSettings
from linewise.runtime.sources.file import broker_settings, read_sources
from linewise.runtime.sources.preview import read_saved
from tests.sources.floor import CFX, envelope
from tests.test_docs import BLOCK, COMMAND, ROOT

START = "sources:\n  - kind: cfx\n    topic: cfx/#\n"
JSON = "sources:\n  - kind: json\n    topic: a\n    stations: {m: L1}\n    rules:\n"
SECOND = "  - kind: cfx\n    topic: b\n"


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("site: test\n", 1, "not a sources file"),
        ("sources:\n  kind: cfx\n", 1, "must be a list"),
        (START + "stations: {}\n", 4, "is it indented"),
        (START + "\tname: x\n", 4, "a tab"),
        ("sources:\n  - topic: a\n", 2, "needs a kind"),
        ("sources:\n  - kind: sparkplugb\n", 2, "did you mean 'sparkplug'"),
        ("sources:\n  - kind: cfx\n    topic: #\n", 3, "topic is missing"),
        ("sources:\n  - kind: cfx\n    topic: cfx/#/x\n", 3, "# the last"),
        (START + "    down_after: 5\n", 4, "did you mean 'down_after_seconds'"),
        (START + "    down_after_seconds: soon\n", 4, "must be a number"),
        (START + "    stations:\n      A: L1-CS\n      B: L1-PAB\n", 6, "did you mean 'L1-PAP'"),
        (START + "    boards:\n      X: c\n", 5, "unknown board 'c'"),
        (START + "    states:\n      5500: broken\n", 5, "'stopped'"),
        (START + "    schedule:\n      topic: a\n      work_areas: {L9: x}\n", 6, "unknown line"),
        (START + "    counts_from: [A]\n", 4, "unknown station 'A'"),
        (START + "    stations: {A: L1, B: L1-CS}\n    counts_from: [A, B]\n", 5, "would double"),
        (START + SECOND + "    name: cfx\n", 6, "two sources are named"),
        (START + "    broker: amqp://host\n", 4, "mqtt://HOST:PORT"),
        (START + "    username: u\n    password_file: absent\n", 2, "password_file"),
        (START + "    username: u\n    password_variable: NO_SUCH_THING\n", 2, "is not set"),
        (
            "sources:\n  - kind: sparkplug\n    metrics: {state: S}\n    stations:\n      n: L1\n",
            5,
            "GROUP/NODE",
        ),
        (JSON + "      - {station: m, state: 'a ==='}\n", 6, "not JMESPath"),
        (JSON + "      - {station: m, state: s,\n         topic: b/+}\n", 7, "is outside"),
        (START + "    states:\n      9-4: idle\n", 5, "the lower number first"),
        (
            "sources:\n  - kind: sparkplug\n    metrics: {state: S}\n    topic: spBv1.0/h/#\n"
            "    stations:\n      g/n: L1\n",
            6,
            "is outside",
        ),
        (JSON + "      - {state: s}\n", 6, "need station"),
        (JSON + "      - station: m\n        incremnt: n\n", 7, "did you mean 'increment'"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, line, cause):
    (file := tmp_path / "sources.yaml").write_text(text)
    with pytest.raises(InputError, match=f"sources.yaml, line {line}: .*{re.escape(cause)}"):
        read_sources(file, plant())


def test_the_services_password_goes_only_to_the_services_broker(sources_file, monkeypatch):
    monkeypatch.setenv("LINEWISE_BROKER_USERNAME", "service")
    monkeypatch.setenv("LINEWISE_BROKER_PASSWORD", "secret")
    monkeypatch.setenv("OTHER", "own")
    elsewhere = CFX | {"broker": "mqtt://127.0.0.1:2"}
    file = sources_file(CFX, elsewhere, elsewhere | {"username": "u", "password_variable": "OTHER"})
    services = BrokerSettings(broker="mqtt://127.0.0.1:1")
    found = {each.name: broker_settings(each, services) for each in read_sources(file, plant())}
    assert {
        name: (s.address.port, s.broker_username, s.password()) for name, s in found.items()
    } == {
        "cfx": (1, "service", "secret"),
        "cfx-2": (2, None, None),
        "cfx-3": (2, "u", "own"),
    }


def test_the_service_does_not_start_with_a_bad_file(plant_file, sources_file, tmp_path):
    file, state = sources_file(CFX | {"stations": {"A": "L9"}}), tmp_path / "state"
    result = linewise("serve", plant_file, "--sources", file, "--state", state)
    assert (result.returncode, state.exists()) == (2, False)
    assert re.search(r"sources.yaml, line \d+: unknown machine or line 'L9'", result.stderr)


def test_a_recording_is_shown_message_by_message(plant_file, sources_file, tmp_path):
    stop = json.dumps(envelope("StationStateChanged", {"NewState": 5000})).encode()
    records = [("cfx/a", stop), ("cfx/a", stop), ("cfx/a", b"\xff"), ("other", b"")]
    saved = tmp_path / "saved.jsonl"
    saved.write_text("\n".join(json.dumps({"topic": t, "hex": data.hex()}) for t, data in records))
    shown = json.loads(
        linewise("sources", plant_file, "--sources", sources_file(CFX), saved, "--json").stdout
    )
    outcomes = "translated repeated rejected passed_over translated"
    assert [each["outcome"] for each in shown["messages"]] == outcomes.split()
    assert shown["messages"][-1]["events"][0]["event"]["machine"] == "L1-PAP"
    assert [each["state"] for each in shown["stations"]] == ["unknown", "down"]


def test_one_broken_line_does_not_hide_the_other_saved_messages(tmp_path):
    (file := tmp_path / "saved.jsonl").write_text('{"n": 1}\n{"n":\n{"n": 3}\n')
    assert [each.payload for each in read_saved(file, "a")] == file.read_bytes().splitlines()
    file.write_text('{"topic": "a", "hex": "00"}\n\n{"topic": "a", "he')
    with pytest.raises(InputError, match="line 3"):
        read_saved(file, None)


def test_a_recording_that_powershell_saved_is_read(tmp_path):
    (file := tmp_path / "saved.jsonl").write_text('{"topic": "a", "hex": "00"}\r\n' * 2, "utf-16")
    assert read_saved(file, None) == [("a", b"\0")] * 2


def test_the_worked_examples_print_what_the_manual_shows(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    checked = 0
    for _, block in BLOCK.findall((ROOT / "docs/sources.md").read_text()):
        script = "\n".join(command for command, _ in COMMAND.findall(block))
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
        printed = subprocess.check_output(["bash", "-ec", script], **options)
        for shown in filter(None, COMMAND.sub("", block).splitlines()):
            assert shown.split() in [line.split() for line in printed.splitlines()], printed
            checked += 1
    assert checked


def test_the_manual_says_that_no_real_machine_was_tried():
    assert "No real machine was tried" in (ROOT / "docs/sources.md").read_text()
