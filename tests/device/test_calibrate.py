import io
import itertools

import numpy as np
import pytest

from sonometer.device import calibration
from sonometer.device.link import NodeLink
from sonometer.virtual import sounds
from tests.device.helpers import pulled, status_of


def reads_db(node):
    with NodeLink(node.url) as link:
        return next(itertools.islice(link.seconds(), 1, None)).levels_db["LAeq"]


def wobbling(sound, depth_db):
    return np.concatenate([sound[:48_000] * 10 ** (step / 20) for step in (0, 0, depth_db, depth_db)])


def test_it_waits_for_the_calibrator_adjusts_and_keeps_the_tone_out_of_the_log(start_node, tmp_path):
    room = sounds.pink_noise(50)
    node = start_node(room, sensitivity_error_db=1.8)
    node.advance(3)
    count = itertools.count()

    def put_on_late(second):
        if next(count) == 4:
            node.play(sounds.tone(1000, 94) + room[:48_000])

    with NodeLink(node.url) as link:
        result = calibration.adjust(link, on_second=put_on_late)
        assert not calibration.wait_for_removal(link, 94, wait_s=4)
        assert calibration.wait_for_removal(link, 94, on_second=lambda second: node.play(room))
    assert (result.reading_db, result.error_db) == pytest.approx((95.8, 1.8), abs=0.05)
    node.advance(5)
    series, rows = pulled(node, tmp_path)
    kept = rows.filter(excluded=False)
    assert (kept["LAeq"][0], kept["LAeq"][-1]) == pytest.approx((51.8, 50), abs=0.25)
    assert kept["LASmax"].max() < 52.5
    assert kept["setup"][0] != kept["setup"][-1]
    assert len(series.calibrations) == 1


def test_a_check_logs_the_drift_and_adjusts_nothing(cli, start_node):
    node = start_node(sounds.tone(1000, 114), sensitivity_error_db=-0.8)
    command = ("calibrate", "--port", node.url, "--level", "114,0")
    outcome = cli(*command, "--check")
    assert (outcome.code, "OUTSIDE ±0.5 dB" in outcome.out) == (0, True)
    assert "seems to be on already" in outcome.err
    status = status_of(node)
    assert (status.calibration, status.last_check.reading_db) == (None, pytest.approx(113.2, abs=0.05))
    assert "drift" in cli("doctor", "--port", node.url, "--json").out
    assert cli(*command, "--json").json["full_scale_db"] == pytest.approx(123.81, abs=0.05)
    assert "drift" not in cli("doctor", "--port", node.url, "--json").out
    checked = cli(*command, "--check", "--json").json
    assert (checked["within_limit"], checked["error_db"]) == (True, pytest.approx(0, abs=0.03))


def test_a_250_hz_calibrator_works_with_thirds(cli, start_node):
    node = start_node(sounds.tone(250, 94), sensitivity_error_db=1, settings={"bands": "third"})
    assert cli("calibrate", "--port", node.url, "--frequency", 250, "--json").json[
        "error_db"
    ] == pytest.approx(1, abs=0.1)


def test_what_cannot_be_trusted_is_refused_and_changes_nothing(cli, start_node):
    node = start_node()
    tone = sounds.tone(1000, 94)
    for sound, flags, message in [
        (sounds.pink_noise(94), [], "No clean 1000 Hz tone"),
        (sounds.tone(800, 94), [], "No clean 1000 Hz tone"),
        (wobbling(tone, 0.4), [], "not steady"),
        (sounds.tone(1000, 114), [], "calibrator's switch"),
        (sounds.tone(1000, 114), ["--check"], "calibrator's switch"),
        (sounds.tone(1000, 100), [], "shifted by a bit"),
        (sounds.tone(1000, 90.5), [], "Check the seal"),
        (sounds.tone(1000, 124), ["--level", 124], "overloaded"),
        (wobbling(sounds.pink_noise(70), 6), ["--reference", 70], "not steady"),
        (sounds.pink_noise(40), ["--reference", 40], "too near the microphone's own noise"),
        (sounds.pink_noise(70), ["--reference", 80], "implausible"),
        (sounds.pink_noise(40), ["--floor"], "more than this microphone's own noise"),
        (wobbling(sounds.pink_noise(20), 15), ["--floor"], "sound is reaching the microphone"),
    ]:
        node.play(sound)
        outcome = cli("calibrate", "--port", node.url, "--seconds", 5, *flags)
        assert (outcome.code, outcome.out) == (1, ""), message
        assert message in outcome.err
    node.inject("zeros")
    assert "sonometer doctor" in cli("calibrate", "--port", node.url, "--floor").err
    status = status_of(node)
    assert (status.calibration, status.last_check, status.floor, status.full_scale_db) == (
        None,
        None,
        None,
        123.01,
    )


def test_small_adjustments_cannot_add_up_but_force_accepts_a_large_one(cli, start_node):
    node = start_node(sounds.tone(1000, 96.5))
    assert cli("calibrate", "--port", node.url).code == 0
    node.play(sounds.tone(1000, 99))
    assert cli("calibrate", "--port", node.url).code == 1
    assert cli("calibrate", "--port", node.url, "--force").code == 0
    assert reads_db(node) == pytest.approx(94, abs=0.05)


def test_against_a_reference_meter_whose_reading_is_typed_afterwards(cli, start_node, monkeypatch):
    node = start_node(sounds.pink_noise(72.5), microphone="inmp441", sensitivity_error_db=-2.6)
    command = ("calibrate", "--port", node.url, "--seconds", 10, "--json", "--reference")
    monkeypatch.setattr("sys.stdin", io.StringIO("\nseventy\n725\n72,5 dB(A)\n"))
    result = cli(*command, "ask").json
    assert (result["method"], result["error_db"]) == ("reference", pytest.approx(-2.6, abs=0.1))
    assert cli(*command, 72.5, "--check").json["error_db"] == pytest.approx(0, abs=0.1)
    assert status_of(node).last_check.method == "reference"
    assert cli(*command, "ask").code == 2  # nobody is left to type


def test_the_floor_is_measured_by_band_and_reaches_the_log(cli, start_node, tmp_path):
    node = start_node(sounds.silence(), microphone="inmp441")
    result = cli("calibrate", "--port", node.url, "--floor", "--seconds", 8, "--json").json
    assert result["LAeq"] == pytest.approx(33, abs=0.2)
    assert list(result["bands"]) == ["63", "125", "250", "500", "1000", "2000", "4000", "8000"]
    assert result["bands"]["8000"] - result["bands"]["4000"] == pytest.approx(2.8, abs=0.3)  # nearly white
    node.advance(5)
    series, _ = pulled(node, tmp_path)
    assert series.setups[-1].floor_db == pytest.approx(33, abs=0.2)
    assert "near the noise floor" in cli("live", "--port", node.url, "--seconds", 1).out


@pytest.mark.parametrize(
    "flags",
    [
        ["--level", 9.4],
        ["--level", "loud"],
        ["--frequency", 440],
        ["--reference", 700],
        ["--floor", "--check"],
        ["--level", 94, "--reference", 70],
        ["--seconds", 1],
    ],
)
def test_bad_arguments_are_refused_before_a_node_is_looked_for(cli, flags):
    assert cli("calibrate", *flags).code == 2
