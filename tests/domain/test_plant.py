import io
import pickle

import pytest
from pydantic import ValidationError

from harness.builders import board, components, line, plant


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"timezone": "Berlin"}, "not a time zone name"),
        ({"site": "a/b"}, "MQTT topic level"),
        ({"lines": [line("L#")]}, "MQTT topic level"),
        ({"lines": [line("L1"), line("L1")]}, "line id 'L1' is used 2 times"),
        ({"lines": [line("L1", machines=[{"id": "M", "model": "shoter"}])]}, "mean 'shooter'"),
        ({"boards": [board("a", allowed_lines=["L9"])]}, "board a: unknown line 'L9'"),
        ({"boards": [board("a", components=components() * 2)]}, "listed 2 times"),
        ({"shifts": [{"start": 6, "end": "14:00"}]}, "time of day"),
        ({"planning": {"late_weight": 99}}, "greater than late_weight"),
    ],
)
def test_a_plant_that_contradicts_itself_is_refused(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        plant(**fields)


def test_a_changed_plant_has_its_own_lookups():
    original = plant()
    assert original.line_by_id.keys() == {"L1", "L2"}
    assert original.changed(lines=[line("L3")]).line_by_id.keys() == {"L3"}


def test_a_plant_can_be_pickled_while_another_thread_fills_its_caches():
    shared = plant()

    class FillsTheCaches(pickle.Pickler):
        """Does, in the middle of the pickling, what another thread may do at any moment."""

        def reducer_override(self, value):
            if value is shared.lines[0]:
                assert shared.line_by_machine
            if value is shared.boards[0].components[0]:
                assert shared.boards[0].sides
            return NotImplemented

    buffer = io.BytesIO()
    FillsTheCaches(buffer).dump(shared)
    copy = pickle.loads(buffer.getvalue())
    assert (copy, copy.line_by_machine) == (shared, shared.line_by_machine)
