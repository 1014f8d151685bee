import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from harness.builders import after, event, order, plant
from harness.servers import PATIENCE_SECONDS, eventually
from linewise.domain.errors import InputError
from linewise.runtime.workers.process import PausableWorker, Worker, WorkerError


class Resident:
    def describe(self, plant):
        return plant.site, id(plant), os.getpid(), os.nice(0)

    def echo(self, value):
        return value

    def raise_(self, error):
        raise error

    def hang(self):
        time.sleep(PATIENCE_SECONDS)


@pytest.fixture
def worker():
    running = Worker(Resident, timeout_seconds=PATIENCE_SECONDS, background=True)
    yield running
    running.close()


def test_a_background_worker_has_low_priority_and_keeps_the_plant_until_it_changes(worker):
    first = plant()
    description = worker.call(Resident.describe, first)
    assert worker.call(Resident.describe, first) == description
    assert description[-1] > os.nice(0)
    assert worker.call(Resident.describe, plant(site="other"))[0] == "other"


def test_a_state_arrives_whole_though_only_its_changed_orders_are_sent(worker):
    first = after(plant(), order("A"), order("B"), order("C"))
    second = after(first, event("order.cancelled", order="A"), event("order.held", order="C"))
    for state in (first, second, first):
        assert list(worker.call(Resident.echo, state).orders.items()) == list(state.orders.items())
    worker.stop()
    assert worker.call(Resident.echo, first) == first


def test_a_refusal_keeps_the_process_and_a_failure_replaces_it(worker):
    same = plant()
    description = worker.call(Resident.describe, same)
    with pytest.raises(InputError, match="no such order"):
        worker.call(Resident.raise_, InputError("no such order"))
    assert worker.call(Resident.describe, same) == description
    with pytest.raises(WorkerError, match="ZeroDivisionError"):
        worker.call(Resident.raise_, ZeroDivisionError())
    assert worker.call(Resident.describe, same)[2] != description[2]


def test_a_call_that_hangs_is_given_up():
    with pytest.raises(WorkerError, match=r"no answer within 0\.2 s"):
        Worker(Resident, timeout_seconds=0.2).call(Resident.hang)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux pauses a worker")
def test_a_paused_worker_stands_still_carries_on_and_never_outlives_its_caller():
    worker = PausableWorker(Resident, timeout_seconds=PATIENCE_SECONDS)
    with ThreadPoolExecutor(1) as caller:
        process = psutil.Process(caller.submit(worker.call, Resident.describe, plant()).result()[2])
        with worker.paused():
            eventually(lambda: process.status() == psutil.STATUS_STOPPED)
            answer = caller.submit(worker.call, Resident.echo, 1)
        assert answer.result() == 1
        with worker.paused():
            caller.shutdown()
            eventually(lambda: process.status() == psutil.STATUS_ZOMBIE)
    worker.close()
