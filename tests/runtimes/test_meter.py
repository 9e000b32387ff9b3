"""The firmware's meter gives the same levels on CPython, on real MicroPython and on real ulab."""

import numpy as np
import pytest

from sonometer.conformance.bench import levels_of
from sonometer.errors import DeviceError
from sonometer.runtimes import scripts
from sonometer.runtimes.meter import FirmwareMeter, i2s_words

BLOCK = 1920


def room(blocks, seed=1):
    """Quiet noise on a DC offset, then a hum, then a bang that clips."""
    random = np.random.default_rng(seed)
    time_s = np.arange(blocks * BLOCK) / 48000
    samples = 0.01 + random.normal(0, 1e-4, len(time_s))
    samples += 3e-3 * np.sin(2 * np.pi * 120 * time_s) * (time_s > time_s[-1] / 3)
    samples[-3000:] += random.normal(0, 1, 3000) * np.exp(-np.arange(3000) / 300)
    return np.split(samples, 3)


def readings(runtime, parts, **settings):
    with FirmwareMeter(runtime, **settings) as meter:
        return [meter.measure(part) for part in parts]


@pytest.mark.parametrize(("bands", "equaliser"), [("octave", "inmp441"), ("third", None)])
def test_the_three_runtimes_agree_within_a_tenth_of_a_decibel(micropython, ulab, bands, equaliser):
    by_runtime = [
        readings(runtime, room(18), bands=bands, equaliser=equaliser)
        for runtime in ("cpython", "micropython", "ulab")
    ]
    for part, three in enumerate(zip(*by_runtime, strict=True)):
        levels_db = np.array([[*levels_of(reading).values(), reading.LAS, reading.LAF] for reading in three])
        assert np.isfinite(levels_db).all()
        assert np.ptp(levels_db, axis=0).max() <= 0.1
        assert [(reading.samples, reading.overload) for reading in three] == [(6 * BLOCK, part == 2)] * 3


@pytest.mark.parametrize("runtime", ["micropython", "ulab"])
def test_a_last_part_block_is_measured_and_adds_no_sound(request, runtime):
    request.getfixturevalue(runtime)
    tone = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(48012) / 48000)  # it ends on a crest
    _, whole = readings(runtime, [tone[:24960], tone[24960:48000]])
    _, cut = readings(runtime, [tone[:24960], tone[24960:]])
    assert cut.samples == whole.samples + 12
    assert cut.bands == pytest.approx(whole.bands)
    assert cut.levels() == pytest.approx(whole.levels(), abs=0.05)

    click = np.zeros(BLOCK + 100)
    click[-50] = 1
    (heard,) = readings(runtime, [click])
    assert heard.overload
    assert heard.LCpeak > -10


def test_a_splice_and_a_restart_reach_the_meter(micropython):
    with FirmwareMeter("micropython") as meter:
        meter.measure(np.full(BLOCK, 0.5))
        meter.splice()
        assert meter.measure(np.zeros(3 * BLOCK)).samples == 2 * BLOCK
        meter.restart()
        assert meter.measure(np.zeros(BLOCK)).LAeq == -np.inf


def test_samples_become_24_bit_words_that_clip_instead_of_wrapping():
    assert i2s_words(np.array([0.5, 2**-23, 1.0, -7.0])).tolist() == [2**30, 256, 2**31 - 256, -(2**31)]


@pytest.mark.parametrize("runtime", ["micropython", "ulab"])
def test_a_meter_that_cannot_start_says_why(request, runtime):
    request.getfixturevalue(runtime)
    with pytest.raises(DeviceError, match="ValueError"):
        FirmwareMeter(runtime, equaliser="no such microphone")


def test_a_micropython_without_viper_is_explained():
    error = scripts.failure("micropython", b"SyntaxError: invalid micropython decorator")
    assert "no viper" in error.cause
    assert "--engine ulab" in error.remedy
