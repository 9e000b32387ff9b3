import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonometer.conformance.limits import weighting_limits
from sonometer.design.equalisers import fit_equaliser
from sonometer.design.microphones import TYPICAL_DB, model_sos, typical_response
from sonometer.design.response import Response, gain, gain_db
from sonometer.design.weightings import Weightings
from sonometer_core import coefficients, weighting
from sonometer_core.equaliser import Equaliser
from tests.dsp.signals import BLOCK, exact_levels, hostile, levels_of, sine
from tests.dsp.signals import InProcessMeter as Meter

GOOD = list(coefficients.EQUALISERS["inmp441"])


@pytest.mark.parametrize("name", TYPICAL_DB)
def test_a_typical_microphone_reads_true_through_the_meter(open_meter, name):
    with open_meter("octave", name) as meter:
        for hz, response_db in TYPICAL_DB[name].items():
            # A whole number of cycles, so that the tone can be played twice running.
            tone = sine(hz, {31.5: 2, 63: 1}.get(hz, 0.2), -30 + response_db + 3.0103)
            meter.measure(tone)
            reading = meter.measure(tone)
            error_db = reading.LCeq + 30 - weighting.c_weighting_db(hz)
            assert weighting_limits(hz).margin(error_db) > 0, hz
            if 31.5 <= hz <= 16000:
                assert abs(error_db) < (0.01 if hz == 1000 else 0.65), hz
            if hz in reading.bands:
                assert reading.bands[hz] == pytest.approx(-30 + error_db, abs=0.06), hz


@pytest.mark.parametrize("name", TYPICAL_DB)
def test_no_equaliser_runs_away_above_16_khz(name):
    hz = np.linspace(16000, 24000, 50)
    boost_db = gain_db(Equaliser(name).sections(), hz) - gain_db(Equaliser().sections(), hz)
    assert boost_db.max() < max(0, -TYPICAL_DB[name][16000]) + 1.5
    assert boost_db.min() > -max(TYPICAL_DB[name].values()) - 4


@pytest.mark.parametrize("name", TYPICAL_DB)
def test_the_model_of_a_microphone_is_stable_and_follows_its_response(name):
    sos = model_sos(name)
    hz = np.geomspace(31.5, 16000, 40)
    assert 20 * np.log10(abs(gain(sos, hz))) == pytest.approx(typical_response(name).at(hz), abs=0.7)
    assert max(abs(np.roots(section[3:])).max() for section in sos) < 1
    assert sos[:, 3].tolist() == [1] * len(sos)


def test_the_flat_model_changes_nothing():
    assert gain(model_sos("flat"), [10, 1000, 20000]) == pytest.approx(1)


def test_a_flat_microphone_gets_a_flat_equaliser_also_beyond_its_measurement():
    fit = fit_equaliser(Response.from_points({63: 5, 1000: 5, 8000: 5}), Weightings.in_the_table())
    hz = np.geomspace(20, 16000, 60)
    assert gain_db(Equaliser(fit.numbers).sections(), hz) == pytest.approx(
        gain_db(Equaliser().sections(), hz), abs=0.25
    )


@settings(max_examples=3)
@given(st.lists(st.floats(-20, 20), min_size=6, max_size=6))
def test_whatever_is_fitted_is_accepted_and_cannot_wrap(levels_db):
    points = dict(zip((20, 100, 400, 3000, 9000, 16000), levels_db, strict=True)) | {1000: 0}
    numbers = fit_equaliser(Response.from_points(points), Weightings.in_the_table()).numbers
    samples = hostile(numbers)[: 8 * BLOCK]
    levels = levels_of(Meter("octave", numbers).measure(samples))
    assert levels == pytest.approx(exact_levels(samples, "octave", numbers), abs=0.1)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ("INMP 441", "the equalisers are flat, ics-43432"),
        (7, "whole numbers"),
        ({"a": 1}, "whole numbers"),
        ([*GOOD[:-1], 0.5], "whole numbers"),
        ([True, *GOOD[1:]], "whole numbers"),
        ([], "9 numbers, not 0"),
        (GOOD[:-1], "9 numbers, not 8"),
        ([2, *GOOD[1:]], "format"),
        ([1, 10**400, *GOOD[2:]], "out of range"),
        ([*GOOD[:4], 10**400, *GOOD[5:]], "out of range"),
        ([*GOOD[:-1], -GOOD[-1]], "out of range"),  # a lost sign
        ([1, 0, 128, 0, 96, 0, 0, 8000, -4000], "out of range"),  # all but unstable
        ([1, 0, 128, 0, 14000, 0, 0, -6900, -3004], "out of range"),  # 40 dB of treble boost
    ],
)
def test_a_bad_equaliser_is_refused_with_the_reason(setting, reason):
    with pytest.raises(ValueError, match=reason):
        Equaliser(setting)


def test_format_1_keeps_its_meaning():
    """Users keep such numbers in their settings. These were fitted to the response below."""
    stored = Equaliser([1, 481, 67, -13, 1150, 925, 305, 1987, -271])
    for hz, response_db in {31.5: -6.1, 63: -2.4, 250: -0.2, 8000: 2.1, 16000: 8.3}.items():
        boost_db = gain_db(stored.sections(), hz) - weighting.c_weighting_db(hz)
        assert boost_db == pytest.approx(-response_db, abs=0.15)
