"""The closed loop's books, kept from the events alone."""

from collections import Counter, defaultdict


def audit(events, plan, boards_built):
    """Assert that each order was built exactly once or is still open. Returns (finished, open).

    `events` and `plan` are JSON. `boards_built` is the factory's own count of its work.
    """
    ordered, totals = {}, defaultdict(Counter)
    for event in events:
        if event["type"] == "order.created":
            ordered[event["order"]] = event["quantity"]
        elif event["type"] == "order.progress":
            by_line = totals[event["order"], event.get("side")]
            assert event["completed"] >= by_line[event["line"]], f"a total fell: {event}"
            by_line[event["line"]] = event["completed"]
    still_open = Counter()
    for entry in (*plan["runs"], *plan["unplanned"]):
        still_open[entry["order"]] += entry["quantity"]
    for order, quantity in ordered.items():
        built = totals[order, None].total()
        assert built + still_open[order] == quantity, f"{order}: {built} of {quantity} built"
        if first_passes := totals[order, "bottom"].total():
            assert built <= first_passes <= quantity, f"{order}: {first_passes} first passes"
    assert sum(totals[order, None].total() for order in ordered) == boards_built
    return len(ordered) - len(+still_open), len(+still_open)


def flattened(messages):
    """The events in messages that each hold one event or an array of them."""
    return [each for sent in messages for each in (sent if isinstance(sent, list) else [sent])]
