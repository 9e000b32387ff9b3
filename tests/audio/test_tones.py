import numpy as np
import pytest

from sonometer.audio import find_tones, measure_recording
from sonometer.errors import InputError
from sonometer_core import tones
from tests.audio.sounds import pink, sine, write

RATE_HZ = 24000
NOISE = pink(40, 8, RATE_HZ)


@pytest.fixture
def heard(tmp_path):
    def find(samples, **options):
        return find_tones(write(tmp_path / "a.wav", samples, RATE_HZ), full_scale_db=120, **options)

    return find


@pytest.mark.parametrize("hz", [56.2, 281.8, 1122, 5623.4])
def test_a_tone_between_two_bands_escapes_the_band_test_but_not_the_fft(heard, tmp_path, hz):
    (tone,) = heard(NOISE + sine(hz, 65, 8, RATE_HZ))
    assert (tone.frequency_hz, tone.level_db) == pytest.approx((hz, 65), abs=0.15)
    assert tone.prominence_db == pytest.approx(25, abs=1)
    assert tone.between_bands
    assert tones.find(measure_recording(tmp_path / "a.wav", full_scale_db=120).bands) == {}


@pytest.mark.parametrize(("hz", "required_db"), [(100, 15), (250, 8), (2000, 5)])
@pytest.mark.parametrize("excess_db", [-0.7, 0.7])
def test_the_thresholds_are_those_of_annex_a(heard, hz, required_db, excess_db):
    level_db = 40 + 10 * np.log10(10 ** ((required_db + excess_db) / 10) - 1)
    found = heard(NOISE + sine(hz, level_db, 8, RATE_HZ))
    expected = [(hz, required_db, False)] if excess_db > 0 else []
    assert [(tone.band_hz, tone.required_db, tone.between_bands) for tone in found] == expected


@pytest.mark.parametrize("seed", range(4))
def test_noise_has_no_tones_even_in_one_second(heard, seed):
    white = np.random.default_rng(seed).normal(0, 0.01, RATE_HZ)
    assert heard(white) == heard(np.cumsum(white) / 100) == heard(pink(60, 1, RATE_HZ, seed)) == []


def test_a_pure_tone_is_one_tone_and_silence_is_none(heard):
    assert [tone.frequency_hz for tone in heard(sine(1000, 94, 2, RATE_HZ))] == [1000]
    assert heard(np.zeros(RATE_HZ)) == []


def test_several_tones_come_clearest_first(heard):
    samples = NOISE + sine(120, 60, 8, RATE_HZ) + sine(3000, 60, 8, RATE_HZ)
    assert [round(tone.frequency_hz) for tone in heard(samples)] == [3000, 120]


def test_a_tone_that_wanders_is_still_found(heard):
    time_s = np.arange(len(NOISE)) / RATE_HZ
    fan = np.sqrt(2) * 1e-3 * np.sin(2 * np.pi * 890 * time_s + 30 * np.sin(2 * np.pi * 0.4 * time_s))
    (tone,) = heard(NOISE + fan)
    assert tone.frequency_hz == pytest.approx(890, abs=13)
    assert tone.level_db == pytest.approx(60, abs=0.3)


def test_only_the_spans_asked_for_are_heard(heard):
    samples = NOISE.copy()
    samples[3 * RATE_HZ : 5 * RATE_HZ] += sine(700, 90, 2, RATE_HZ)
    assert [tone.frequency_hz for tone in heard(samples)] == [700]
    assert heard(samples, spans_s=[(second, second + 1) for second in (5, 6, 7, 0, 1, 2)]) == []
    (tone,) = heard(samples, spans_s=[(3, 3.5), (3.5, 4.25), (4, 5), (100, 200)])
    assert tone.level_db == pytest.approx(90, abs=0.05)
    with pytest.raises(InputError, match="no unbroken second"):
        heard(samples, spans_s=[(0, 0.9), (1, 1.9)])
