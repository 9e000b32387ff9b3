"""Base-ten octave and third-octave bands (IEC 61260-1 §5.4), named by nominal frequency."""

import math

from sonometer_core import decibels

try:
    from collections.abc import Mapping
except ImportError:
    pass

# fmt: off
THIRDS_HZ: tuple[float, ...] = (
    6.3, 8, 10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800,
    1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000, 12500, 16000, 20000,
)
# fmt: on
OCTAVES_HZ = tuple(THIRDS_HZ[i] for i in range(1, len(THIRDS_HZ), 3))

# What the meter measures. The thirds give every band from 50 Hz to 10 kHz both neighbours.
MEASURED_HZ = {
    "octave": tuple(hz for hz in OCTAVES_HZ if 63 <= hz <= 8000),
    "third": tuple(hz for hz in THIRDS_HZ if 40 <= hz <= 12500),
}


def exact_hz(nominal_hz: float) -> float:
    """The exact mid-band frequency behind a nominal one."""
    return math.pow(10, round(10 * math.log10(nominal_hz)) / 10)


def nominal_hz(frequency_hz: float) -> float:
    """The nominal frequency of the band that a label within 3 % of it means: 31, 32 and 31.6 are 31.5."""
    for hz in THIRDS_HZ:
        if abs(frequency_hz - hz) <= 0.03 * hz:
            return hz
    raise ValueError(f"{frequency_hz:g} Hz is not an octave or third-octave band from 6.3 Hz to 20 kHz")


def key(nominal_hz: float) -> str:
    """A band's name in JSON and room files: "31.5", "1000"."""
    return f"{nominal_hz:g}"


def thirds_of(octave_hz: float) -> tuple[float, ...]:
    """The three thirds that make up an octave."""
    middle = THIRDS_HZ.index(octave_hz)
    return THIRDS_HZ[middle - 1 : middle + 2]


def octaves_from_thirds(thirds_db: Mapping[float, float]) -> dict[float, float]:
    """The level of each octave whose three thirds are all given."""
    return {
        octave_hz: decibels.add(thirds_db[hz] for hz in thirds_of(octave_hz))
        for octave_hz in OCTAVES_HZ
        if all(hz in thirds_db for hz in thirds_of(octave_hz))
    }
