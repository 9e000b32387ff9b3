import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from sonometer.cli import main
from sonometer.errors import DeviceError
from sonometer.runtimes.unix import micropython_command
from sonometer.runtimes.wasm import ulab_command
from tests.support import require

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's recordings and logs, which is kept beside the checkout."""
    folder = Path(os.environ.get("SONOMETER_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "recordings").is_dir():
        pytest.skip("needs the reference files in ../shared, which are not part of the project")
    return folder


@pytest.fixture(scope="session")
def micropython():
    """The command that starts real MicroPython."""
    return require(micropython_command(), "MicroPython's unix port")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command as it is typed, in this process: `cli("calc", "add", 60, 60, "--json").json`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def ulab():
    """The command that starts MicroPython with real ulab, which is fetched on first use."""
    try:
        return ulab_command()
    except DeviceError as error:
        return require(None, f"the ulab build: {error}")
