"""Points from a node: its own floor, its logged calibrations, and its place beside other meters."""

import dataclasses
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from sonometer import sources
from sonometer.archive.synthetic import write_archive
from sonometer.device.link import NodeLink
from sonometer.device.pull import pull
from sonometer.series import Calibration, Instrument
from sonometer.virtual import VirtualNode, sounds
from sonometer_core import records
from tests.archive import logs
from tests.monitoring.made import band_columns, rows, series
from tests.rooms.made import codes, evaluate, found, point

NOON = datetime(2026, 3, 17, 12, tzinfo=UTC)
NODE = Instrument(make="sonometer", serial="a0b1", is_node=True, floor_db=33, sensitivity_tolerance_db=1)
HISS_DB = (14, 17, 20, 23, 26, 29, 32, 35)  # white, 38 dB when A-weighted


def after(seconds):
    return NOON + timedelta(seconds=seconds)


def windows(file):
    return [{"file": file, "start": after(60 * i), "end": after(60 * i + 30)} for i in range(3)]


def adjustment(seconds, reading_db=95.0, method="calibrator"):
    return Calibration("adjustment", method, after(seconds), 94, reading_db)


def check(seconds, reading_db, reference_db=94, method="calibrator"):
    return Calibration("check", method, after(seconds), reference_db, reading_db)


@pytest.fixture
def by_node(tmp_path, monkeypatch):
    """Evaluate three points of a node's series that is made to order."""

    def run(level_db=38.0, bands_db=HISS_DB, log=(), setups=(), room=None, **instrument):
        frame = rows(NOON, [level_db] * 180, setup=0, **band_columns(bands_db))
        in_force = [event for event in log if event.kind == "adjustment" and event.time <= NOON]
        node = dataclasses.replace(NODE, calibration=in_force[-1] if in_force else None, **instrument)
        made = series(frame, instrument=node, setups=(node, *setups), calibrations=tuple(log))
        monkeypatch.setattr(sources, "open_source", lambda *_, **__: made)
        keys = {"points": windows("archive"), "instrument": None, "calibration": None}
        return evaluate(tmp_path, **keys | (room or {}))

    return run


def test_a_node_is_a_screening_whatever_class_is_typed(by_node):
    result = by_node(room={"instrument": {"class": 1}})
    assert (result.screening, result.conforming, found(result, "node").clause) == (True, False, "5")
    assert result.U.a_db == approx(2.082, abs=0.001)
    assert by_node(log=[adjustment(-60)]).U.a_db == 2


@pytest.mark.parametrize(("typical_db", "allowed_db"), [(33, 36), (None, 37)])
def test_a_floor_that_was_never_measured_is_taken_to_be_poor(by_node, typical_db, allowed_db):
    result = by_node(floor_db=typical_db)
    assert (result.verdict, result.floor.basis, result.floor.level_db) == (
        "inconclusive",
        "presumed",
        approx(allowed_db),
    )
    assert "floor-presumed" in codes(result)


def test_a_measured_floor_is_used_band_by_band(by_node):
    quiet = {"floor_db": 25, "floor_is_measured": True, "floor_bands_db": {4000: 19, 8000: 22}}
    assert by_node(**quiet).verdict == "inadequate"
    assert by_node(**quiet | {"floor_bands_db": {4000: 19, 8000: 32}}).verdict == "inconclusive"


def test_a_floor_measured_afterwards_holds_for_the_same_microphone_and_gain(by_node):
    later = dataclasses.replace(NODE, floor_db=25, floor_is_measured=True)
    assert by_node(setups=[later]).verdict == "inadequate"
    assert by_node(setups=[dataclasses.replace(later, microphone="another")]).verdict == "inconclusive"


def test_the_room_file_can_raise_a_nodes_floor_but_not_lower_it(by_node):
    assert by_node(room={"instrument": {"noise_floor_db": 18}}).floor.level_db == approx(36)
    assert by_node(room={"instrument": {"noise_floor_db": 18}}, floor_db=None).floor.level_db == approx(37)
    assert by_node(room={"instrument": {"noise_floor_db": 39}}).floor.level_db == approx(39)


@pytest.mark.parametrize(
    ("log", "readings", "code"),
    [
        ([], (None, None), "no-adjustment"),
        ([adjustment(-60, method="reference"), check(200, 94)], (None, None), "no-adjustment"),
        ([adjustment(-60)], (94, None), "no-check"),
        ([adjustment(-60), check(45, 94.1)], (94, None), "no-check"),
        ([adjustment(-60), check(200, 99, method="reference")], (94, None), "no-check"),
        ([adjustment(-60), adjustment(200, method="reference"), check(300, 94)], (94, None), "no-check"),
        ([adjustment(-60), check(200, 94.5), check(9000, 96)], (94, 94.5), None),
        ([adjustment(-60), check(200, 114.3, 114)], (94, 94.3), None),
        ([check(-900, 99), adjustment(-60), adjustment(200, 93.8)], (94, 93.8), None),
        ([check(-60, 95), check(200, 95.2)], (95, 95.2), None),
        ([adjustment(-60), check(200, 94.6)], (94, 94.6), "drift"),
        ([adjustment(-60), check(-30, 94.4), check(200, 94.8)], (94, 94.8), "drift"),
        ([adjustment(-60), check(45, 93.2), check(200, 94)], (94, 93.2), "drift"),
    ],
)
def test_a_nodes_logged_calibrations_bracket_its_points(by_node, log, readings, code):
    result = by_node(log=log)
    calibration = result.instruments[0].calibration
    assert (calibration.before_db, calibration.after_db) == approx(readings)
    assert [each.code for each in result.findings if each.clause == "7.1"] == ([code] if code else [])
    assert (result.verdict == "invalid") == (code == "drift")


def test_stated_readings_win_over_logged_ones_but_a_logged_drift_is_told(by_node):
    result = by_node(log=[adjustment(-60), check(200, 95)], room={"calibration": {"after_db": 94.1}})
    assert [each.code for each in result.findings if each.clause == "7.1"] == ["logged-drift"]
    assert result.verdict == "inconclusive"


def test_in_a_mix_the_room_file_describes_the_other_meter(by_node):
    room = {
        "points": [windows("archive")[0], point(), point()],
        "instrument": {"class": 1, "noise_floor_db": 16},
        "calibration": {"before_db": 94, "after_db": 94},
    }
    result = by_node(room=room, log=[adjustment(-60), check(200, 95)])
    assert [(each.meter_class, each.floor_db) for each in result.instruments] == [(None, 36), (1, 16)]
    assert (result.verdict, result.screening, result.U.a_db, result.points[1].U.a_db) == (
        "invalid",
        True,
        2,
        1,
    )
    assert result.floor.level_db == approx(31.31, abs=0.005)  # a third of 36 dB, and two thirds of 16


def test_local_times_find_their_place_in_an_archive(tmp_path):
    write_archive(tmp_path / "archive", days=3 / 1440, start=NOON)
    zoned = evaluate(tmp_path, points=windows("archive"))
    local = [{"file": "archive", "start": f"9:0{i}:00", "end": f"2026-03-17 09:0{i}:30"} for i in range(3)]
    result = evaluate(tmp_path, points=local, timezone="America/Sao_Paulo")
    assert (result.levels, result.points[0].kind) == (zoned.levels, "node")
    assert result.points[0].start.isoformat() == "2026-03-17T09:00:00-03:00"
    assert "guessed-zone" not in codes(result)


def test_a_node_in_a_silent_bedroom_does_not_condemn_it(tmp_path, micropython):
    with VirtualNode(
        sounds.silence(), microphone="inmp441", sensitivity_error_db=3, speed="host", clock=NOON
    ) as node:
        node.advance(100)
        with NodeLink(node.url) as link:
            pull(link, tmp_path / "archive")
    points = [{"file": "archive", "start": 31 * i, "end": 31 * (i + 1)} for i in range(3)]
    result = evaluate(
        tmp_path, use="culture/concert-hall", points=points, instrument=None, building_source=True
    )
    assert result.checks["NC"].margin < 0
    assert result.verdict == "inconclusive"
    assert evaluate(tmp_path, points=points, instrument=None).verdict in ("adequate", "inconclusive")


@pytest.mark.parametrize("point_boot", [1, 2])
def test_records_that_share_a_points_times_after_a_clock_was_set_back_are_left_out(tmp_path, point_boot):
    log = []
    for boot in (1, 2):
        at = logs.stamp(boot=boot, token=boot, epoch_s=int(NOON.timestamp()) - 1, before_s=30 * (boot - 1))
        level_db, flags = (36, records.POINT) if boot == point_boot else (70, 0)
        log += [logs.setup(at), logs.seconds([level_db] * 30, at, flags)]
    logs.write(tmp_path / "archive", log)
    (measured,) = evaluate(tmp_path, points=windows("archive")[:1]).points
    assert (measured.duration_s, measured.levels.LAeq) == (30, approx(36))
