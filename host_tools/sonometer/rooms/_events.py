"""Intrusive sounds in a point's history: finding likely ones, and the tails of those that were dropped."""

import numpy as np
from numpy.typing import NDArray

from sonometer.rooms.results import History, Span
from sonometer_core import decibels, procedure

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# An event stands this far above the median, and this many robust deviations. Its edges stand less far.
EVENT_DB = 6
EVENT_DEVIATIONS = 4
MAX_SUGGESTIONS = 10

_MIN_ROWS = 8
_EDGE_DB = 1.5
_MAD_TO_DEVIATION = 1.4826
_TAIL_SLACK_DB = 0.5
_LONGEST_TAIL_ROW_S = 1.5


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The first row of each run of set flags, and the row after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def bounds(history: History, first: int, stop: int) -> tuple[float, float, float | None]:
    """When some rows start and end, and the highest level in them."""
    levels_db = history.LAeq[first:stop]
    if history.LASmax is not None:
        levels_db = np.fmax(levels_db, history.LASmax[first:stop])
    highest_db = float(np.fmax.reduce(levels_db))
    end_s = float(history.offset_s[stop - 1] + history.duration_s[stop - 1])
    return float(history.offset_s[first]), end_s, None if np.isnan(highest_db) else highest_db


def suggest(history: History) -> tuple[Span, ...]:
    """The loudest stretches that stand out of the rows in use, each with its S tail, in order of time."""
    peaks, edges = np.zeros_like(history.used), np.zeros_like(history.used)
    for levels_db in [history.LAeq] if history.LASmax is None else [history.LAeq, history.LASmax]:
        known = history.used & ~np.isnan(levels_db)
        if known.sum() < _MIN_ROWS:
            continue
        above_db = levels_db - np.median(levels_db[known])
        deviation_db = _MAD_TO_DEVIATION * np.median(np.abs(above_db[known]))
        peaks |= known & (above_db >= max(EVENT_DB, EVENT_DEVIATIONS * deviation_db))
        edges |= known & (above_db >= max(_EDGE_DB, EVENT_DEVIATIONS / 2 * deviation_db))
    found = [bounds(history, first, stop) for first, stop in runs(edges) if peaks[first:stop].any()]
    loudest = sorted(found, key=lambda event: -(event[2] or 0))[:MAX_SUGGESTIONS]
    return tuple(Span(start_s=a, end_s=b, kind="suggested", level_db=db) for a, b, db in sorted(loudest))


def without_tails(history: History) -> Floats | None:
    """Each row's LASmax, without what the S time weighting carried over from a dropped sound.

    A row is taken for such a tail only if its LASmax is where the decay puts it and its LAeq shows no event
    of its own. Its LAeq then stands in for its maximum.
    """
    if history.LASmax is None:
        return None
    maxima_db = history.LASmax.copy()
    known = history.used & ~np.isnan(maxima_db)
    if not known.any():
        return maxima_db
    usual_db = float(np.median(history.LAeq[known]))
    for _, stop in runs(~history.used):
        for row in range(stop, len(maxima_db)):
            if not (known[row] and _is_tail(history, history.LASmax, stop - 1, row, usual_db)):
                break
            maxima_db[row] = min(maxima_db[row], history.LAeq[row])
    return maxima_db


def _is_tail(history: History, maxima_db: Floats, last: int, row: int, usual_db: float) -> bool:
    """Whether `row` shows the decay from `last`, the end of a dropped stretch."""
    length_s = float(history.duration_s[last])
    if length_s > _LONGEST_TAIL_ROW_S or not maxima_db[last] >= usual_db + EVENT_DB / 2:
        return False
    # The last dropped row had its maximum at its end at the latest, and at its start at the earliest.
    since_s = float(history.offset_s[row] - history.offset_s[last]) - length_s
    most_db = procedure.slow_tail_db(float(maxima_db[last]), since_s)
    least_db = procedure.slow_tail_db(most_db, length_s)
    if most_db < usual_db - 10 or history.LAeq[row] >= usual_db + EVENT_DB:
        return False
    most_db = decibels.add([most_db, max(usual_db, float(history.LAeq[row]))])
    return bool(least_db - _TAIL_SLACK_DB <= maxima_db[row] <= most_db + _TAIL_SLACK_DB)
