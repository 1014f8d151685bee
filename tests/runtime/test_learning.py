import json
from datetime import UTC, datetime, timedelta

import pytest
import yaml

from harness.builders import event, line, order, plant_data
from harness.ledgers import intake
from harness.servers import RunningService, eventually, linewise

pytestmark = pytest.mark.slow


@pytest.fixture
def state(tmp_path):
    """L1 has taken 45 s for each of two boards that are planned at 36 s."""
    start, events = datetime.now(UTC) - timedelta(hours=8), []
    for number, name in enumerate("ab"):
        events.append(order(name, name, 240, time=start.isoformat()))
        for k in range(1, 13):
            time = (start + timedelta(minutes=220 * number + 15 * k)).isoformat()
            events.append(
                event("order.progress", order=name, line="L1", completed=20 * k, time=time)
            )
    with intake(tmp_path / "state") as running:
        assert set(running.outcomes(*events, order("next"))) == {"accepted"}
    return tmp_path / "state"


def building_minutes(service):
    [run] = service.plan()["runs"]
    [only] = run["passes"]
    span = datetime.fromisoformat(run["end"]) - datetime.fromisoformat(run["start"])
    return round((span.total_seconds() - only["changeover_seconds"]) / 60)


def test_calibrate_prints_changes_that_can_be_pasted(plant_file, state):
    text = linewise("calibrate", plant_file, "--state", state).stdout
    assert "L1 a 220 36.0 45.0" in " ".join(text.split())
    assert yaml.safe_load(text[text.index("# Suggested") :]) == {
        "lines": [{"id": "L1", "efficiency": 0.8}]
    }
    plant_file.write_text(json.dumps(plant_data(lines=[line("L1", efficiency=0.8)])))
    found = json.loads(linewise("calibrate", plant_file, "--state", state, "--json").stdout)
    assert (found["suggestions"], found["lines"][0]["drift"]) == ([], 0)


def test_without_the_setting_drift_is_only_exported(plant_file, state):
    with RunningService(plant_file, state) as service:
        assert eventually(lambda: service.metric("rate_drift_ratio", line="L1")) == -0.2
        assert building_minutes(service) == 60


def test_learned_figures_are_planned_with_and_outlast_a_restart(plant_file, state):
    with RunningService(plant_file, state, learn=True) as service:
        eventually(lambda: building_minutes(service) == 75)
        revision = service.plan()["revision"]
        service.kill()
        service.start()
        assert service.ready().metric("learned_figures") == 1
        assert (service.plan()["revision"], building_minutes(service)) == (revision, 75)
        eventually(lambda: service.metric("rate_drift_ratio", line="L1") == 0)
    with RunningService(plant_file, state) as service:
        eventually(lambda: building_minutes(service) == 60)
