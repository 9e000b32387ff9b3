"""The virtual microphone against the figures of the data sheets."""

import numpy as np
import pytest
import soundfile

from sonometer.device import profiles
from sonometer.errors import InputError
from sonometer.virtual import sounds
from sonometer.virtual.microphone import VirtualMicrophone
from sonometer_core import weighting


def listen(sound, name="inmp441", board="esp32-s3-devkitc-1", self_noise=False, first=48_000):
    microphone = VirtualMicrophone(
        profiles.microphone(name), profiles.board(board), sound, self_noise=self_noise, error_db=0, seed=0
    )
    return microphone.words(first, 48_000, frozenset())


def level_db(samples):
    return 20 * np.log10(np.std(samples))


def a_weighted_db(pressure_pa):
    hz = np.fft.rfftfreq(len(pressure_pa), 1 / 48_000)[1:]
    power = 2 * np.abs(np.fft.rfft(pressure_pa, norm="forward")[1:]) ** 2
    return 10 * np.log10(power @ [10 ** (weighting.a_weighting_db(each) / 10) for each in hz] / 20e-6**2)


def test_94_db_peaks_where_the_inmp441s_data_sheet_says():
    words = listen(sounds.tone(1000, 94))
    assert np.std(words >> 8) * np.sqrt(2) == pytest.approx(420_426, rel=1e-3)
    assert not (words & 0xFF).any()


@pytest.mark.parametrize(
    ("name", "hz", "expected_db"),
    [("inmp441", 63, -3.4), ("inmp441", 10_000, -2.4), ("ics-43434", 12_500, 4.5), ("im69d130", 31.5, -2.5)],
)
def test_the_response_follows_the_typical_one(name, hz, expected_db):
    at_hz, at_1_khz = (level_db(listen(sounds.tone(each, 80), name)) for each in (hz, 1000))
    assert at_hz - at_1_khz == pytest.approx(expected_db, abs=0.6)


def test_self_noise_is_near_the_data_sheets_floor_and_can_be_switched_off():
    pressure_pa = listen(sounds.silence(), "im69d130", self_noise=True) / 2**31 * np.sqrt(2) * 10 ** (36 / 20)
    assert a_weighted_db(pressure_pa) == pytest.approx(25.3, abs=0.2)  # rounding to 20 bits adds a little
    assert not listen(sounds.silence()).any()


def test_it_clips_above_120_db():
    assert np.abs(listen(sounds.tone(1000, 119.9)) >> 8).max() < 2**23 - 1
    samples = listen(sounds.tone(1000, 123)) >> 8
    assert (samples.min(), samples.max()) == (-(2**23), 2**23 - 1)


def test_it_is_silent_while_it_starts_up_and_then_thumps():
    words = listen(sounds.tone(1000, 60), first=0)
    assert not words[: 85 * 48].any()
    assert words[85 * 48 + 1] > 2**28


def test_an_sph0645_has_18_bits_and_on_a_classic_esp32_is_shifted_and_wraps():
    plain, shifted = (
        listen(sounds.tone(1000, 94), "sph0645", board) for board in ("esp32-c3", "esp32-devkitc")
    )
    assert np.bitwise_or.reduce(plain) & 0x7FFF == 0x4000
    assert level_db(shifted) - level_db(plain) == pytest.approx(6.02, abs=0.01)
    loud = listen(sounds.tone(100, 117), "sph0645", "esp32-devkitc")
    assert np.abs(np.diff(loud / 2**31)).max() > 1.9


def test_pink_noise_has_its_level_and_equal_power_in_each_octave():
    noise = sounds.pink_noise(50)
    assert a_weighted_db(noise[:48_000]) == pytest.approx(50, abs=0.15)
    power = np.abs(np.fft.rfft(noise)) ** 2
    assert power[500:1000].sum() == pytest.approx(power[20_000:40_000].sum(), rel=0.01)


@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000])
def test_a_recording_is_scaled_resampled_and_looped(tmp_path, rate_hz):
    path = tmp_path / "tone.wav"
    soundfile.write(
        path, 0.1 * np.sin(2 * np.pi * 1000 * np.arange(2 * rate_hz) / rate_hz), rate_hz, "PCM_24"
    )
    heard = sounds.Player(sounds.recording(path, 120)).take(5 * 48_000)
    assert level_db(heard[-48_000:] / 20e-6) == pytest.approx(120 - 23.01, abs=0.02)
    assert np.argmax(np.abs(np.fft.rfft(heard[-48_000:]))) == 1000
    with pytest.raises(InputError, match="--full-scale"):
        sounds.recording(path)
