import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import pytest

from harness.servers import Mosquitto, Peer, eventually, free_port
from linewise.demo.closed_loop import EXAMPLE_PLANT
from tests.deploy.dockerfile import Image
from tests.deploy.tools import ROOT, is_root, run, running

pytestmark = pytest.mark.slow

# Loaded by every Python process of the service, before numba asks which processor this is.
ANOTHER_PROCESSOR = """
import llvmlite.binding as llvm
llvm.get_host_cpu_name = lambda: "nehalem"
llvm.get_host_cpu_features = llvm.FeatureMap
"""


@pytest.fixture(scope="module")
def image():
    # Not under tmp_path, which only its owner may enter.
    with TemporaryDirectory(prefix="image-") as folder:
        Path(folder).chmod(0o755)
        image = Image(Path(folder))
        plant = Path(image.command("CMD")[-1])
        plant.parent.mkdir(parents=True)
        shutil.copy(EXAMPLE_PLANT, plant)
        subprocess.run(["chmod", "-R", "a-w", image.root], check=True)
        yield image


def container(image, *writable, **env):
    """Options for a process that can write only to these folders. As root, it changes user."""
    user, group = map(int, image.settings["USER"].split(":"))
    assert user != 0
    image.root.chmod(0o755)
    for folder in writable:
        folder.mkdir(exist_ok=True)
        folder.chmod(0o700)
        if is_root():
            os.chown(folder, user, group)
    image.root.chmod(0o555)
    identity = {"user": user, "group": group, "extra_groups": []} if is_root() else {}
    return {"env": image.env | env, "cwd": image.workdir} | identity


def test_the_dockerfile_passes_hadolint():
    run("hadolint", "--failure-threshold", "style", ROOT / "Dockerfile")


def test_with_nowhere_to_write_the_image_says_what_it_needs(image):
    options = container(image, NUMBA_CACHE_DIR=str(image.root / "read-only"))
    done = subprocess.run(image.command("ENTRYPOINT"), capture_output=True, text=True, **options)
    assert done.returncode == 2
    assert "--tmpfs /tmp" in done.stderr


@pytest.mark.parametrize("elsewhere", [False, True], ids=["as built", "on another processor"])
def test_the_read_only_image_plans_without_compiling(image, tmp_path, elsewhere):
    address, log = f"127.0.0.1:{free_port()}", tmp_path / "log"
    with Mosquitto(tmp_path / "broker") as broker, TemporaryDirectory() as patches:
        Path(patches).chmod(0o755)
        if elsewhere:
            Path(patches, "sitecustomize.py").write_text(ANOTHER_PROCESSOR)
        settings = broker.settings("linewise") | {"http": address, "http_token": "a-token"}
        env = {f"LINEWISE_{name.upper()}": value for name, value in settings.items()}
        options = container(image, image.volume, image.root / "tmp", PYTHONPATH=patches, **env)

        def health():
            return subprocess.run(image.command("HEALTHCHECK"), **options).returncode

        def is_ready():
            assert service.poll() is None, log.read_text()
            with suppress(httpx.TransportError):
                return httpx.get(f"http://{address}/readyz", trust_env=False).is_success

        assert health() == 1
        command = image.command("ENTRYPOINT") + image.command("CMD")
        with running(command, log, **options) as service:
            eventually(is_ready)
            assert health() == 0
            assert httpx.get(f"http://{address}/page/main.js", trust_env=False).is_success
            with Peer(broker.settings("factory"), "demo", ["plan"]) as factory:
                order = f"elsewhere-{elsewhere}"
                terms = {"order": order, "board": "gateway", "quantity": 5}
                factory.send({"type": "order.created", "id": order} | terms)
                assert order in {
                    run["order"] for run in factory.latest("plan", last_event=order)["runs"]
                }

    assert service.returncode == 0
    assert "Compiling" not in log.read_text()
    built = _kernels(image.root / "opt/linewise/kernels")
    assert built and _kernels(Path(image.env["NUMBA_CACHE_DIR"])) == built


def _kernels(folder):
    return {file.relative_to(folder) for file in folder.rglob("*.nbc")}
