"""The project's limits against an independent transcription of the standards."""

import json
import math

import numpy as np
import pytest

from sonometer.conformance import limits
from sonometer.conformance.limits import Limits
from sonometer_core import weighting


@pytest.fixture(scope="module")
def tables(shared):
    return json.loads((shared / "tables" / "iec-limits.json").read_text(encoding="utf-8"))


def class_1(row):
    pair = row.get("class1", row)
    return Limits(-math.inf if pair["lower"] is None else pair["lower"], pair["upper"])


def test_weighting_limits(tables):
    rows = tables["iec_61672_1_2013"]["table3_frequency_weightings"]["rows"]
    assert {row["nominal_hz"]: class_1(row) for row in rows} == limits.WEIGHTING
    assert [limits.weighting_limits(row["exact_hz"]) for row in rows] == [class_1(row) for row in rows]


def test_toneburst_limits_and_references(tables):
    table = tables["iec_61672_1_2013"]["table4_toneburst_4khz"]
    for rows, ours, key, constant_s in (
        (table["Fmax_and_SEL"], limits.FAST_BURSTS, "Fmax_ref_db", weighting.FAST_S),
        (table["Smax"], limits.SLOW_BURSTS, "Smax_ref_db", weighting.SLOW_S),
    ):
        assert ours == {row["duration_ms"] / 1000: class_1(row) for row in rows}
        responses_db = [limits.burst_response_db(duration_s, constant_s) for duration_s in ours]
        assert responses_db == pytest.approx([row[key] for row in rows], abs=0.051)


def test_the_other_limits(tables):
    meter, filters = tables["iec_61672_1_2013"], tables["iec_61260_1_2014"]
    assert [(case.hz, case.above_db, case.limits) for case in limits.PEAKS] == [
        (row["nominal_hz"], row["LCpeak_minus_LC_db"], class_1(row)) for row in meter["table5_c_peak"]
    ]
    for name, ours in limits.DECAY_DB_PER_S.items():
        row = meter["time_weightings"][name]
        assert ours == (row["min_db_per_s"], row["max_db_per_s"])
    for row, ours in (
        (meter["C_or_Z_minus_A_at_1khz"], limits.C_MINUS_A_AT_1_KHZ),
        (meter["time_weightings"]["S_minus_F_steady_1khz"], limits.SLOW_MINUS_FAST),
        (meter["level_linearity"]["deviation"], limits.LINEARITY),
        (meter["level_linearity"]["step_of_1_to_10_db"], limits.LINEARITY_STEP),
        (filters["effective_bandwidth_deviation"], limits.EFFECTIVE_BANDWIDTH),
        (filters["summation_of_outputs"]["safe_under_both_signs"], limits.SUMMATION),
    ):
        assert class_1(row) == ours


@pytest.mark.parametrize(("bandwidth", "key"), [("octave", "omega_octave"), ("third", "omega_third_octave")])
def test_band_masks(tables, bandwidth, key):
    rows = tables["iec_61260_1_2014"]["table1_relative_attenuation"]["rows"]
    corners = limits.breakpoints(bandwidth)
    assert corners == pytest.approx(sorted({row[key] for row in rows}), abs=1e-5)
    for row in rows:
        corner = corners[np.argmin(abs(corners - row[key]))]
        nudged = corner ** (1 + 1e-6 if row["region"] == "stopband" else 1 - 1e-6)
        expected = (row["class1"]["min"], row["class1"]["max"] or math.inf)
        assert limits.band_mask(nudged, bandwidth) == pytest.approx(expected, abs=1e-3)


def test_between_rows_the_wider_weighting_limit_holds():
    assert limits.weighting_limits(1000) == (-0.7, 0.7)
    assert limits.weighting_limits(1100) == (-1.0, 1.0)
    assert limits.weighting_limits(14000) == (-16.0, 2.5)


def test_the_mask_is_straight_in_log_frequency_and_flat_beyond_its_last_row():
    least_db, _ = limits.band_mask([10**0.45, 10**-0.45, 100], "octave")
    assert least_db == pytest.approx([28.55, 28.55, 70])


def test_margins():
    assert Limits(-1, 2).margin(1.5) == 0.5
    assert Limits(-1, 2).margin(-1.25) == -0.25
    assert Limits(-math.inf, 3).margin(-math.inf) == math.inf
    assert Limits(-1, 1).margin(math.nan) == Limits(-1, 1).margin(-math.inf) == -math.inf
