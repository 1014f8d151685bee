import json
import shutil
import sys

import pytest

from harness.builders import plant_data
from harness.servers import RunningService
from tests.deploy.tools import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.skipif(sys.platform != "linux", reason="numba's folders differ elsewhere")
def test_with_no_writable_cache_folder_the_service_starts_and_says_what_to_set(
    tmp_path, monkeypatch
):
    # A file where each folder should be stops even root from writing there.
    code = tmp_path / "code"
    shutil.copytree(ROOT / "service", code, ignore=shutil.ignore_patterns("__pycache__"))
    for package in code.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (tmp_path / "plant.yaml").write_text(json.dumps(plant_data()))
    (tmp_path / "tmp").mkdir()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "plant.yaml" / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(code))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    with RunningService(tmp_path / "plant.yaml", tmp_path / "state") as service:
        service.logged("Compiling the solvers")
        assert service.stop() == 0
    assert "set NUMBA_CACHE_DIR" in service.log[0]
    assert not list((tmp_path / "tmp").iterdir())
