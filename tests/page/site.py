from contextlib import AbstractContextManager, ExitStack

import yaml

from harness.servers import Peer, RunningService, eventually, free_port

# A Monday. The clock stands still, so that the chart does.
NOW = "2027-01-04T06:00:00+01:00"


def order(name, quantity=600, board="motor-drive", **terms):
    return {"type": "order.created", "order": name, "board": board, "quantity": quantity} | terms


class Site(AbstractContextManager):
    """A running service, and a factory that talks to it over MQTT."""

    def __init__(self, folder, plant, **settings):
        (folder / "plant.yaml").write_text(yaml.safe_dump(plant))
        settings |= {"http": f"127.0.0.1:{free_port()}", "follow_clock": True}
        self.service = RunningService(folder / "plant.yaml", folder / "state", **settings)
        self.url = f"http://{settings['http']}/"
        self._name = plant["site"]
        self._running = ExitStack()

    def __enter__(self):
        with ExitStack() as stack:
            stack.enter_context(self.service).ready()
            broker = {"broker": self.service.started["broker"]}
            self.peer = stack.enter_context(Peer(broker, self._name, ["status", "receipts/#"]))
            self._running = stack.pop_all()
        self.set_clock(NOW)
        return self

    def __exit__(self, *_):
        self._running.close()

    def set_clock(self, now):
        self.peer.publish("clock", {"now": now, "speed": 0}, retain=True)

    def send(self, *events):
        """Returns once the plan has them."""
        answered = len(self.peer.heard("receipts/test"))
        self.peer.publish("events/confirm/test", events)
        eventually(lambda: len(self.peer.heard("receipts/test")) > answered)
        eventually(lambda: self.service.metric("unplanned_event_age_seconds") == 0)

    def clear(self):
        plan = self.service.plan()
        names = {entry["order"] for entry in plan["runs"] + plan["unplanned"]}
        lines, events = plan["lines"], [{"type": "order.cancelled", "order": n} for n in names]
        events += [{"type": "line.up", "line": line["line"]} for line in lines]
        machines = [each for line in lines for each in line["machines"] if not each["up"]]
        self.set_clock(NOW)
        self.send(*events, *({"type": "machine.up", "machine": m["machine"]} for m in machines))

    def open(self, page):
        page.goto(self.url)
        page.wait_for_selector(".row")
