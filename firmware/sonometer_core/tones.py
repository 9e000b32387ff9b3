"""The test for tonal sound of ABNT NBR 10152 Annex A: a third that stands above both its neighbours."""

from sonometer_core import bands, decibels

try:
    from collections.abc import Mapping
except ImportError:
    pass

BANDS_HZ = tuple(hz for hz in bands.THIRDS_HZ if 16 <= hz <= 10000)


def threshold_db(band_hz: float) -> int:
    """How far a band must stand above both neighbours to be tonal."""
    if band_hz not in BANDS_HZ:
        raise ValueError("the tone test covers the thirds from 16 Hz to 10 kHz")
    return 15 if band_hz <= 125 else 8 if band_hz <= 400 else 5


def prominence_db(thirds_db: Mapping[float, float], band_hz: float) -> float | None:
    """How far a band stands above its higher neighbour, each rounded to 0.1 dB; None if one is lacking."""
    three_hz = bands.thirds_of(band_hz)
    if not all(hz in thirds_db for hz in three_hz):
        return None
    below, band, above = (decibels.tenths(thirds_db[hz]) for hz in three_hz)
    return (band - max(below, above)) / 10


def find(thirds_db: Mapping[float, float]) -> dict[float, float]:
    """The tonal bands of an unweighted third-octave spectrum, each with its prominence."""
    found = {}
    for hz in BANDS_HZ:
        above_db = prominence_db(thirds_db, hz)
        if above_db is not None and above_db >= threshold_db(hz):
            found[hz] = above_db
    return found


def not_assessed(thirds_db: Mapping[float, float]) -> list[float]:
    """The measured bands of which the test says nothing, for want of a neighbour."""
    return [hz for hz in BANDS_HZ if hz in thirds_db and prominence_db(thirds_db, hz) is None]
