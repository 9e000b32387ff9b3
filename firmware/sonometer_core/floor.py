"""What an instrument's own noise can explain. Self-noise only adds energy, so it can only cause a fail."""

from sonometer_core import decibels, weighting

try:
    from collections.abc import Sequence
except ImportError:
    pass

BURIED_WITHIN_DB = 3

# Closer than this, self-noise lifts a reading by about the 0.8 dB that IEC 61672-1 allows class 1 linearity.
USEFUL_FROM_DB = 8

# Real INMP441 modules are reported 3 dB noisier than their data sheet.
TYPICAL_ALLOWANCE_DB = 3
NOISIEST_MEMS_DB = 37


def explains(level_db: float, limit_db: float, floor_db: float) -> bool:
    """Whether a level over its limit lies within 3 dB of the floor, or would pass without the floor."""
    if decibels.tenths(level_db) - decibels.tenths(floor_db) <= 10 * BURIED_WITHIN_DB:
        return True
    return decibels.tenths(decibels.remove(level_db, floor_db)) <= decibels.tenths(limit_db)


def is_near(level_db: float, floor_db: float) -> bool:
    """Whether a level is under the useful range of an instrument with this floor."""
    return decibels.tenths(level_db) - decibels.tenths(floor_db) < 10 * USEFUL_FROM_DB


def presumed_db(typical_db: float | None) -> float:
    """The floor to allow for in a node whose own was never measured."""
    return NOISIEST_MEMS_DB if typical_db is None else typical_db + TYPICAL_ALLOWANCE_DB


def band_bound_db(floor_db: float, band_hz: float) -> float:
    """The self-noise of a band if it held all of an A-weighted floor, for when the spectrum is not known."""
    return floor_db - weighting.band_weighting_db(band_hz)


def mean_db(floors_db: Sequence[float | None]) -> float | None:
    """The self-noise in the energy mean of several points. An unknown floor explains nothing."""
    known_db = [floor_db for floor_db in floors_db if floor_db is not None]
    return decibels.add(known_db) - decibels.to_level(len(floors_db)) if known_db else None
