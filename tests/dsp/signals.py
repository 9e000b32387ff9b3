"""Test signals, and what the table's filters make of them in double precision."""

import numpy as np
from scipy.signal import sosfilt

from sonometer.runtimes.meter import i2s_words
from sonometer_core import coefficients, filters
from sonometer_core.bands import MEASURED_HZ
from sonometer_core.equaliser import Equaliser, a_sections
from sonometer_core.filters import RATE_HZ
from sonometer_node.meter import Meter

BLOCK = 1920  # suits both engines

# The most that the format allows, in ways that no microphone needs.
EXTREME_EQUALISERS = [
    (1, 2048, 11, 768, 4096, 0, 0, 0, 0),
    (1, 2048, 1024, 768, 2058, 278, -150, 2248, -338),
    (1, -256, 1024, -192, 10000, -1004, 0, -4000, -900),
    (1, 0, 128, 0, 296, 0, 0, 6800, -3000),
    (1, -256, 128, 0, 3750, 0, 0, 3646, -3300),
]
EQUALISERS = [*coefficients.EQUALISERS, *EXTREME_EQUALISERS]


def times(seconds):
    return np.arange(round(seconds * RATE_HZ / BLOCK) * BLOCK) / RATE_HZ


def sine(hz, seconds, peak_db=0.0, phase=0.0):
    return 10 ** (peak_db / 20) * np.sin(2 * np.pi * hz * times(seconds) + phase)


def noise(seconds, level_db, seed=0):
    return np.random.default_rng(seed).normal(0, 10 ** (level_db / 20), len(times(seconds)))


def square(hz, seconds):
    return np.where(sine(hz, seconds, phase=1e-6) > 0, 1.0, -1.0)


def hostile(equaliser, bands="octave"):
    """Whatever might make a kernel wrap, with silence and quiet sound between so that the gain moves too."""
    impulse = np.eye(1, 2 * BLOCK)[0]
    c_response = sosfilt(Equaliser(equaliser).sections(), impulse)
    top_band = filters.band_pass(coefficients.BANDS[bands][-1][3])
    responses = (c_response, sosfilt(a_sections(), c_response), sosfilt(top_band, c_response))
    # No input gives a filter a larger output than the signs of its impulse response, reversed.
    worst = [np.sign(response[::-1]) for response in responses]
    stairs = np.repeat([-1, -0.5, 0, 0.5, 1, 1], 640)
    return np.concatenate(
        [
            np.zeros(BLOCK),
            *worst,
            *(square(hz, 0.08) for hz in (25, 63, 1000, 8000, 24000)),
            np.clip(noise(0.08, 10), -1, 1),
            np.full(4 * BLOCK, -1.0),
            stairs,
            0.99 + noise(0.24, -110),
            -worst[0],
        ]
    )


def exact_levels(samples, bands, equaliser):
    """LAeq, LCeq, LCpeak and the bands, of 24-bit samples that follow silence."""

    def level(signal, gain):
        return 10 * np.log10(np.mean(signal**2) / gain)

    sections = Equaliser(equaliser).sections()
    c_gain = filters.power_gain(sections, 1000)
    c = sosfilt(sections, i2s_words(samples) / 2**31)
    a = sosfilt(a_sections(), c)
    levels = {
        "LAeq": level(a, c_gain * filters.power_gain(a_sections(), 1000)),
        "LCeq": level(c, c_gain),
        "LCpeak": level(np.abs(c).max(), c_gain),
    }
    late, early = filters.half_band(coefficients.HALF_BAND)
    stages = [c * np.sqrt(filters.power_gain(Equaliser().sections(), 1000) / c_gain)]
    for _ in range(7):
        stages.append((sosfilt(late, stages[-1][1::2]) + sosfilt(early, stages[-1][::2])) / 2)
    for hz, (stage, _, gain, resonators) in zip(MEASURED_HZ[bands], coefficients.BANDS[bands], strict=True):
        levels[hz] = level(sosfilt(filters.band_pass(resonators), stages[stage]), gain)
    return levels


def levels_of(reading):
    return {"LAeq": reading.LAeq, "LCeq": reading.LCeq, "LCpeak": reading.LCpeak, **reading.bands}


class InProcessMeter:
    """The firmware's meter on CPython, with the methods of `FirmwareMeter`."""

    def __init__(self, bands="third", equaliser=None, engine="fixed", **options):
        self.meter = Meter(bands, equaliser, engine, **options)
        self.splice = self.meter.splice

    def measure(self, samples):
        for block in i2s_words(samples).reshape(-1, self.meter.block_samples):
            self.meter.buffer[:] = block.tobytes()
            self.meter.process()
        reading = self.meter.take()
        reading.bands = dict(zip(self.meter.bands_hz, reading.bands, strict=True))
        return reading
