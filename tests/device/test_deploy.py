import shutil
import socket
import subprocess
import sys
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from sonometer.device import bundle, profiles, remote
from sonometer.device.deploy import Order, deploy
from sonometer.device.link import NoAnswer, NodeLink
from sonometer.errors import DeviceError
from sonometer.paths import FIRMWARE_DIR
from sonometer.virtual import sounds
from tests.device.helpers import pulled, raw_repl, status_of

PARTS = ("--board", "esp32-devkitc", "--mic", "ics-43434")


def plug_in(monkeypatch, *urls):
    found = [SimpleNamespace(device=url, vid=0x10C4) for url in urls]
    monkeypatch.setattr(list_ports, "comports", lambda: found)


def test_a_blank_board_is_found_installed_and_then_logs(cli, start_node, monkeypatch, tmp_path):
    node = start_node(sounds.tone(1000, 70), blank=True, board="xiao-esp32-s3", microphone="inmp441")
    with raw_repl(node) as run:
        run("with open('main.py', 'w') as file: file.write('blink = 1')")
    plug_in(monkeypatch, node.url)
    monkeypatch.setenv("TZ", "America/Sao_Paulo")
    outcome = cli("deploy", "--board", "xiao-esp32-s3", "--mic", "inmp441", "--name", "Hall", "--json")
    result = outcome.json
    assert (result["architecture"], result["healthy"], result["unchanged"]) == ("x64", True, 0)
    assert result["LAeq"] == pytest.approx(70, abs=0.1)
    assert "main.before-sonometer.py" in outcome.err
    node.advance(5)
    series, rows = pulled(node, tmp_path)
    assert series.name == "Hall"
    assert rows.height >= 8
    assert rows["LAeq"].to_list() == pytest.approx([70] * rows.height, abs=0.1)
    assert abs((rows["start"][0] - datetime.now(UTC)).total_seconds()) < 600

    listing = subprocess.run(
        [
            sys.executable,
            "-m",
            "mpremote",
            "connect",
            node.url,
            "cat",
            "main.before-sonometer.py",
            "+",
            "ls",
            "sonometer_node",
        ],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    assert "blink = 1" in listing
    assert "kernels.mpy" in listing


def test_a_redeploy_copies_only_what_changed_and_keeps_log_calibration_and_settings(
    cli, start_node, monkeypatch, tmp_path
):
    node = start_node(
        sounds.tone(1000, 94), sensitivity_error_db=1, settings={"equaliser": "flat", "flush_s": 30}
    )
    cli("calibrate", "--port", node.url)
    node.cut_power()
    node.advance(6)  # records that have no date yet, and are not on flash
    first = cli("deploy", *PARTS, "--port", node.url, "--json").json
    assert (
        "sonometer_node/kernels.py" in first["removed"]
    )  # source would be imported before the compiled file
    assert first["LAeq"] == pytest.approx(94, abs=0.05)

    firmware = shutil.copytree(FIRMWARE_DIR, tmp_path / "firmware")
    with (firmware / "sonometer_node" / "point.py").open("a") as file:
        file.write("NEW = 1\n")
    monkeypatch.setattr(bundle, "FIRMWARE_DIR", firmware)
    assert cli("deploy", "--port", node.url, "--json").json["copied"] == ["sonometer_node/point.mpy"]
    again = cli("deploy", *PARTS, "--port", node.url)
    assert "0 copied" in again.out
    assert "LAeq 94.0 dB" in again.out

    chosen = cli("config", "--port", node.url, "--json").json["settings"]
    assert (chosen["equaliser"], chosen["flush_s"]) == ("flat", 30)
    _, rows = pulled(node, tmp_path / "archive")
    assert rows.filter(boot=1).height >= 5
    assert rows.filter(boot=2).height >= 4
    assert rows["start"].null_count() == 0


@pytest.mark.parametrize("mishap", ["cable", "power"])
def test_an_interrupted_deploy_measures_nothing_and_is_mended_by_running_it_again(start_node, mishap):
    node = start_node(sounds.tone(1000, 70))
    order = Order(profiles.board("esp32-devkitc"), profiles.microphone("ics-43434"))

    def interrupt(doing, share):
        if share and share > 0.7 and node.boots == 2:
            if mishap == "power":
                node.cut_power(after_operations=1)
            else:
                node.cable.unplug()

    with pytest.raises(DeviceError, match="same command again"):
        deploy(node.url, order, interrupt)
    node.cable.plug_in()
    node.cut_power()
    with pytest.raises(NoAnswer, match="sonometer deploy"), NodeLink(node.url):
        pass
    done = deploy(node.url, order)
    assert done.installation.unchanged > 10
    assert (done.examination.faults, done.examination.level_db) == ([], pytest.approx(70, abs=0.1))


def test_wrong_pins_fail_the_check_on_a_board_that_reboots_on_opening(cli, start_node):
    node = start_node(blank=True, reboot_on_open=True)
    outcome = cli("deploy", *PARTS, "--sd", 32, "--port", node.url)
    assert outcome.code == 1
    assert "Wire SD to pin 32" in outcome.out
    assert "does not measure properly" in outcome.err


@pytest.mark.parametrize(
    ("options", "arguments", "code", "message"),
    [
        ({"version": (1, 26, 0)}, PARTS, 1, "needs 1.26.1 or newer"),
        ({"board": "esp32-c3"}, PARTS, 2, "The chip is an ESP32-C3"),
        ({}, ["--sd", 6], 2, "needs for its flash"),
    ],
)
def test_a_refused_deploy_leaves_the_node_running(cli, start_node, options, arguments, code, message):
    node = start_node(**options)
    outcome = cli("deploy", *arguments, "--port", node.url)
    assert (outcome.code, message in outcome.err) == (code, True)
    node.advance(2)
    with NodeLink(node.url) as link:
        assert (link.status().boot, link.was_stopped) == (2, False)


def test_a_new_node_must_be_told_its_parts(cli, start_node):
    outcome = cli("deploy", "--board", "esp32-devkitc", "--port", start_node(blank=True).url)
    assert (outcome.code, "Add --mic" in outcome.err) == (2, True)


def test_a_board_without_micropython_is_told_how_to_get_it(monkeypatch):
    monkeypatch.setattr(remote, "_ATTEMPT_S", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(DeviceError, match="--flash IMAGE --erase"), remote.Remote(url):
            pass


def test_a_full_flash_is_explained(cli, start_node):
    outcome = cli("deploy", *PARTS, "--port", start_node(blank=True, flash_bytes=16 * 4096).url)
    assert (outcome.code, "flash is full" in outcome.err) == (1, True)


def test_ports_that_are_missing_several_or_busy(cli, start_node, monkeypatch):
    assert "data cable" in cli("deploy", *PARTS).err
    node = start_node(faults=["busy-port"])
    assert "is busy" in cli("deploy", *PARTS, "--port", node.url).err
    plug_in(monkeypatch, node.cable.url, node.url)
    assert "Choose one with --port" in cli("deploy", *PARTS).err
    node.mend()
    assert status_of(node).boot == 1


@pytest.mark.parametrize(("mpy", "march", "number"), [(0x2B06, "xtensawin", 10), (0x2F06, "rv32imc", 11)])
def test_the_kernels_are_compiled_for_the_chip_that_is_found(mpy, march, number):
    assert bundle.architecture(mpy) == march
    files = bundle.build(march)
    header = files["sonometer_node/kernels.mpy"]
    assert (header[:2], header[2] & 3, header[2] >> 2) == (b"M\x06", 3, number)
    assert "sonometer_core/verdict.mpy" not in files


def test_a_micropython_with_another_file_format_gets_source():
    assert bundle.architecture(0x2807) is None
    assert (
        bundle.build(None)["sonometer_node/meter.py"]
        == (FIRMWARE_DIR / "sonometer_node/meter.py").read_bytes()
    )
