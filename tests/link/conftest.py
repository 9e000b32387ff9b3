import shutil
from datetime import UTC, datetime

import pytest

from sonometer.virtual import VirtualNode
from tests.node.rigs import START_S, Rig

FLASH_BYTES = 640 << 10
LOGGED_S = 7200


@pytest.fixture(scope="session")
def logged_state(micropython, tmp_path_factory):
    """The state folder of a virtual node that has logged for two hours."""
    state = tmp_path_factory.mktemp("logged")
    with VirtualNode(
        state=state, flash_bytes=FLASH_BYTES, clock=datetime.fromtimestamp(START_S - 600, UTC)
    ) as node:
        node.advance(1)
    Rig(state / "rig", image=state / "flash.bin").run("long_run", seconds=LOGGED_S)
    return state


@pytest.fixture
def state(logged_state, tmp_path):
    """A copy of it."""
    (tmp_path / "state").mkdir()
    shutil.copy(logged_state / "flash.bin", tmp_path / "state")
    return tmp_path / "state"
