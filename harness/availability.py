"""What to do where a program or a folder that a check needs is missing."""

import os

import pytest


def unavailable(reason):
    """Skip on a developer's machine; in CI, where everything must be present, fail."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)
