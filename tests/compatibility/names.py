"""Every name that a program can rely on, one to a line. Run as a script, it prints them.

At a release, save its output as released/<version>.txt.
"""

import inspect
import json
import re
import subprocess
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import typer

from linewise import Plant
from linewise.cli import app
from linewise.runtime.schemas import documents
from linewise.runtime.service import Service
from linewise.runtime.settings import Settings

PLANT = {
    "site": "test",
    "machine_models": {
        "m": {"kind": "CS", "seconds_per_part": {"chip": 1}, "mtbf_hours": 9, "mttr_minutes": 9}
    },
    "lines": [
        {"id": line, "cost_per_hour": 60, "machines": [{"id": f"{line}-M", "model": "m"}]}
        for line in ("L1", "L2")
    ],
    "boards": [{"id": "b", "components": [{"part": "p", "class": "chip", "quantity": 9}]}],
}
FILES = {
    "plant.yaml": json.dumps(PLANT),
    "orders.csv": "order,board,quantity,due\nA,b,100,2027-01-05\n",
    "board.csv": "Designator,Val,Package,Mid X,Mid Y,Rotation,Layer\nR1,1k,0402,1mm,2mm,0,top\n",
    "stop.jsonl": '{"type": "line.down", "line": "L1"}',
    "lines.json": '{"problem": "line-assignment", "unit_time": [[1]], "unit_cost": [[1]],'
    ' "capacity": [9], "demand": [2]}',
}
PLANNING = "plant.yaml --orders orders.csv --now 2027-01-04T06:00"
COMMANDS = (
    "check plant.yaml",
    "board board.csv",
    "balance plant.yaml --board b --line L1",
    "solve lines.json --generations 1",
    f"plan {PLANNING}",
    f"explain {PLANNING} A",
    f"simulate {PLANNING} --replications 2 --workers 1",
    f"whatif {PLANNING} --events stop.jsonl --replications 2 --workers 1",
    f"sweep {PLANNING} --replications 2 --workers 1",
    "history --state state",
)


def python_names():
    for package in ("linewise", "linewise.solvers", "linewise.analysis", "linewise.files"):
        module = import_module(package)
        for name in module.__all__:
            yield from _described(f"python {package}.{name}", getattr(module, name))


def _described(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.isclass(thing):
        with suppress(ValueError):
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                yield f"{name}({each.name})"
                if each.kind is each.POSITIONAL_OR_KEYWORD:
                    yield f"{name}({each.name} at {place})"
                if each.default is not each.empty:
                    yield f"{name}({each.name} may be left out)"
    if inspect.isclass(thing):
        for member, value in vars(thing).items():
            if not member.startswith(("_", "model_")):
                yield from _described(f"{name}.{member}", value)


def command_names():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for option in command.params:
            yield from (f"command {name} {flag}" for flag in option.opts if flag.startswith("-"))
    yield from (f"setting {name}" for name in Settings.model_fields)


def schema_names():
    yield from _fields("plant", Plant.model_json_schema())
    for file, document in documents().items():
        document = json.loads(document) if isinstance(document, str) else document
        for route, methods in document.get("paths", {}).items():
            for method, operation in methods.items():
                yield f"route {method} {route}"
                for each in operation.get("parameters", ()):
                    yield f"route {method} {route}?{each['name']}"
                yield from _fields(f"json {method} {route}", operation, document)
        yield from (f"topic {each['address']}" for each in document.get("channels", {}).values())
        if "schemas" in Path(file).parts:
            yield from _fields(f"json {Path(file).stem}", document)


def _fields(path, node, document=None):
    """The fields and fixed values under a schema, by path, so that a model may be renamed."""
    document = document or node
    if isinstance(node, list):
        for each in node:
            yield from _fields(path, each, document)
    elif isinstance(node, dict):
        if "$ref" in node:
            target = document
            for step in node["$ref"].split("/")[1:]:
                target = target[step]
            yield from _fields(path, target, document)
        if kind := node.get("properties", {}).get("type", {}).get("const"):
            path = f"{path}<{kind}>"
        yield from (f"{path}={value}" for value in node.get("enum", ()))
        for name, field in node.get("properties", {}).items():
            yield f"{path}.{name}"
            yield from _fields(f"{path}.{name}", field, document)
        for key, value in node.items():
            if key not in ("properties", "$defs", "default", "examples", "discriminator"):
                yield from _fields(path, value, document)


def names_at_work():
    """The metrics of a service with a plan, and the fields that commands print."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in FILES.items():
            (folder / file).write_text(text)

        def printed(command):
            words = [sys.executable, "-m", "linewise", *command.split()]
            return subprocess.check_output(words, cwd=folder, text=True)

        settings = Settings(state=folder / "state", http="127.0.0.1:0", embedded_port=0)
        with Service(folder / "plant.yaml", settings) as service:
            assert service.wait_until_ready(300)
            (folder / "live.csv").write_text("order,board,quantity\nA,b,100\n")
            printed(f"send plant.yaml --orders live.csv --broker {service.broker.broker}")
            yield from _metrics(service)
        for command in COMMANDS:
            yield from _keys(
                f"output {command.split()[0]}", json.loads(printed(f"{command} --json"))
            )


def _metrics(service):
    for _ in range(600):
        text = httpx.get(f"{service.http_url}/metrics", trust_env=False).text
        if "linewise_machine_time_ratio{" in text:
            break
        time.sleep(0.1)
    for name, labels in re.findall(r"^(linewise_\w+)(\{.*\})? ", text, re.MULTILINE):
        yield f"metric {name}"
        for label, value in re.findall(r'(\w+)="(.*?)"', labels):
            yield f"metric {name} {label}" + ("" if label == "le" else f"={value}")


def _keys(path, value):
    for each in value if isinstance(value, list) else ():
        yield from _keys(path, each)
    for key, each in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        yield from _keys(f"{path}.{key}", each)


if __name__ == "__main__":
    names = {*python_names(), *command_names(), *schema_names(), *names_at_work()}
    print(*sorted(names), sep="\n")
