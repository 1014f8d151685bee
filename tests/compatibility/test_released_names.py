"""A program written against a release keeps working."""

from pathlib import Path

import pytest

from tests.compatibility import names

RELEASES = sorted(Path(__file__).with_name("released").glob("*.txt"))


@pytest.mark.parametrize(
    ("kinds", "present"),
    [
        (("python",), names.python_names),
        (("command", "setting"), names.command_names),
        (("plant", "route", "topic", "json"), names.schema_names),
        pytest.param(("metric", "output"), names.names_at_work, marks=pytest.mark.slow),
    ],
)
def test_every_released_name_is_still_there(kinds, present):
    lines = (line for file in RELEASES for line in file.read_text().splitlines())
    released = {line for line in lines if line.startswith(kinds)}
    assert released
    assert sorted(released - set(present())) == []
