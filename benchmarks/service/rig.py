"""A broker, a service and a client that notes when each plan arrives."""

import json
import re
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import psutil

from harness.servers import Mosquitto, Peer, RunningService, eventually

_EVENTS_APPLIED = re.compile(rb'"events_applied":(\d+)')


class Sender(Peer):
    """Keeps only the arrival time and event count of each plan, so that it costs little."""

    def __init__(self, settings, site):
        super().__init__(settings, site, topics=["plan"])
        self.plans = []

    def plan_with(self, events_applied):
        """When the first plan that takes in this many events arrived."""
        eventually(lambda: self.plans and self.plans[-1][1] >= events_applied)
        return next(moment for moment, applied in self.plans if applied >= events_applied)

    def _on_message(self, _client, _userdata, message):
        applied = int(_EVENTS_APPLIED.search(message.payload).group(1))
        self.plans.append((time.perf_counter(), applied))


@contextmanager
def site_folder(plant_data):
    """A scratch folder that holds plant.yaml."""
    with TemporaryDirectory() as name:
        (Path(name) / "plant.yaml").write_text(json.dumps(plant_data))
        yield Path(name)


@contextmanager
def running_site(plant_data, **broker_overrides):
    with (
        site_folder(plant_data) as folder,
        Mosquitto(folder / "broker", **broker_overrides) as broker,
        RunningService(
            folder / "plant.yaml", folder / "state", **broker.settings("linewise")
        ) as service,
        Sender(broker.settings("factory"), plant_data["site"]) as sender,
    ):
        try:
            yield SimpleNamespace(broker=broker, service=service.ready(), sender=sender)
        except AssertionError as error:
            error.add_note("The service's log ends:\n" + "".join(service.log[-20:]))
            raise


def megabytes(service):
    """Resident memory of the service and its workers. Shared libraries count once for each."""
    return sum(each.memory_info().rss for each in _family(service.process)) / 1e6


def shared_once_megabytes(service):
    """The same, with a page that several processes map divided among them. Linux only."""
    return sum(each.memory_full_info().pss for each in _family(service.process)) / 1e6


def processor_seconds(process):
    return sum(sum(each.cpu_times()[:2]) for each in _family(process))


def _family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children()]
