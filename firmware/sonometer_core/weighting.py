"""The A and C frequency weightings (IEC 61672-1 Annex E) and the F and S time constants (§5.8)."""

import math

from sonometer_core import bands

F1_HZ = 20.598997
F2_HZ = 107.652649
F3_HZ = 737.862231
F4_HZ = 12194.217148

FAST_S = 0.125
SLOW_S = 1.0


def _c_gain(hz: float) -> float:
    return 1 / ((1 + (F1_HZ / hz) ** 2) * (1 + (hz / F4_HZ) ** 2))


def _a_gain(hz: float) -> float:
    return _c_gain(hz) / math.sqrt((1 + (F2_HZ / hz) ** 2) * (1 + (F3_HZ / hz) ** 2))


def a_weighting_db(frequency_hz: float) -> float:
    """The analytic A curve, 0 dB at 1 kHz."""
    return 20 * math.log10(_a_gain(frequency_hz) / _a_gain(1000))


def c_weighting_db(frequency_hz: float) -> float:
    """The analytic C curve, 0 dB at 1 kHz."""
    return 20 * math.log10(_c_gain(frequency_hz) / _c_gain(1000))


def band_weighting_db(nominal_hz: float, curve: str = "A") -> float:
    """A band's A or C weighting as Table 3 prints it: at the exact mid-band frequency, to 0.1 dB."""
    weighting_db = {"A": a_weighting_db, "C": c_weighting_db}[curve]
    return round(10 * weighting_db(bands.exact_hz(nominal_hz))) / 10
