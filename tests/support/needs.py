import os

import pytest


def need(available, reason):
    """A user who lacks a tool skips its tests. CI installs every tool, so there it is a failure."""
    if not available:
        (pytest.fail if os.environ.get("PCERT_REQUIRE_ALL") else pytest.skip)(reason)
