"""Frequency responses: of sections, and as a table of points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sonometer_core.filters import RATE_HZ

Floats = NDArray[np.float64]


class DesignError(Exception):
    """A filter came out beyond its limits, and must not reach the table."""


def gain(
    sections: Iterable[Sequence[float]], hz: ArrayLike, rate_hz: float = RATE_HZ
) -> NDArray[np.complex128]:
    """The complex gain of sections in a row. It repeats above half the rate, as aliases do."""
    delay = np.exp(-2j * np.pi * np.asarray(hz, dtype=float) / rate_hz)
    result = np.ones_like(delay)
    for b0, b1, b2, _, a1, a2 in sections:
        result = result * (b0 + delay * (b1 + delay * b2)) / (1 + delay * (a1 + delay * a2))
    return result


def gain_db(sections: Iterable[Sequence[float]], hz: ArrayLike) -> Floats:
    """The gain of sections that run at the full rate, in dB re their gain at 1 kHz."""
    rows = list(sections)
    return 20 * np.log10(np.abs(gain(rows, hz) / gain(rows, 1000)))


@dataclass(frozen=True)
class Response:
    """A microphone's response at rising frequencies, in dB re its response at 1 kHz."""

    hz: Floats
    db: Floats

    @classmethod
    def from_points(cls, points_db: Mapping[float, float]) -> "Response":
        """Sort the points and refer them to 1 kHz, whatever their unit of level."""
        hz = np.array(sorted(points_db), dtype=float)
        db = np.array([points_db[f] for f in sorted(points_db)], dtype=float)
        return cls(hz, db - cls(hz, db).at(1000))

    def covers(self, hz: float) -> bool:
        """Whether a frequency is within the points, or as near their ends as a nominal one is to its band."""
        return bool(self.hz[0] / 1.03 <= hz <= self.hz[-1] * 1.03)

    def at(self, hz: ArrayLike) -> Floats:
        """Smooth between the points, falling 6 dB an octave below them, and held above them."""
        from scipy.interpolate import PchipInterpolator

        wanted = np.log10(np.asarray(hz, dtype=float))
        known = np.log10(self.hz)
        within = PchipInterpolator(known, self.db)(np.clip(wanted, known[0], known[-1]))
        return np.asarray(within + 20 * np.minimum(wanted - known[0], 0))
