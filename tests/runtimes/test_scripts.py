import os
import sys

import pytest

from sonometer.errors import DeviceError, InputError
from sonometer.runtimes import wasm
from sonometer.runtimes.scripts import run_script

posix_only = pytest.mark.skipif(os.name != "posix", reason="the stand-in for npm is a script")


@pytest.fixture(params=["cpython", "micropython", "ulab"])
def runtime(request):
    if request.param != "cpython":
        request.getfixturevalue(request.param)
    return request.param


def test_a_script_sees_its_arguments_the_firmware_and_further_folders(runtime, tmp_path):
    (tmp_path / "extra.py").write_text("LEVELS = [60, 60]\n")
    script = (
        "import sys, extra\n"
        "from sonometer_core import decibels\n"
        "print(sys.implementation.name, sys.argv[1], round(decibels.add(extra.LEVELS)))\n"
    )
    name = "cpython" if runtime == "cpython" else "micropython"
    assert run_script(runtime, script, 'sala "é"', paths=[tmp_path]) == f'{name} sala "é" 63\n'


def test_a_failing_script_gives_its_traceback(runtime):
    with pytest.raises(DeviceError, match=r"(?s)line 2.*ZeroDivisionError"):
        run_script(runtime, "x = 0\n1 / x\n")


def test_the_ulab_runtime_has_real_ulab(ulab):
    script = (
        "import ulab\nprint(ulab.__version__[:4], ulab.numpy.dot(ulab.numpy.ones(3), ulab.numpy.ones(3)))"
    )
    assert run_script("ulab", script) == "6.12 3.0\n"


def test_the_unix_ports_heap_can_be_capped(micropython):
    with pytest.raises(DeviceError, match="MemoryError"):
        run_script("micropython", "bytearray(200_000)", heap_bytes=100_000)


@pytest.fixture
def fresh_machine(tmp_path, monkeypatch):
    """An empty cache, and a path that holds only the programs that the test puts there."""
    monkeypatch.delenv(wasm.SETTING, raising=False)
    monkeypatch.setattr(wasm, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    monkeypatch.setenv("PATH", str(tmp_path))

    def add_program(name, source=""):
        (tmp_path / name).write_text(f"#!{sys.executable}\n{source}")
        (tmp_path / name).chmod(0o755)

    return add_program


def test_a_machine_without_node_is_told_to_install_it(fresh_machine):
    with pytest.raises(DeviceError, match=r"Install Node\.js"):
        wasm.ulab_command()


@posix_only
@pytest.mark.parametrize(
    ("npm", "message"),
    [
        (None, "Install npm"),
        ("raise SystemExit('npm error code ENOTFOUND')", "ENOTFOUND"),
        ("open('other.tgz', 'w').write('something else')", "wrong checksum"),
    ],
)
def test_a_failed_fetch_names_its_cause_and_installs_nothing(fresh_machine, tmp_path, npm, message):
    fresh_machine("node")
    if npm:
        fresh_machine("npm", npm)
    with pytest.raises(DeviceError, match=message):
        wasm.ulab_command()
    assert not (tmp_path / "cache").exists()


def test_a_setting_names_a_build_unpacked_by_hand(ulab, monkeypatch, tmp_path):
    monkeypatch.setenv(wasm.SETTING, ulab[-1])
    assert wasm.ulab_command() == ulab
    monkeypatch.setenv(wasm.SETTING, str(tmp_path))
    with pytest.raises(InputError, match=r"lacks micropython\.mjs"):
        wasm.ulab_command()
