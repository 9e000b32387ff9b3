"""Leq estimated from spot readings by CETESB L11.033 (1992, since revoked)."""

from sonometer_core import decibels

try:
    from collections.abc import Sequence
except ImportError:
    pass

MIN_READINGS = 30
MIN_SPACING_S = 10


class Row:
    """A line of the worksheet: one distinct level, with its own share and that of it and all above it."""

    def __init__(self, level_db: float, count: int, cumulative_count: int, readings: int) -> None:
        self.level_db = level_db
        self.count = count
        self.cumulative_count = cumulative_count
        self.percent = 100 * count / readings
        self.cumulative_percent = 100 * cumulative_count / readings


class Worksheet:
    """The method's `rows`, loudest first, its L10, L90 and estimate, and the true energy mean beside them."""

    def __init__(self, readings_db: Sequence[float]) -> None:
        self.readings = len(readings_db)
        if self.readings < MIN_READINGS:
            raise ValueError(
                f"the method needs {MIN_READINGS} readings or more, and there are {self.readings}"
            )
        counts: dict[float, int] = {}
        for level_db in readings_db:
            counts[level_db] = counts.get(level_db, 0) + 1
        self.rows: list[Row] = []
        cumulative_count = 0
        for level_db in sorted(counts, reverse=True):
            cumulative_count += counts[level_db]
            self.rows.append(Row(level_db, counts[level_db], cumulative_count, self.readings))
        self.l10_db = self._level_nearest(10)
        self.l90_db = self._level_nearest(90)
        self.level_db = 0.01 * (self.l10_db - self.l90_db) ** 2 + 0.5 * (self.l10_db + self.l90_db)
        self.energy_mean_db = decibels.energy_mean(list(counts), list(counts.values()))

    def _level_nearest(self, percent: int) -> float:
        """Distances are whole numbers, so a tie is exact; it goes to the lower level."""
        return min(
            (abs(100 * row.cumulative_count - percent * self.readings), row.level_db) for row in self.rows
        )[1]


def worksheet(readings_db: Sequence[float]) -> Worksheet:
    """Work the method through for 30 or more readings, taken 10 s or more apart."""
    return Worksheet(readings_db)
