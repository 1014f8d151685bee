import json

import pytest

from tests.runtime.conftest import broker, plant_file

__all__ = ["broker", "plant_file"]


@pytest.fixture
def sources_file(tmp_path):
    def write(*sources):
        file = tmp_path / "sources.yaml"
        file.write_text(json.dumps({"sources": sources}, indent=1))
        return file

    return write
