"""Putting plans and validations on their topics."""

from linewise.analysis import Validation
from linewise.runtime.mqtt.outbox import Outbox
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.workers.planner import PackedPlan


class Announcer:
    def __init__(self, topics: Topics, outbox: Outbox, lines_published: set[str]) -> None:
        self._topics, self._outbox, self._lines_published = topics, outbox, lines_published

    def plan(self, plan: PackedPlan) -> None:
        # An empty retained message clears the topic of a line that has left the plant.
        gone = dict.fromkeys(self._lines_published - plan.text_by_line.keys(), "")
        self._lines_published = set(plan.text_by_line)
        by_line = plan.text_by_line | gone
        shares = {self._topics.line_plan(line): text for line, text in by_line.items()}
        self._outbox.retain({self._topics.plan: plan.text} | shares)

    def validation(self, validation: Validation) -> None:
        self._outbox.retain({self._topics.validation: validation.model_dump_json()})
