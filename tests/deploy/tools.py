import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from harness.servers import PATIENCE_SECONDS, environment, eventually, free_port, program

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"


def run(name, *arguments, **options):
    """Run a checker, from this Python's environment if it is there, and expect it to pass."""
    path = shutil.which(name, path=Path(sys.executable).parent) or program(name)
    done = subprocess.run(
        [path, *arguments], capture_output=True, text=True, timeout=PATIENCE_SECONDS, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@contextmanager
def running(command, log, **options):
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE_SECONDS)
        finally:
            process.kill()


@contextmanager
def running_demo(folder, *flags, **settings):
    """An HTTP client of `linewise demo`, once that has validated a plan with work in it."""
    address, log = f"127.0.0.1:{free_port()}", folder / "log"
    command = [sys.executable, "-m", "linewise", "demo", "--http", address, *flags]

    def is_busy():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return http.get("/api/validation").json().get("runs")

    with (
        running(command, log, env=environment({"embedded_port": 0} | settings)) as process,
        httpx.Client(
            base_url=f"http://{address}", timeout=PATIENCE_SECONDS, trust_env=False
        ) as http,
    ):
        eventually(is_busy)
        yield http


def is_root():
    return os.geteuid() == 0
