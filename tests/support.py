import os

import pytest


def require(found, what):
    """Hand back a runtime that was found. A missing one skips the test, but fails it in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found
