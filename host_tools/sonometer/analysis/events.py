"""The loudest events, found in one pass.

An event is a peak with the rows around it that stay within 10 dB of it, the usual span for a sound exposure
level. A peak whose span holds a higher one is part of that event, so a long passage or a decaying tail
counts once.
"""

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sonometer.analysis import clock, reduce
from sonometer.analysis.windows import END_US, START_US
from sonometer.series import Series
from sonometer_core import decibels

DROP_DB = 10
REACH_ROWS = 1800  # to either side of a peak

_BRIDGED_GAP_US = 10 * clock.SECOND_US
_RANKED_BY = ("LASmax", "LAFmax", "LAeq")


@dataclass(frozen=True)
class Event:
    """One loud stretch. Its length and exposure are None unless the level was seen to fall on both sides."""

    time: datetime | None  # when the loudest row begins
    elapsed_s: float | None  # the same from the start of a recording
    descriptor: str
    level_db: float
    duration_s: float | None
    exposure_db: float | None
    overload: bool


class LoudestEvents:
    """Keeps the `count` loudest events of the frames that it is given."""

    def __init__(self, series: Series, count: int, zone: tzinfo) -> None:
        self._count, self._zone = count, zone
        self._descriptors = [name for name in _RANKED_BY if name in series.levels or name == "LAeq"]
        self._events: list[Event] = []
        self._rows: pl.DataFrame | None = None
        self._judged = 0  # rows at the head of `_rows` that are kept only as the others' surroundings

    def add(self, frame: pl.DataFrame) -> None:
        """Take the next rows. The last of them wait for their surroundings."""
        rows = frame.select("start", "duration_s", "coverage", "overload", "^elapsed_s$", *self._descriptors)
        rows = rows if self._rows is None else pl.concat([self._rows, rows])
        ready = max(self._judged, rows.height - REACH_ROWS)
        self._search(rows, self._judged, ready)
        dropped = max(0, ready - REACH_ROWS)
        self._rows, self._judged = rows.slice(dropped), ready - dropped

    def finish(self) -> list[Event]:
        """The events, loudest first."""
        if self._rows is not None:
            self._search(self._rows, self._judged, self._rows.height)
            self._rows = None
        return self._events

    def _search(self, rows: pl.DataFrame, first: int, end: int) -> None:
        if first >= end or not self._count:
            return
        levels_db = rows.select(pl.coalesce(self._descriptors)).to_series().to_numpy()
        candidates = first + np.flatnonzero(levels_db[first:end] > self._quietest_kept_db())
        explained = np.zeros(rows.height, bool)
        left_db = levels_db[candidates]
        while len(candidates) and left_db.max() > self._quietest_kept_db():
            peak = int(candidates[left_db.argmax()])
            low, high, whole = _span(rows, levels_db, peak)
            if low + np.nanargmax(levels_db[low:high]) == peak:
                self._keep(self._event(rows, peak, rows[low:high] if whole else None))
            explained[low:high] = True
            remains = ~explained[candidates] & (left_db > self._quietest_kept_db())
            candidates, left_db = candidates[remains], left_db[remains]

    def _quietest_kept_db(self) -> float:
        return self._events[-1].level_db if len(self._events) == self._count else -np.inf

    def _keep(self, event: Event) -> None:
        self._events = sorted([*self._events, event], key=lambda kept: -kept.level_db)[: self._count]

    def _event(self, rows: pl.DataFrame, peak: int, span: pl.DataFrame | None) -> Event:
        row = rows.row(peak, named=True)
        descriptor = next(name for name in self._descriptors if row[name] is not None)
        time = row["start"] and clock.from_us(clock.to_us(row["start"]), row["start"].tzinfo and self._zone)
        duration_s = exposure_db = None
        if span is not None:
            duration_s = float(span["duration_s"].sum())
            if (mean_db := reduce.energy_mean(span)) is not None:
                exposure_db = mean_db + decibels.to_level(duration_s)
        overload = row["overload"] if span is None else span["overload"].any()
        return Event(
            time, row.get("elapsed_s"), descriptor, row[descriptor], duration_s, exposure_db, overload
        )


def _span(rows: pl.DataFrame, levels_db: NDArray[np.float32], peak: int) -> tuple[int, int, bool]:
    """The rows within 10 dB of a peak, and whether it is a fall in level that ends them on both sides."""
    first = max(0, peak - REACH_ROWS)
    near = rows[first : peak + REACH_ROWS + 1]
    gap = (START_US - END_US.shift()).abs() > _BRIDGED_GAP_US
    # Cut i lies before row i of `near`; a level that was not measured neither ends an event nor tops it.
    cuts = np.r_[True, near.select(gap.fill_null(False)).to_series().to_numpy()[1:], True]
    fallen = levels_db[first : first + near.height] < levels_db[peak] - DROP_DB - 1e-3
    opens, closes = np.r_[False, fallen], np.r_[fallen, False]
    middle = peak - first
    low = int(np.flatnonzero((cuts | opens)[: middle + 1])[-1])
    high = middle + 1 + int(np.flatnonzero((cuts | closes)[middle + 1 :])[0])
    return first + low, first + high, not (cuts[low] or cuts[high])
