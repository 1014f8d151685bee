"""Somewhere for numba to keep the compiled solvers, without which it will not load them."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

from linewise.cli.common import stderr
from linewise.domain.errors import InputError

_VARIABLE = "NUMBA_CACHE_DIR"
_REMEDY = f"set {_VARIABLE} to a folder that this user can write"


def ensure_kernel_cache() -> None:
    """Must run before numba is imported. Worker processes inherit the choice."""
    if sys.platform != "linux" or any(map(_is_writable, _usual_folders())):
        return
    try:
        os.environ[_VARIABLE] = folder = tempfile.mkdtemp(prefix="linewise-kernels-")
    except OSError:
        raise InputError(f"there is nowhere to keep the compiled solvers; {_REMEDY}") from None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    stderr.print(
        f"warning: with no cache folder, the solvers compile again at every start; {_REMEDY}",
        soft_wrap=True,
    )


def _usual_folders() -> list[Path]:
    """In the order in which numba tries them."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = [Path(name)] if (name := os.environ.get(_VARIABLE)) else []
    beside_the_code = Path(__file__).parents[1] / "solvers" / "__pycache__"
    return [*chosen, beside_the_code, Path(user_cache) / "numba"]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
