from harness.builders import NOW, after, event, order, plant
from linewise.analysis.previews import preview
from linewise.domain.events import OrderCreated, OrderProgress
from linewise.planning import replan


def test_an_order_that_a_correction_brings_back_is_reopened_and_not_new():
    finished = event("order.progress", order="slip", line="L1", completed=100)
    state = after(plant(), order("slip"), finished)
    changes = (
        OrderProgress(order="slip", line="L1", completed=10, correction=True),
        OrderCreated(order="fresh", board="a", quantity=5),
    )

    edits = preview(state, replan(state, None, NOW), NOW, changes).edits

    assert {each.order: each.kind for each in edits} == {"slip": "reopened", "fresh": "created"}
