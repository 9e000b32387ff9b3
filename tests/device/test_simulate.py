"""`sonometer simulate` as a process of its own, and the virtual node as a whole."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sonometer.device.link import NodeLink
from sonometer.errors import InputError
from sonometer.virtual import VirtualNode, orders, process, sounds
from tests.device.helpers import connect, pulled, read_until, status_of, wait_for


@contextlib.contextmanager
def simulating(*arguments):
    command = [sys.executable, "-m", "sonometer", "simulate", *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as simulator:
        try:
            simulator.url = simulator.stdout.readline().strip()
            assert simulator.url.startswith("socket://127.0.0.1:"), simulator.stderr.read()
            yield simulator
        finally:
            simulator.kill()


@pytest.mark.parametrize(("take", "xl2_db", "flags"), [("000", 94.0, []), ("004", 36.4, ["--no-self-noise"])])
def test_an_xl2_take_played_and_pulled_reads_as_the_xl2_did(
    cli, micropython, shared, tmp_path, take, xl2_db, flags
):
    wav = shared / "recordings" / f"2026-02-06_SLM_{take}_Audio_FS128.1dB(PK)_00.wav"
    with simulating("--wav", wav, "--full-scale", 128.1, "--ahead", 22, *flags) as simulator:
        assert cli("pull", "--port", simulator.url, "--to", tmp_path, "--json").json["new_records"] >= 20
    assert cli("summary", tmp_path, "--json").json["LAeq"] == pytest.approx(xl2_db, abs=0.3)


def test_a_state_folder_keeps_the_node_and_every_record_and_time_never_repeats(cli, micropython, tmp_path):
    state = tmp_path / "nó 🎤"
    with simulating("--state", state, "--ahead", 12, "--mic", "im69d130", "--level", 70) as first:
        assert cli("simulate", "--state", state).code == 2  # it is in use
        first.terminate()
        assert first.wait(60) == 0
    with simulating("--state", state, "--ahead", 12, "--interactive", "--level", 50) as second:
        second.stdin.write("nonsense\ntone 1000 80\nahead 5\n")
        second.stdin.flush()
        assert [second.stdout.readline() for _ in range(2)] == ["ok\n", "ok\n"]
        _, rows = pulled(second, tmp_path / "archive")
        complaints = second.communicate("quit\n", timeout=60)[1]
        assert (second.returncode, "'nonsense' is not an order" in complaints) == (0, True)
    old, new = rows.filter(boot=1), rows.filter(boot=2)
    assert old.height >= 10
    assert old["LAeq"].median() == pytest.approx(70, abs=0.2)
    assert (new["LAeq"][1], new["LAeq"][-1]) == pytest.approx((50, 80), abs=0.2)
    assert old["start"].max() < new["start"].min()


def is_running(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="looks for children in /proc")
def test_the_chip_ends_with_its_parent_even_while_it_spins(micropython, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with simulating("--blank", "--ahead", 1) as simulator, connect(simulator) as host:
        stats = [path for path in Path("/proc").glob("[0-9]*/stat") if parent_in(path) == simulator.pid]
        (chip,) = [int(path.parent.name) for path in stats]
        host.sendall(b"import time; print(6 * 7); time.sleep(0.1); exec('while True: pass')\r")
        read_until(host, b"42")
        began = cpu_ticks(chip)
        wait_for(lambda: cpu_ticks(chip) > began + 10)
        simulator.send_signal(signal.SIGKILL)
        try:
            wait_for(lambda: not is_running(chip))
        except AssertionError:
            os.kill(chip, signal.SIGKILL)
            raise


def parent_in(stat):
    with contextlib.suppress(OSError):
        return int(stat.read_text().rpartition(")")[2].split()[1])


def cpu_ticks(pid):
    return int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11])


def test_without_micropython_the_same_firmware_runs_on_cpython(monkeypatch, tmp_path):
    monkeypatch.setattr(process, "micropython_command", lambda: None)
    with VirtualNode(sounds.tone(1000, 74), speed="host", settings={"flush_s": 5}) as node:
        node.advance(8)
        assert (node.runtime, status_of(node).engine) == ("cpython", "ulab")
        _, rows = pulled(node, tmp_path)
    assert rows.height >= 6
    assert rows["LAeq"].to_list() == pytest.approx([74] * rows.height, abs=0.1)


def test_the_sound_can_change_while_a_host_is_talking(start_node):
    node = start_node(sounds.pink_noise(60))
    with NodeLink(node.url) as link:
        stream = link.seconds()
        before = [next(stream) for _ in range(3)]
        node.play(sounds.tone(250, 80))
        after = [next(stream) for _ in range(5)]
    assert before[-1].levels_db["LAeq"] == pytest.approx(60, abs=0.3)
    assert after[-1].bands_db[250] == pytest.approx(80, abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--fault", "gremlins"], "There is no fault"),
        (["--mic", "inmp442"], "Did you mean inmp441?"),
        (["--ahead", "-1"], "--ahead cannot be"),
        (["--ahead", "nan"], "--ahead cannot be"),
        (["--level", "500"], "cannot be 500"),
        (["--bands", "half"], "bands must be"),
        (["--board", "esp32-c3", "--bands", "third"], "bands must be octave"),
        (["--full-scale", "120"], "Name it with --wav"),
        (["--wav", "a.wav", "--tone", "1000"], "Choose one sound"),
        (["--wav", "missing.wav", "--full-scale", "120"], "missing.wav"),
    ],
)
def test_bad_arguments_are_explained(cli, arguments, message):
    outcome = cli("simulate", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(("name", "content"), [("flash.bin", b"my holiday photos"), ("node.json", b"[1]")])
def test_a_state_folder_of_something_else_is_refused_and_left_alone(
    cli, micropython, tmp_path, name, content
):
    (tmp_path / name).write_bytes(content)
    outcome = cli("simulate", "--state", tmp_path)
    assert (outcome.code, name in outcome.err) == (2, True)
    assert (tmp_path / name).read_bytes() == content


@pytest.mark.parametrize("line", ["tone 1000", "noise loud", "tone 99999 94", "ahead -3"])
def test_a_bad_order_is_refused(line):
    with pytest.raises(InputError):
        orders.obey(VirtualNode(sounds.silence()), line, None)
