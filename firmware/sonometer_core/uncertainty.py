"""Measurement uncertainty by ABNT NBR 10152 §8 and Annex C: U = 2 √(a² + b²), for about 95 %.

a is the standard uncertainty of the instrument, and b = s/√n that of the sampling.
"""

import math

try:
    from collections.abc import Sequence
except ImportError:
    pass

COVERAGE_FACTOR = 2
CLASS_1_DB = 1.0
CLASS_2_DB = 2.0
UNKNOWN_TOLERANCE_DB = 3.0  # the widest that a supported microphone's maker allows


class Spread:
    """The scatter of decibel values: how many, their arithmetic mean, and their squares about it."""

    def __init__(self, count: int, mean_db: float, squares_db2: float) -> None:
        self.count = count
        self.mean_db = mean_db
        self.squares_db2 = squares_db2


def spread(levels_db: Sequence[float]) -> Spread:
    """The scatter of some levels."""
    return pool([Spread(1, level_db, 0) for level_db in levels_db])


def pool(spreads: Sequence[Spread]) -> Spread:
    """The scatter of all the values behind several spreads, the differences between them included."""
    count = sum(part.count for part in spreads)
    mean_db = sum(part.count * part.mean_db for part in spreads) / max(count, 1)
    squares_db2 = sum(part.squares_db2 + part.count * (part.mean_db - mean_db) ** 2 for part in spreads)
    return Spread(count, mean_db, squares_db2)


def sampling_db(values: Spread) -> float:
    """b = s/√n, with s the sample deviation. A single value shows no scatter."""
    return math.sqrt(values.squares_db2 / (values.count - 1) / values.count) if values.count > 1 else 0.0


def instrument_db(
    meter_class: int | None, field_calibrated: bool = True, tolerance_db: float | None = None
) -> float:
    """a, for a meter of class 1 or 2, or of none.

    An uncertified meter counts as class 2 after a field calibration. Without one, the tolerance of its
    microphone's sensitivity is added as a rectangular distribution.
    """
    if meter_class == 1:
        return CLASS_1_DB
    if meter_class == 2 or field_calibrated:
        return CLASS_2_DB
    tolerance_db = UNKNOWN_TOLERANCE_DB if tolerance_db is None else tolerance_db
    return math.sqrt(CLASS_2_DB**2 + tolerance_db**2 / 3)


def expanded_db(a_db: float, values: Spread) -> float:
    """U, from the instrument's standard uncertainty and the values behind a result."""
    return COVERAGE_FACTOR * math.sqrt(a_db**2 + sampling_db(values) ** 2)
