"""The figures that ABNT NBR 10152 §5 to §7 set for instruments and for measuring."""

import math

from sonometer_core import decibels, weighting

try:
    from collections.abc import Sequence
except ImportError:
    pass

MAX_DRIFT_DB = 0.5
MIN_POINTS = 3
MIN_DURATION_S = 30
AREA_STEP_M2 = 30
MIN_CLEARANCE_M = 1.0
MIN_SPACING_M = 0.7
MAX_WIND_M_S = 5
CLASS_2_RANGE_C = (0, 40)
CERTIFICATE_MONTHS = 24
SLOW_DECAY_DB_S = 10 / math.log(10) / weighting.SLOW_S

# A measurement this close to a whole number of cycles, as a share of one, counts as whole.
CYCLE_SLACK = 0.05

# What each certificate must cover (Annex B).
# fmt: off
CERTIFICATE_TESTS = {
    "meter": (
        "self-noise", "acoustic-response", "electrical-response", "weightings", "linearity", "tonebursts",
        "overload", "stability",
    ),
    "filters": ("attenuation", "mid-band"),
    "microphone": ("sensitivity",),
    "calibrator": ("level", "frequency", "distortion"),
}
# fmt: on


def drift_db(before_db: float, after_db: float) -> float:
    """How far the calibrator's reading moved, to 0.1 dB, rounded alike in both directions."""
    size = decibels.tenths(abs(after_db - before_db))
    return (size if after_db >= before_db else -size) / 10


def drift_is_allowed(before_db: float, after_db: float) -> bool:
    """Whether the check after a series lets it stand (§7.1)."""
    return abs(drift_db(before_db, after_db)) <= MAX_DRIFT_DB


def points_needed(area_m2: float) -> int:
    """Three points, and one more for each started 30 m² above 30 (§7.3)."""
    return MIN_POINTS + max(0, (_hundredths(area_m2) - 1) // (100 * AREA_STEP_M2))


def is_long_enough(duration_s: float) -> bool:
    """Whether a point has its 30 s (§7.4), to a tenth of a second."""
    return decibels.tenths(duration_s) >= 10 * MIN_DURATION_S


def has_whole_cycles(duration_s: float, cycle_s: float) -> bool:
    """Whether a measurement spans one or more whole cycles of a cyclic source (§7.4)."""
    cycles = duration_s / cycle_s
    return round(cycles) >= 1 and _hundredths(abs(cycles - round(cycles))) <= _hundredths(CYCLE_SLACK)


def clearance_m(position_m: Sequence[float], size_m: Sequence[float | None]) -> float:
    """The distance from a point to the nearest known surface of a box-shaped room, to a centimetre."""
    far_m = [size - at for at, size in zip(position_m, size_m) if size is not None]
    return _hundredths(min(list(position_m) + far_m)) / 100


def spacing_m(one_m: Sequence[float], other_m: Sequence[float]) -> float:
    """The distance between two points, to a centimetre, in the coordinates that both have."""
    return _hundredths(math.sqrt(sum((a - b) ** 2 for a, b in zip(one_m, other_m)))) / 100


def calibrator_suits(calibrator_class: int, meter_class: int | None) -> bool:
    """A class 1 calibrator suits any meter, and a class 2 calibrator any but a class 1 meter (§5)."""
    return calibrator_class == 1 or meter_class != 1


def temperature_suits(temperature_c: float, meter_class: int | None) -> bool:
    """Class 2 meters serve only from 0 to 40 °C (§7.2)."""
    return meter_class != 2 or CLASS_2_RANGE_C[0] <= temperature_c <= CLASS_2_RANGE_C[1]


def certificate_is_current(issued: tuple[int, int, int], used: tuple[int, int, int]) -> bool:
    """Whether a certificate existed, and was at most 24 months old, on a (year, month, day) of use (§6)."""
    return issued <= used <= (issued[0] + CERTIFICATE_MONTHS // 12, issued[1], issued[2])


def slow_tail_db(level_db: float, elapsed_s: float) -> float:
    """What the S time weighting still shows of a sound that has stopped."""
    return level_db - SLOW_DECAY_DB_S * elapsed_s


def _hundredths(value: float) -> int:
    return round(value * 100)
