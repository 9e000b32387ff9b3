"""The whole firmware on the virtual node: lost audio, faults, points, resets and traceability."""

import socket
from datetime import timedelta
from itertools import islice

import numpy as np
import polars as pl
import pytest

from sonometer.device.link import NodeLink, Refused
from sonometer.device.pull import pull
from sonometer.errors import InputError
from sonometer.virtual import VirtualNode, sounds
from sonometer_core import protocol
from tests.archive.logs import read

pytestmark = pytest.mark.usefixtures("micropython")

RUMBLE_LAEQ_DB = 95 - 31.4  # 47 Hz at 95 dB, by IEC 61672-1 Annex E


def pulled(link, folder):
    pull(link, folder)
    return read(folder)


def test_a_flush_shows_as_coverage_and_never_as_a_maximum_or_a_shift_in_time(tmp_path):
    """A joint in a loud, low tone would be a click some 30 dB above its A-weighted level."""
    tone = sounds.tone(47, 95)
    with VirtualNode(tone, speed="host", settings={"flush_s": 5}, ticks_ms=(1 << 30) - 9000) as node:
        node.advance(33)
        with NodeLink(node.url) as link:
            _, rows = pulled(link, tmp_path)
            status = link.status()
            assert status.uptime_s == pytest.approx(node.elapsed_s, abs=3)
    flushed = rows.filter(pl.col("coverage") < 1)
    assert flushed["uptime_s"].to_list() == list(range(6, rows["uptime_s"].max() + 1, 5))
    assert 0.8 < flushed["coverage"].median() < 0.96
    assert (rows["LAeq"] - RUMBLE_LAEQ_DB).abs().max() < 0.25
    assert max(rows["LAFmax"].max(), rows["LASmax"].max()) < RUMBLE_LAEQ_DB + 0.3
    assert rows["LZeq_4000"].max() < rows["LZeq_4000"].median() + 1.5
    assert status.coverage == pytest.approx(rows["coverage"].mean(), abs=0.01)
    assert (status.overruns, round(status.sample_rate_hz, -2)) == (0, 48000)


def test_a_point_has_no_gap_and_its_rows_are_where_it_says(tmp_path):
    with VirtualNode(speed="host", settings={"flush_s": 5}, clock=None) as node, NodeLink(node.url) as link:
        link.start_point(20)
        node.advance(4)
        erases = node.erases
        with pytest.raises(Refused, match="under way"):
            link.set_clock()
        link.unflushed()
        node.advance(6)
        assert (link.point().state, node.erases) == ("running", erases)
        node.advance(15)
        point = link.point()
        node.cut_power()  # it is on flash as soon as it ends
        _, rows = pulled(link, tmp_path)
        link.start_point(300)
        assert link.cancel_point().state == "cancelled"
    within = rows.filter(pl.col("start").is_between(point.start, point.end, closed="left"), boot=1)
    assert within.equals(rows.filter("point"))
    assert (point.state, len(within), within["coverage"].min(), point.lost_s) == ("done", 20, 1, 0)
    assert point.level_db == pytest.approx(10 * np.log10((10 ** (within["LAeq"] / 10)).mean()), abs=0.05)


def test_a_dead_microphone_is_flagged_and_leaves_no_level_behind(tmp_path):
    faults = ("zeros", "ones", "frozen", "floating")
    with VirtualNode(sounds.pink_noise(45), speed="host") as node:
        node.advance(3.3)
        for fault in faults:
            node.inject(fault)
            node.advance(2.2)
            node.mend()
            node.advance(7.1)
        with NodeLink(node.url) as link:
            series, rows = pulled(link, tmp_path)
    dead, alive = rows.filter("dead"), rows.filter(~pl.col("dead"))
    assert (rows["dead"].cast(pl.Int8).diff() == 1).sum() == len(faults)
    assert dead["excluded"].all() and dead.select(pl.col("^L.*$").count()).sum_horizontal().item() == 0
    assert len(alive) >= len(faults) + 2
    assert alive["LAeq"].min() > 44 and alive["LAFmax"].max() < 47 and alive["LASmax"].max() < 47
    assert any("dead" in note for note in series.notes)


def test_loud_or_quiet_sound_is_not_taken_for_a_dead_microphone():
    cases = [(sounds.tone(63, 110), False), (sounds.tone(12000, 112), False)]
    cases += [(sounds.tone(8000, 116), False), (sounds.tone(1000, 126), True), (sounds.silence(), False)]
    with (
        VirtualNode(speed="host", microphone="sph0645", board="esp32-s3-devkitc-1") as node,
        NodeLink(node.url) as link,
    ):
        for sound, overload in cases:
            node.play(sound)
            seconds = list(islice(link.seconds(), 3))
            assert [second.dead for second in seconds] == [False] * 3
            assert seconds[-1].overload == overload


def test_overruns_are_counted_and_a_wrong_rate_is_excluded_while_time_stays_right(tmp_path):
    with (
        VirtualNode(sounds.tone(47, 95), speed="host", faults=["overruns"]) as node,
        NodeLink(node.url) as link,
    ):
        node.advance(6)
        overloaded = link.status()
        node.mend()
        node.inject("wrong-rate")
        node.advance(6)
        _, rows = pulled(link, tmp_path)
        slow = link.status()
        assert slow.uptime_s == pytest.approx(node.elapsed_s, abs=3)
    assert overloaded.overruns > 5 and overloaded.load > 1
    during = rows.filter(pl.col("uptime_s").is_between(2, 5))
    assert 0 < during["coverage"].min() <= during["coverage"].max() < 1 / 1.15
    assert during["LAFmax"].max() < RUMBLE_LAEQ_DB + 0.5
    assert during["LAeq"].to_list() == pytest.approx([RUMBLE_LAEQ_DB] * 4, abs=0.3)
    assert slow.sample_rate_hz == pytest.approx(44100, rel=0.01)
    assert rows["excluded"][-1] and not during["excluded"].any()


def test_the_watchdog_costs_no_finished_record(tmp_path):
    with VirtualNode(speed="host") as node, NodeLink(node.url) as link:
        node.advance(6)
        last = link.live()
        node.hang()
        node.advance(35)
        assert link.status().reset_cause == "watchdog"
        series, rows = pulled(link, tmp_path)
    assert rows.filter(boot=1)["uptime_s"].to_list()[: last.uptime_s] == list(range(1, last.uptime_s + 1))
    assert rows["start"].null_count() == 0 and series.notes == []


def test_a_usb_host_that_stops_reading_costs_no_audio():
    with VirtualNode(speed="host", usb=True) as node:
        node.advance(2)
        node.cable.reading = False
        with socket.create_connection(("127.0.0.1", int(node.url.rpartition(":")[2]))) as host:
            host.sendall(b"".join(protocol.frame(protocol.REQUEST, number, "status") for number in range(40)))
            node.advance(5)
        node.cable.reading = True
        with NodeLink(node.url) as link:
            status = link.status()
    assert (status.overruns, status.coverage) == (0, 1)


def test_calibrations_and_floors_are_logged_kept_and_traced(tmp_path):
    node = VirtualNode(sounds.tone(1000, 70), speed="host", sensitivity_error_db=-2)
    with node, NodeLink(node.url) as link:
        thirds = {"bands": "third", "levels": ["LAeq", "LCpeak"], "name": "salão 🎧"}
        assert link.configure(thirds).items() >= thirds.items()
        second = next(link.seconds())
        link.set_floor(29, dict.fromkeys(second.bands_db, 20))
        link.mark_calibrating(2)
        node.advance(3)
        adjusted = link.adjust("reference", 70, second.levels_db["LAeq"])
        link.log_check("reference", 70, 70.1)
        with pytest.raises(Refused, match="more than 20 dB"):
            link.adjust("reference", 94, 60)
        with pytest.raises(InputError, match="flush_s must be"):
            link.configure({"flush_s": 0})
        link.restart()
        node.advance(2)
        assert link.status().calibration == adjusted.calibration
        assert link.set_clock(link.time() + timedelta(hours=1)) == pytest.approx(3600, abs=30)
        node.advance(2)
        pull(link, tmp_path)
    series, rows = read(tmp_path, start=second.time)
    assert (series.name, series.levels, len(series.bands_hz)) == ("salão 🎧", ("LAeq", "LCpeak"), 26)
    assert [each.kind for each in series.calibrations] == ["adjustment", "check"]
    assert rows["excluded"].sum() == 2
    for number, level_db in rows.select("setup", "LAeq").rows():
        assert level_db == pytest.approx(70 if series.setups[number].calibration else 68, abs=0.15)
    floors = [(setup.floor_db, setup.floor_bands_db.get(1000)) for setup in series.setups]
    assert floors == [(29, None), (29, 20), pytest.approx((31, 22), abs=0.11)]
    assert any("stepped" in note for note in series.notes)


def test_pins_that_do_not_exist_leave_a_node_that_answers_and_says_so():
    with VirtualNode(speed="host", settings={"sd": 48}) as node, NodeLink(node.url) as link:
        assert next(link.seconds()).dead
        assert link.status().problems[0].startswith("I2S would not start")
        link.configure({"sd": 33})
        assert not next(link.seconds()).dead
