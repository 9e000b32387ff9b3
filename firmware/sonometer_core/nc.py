"""The NC curves of ABNT NBR 10152 (Table 2 and Table D.1), and the rating of a spectrum by them."""

from sonometer_core import bands, decibels

try:
    from collections.abc import Mapping, Sequence
except ImportError:
    pass

LOWEST = 15
HIGHEST = 70
NORMATIVE_STEP = 5

# The tables also print 16 and 31.5 Hz, which never count toward a rating.
BANDS_HZ = bands.MEASURED_HZ["octave"]
TABLE_HZ: tuple[float, ...] = (16, 31.5) + BANDS_HZ

_TABLE_2_DB = {
    15: (78, 61, 47, 36, 28, 22, 18, 14, 12, 11),
    20: (79, 63, 50, 40, 33, 26, 22, 20, 17, 16),
    25: (80, 65, 54, 44, 37, 31, 27, 24, 22, 22),
    30: (81, 68, 57, 48, 41, 35, 32, 29, 28, 27),
    35: (82, 71, 60, 52, 45, 40, 36, 34, 33, 32),
    40: (84, 74, 64, 56, 50, 44, 41, 39, 38, 37),
    45: (85, 76, 67, 60, 54, 49, 46, 44, 43, 42),
    50: (87, 79, 71, 64, 58, 54, 51, 49, 48, 47),
    55: (89, 82, 74, 67, 62, 58, 56, 54, 53, 52),
    60: (90, 85, 77, 71, 66, 63, 60, 59, 58, 57),
    65: (90, 88, 80, 75, 71, 68, 65, 64, 63, 62),
    70: (90, 90, 84, 79, 75, 72, 71, 70, 68, 68),
}


def curve(nc: int, bands_hz: Sequence[float] = BANDS_HZ) -> dict[float, int]:
    """The octave levels of one curve. Between the steps of Table 2 it is interpolated, as Table D.1 is."""
    if nc != int(nc) or not LOWEST <= nc <= HIGHEST:
        raise ValueError(f"the curves are the whole numbers from NC {LOWEST} to NC {HIGHEST}")
    fifths = nc % NORMATIVE_STEP
    lower = _TABLE_2_DB[nc - fifths]
    upper = _TABLE_2_DB[min(nc - fifths + NORMATIVE_STEP, HIGHEST)]
    levels_db = [round(low + (high - low) * fifths / NORMATIVE_STEP) for low, high in zip(lower, upper)]
    return {hz: levels_db[TABLE_HZ.index(hz)] for hz in bands_hz}


class Rating:
    """Where a spectrum lies among the curves.

    `nc` is in the steps of 1 of Table D.1 and `normative` in the steps of 5 of Table 2. Nothing is
    extrapolated: both are None where the spectrum is `over` NC 70, and 15 where it is wholly `under` NC 15.
    `band_hz` is the band that decides.
    """

    def __init__(self, nc: int | None, band_hz: float, under: bool = False) -> None:
        self.nc = nc
        self.normative = None if nc is None else nc + -nc % NORMATIVE_STEP
        self.band_hz = band_hz
        self.under = under
        self.over = nc is None

    def __repr__(self) -> str:
        return f"Rating({self.nc}, {self.band_hz}, under={self.under})"


def missing_hz(octaves_db: Mapping[float, float]) -> list[float]:
    """The octaves that a rating needs and that a spectrum lacks."""
    return [hz for hz in BANDS_HZ if hz not in octaves_db]


def rate(octaves_db: Mapping[float, float]) -> Rating:
    """The lowest curve that no unweighted octave, rounded to 0.1 dB, exceeds. Touching is not exceeding.

    The deciding band is the one furthest above the next curve down; under NC 15, the one nearest to it.
    """
    if missing_hz(octaves_db):
        names = ", ".join(bands.key(hz) for hz in missing_hz(octaves_db))
        raise ValueError(f"NC needs every octave from 63 Hz to 8 kHz, and lacks {names} Hz")
    excess, deciding_hz = _worst_band(octaves_db, LOWEST)
    if excess <= 0:
        return Rating(LOWEST, deciding_hz, under=excess < 0)
    for nc in range(LOWEST + 1, HIGHEST + 1):
        excess, worst_hz = _worst_band(octaves_db, nc)
        if excess <= 0:
            return Rating(nc, deciding_hz)
        deciding_hz = worst_hz
    return Rating(None, deciding_hz)


def _worst_band(octaves_db: Mapping[float, float], nc: int) -> tuple[int, float]:
    """The greatest excess over a curve, in tenths of a decibel, and the lowest band that has it."""
    curve_db = curve(nc)
    excesses = [decibels.tenths(octaves_db[hz]) - 10 * curve_db[hz] for hz in BANDS_HZ]
    return max(excesses), BANDS_HZ[excesses.index(max(excesses))]
