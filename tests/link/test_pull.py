"""Pulling from the virtual node, over good cables and bad."""

import subprocess
import sys
import threading

import polars as pl
import pytest

from sonometer.device.link import NodeLink
from sonometer.device.pull import pull
from sonometer.errors import DeviceError
from sonometer.virtual import VirtualNode
from tests.archive.logs import read
from tests.link.conftest import LOGGED_S
from tests.node.rigs import Rig


def flash_files(state, scratch):
    rig = Rig(scratch, image=state / "flash.bin", script_s=1)
    rig.run("copy_log")
    return contents(rig.out)


def contents(folder, pattern="[sm]*"):
    return {path.name: path.read_bytes() for path in folder.glob(pattern)}


def assert_mirrors(folder, state, scratch):
    """The archive's files are the node's, but for what the node has added since."""
    on_node, pulled = flash_files(state, scratch), contents(folder)
    assert sorted(pulled) == sorted(on_node)
    newest = max(pulled)
    assert on_node.pop(newest).startswith(pulled.pop(newest))
    assert pulled == on_node


def assert_unbroken(rows):
    for _, of_boot in rows.group_by("boot"):
        assert sorted(of_boot["uptime_s"]) == list(range(1, len(of_boot) + 1))


def test_a_pull_brings_everything_once_and_costs_no_audio(cli, state, tmp_path):
    archive = tmp_path / "archive"
    with VirtualNode(state=state, speed="host", usb=True) as node:
        node.advance(5)
        first = cli("pull", "--port", node.url, "--to", archive, "--json").json
        with NodeLink(node.url) as link:
            now = link.live()
            before = contents(archive / "node-a0b1c2d3e4f5", "*")
            second = pull(link, archive)
            overruns = link.status().overruns
        text = cli("pull", "--port", node.url, "--to", second.folder)
    _, rows = read(archive)
    assert first["new_records"] > LOGGED_S and first["fetched_bytes"] > 70_000
    assert second.fetched_bytes < 2000
    assert all(
        contents(second.folder)[name].startswith(data) for name, data in before.items() if name[0] == "s"
    )
    assert len(rows) == first["new_records"] + second.new_records + int(text.out.split()[1])
    assert_unbroken(rows)
    served = rows.filter(boot=now.boot)
    assert served["uptime_s"].max() >= now.uptime_s
    assert overruns == 0
    assert served.filter(pl.col("uptime_s") % 60 != 1)["coverage"].min() == 1
    assert len(list(second.folder.glob("t*"))) <= 1
    assert_mirrors(second.folder, state, tmp_path / "check")


@pytest.mark.parametrize(
    ("seed", "share"),
    [(0, 1e-4), *(pytest.param(n, 10 ** (-3 - n % 2 / 2), marks=pytest.mark.soak) for n in range(1, 7))],
)
def test_a_bad_cable_and_reboots_on_opening_still_give_the_nodes_log(state, tmp_path, seed, share):
    """The cable is pulled out twice: once for a moment, and once until the host has given up."""
    archive, progress = tmp_path / "archive", []
    with VirtualNode(state=state, speed="host", reboot_on_open=True, seed=seed) as node:
        node.cable.disturb(drop=share, corrupt=share, delay=0.01)

        def meddle(done, total):
            progress.append(done)
            if len(progress) == 10:
                node.cable.unplug()
                threading.Timer(0.3, node.cable.plug_in).start()
            elif done > total / 2:
                link._patience_s = 1
                node.cable.unplug()

        with (
            NodeLink(node.url, timeout_s=0.5, patience_s=120) as link,
            pytest.raises(DeviceError, match="went away"),
        ):
            pull(link, archive, meddle)
        node.cable.plug_in()
        with NodeLink(node.url, timeout_s=0.5, patience_s=120) as link:
            pulled = pull(link, archive)
        boots = node.boots
    assert boots >= 4
    assert pulled.fetched_bytes < sum(map(len, contents(pulled.folder).values())) - progress[-1] + 3000
    assert_mirrors(pulled.folder, state, tmp_path / "check")
    series, rows = read(archive)
    assert not any("Damaged" in note or "missing" in note for note in series.notes)
    assert_unbroken(rows)
    assert len(rows) > LOGGED_S


def test_unflushed_records_survive_a_power_cut_in_the_archive_and_the_next_pull_dates_its_boot(
    micropython, tmp_path
):
    with VirtualNode(speed="host") as node, NodeLink(node.url) as link:
        node.advance(5)
        first = pull(link, tmp_path)
        node.cut_power()
        node.advance(5)
        assert link.time() is None
        second = pull(link, tmp_path)
    _, rows = read(tmp_path)
    assert rows.group_by("boot").len().sort("boot").rows() == [
        (1, first.new_records),
        (2, second.new_records),
    ]
    assert min(first.new_records, second.new_records) >= 3
    assert rows["start"].null_count() == 0
    assert_unbroken(rows)
    assert second.notes[0].startswith("The node's clock was unset")


def test_files_copied_with_mpremote_read_as_they_are_and_a_pull_restarts_the_node(micropython, tmp_path):
    with VirtualNode(speed="host") as node:
        node.advance(8)
        assert node.interrupt()
        node.advance(45)  # longer than the running node's watchdog
        assert node.boots == 1
        copy = [sys.executable, "-m", "mpremote", "connect", node.url, "cp", "-r", ":log", "."]
        subprocess.run(copy, cwd=tmp_path, check=True, capture_output=True, timeout=120)
        with NodeLink(node.url) as link:
            pulled = pull(link, tmp_path / "archive")
    series, copied = read(tmp_path / "log")
    assert len(copied) >= 6, "Ctrl-C saved the unflushed records"
    assert series.instrument.serial == "a0b1c2d3e4f5"
    assert copied.equals(read(pulled.folder)[1].filter(boot=1))
    assert "had been stopped" in pulled.notes[-1]


def test_bad_arguments_get_a_cause_and_a_remedy(cli, micropython, tmp_path):
    (tmp_path / "file").touch()
    with VirtualNode(speed="host") as node:
        outcome = cli("pull", "--port", node.url, "--to", tmp_path / "file")
    assert (outcome.code, "is a file" in outcome.err) == (2, True)
    outcome = cli("pull", "--port", tmp_path / "ttyNONE", "--to", tmp_path / "archive")
    assert (outcome.code, "cannot be opened" in outcome.err) == (1, True)
    outcome = cli("pull", "--port", "nonsense://x", "--to", tmp_path / "archive")
    assert (outcome.code, "is not a port" in outcome.err) == (2, True)
    assert not (tmp_path / "archive").exists()
