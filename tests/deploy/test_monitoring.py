import json
import re
import shutil
from contextlib import suppress
from functools import partial
from itertools import product

import httpx
import pytest
import yaml

from harness.servers import eventually, free_port, program
from tests.deploy.tools import DEPLOY, run, running, running_demo

pytestmark = pytest.mark.slow

PROMETHEUS, GRAFANA = DEPLOY / "prometheus", DEPLOY / "grafana"
DASHBOARDS = pytest.mark.parametrize("name", ["floor", "service"])


def read(file):
    return yaml.safe_load(file.read_text())


def dashboard(name):
    return json.loads((GRAFANA / "dashboards" / f"{name}.json").read_text())


def rules():
    return [rule for group in read(PROMETHEUS / "alerts.yml")["groups"] for rule in group["rules"]]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    source = {"kind": "cfx", "topic": "cfx/#", "stations": {"Oven": "L1"}}
    (folder / "sources.yaml").write_text(yaml.safe_dump({"sources": [source]}))
    with running_demo(folder, sources=folder / "sources.yaml") as http:
        yield http


@pytest.fixture(scope="module")
def query(demo, tmp_path_factory):
    """Asks a Prometheus with the shipped configuration, which scrapes the demo often."""
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    config = read(PROMETHEUS / "prometheus.yml")
    (job,) = (job for job in config["scrape_configs"] if job["job_name"] == "linewise")
    job["static_configs"] = [{"targets": [demo.base_url.netloc.decode()]}]
    config |= {"scrape_configs": [job], "global": {"scrape_interval": "1s"}}
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    shutil.copy(PROMETHEUS / "alerts.yml", folder)
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=data"
    command = [program("prometheus"), *flags, f"--web.listen-address={address}"]

    def query(expression):
        """The series that have a number. Empty while Prometheus is starting."""
        with suppress(httpx.TransportError):
            answer = http.get("/api/v1/query", params={"query": expression})
            if answer.status_code != 503:
                assert answer.is_success, f"{expression}: {answer.text}"
                return [s for s in answer.json()["data"]["result"] if s["value"][1] != "NaN"]
        return []

    with (
        running(command, folder / "log", cwd=folder),
        httpx.Client(base_url=f"http://{address}", trust_env=False) as http,
    ):
        eventually(lambda: query("linewise_ready"))
        yield query


def test_promtool_passes_the_configuration_and_the_alerts_unit_tests():
    run("promtool", "check", "config", "prometheus.yml", cwd=PROMETHEUS)
    run("promtool", "test", "rules", "alerts_test.yml", cwd=PROMETHEUS)


def test_every_alert_is_tested_both_firing_and_silent():
    cases = read(PROMETHEUS / "alerts_test.yml")["tests"]
    checks = [check for case in cases for check in case["alert_rule_test"]]
    tested = {(check["alertname"], bool(check["exp_alerts"])) for check in checks}
    assert tested == set(product([rule["alert"] for rule in rules()], (True, False)))


def test_promtool_passes_the_metrics(demo):
    run("promtool", "check", "metrics", input=demo.get("/metrics").text)


def test_every_series_that_an_alert_reads_exists(query):
    selector = r"\b(?:linewise_\w+|up)\b(?:\{.*?\})?"
    selectors = {found for rule in rules() for found in re.findall(selector, rule["expr"])}
    assert selectors
    for selector in selectors:
        print(selector)  # Shown if it is the one that fails. Drift waits for a measurement.
        eventually(partial(query, selector))


@DASHBOARDS
def test_every_query_of_a_dashboard_returns_data(query, name):
    board, values = dashboard(name), {"__rate_interval": "2m"}

    def filled(text):
        return re.sub(r"\$(\w+)", lambda match: values[match[1]], text)

    for variable in board["templating"]["list"]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        first = query(filled(selector))[0]["metric"][label]
        values[variable["name"]] = variable.get("allValue", first)
    targets = [target for panel in board["panels"] for target in panel["targets"]]
    assert targets
    for target in targets:
        print(target["expr"])  # Shown if it is the one that fails.
        series = eventually(partial(query, filled(target["expr"])))
        legend = re.findall(r"\{\{(\w+)\}\}", target.get("legendFormat", ""))
        assert set(legend) <= series[0]["metric"].keys()


@DASHBOARDS
def test_panels_use_the_provisioned_source_and_do_not_overlap(name):
    (source,) = read(GRAFANA / "provisioning/datasources/prometheus.yaml")["datasources"]
    panels = dashboard(name)["panels"]
    cells = [
        cell
        for x, y, w, h in ([panel["gridPos"][key] for key in "xywh"] for panel in panels)
        for cell in product(range(x, x + w), range(y, y + h))
    ]
    assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) == 23
