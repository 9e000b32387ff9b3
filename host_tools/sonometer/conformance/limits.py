"""Class 1 acceptance limits of IEC 61672-1:2013 (meters) and IEC 61260-1:2014 (band filters).

The figures come from public transcriptions that agree with one another, not from the IEC's own text.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sonometer_core import bands


class Limits(NamedTuple):
    """The range that a value must lie in, ends included."""

    lower: float
    upper: float

    def margin(self, value: float) -> float:
        """The distance to the nearer limit: negative outside them."""
        if math.isnan(value):
            return -math.inf
        above = value - self.lower if math.isfinite(self.lower) else math.inf
        below = self.upper - value if math.isfinite(self.upper) else math.inf
        return min(above, below)


def within(tolerance: float) -> Limits:
    """The same tolerance either way."""
    return Limits(-tolerance, tolerance)


# IEC 61672-1 Table 3: deviation of a frequency weighting from its design goal in dB, by nominal frequency.
WEIGHTING: dict[float, Limits] = {
    10: Limits(-math.inf, 3.0),
    12.5: Limits(-math.inf, 2.5),
    16: Limits(-4.0, 2.0),
    20: within(2.0),
    25: Limits(-1.5, 2.0),
    31.5: within(1.5),
    **{hz: within(0.7 if hz == 1000 else 1.0) for hz in bands.THIRDS_HZ if 40 <= hz <= 4000},
    5000: within(1.5),
    6300: Limits(-2.0, 1.5),
    8000: Limits(-2.5, 1.5),
    10000: Limits(-3.0, 2.0),
    12500: Limits(-5.0, 2.0),
    16000: Limits(-16.0, 2.5),
    20000: Limits(-math.inf, 3.0),
}
C_MINUS_A_AT_1_KHZ = within(0.2)


def weighting_limits(frequency_hz: float) -> Limits:
    """Table 3 at any frequency. Between two rows the wider of their limits holds."""
    place = round(10 * math.log10(frequency_hz / 10), 4)
    rows = list(WEIGHTING.values())
    near = [rows[min(max(row, 0), len(rows) - 1)] for row in (math.floor(place), math.ceil(place))]
    return Limits(min(row.lower for row in near), max(row.upper for row in near))


# IEC 61672-1 Table 4: deviation in dB of the response to a 4 kHz toneburst, by its duration in seconds.
BURST_HZ = 4000
FAST_BURSTS: dict[float, Limits] = {  # sound exposure has the same limits
    **dict.fromkeys((1.0, 0.5, 0.2), within(0.5)),
    **dict.fromkeys((0.1, 0.05, 0.02, 0.01, 0.005), within(1.0)),
    0.002: Limits(-1.5, 1.0),
    0.001: Limits(-2.0, 1.0),
    0.0005: Limits(-2.5, 1.0),
    0.00025: Limits(-3.0, 1.0),
}
SLOW_BURSTS: dict[float, Limits] = {
    **dict.fromkeys((1.0, 0.5, 0.2), within(0.5)),
    **dict.fromkeys((0.1, 0.05), within(1.0)),
    0.02: Limits(-1.5, 1.0),
    0.01: Limits(-2.0, 1.0),
    0.005: Limits(-2.5, 1.0),
    0.002: Limits(-3.0, 1.0),
}


def burst_response_db(duration_s: float, time_constant_s: float) -> float:
    """The maximum that a toneburst should reach, relative to the steady tone."""
    return 10 * math.log10(1 - math.exp(-duration_s / time_constant_s))


class PeakCase(NamedTuple):
    """A row of IEC 61672-1 Table 5: how far the C peak of a cut of a sine lies above its steady C level."""

    hz: float
    cycles: float
    sign: int
    above_db: float
    limits: Limits


PEAKS = (
    PeakCase(31.5, 1, 1, 2.5, within(2.0)),
    PeakCase(500, 1, 1, 3.5, within(1.0)),
    PeakCase(8000, 1, 1, 3.4, within(2.0)),
    PeakCase(500, 0.5, 1, 2.4, within(1.0)),
    PeakCase(500, 0.5, -1, 2.4, within(1.0)),
)

# IEC 61672-1 §5.8 and §5.6.
DECAY_DB_PER_S = {"F": Limits(31.0, 38.5), "S": Limits(3.6, 5.1)}
SLOW_MINUS_FAST = within(0.1)
LINEARITY = within(0.8)
LINEARITY_STEP = within(0.3)

# IEC 61260-1. Sources disagree on the sign of the summation's +0.8/-1.8 dB; this range satisfies both.
EFFECTIVE_BANDWIDTH = within(0.4)
SUMMATION = within(0.8)

# IEC 61260-1 Table 1: attenuation in dB relative to mid-band, at f/fm = G to the power of the key.
_OCTAVE_RATIO = 10**0.3
_LEAST_IN_PASS_BAND_DB = -0.4
_MOST_IN_PASS_BAND_DB = {0: 0.4, 1 / 8: 0.5, 1 / 4: 0.7, 3 / 8: 1.4, 1 / 2: 5.3}
_LEAST_IN_STOP_BAND_DB = {1 / 2: 1.2, 1: 16.6, 2: 40.5, 3: 60.0, 4: 70.0}


def edge_ratio(bandwidth: str) -> float:
    """A band's upper edge over its mid-band frequency, for "octave" or "third"."""
    return math.pow(_OCTAVE_RATIO, {"octave": 1 / 2, "third": 1 / 6}[bandwidth])


def _ratios(exponents: ArrayLike, bandwidth: str) -> NDArray[np.float64]:
    """Table 1's frequencies above mid-band, drawn in for a band narrower than an octave."""
    narrowing = (edge_ratio(bandwidth) - 1) / (edge_ratio("octave") - 1)
    return 1 + narrowing * (_OCTAVE_RATIO ** np.asarray(exponents, dtype=float) - 1)


def breakpoints(bandwidth: str) -> NDArray[np.float64]:
    """Every f/fm at which the mask has a corner, ascending."""
    above = _ratios(sorted({*_MOST_IN_PASS_BAND_DB, *_LEAST_IN_STOP_BAND_DB}), bandwidth)
    return np.concatenate([1 / above[:0:-1], above])


def band_mask(ratio: ArrayLike, bandwidth: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The least and the most attenuation allowed at each f/fm. At a band edge both sides' limits hold."""
    distance = np.abs(np.log(np.asarray(ratio, dtype=float)))

    def between_rows(table: dict[float, float]) -> NDArray[np.float64]:
        return np.interp(distance, np.log(_ratios(list(table), bandwidth)), list(table.values()))

    past_edge = np.round(distance - math.log(edge_ratio(bandwidth)), 9)
    least_db = np.where(past_edge < 0, _LEAST_IN_PASS_BAND_DB, between_rows(_LEAST_IN_STOP_BAND_DB))
    most_db = np.where(past_edge > 0, np.inf, between_rows(_MOST_IN_PASS_BAND_DB))
    return least_db, most_db
