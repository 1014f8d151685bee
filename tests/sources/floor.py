"""A source and its floor, with a clock that the test turns. Each message meets a fresh memory."""

import json
from datetime import timedelta
from itertools import count

from harness import builders
from linewise import replan
from linewise.domain.state import State
from linewise.runtime.intake.verdicts import Message
from linewise.runtime.sources.declarations import KINDS
from linewise.runtime.sources.floor import stops
from linewise.runtime.sources.floor.scene import Refusal, Scene
from linewise.runtime.sources.memory import Memory
from linewise.runtime.sources.translator import Translator

CFX = {"kind": "cfx", "topic": "cfx/#", "stations": {"Shooter": "L1-CS", "Placer": "L1-PAP"}}
_SERIALS = count(1)


def declared(*sources):
    return [KINDS[each["kind"]].model_validate({"name": each["kind"]} | each) for each in sources]


class Floor:
    def __init__(self, source, *orders, plant=None, others=()):
        plant = plant or builders.plant()
        sources = declared(source, *others)
        self.translator = Translator(sources[0], sources, plant)
        self.state = builders.after(State(plant), *orders)
        self.now, self.plan = builders.NOW, None
        self.events, self.refusals, self.outgoing, self.rows = [], [], [], {}

    def hear(self, topic, payload, **flags):
        """The outcomes. What is not bytes goes as JSON."""
        data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self.reports = self._run(self.translator.hear, Message(topic, data, **flags))
        return [report.outcome for report in self.reports]

    def connect(self, stamp=1):
        self._run(lambda scene: [self.translator.connected(scene, stamp)])

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)
        self._run(self.translator.tick)

    def tell(self, type, **fields):
        """An event from someone else."""
        self.state = builders.after(self.state, builders.event(type, **fields), now=self.now)

    def replan(self):
        self.plan = replan(self.state, self.plan, self.now)

    def station(self, name):
        (station,) = (s for s in self.translator.stations(self.state.plant) if s.name == name)
        return stops.view(station, stops.known_of(Memory(self.rows.get), station), self.now, None)

    def built(self, order):
        return (self.state.orders.get(order) or self.state.ended[order]).completed

    def is_down(self, machine):
        return bool(self.state.machine_outage(machine))

    def cfx(self, name, body=None, source="Placer", **fields):
        fields.setdefault("TimeStamp", self.now.isoformat())
        return self.hear("cfx/any", envelope(name, body, source, **fields))

    def _run(self, act, *arguments):
        scene = Scene(Memory(self.rows.get), self.state, self.now, lambda: self.plan)
        reports = act(scene, *arguments)
        self.rows |= {key: value for key, value, _ in scene.memory.changes.values()}
        self.state = scene.state
        self.outgoing += scene.outgoing
        for result in (result for report in reports for result in report.results):
            if isinstance(result, Refusal):
                assert "internal error" not in result.reason
                self.refusals.append(result.reason)
            else:
                self.events.append(result)
        return reports


def envelope(name, body=None, source="Placer", **fields):
    header = {"MessageName": f"CFX.Some.Namespace.{name}", "UniqueID": f"id-{next(_SERIALS)}"}
    return header | {"Source": source, "MessageBody": body or {}} | fields


def identifier(order, batch=None):
    return {"WorkOrderIdentifier": {"WorkOrderId": order, "Batch": batch}}


def work_order(order, part="a", quantity=100.0, batch=None, **fields):
    terms = {"PartNumber": part, "Quantity": quantity, "Status": "ApprovedAndPending"}
    return identifier(order, batch) | terms | fields


def transaction(**fields):
    return {"TransactionID": f"t-{next(_SERIALS)}"} | fields
