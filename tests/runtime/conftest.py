import json

import pytest

from tests.builders import plant_data
from tests.runtime.cable import Cable
from tests.servers import Mosquitto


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
