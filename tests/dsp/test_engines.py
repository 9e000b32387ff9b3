"""Both engines, in the chip's arithmetic, where they are most likely to go wrong. tests/conformance has the
standards' own checks."""

import math

import numpy as np
import pytest

from sonometer_core import coefficients, weighting
from sonometer_core.bands import MEASURED_HZ, exact_hz
from tests.dsp.signals import (
    BLOCK,
    EQUALISERS,
    EXTREME_EQUALISERS,
    exact_levels,
    hostile,
    levels_of,
    noise,
    sine,
    square,
)

SINE_DB = -10 * math.log10(2)
REST = np.zeros(BLOCK)


@pytest.mark.parametrize("equaliser", EQUALISERS, ids=str)
def test_the_worst_signals_never_wrap(open_meter, equaliser):
    # The gain moves in steps of 6 dB, so one of these sizes comes within 1.5 dB of filling a range.
    for bands, size in zip(["octave", "third"] * 2, 2 ** -np.linspace(0, 3 / 4, 4), strict=True):
        samples = size * hostile(equaliser, bands)
        with open_meter(bands, equaliser) as meter:
            levels = levels_of(meter.measure(samples))
        assert levels == pytest.approx(exact_levels(samples, bands, equaliser), abs=0.05)


@pytest.mark.parametrize("size", 2 ** -np.linspace(0, 0.9, 4))
def test_a_square_wave_on_an_equalisers_resonance_does_not_overflow_its_band(open_meter, size):
    samples = np.concatenate([REST, size * square(8000, 0.2)])
    with open_meter("octave", EXTREME_EQUALISERS[-1]) as meter:
        level_db = meter.measure(samples).bands[8000]
    assert level_db == pytest.approx(exact_levels(samples, "octave", EXTREME_EQUALISERS[-1])[8000], abs=0.01)


@pytest.mark.parametrize("equaliser", coefficients.EQUALISERS)
def test_a_quiet_room_over_a_large_offset_reads_as_in_double_precision(open_meter, equaliser):
    room = np.concatenate([REST, noise(0.6, -110)])
    with open_meter("third", equaliser) as meter:
        levels = levels_of(meter.measure(room - 0.75))
    assert levels == pytest.approx(exact_levels(room, "third", equaliser), abs=0.02)


@pytest.mark.parametrize("equaliser", ["flat", "ics-43434"])
@pytest.mark.parametrize("hz", [20.1, 1001, 10007])
def test_rounding_noise_is_80_db_below_a_tone(open_meter, equaliser, hz):
    tone = sine(hz, 1.6, -6.1) * np.hanning(len(sine(hz, 1.6)))
    samples = np.concatenate([REST, tone])
    with open_meter("third", equaliser) as meter:
        bands_db = meter.measure(samples).bands
    exact_db = exact_levels(samples, "third", equaliser)
    far = [band for band in bands_db if exact_db[band] < -100]
    assert len(far) >= 5
    assert max(bands_db[band] for band in far) < 10 * np.log10(np.mean(samples**2)) - 80


def test_every_level_between_the_ranges_reads_true(open_meter):
    """Tones locked to the sample rate are the worst case for the sums of squares."""
    with open_meter("octave") as meter:
        for below_db in np.arange(0, 60, 2.3):
            mixed = sine(250, 0.2, -7) + sine(8000, 0.2, -7 - below_db, phase=below_db)
            meter.measure(mixed)
            assert meter.measure(mixed).bands[8000] == pytest.approx(SINE_DB - 7 - below_db, abs=0.12)


@pytest.mark.parametrize("equaliser", ["flat", "inmp441"])
def test_quiet_after_loud_is_as_if_the_loud_had_never_been(open_meter, equaliser):
    quiet = noise(1, -100)
    with open_meter("third", equaliser) as meter:
        meter.measure(np.tile(quiet, 2))
        expected = levels_of(meter.measure(quiet))
        meter.measure(np.clip(noise(0.4, 0), -1, 1))
        meter.measure(quiet)  # in which the lowest third rings down, by 125 dB a second
        assert levels_of(meter.measure(quiet)) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("offset", [0, -0.6])
def test_silence_after_sound_is_nothing_at_all(open_meter, offset):
    with open_meter("third", "ics-43434") as meter:
        meter.measure(offset + noise(0.2, -20))
        meter.measure(np.full(50 * BLOCK, float(offset)))
        assert set(levels_of(meter.measure(np.full(5 * BLOCK, float(offset)))).values()) == {-math.inf}


@pytest.mark.parametrize("phase", [0, 1, math.pi / 2])
def test_an_offset_leaves_no_trace_from_the_first_sample_on(open_meter, phase):
    tone = sine(1000, 1, -90, phase)
    with open_meter("octave", "sph0645") as meter:
        plain = meter.measure(tone)
    with open_meter("octave", "sph0645") as meter:
        offset = meter.measure(tone - 0.5)
    assert levels_of(offset) == pytest.approx(levels_of(plain), abs=0.02)
    assert offset.LAFmax == pytest.approx(SINE_DB - 90, abs=0.05)
    assert offset.LASmax == pytest.approx(SINE_DB - 90 + 10 * math.log10(1 - math.exp(-1)), abs=0.05)


@pytest.mark.parametrize(("name", "tau_s"), [("LAF", weighting.FAST_S), ("LAS", weighting.SLOW_S)])
def test_the_averages_decay_at_their_rates_through_many_ranges(open_meter, name, tau_s):
    with open_meter("octave") as meter:
        before_db = getattr(meter.measure(sine(4000, 0.4, -1)), name)
        after_db = getattr(meter.measure(np.zeros(75 * BLOCK)), name)
    assert before_db - after_db == pytest.approx(3 * 10 * math.log10(math.e) / tau_s, abs=0.05)


def test_a_splice_shows_in_no_maximum_and_no_band(open_meter):
    def hum(seconds, phase=0.0):
        return sine(exact_hz(315), seconds, -10, phase) + noise(seconds, -70)

    with open_meter("third") as meter:
        meter.measure(hum(3)[:-48000])
        steady = meter.measure(hum(3)[-48000:])
        meter.splice()
        spliced = meter.measure(hum(1, phase=2.5))
    assert spliced.samples == 48000 - BLOCK
    for name in ("LAeq", "LCeq", "LAFmax", "LCpeak"):
        assert getattr(spliced, name) == pytest.approx(getattr(steady, name), abs=0.1), name
    assert spliced.LASmax <= steady.LAeq
    for hz in MEASURED_HZ["third"]:
        # The lowest bands hold so little noise that its level varies by some decibels.
        assert spliced.bands[hz] == pytest.approx(steady.bands[hz], abs=4 if hz < 200 else 0.7), hz


def test_splices_without_end_never_leave_a_band_stale(open_meter):
    with open_meter("third") as meter:
        levels_db = []
        for peak_db in (-60, -60, -20, -20):
            for piece in np.split(sine(40, 1, peak_db), 5):
                meter.splice()
                levels_db.append(meter.measure(piece).bands[40])
    assert levels_db[9] == pytest.approx(SINE_DB - 60, abs=0.3)
    assert levels_db[-1] == pytest.approx(SINE_DB - 20, abs=0.3)
