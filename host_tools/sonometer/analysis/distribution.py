"""How long each level lasted, in memory that depends on the spread of levels and not on the rows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sonometer_core import decibels, statistics

_STEPS_PER_DB = 100
_SILENCE = -30_000  # the step that stands for minus infinity


class Distribution:
    """The seconds spent at each level, to 0.01 dB."""

    __slots__ = ("_seconds", "_steps")

    def __init__(self) -> None:
        self._steps: NDArray[np.int16] = np.empty(0, np.int16)
        self._seconds: NDArray[np.float64] = np.empty(0)

    def add(self, levels_db: NDArray[np.float32], durations_s: NDArray[np.float64]) -> None:
        """Count more rows. NaN is a level that was not measured."""
        known = ~np.isnan(levels_db)
        if not known.all():
            levels_db, durations_s = levels_db[known], durations_s[known]
        if not len(levels_db):
            return
        steps = np.rint(levels_db * _STEPS_PER_DB).clip(_SILENCE, -_SILENCE).astype(np.int64)
        steps, durations_s = (
            np.concatenate([self._steps, steps]),
            np.concatenate([self._seconds, durations_s]),
        )
        lowest = steps.min()
        seconds = np.bincount(steps - lowest, durations_s)
        used = np.flatnonzero(seconds)
        self._steps, self._seconds = (used + lowest).astype(np.int16), seconds[used].astype(np.float64)

    def _levels_db(self) -> list[float]:
        levels_db: list[float] = np.where(
            self._steps == _SILENCE, -np.inf, self._steps / _STEPS_PER_DB
        ).tolist()
        return levels_db

    def percentiles_db(self, percents: Sequence[float]) -> dict[float, float]:
        """The level exceeded for each share of the time; empty if nothing was counted."""
        if not len(self._steps):
            return {}
        levels_db = statistics.percentile_levels(self._levels_db(), self._seconds.tolist(), percents)
        return dict(zip(percents, levels_db, strict=True))

    def seconds_above(self, level_db: float) -> float | None:
        """The time above a level, both rounded to 0.1 dB as a verdict's are; None if nothing was counted."""
        if not len(self._steps):
            return None
        tenths = (self._steps + 5) // 10
        return float(self._seconds[tenths > decibels.tenths(level_db)].sum())
