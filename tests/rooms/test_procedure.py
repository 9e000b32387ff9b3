"""Each rule of the procedure: what breaks it, under which clause, and what that costs."""

import re
import string
from datetime import date
from pathlib import Path

import pytest

from sonometer import rooms
from sonometer.rooms import wording
from sonometer.rooms.results import Finding
from sonometer_core import procedure
from tests.rooms.made import THIRDS, codes, evaluate, found, point, three

METER_TESTS = list(procedure.CERTIFICATE_TESTS["meter"])
SIZE = {"length_m": 4.3, "width_m": 3, "height_m": 2.6}


def at(*positions):
    return {**SIZE, "points": [point(position=list(position)) for position in positions]}


def test_a_faultless_room_has_no_finding(tmp_path):
    result = evaluate(tmp_path, points=three(bands=THIRDS, LAeq=36))
    assert (result.findings, result.conforming, result.screening) == ((), True, False)


@pytest.mark.parametrize(
    "keys",
    [
        {"calibration": {"before_db": 93.9, "after_db": 94.4}},
        {"calibration": {"before_db": 93.9, "after_db": 93.4}},
        {"area_m2": 30},
        {"area_m2": 60, "points": [point()] * 4},
        {"instrument": {"class": 2}, "calibrator": {"class": 2}, "weather": {"temperature_c": 40}},
        {"instrument": {"class": None, "type": 0}},
        {"instrument": {"certificate_date": date(2024, 3, 17), "tests": METER_TESTS}},
        {"weather": {"wind_m_s": 4.9, "temperature_c": 45}},
        {"weather": {"wind_m_s": 5}},
        {"cycle_s": 15},
        at((1, 1, 1), (1.7, 1, 1), (3.3, 2, 1.6)),
    ],
)
def test_what_is_just_allowed(tmp_path, keys):
    result = evaluate(tmp_path, **keys)
    assert (codes(result), result.conforming) == ([], True)


INVALID, NONCONFORMING, STANDS = ("invalid", False), ("adequate", False), ("adequate", True)


@pytest.mark.parametrize(
    ("keys", "code", "clause", "outcome"),
    [
        ({"calibration": {"before_db": 93.9, "after_db": 94.5}}, "drift", "7.1", INVALID),
        ({"calibration": {"before_db": 93.9, "after_db": 93.3}}, "drift", "7.1", INVALID),
        ({"calibration": {"after_db": None}}, "no-check", "7.1", NONCONFORMING),
        ({"calibration": None}, "no-adjustment", "7.1", NONCONFORMING),
        ({"points": [point()] * 2}, "few-points", "7.3", INVALID),
        ({"points": [point(), point(), point(duration_s=29.9)]}, "short-point", "7.4", INVALID),
        ({"points": three(duration_s=None)}, "duration-unstated", "7.4", NONCONFORMING),
        ({"cycle_s": 20}, "part-cycles", "7.4", STANDS),
        ({"area_m2": 30.1}, "more-points", "7.3", STANDS),
        ({"area_m2": None, "length_m": 8, "width_m": 4}, "more-points", "7.3", STANDS),
        ({"area_m2": None}, "area-unstated", "7.3", STANDS),
        (at((1, 1, 1.2), (2, 2, 1.2), (3, 1, 1.2)), "one-height", "7.3", STANDS),
        (at((1, 1, 1), (2, 2, 1.2), (3.4, 1, 1.4)), "near-surface", "7.3", STANDS),
        (at((1, 1, 1), (1.6, 1, 1), (3, 1, 1.4)), "near-each-other", "7.3", STANDS),
        ({"clearances_kept": None}, "clearances-unstated", "7.3", STANDS),
        ({"clearances_kept": False}, "clearances-not-kept", "7.3", STANDS),
        ({"instrument": None}, "uncertified", "5", NONCONFORMING),
        ({"instrument": {"class": None, "type": 2}}, "old-type", "5", NONCONFORMING),
        ({"calibrator": {"class": 2}}, "calibrator-class", "5", NONCONFORMING),
        ({"calibrator": {"class": None}}, "calibrator-class-unstated", "5", STANDS),
        ({"instrument": {"certificate_date": date(2024, 3, 16)}}, "certificate-date", "6", NONCONFORMING),
        ({"calibrator": {"certificate_date": date(2026, 3, 18)}}, "certificate-date", "6", NONCONFORMING),
        ({"instrument": {"certificate_date": None}}, "certificate-unstated", "6", STANDS),
        ({"microphone": {"accredited": False}}, "not-accredited", "6", NONCONFORMING),
        ({"instrument": {"tests": METER_TESTS[1:]}}, "certificate-tests", "B", NONCONFORMING),
        ({"filters": {"tests": ["attenuation"]}}, "certificate-tests", "B", NONCONFORMING),
        ({"calibrator": {"tests": ["level", "frequency"]}}, "certificate-tests", "B", NONCONFORMING),
        ({"weather": None}, "weather-unstated", "7.2", STANDS),
        ({"weather": {"adverse": True}}, "adverse-weather", "7.2", STANDS),
        ({"weather": {"wind_m_s": 5.1}}, "wind", "7.2", NONCONFORMING),
        (
            {"instrument": {"class": 2}, "weather": {"temperature_c": 40.1}},
            "temperature",
            "7.2",
            NONCONFORMING,
        ),
        ({"people": None}, "people-unstated", "7.6", STANDS),
        ({"occupied": True}, "occupied", "7.6", STANDS),
        ({"instrument": {"noise_floor_db": 30}}, "near-floor", "7.6", NONCONFORMING),
        ({"correction": {"level_db": 1, "reason": "Empty"}}, "correction", "7.5.2", STANDS),
        ({"points": three(LASmax=33.5)}, "maximum-impossible", "7.5.3", STANDS),
        ({"points": [point(), point(), point(LAeq=24.1)]}, "bands-disagree", "7.5", STANDS),
    ],
)
def test_what_breaks_a_rule(tmp_path, keys, code, clause, outcome):
    result = evaluate(tmp_path, **keys)
    assert codes(result) == [code]
    assert (found(result, code).clause, (result.verdict, result.conforming)) == (clause, outcome)


def test_an_old_certificate_is_caught_without_the_day_of_measuring(tmp_path):
    result = evaluate(tmp_path, date=None, calibrator=None, instrument={"certificate_date": date(2019, 1, 1)})
    assert "2019-01-01" in found(result, "certificate-expired").text["en"]
    assert not result.conforming


def test_each_language_writes_its_own_numbers(tmp_path):
    drift = found(evaluate(tmp_path, calibration={"after_db": 93.3}), "drift")
    assert "94.0 dB before the measurements and 93.3 dB after them: a drift of 0.7 dB" in drift.text["en"]
    assert "94,0 dB antes das medições e de 93,3 dB depois delas: um desvio de 0,7 dB" in drift.text["pt"]


def test_a_name_with_braces_stays_text(tmp_path):
    result = evaluate(tmp_path, points=[point(), point(), point(name="{seconds} %s", duration_s=5)])
    assert found(result, "short-point").text["en"].startswith("Point {seconds} %s has 5 s")


def test_every_finding_is_in_use_and_has_the_same_blanks_in_both_languages():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(rooms.__file__).parent.glob("*.py"))
    assert set(re.findall(r'finding\(\s*"([\w-]+)"', source)) <= set(wording.catalogue())
    for code, entry in wording.catalogue().items():
        english, portuguese = (
            [{name for _, name, _, _ in string.Formatter().parse(text) if name} for text in entry[language]]
            for language in wording.LANGUAGES
        )
        assert english == portuguese, code
        assert f'"{code}"' in source
        if re.search(r"[][=`]|room file", entry["en"][1]):
            assert wording.is_for_author(Finding(code, "", entry["severity"], {}, {})), code
        assert entry["severity"] in wording.SEVERITY_NAMES
        assert not re.search(r"dB\(A\)|\d\.\d", " ".join(entry["pt"])), code
