import json

import pytest

from harness.builders import plant_data
from harness.servers import Mosquitto
from tests.runtime.cable import Cable


@pytest.fixture
def plant_file(tmp_path):
    file = tmp_path / "plant.yaml"
    file.write_text(json.dumps(plant_data()))
    return file


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def cable(broker):
    with Cable(broker.port) as relay:
        yield relay
