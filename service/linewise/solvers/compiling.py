"""How the inner loops are compiled."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Kernels work in arrays that Python hands them and allocate none. That lets numba drop its
# reference counting, which otherwise dominates both their running time and their compile time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    # numba names its cache files after the function and notices edits to that one file only.
    function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent):08x}"
    return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def subkernel(function: F) -> F:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(F, numba.njit(**_INNER_OPTIONS)(function))


def inlined_subkernel(function: F) -> F:
    """A subkernel so small and so hot that passing its arguments would cost more than its work."""
    return cast(F, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


@cache
def _fingerprint(folder: Path) -> int:
    """Changes whenever a file with compiled code in the folder does."""
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    return zlib.crc32(b"".join(source for source in sources if b"kernel\ndef " in source))


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None] | None) -> None:
        self._announce = announce

    def on_start(self, event: event.Event) -> None:
        announce, self._announce = self._announce, None
        if announce:
            announce()

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def announcing(announce: Callable[[], None] | None) -> Iterator[None]:
    """Call `announce` before the first compile in the block. Loading from the cache is silent."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield
