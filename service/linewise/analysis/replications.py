"""Running replications: here, on local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager
from typing import TypeAlias

from linewise.domain.errors import InputError
from linewise_sim.factory import LineRecord, replicate
from linewise_sim.model import Schedule
from linewise_sim.workers import local_pool

DEFAULT_REPLICATIONS = 30
MAX_REPLICATIONS = 10_000
_CONNECT_SECONDS = 10

OnProgress: TypeAlias = Callable[[int, int], None]
Replication: TypeAlias = list[LineRecord]
"""One record for each line."""


class Tally:
    """Counts finished steps for whoever shows progress."""

    def __init__(self, total: int, on_progress: OnProgress | None) -> None:
        self._done = 0
        self._total = total
        self._on_progress = on_progress

    def add(self, steps: int = 1) -> None:
        self._done += steps
        if self._on_progress:
            self._on_progress(self._done, self._total)


def is_random(schedules: Sequence[Schedule]) -> bool:
    return any(job.setup.is_random for schedule in schedules for job in schedule.jobs)


def require_replications(count: int) -> None:
    if not 1 <= count <= MAX_REPLICATIONS:
        raise InputError(f"replications must be from 1 to {MAX_REPLICATIONS:,}, not {count:,}")


def run_replications(
    schedules: Sequence[Schedule], count: int, seed: int, executor: Executor | None, tally: Tally
) -> list[Replication]:
    """`count` replications, in order. Where nothing is left to chance, one stands for all."""
    if not is_random(schedules):
        tally.add(count)
        return [replicate(schedules, seed, 0)] * count
    futures: list[Future[Replication]] = []
    if executor:
        futures = [executor.submit(replicate, schedules, seed, index) for index in range(count)]
    results = []
    try:
        for index in range(count):
            results.append(
                futures[index].result() if futures else replicate(schedules, seed, index)
            )
            tally.add()
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    return results


def open_executor(
    scheduler: str | None = None, workers: int | None = None
) -> AbstractContextManager[Executor]:
    """The Dask cluster at `scheduler`, or else local processes."""
    return local_pool(workers) if scheduler is None else _dask_executor(scheduler)


@contextmanager
def _dask_executor(scheduler: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install linewise[dask]") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {scheduler} has no workers") from None
        yield client.get_executor(pure=False)
