"""How long each row lasts, and so when it starts, where a log gives only stamps."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sonometer.readers import timeline
from sonometer.readers.dates import SECOND_US
from sonometer.readers.grid import LINE
from sonometer.readers.remarks import Remarks
from sonometer.readers.rows import TIME

_JITTER = 0.25  # a step this near the usual one is the usual one, rounded or drifting
_GAP = 1.5  # a step this many times the usual one is a gap,
_IRREGULAR_GAP = 10  # or this many times the median, in a log that has no usual step

Seconds = NDArray[np.float64]


@dataclass(frozen=True)
class Pace:
    """The rhythm of a log's stamps."""

    step_s: float  # from one stamp to the next different one
    rows_per_stamp: float = 1
    is_regular: bool = True

    @property
    def row_s(self) -> float:
        return self.step_s / self.rows_per_stamp


def pace_of(frame: pl.DataFrame) -> Pace | None:
    """The pace of some rows, in any order; None if they have but one stamp."""
    stamps_us, counts = np.unique(timeline.micros(frame), return_counts=True)
    steps_s = np.diff(stamps_us) / SECOND_US
    if not len(steps_s):
        return None
    median_s = np.sort(steps_s)[(len(steps_s) - 1) // 2]
    usual = _near(steps_s, median_s)
    # Stamps are coarser than the rows only if they are shared within one run of the file, not by a repeat.
    together = np.mean(np.diff(timeline.micros(frame)) == 0)
    inner = counts[1:-1] if len(counts) > 2 else counts.max(keepdims=True)
    return Pace(
        step_s=_rounded(float(np.mean(steps_s[usual]))),
        rows_per_stamp=float(np.mean(inner)) if together > 0.2 else 1,
        is_regular=bool(np.mean(usual | _is_steady(steps_s) | _is_multiple(steps_s, median_s)) >= 0.75),
    )


def _near(seconds: Seconds, usual_s: Seconds | float, share: float = _JITTER) -> NDArray[np.bool_]:
    return np.abs(seconds - usual_s) <= share * usual_s


def _is_multiple(steps_s: Seconds, step_s: float) -> NDArray[np.bool_]:
    """Steps over rows that are missing from a regular log."""
    return (steps_s > step_s) & (
        (np.abs(steps_s / step_s - np.round(steps_s / step_s)) < 0.02) | (steps_s > 10 * step_s)
    )


def _is_steady(steps_s: Seconds) -> NDArray[np.bool_]:
    """The steps that are in a run of three or more alike: the meter was logging at that pace."""
    alike = _near(steps_s[1:], steps_s[:-1], 0.02)
    middle = np.zeros(len(steps_s) + 2, bool)
    middle[2:-2] = alike[1:] & alike[:-1]
    return middle[:-2] | middle[1:-1] | middle[2:]


def _rounded(step_s: float) -> float:
    """The setting behind a step that drifts or is rounded: 600.02 s is 600 s, and 0.0624 s is 1/16 s."""
    setting_s = round(step_s) if step_s >= 1 else 1 / round(1 / step_s)
    return setting_s if abs(setting_s - step_s) < 0.003 * step_s else step_s


def with_durations(
    frames: timeline.Frames, pace: Pace, fixed_s: float | None, at_end: bool, remarks: Remarks
) -> timeline.Frames:
    """Give each row its `duration_s`, and move TIME to its start."""

    def work(frame: pl.DataFrame, own: slice) -> pl.DataFrame:
        times_us = timeline.micros(frame)
        steps_us = np.diff(times_us)
        is_stated = "duration_s" in frame.columns
        if (
            not is_stated
            and len(steps_us)
            and steps_us.min() == steps_us.max() == round(pace.step_s * SECOND_US)
        ):
            length_s = float(fixed_s or pace.step_s)  # the usual case, and by far the quickest
            start = pl.col(TIME) - (round(length_s * SECOND_US) if at_end else 0)
            return frame[own].with_columns(start, duration_s=pl.lit(length_s, pl.Float64))
        firsts = np.flatnonzero(np.diff(times_us, prepend=times_us[0] - 1))
        counts = np.diff(firsts, append=len(times_us))
        room_s = np.diff(times_us[firsts]) / SECOND_US
        room_s = np.insert(room_s, 0 if at_end else len(room_s), np.inf)
        lengths_s = np.repeat(_row_lengths(room_s, counts, pace), counts)
        if fixed_s:
            lengths_s[:] = fixed_s
        elif is_stated:
            stated_s = frame["duration_s"].to_numpy()
            lengths_s = np.where((stated_s > 0) & (stated_s < 4e8), stated_s, lengths_s)
        else:
            remarks.add("shared", frame[LINE][own].filter(np.repeat(counts > 1, counts)[own]))
            uneven = np.repeat(counts == 1, counts) & ~_near(lengths_s, pace.row_s)
            remarks.add("uneven", frame[LINE][own].filter(uneven[own]))
        spans_s = np.add.reduceat(lengths_s, firsts)
        before_gap = np.zeros(len(frame), bool)
        before_gap[firsts] = np.isfinite(room_s) & (room_s > spans_s + 0.5 * np.maximum(spans_s, pace.step_s))
        remarks.add("gap", frame[LINE][own].filter(before_gap[own]))
        earlier_s = np.cumsum(lengths_s) - lengths_s
        within_s = earlier_s - np.repeat(earlier_s[firsts] + (spans_s if at_end else 0), counts)
        starts_us = times_us + np.round(within_s * SECOND_US).astype(np.int64)
        return frame.with_columns(pl.Series(TIME, starts_us), pl.Series("duration_s", lengths_s))[own]

    return timeline.with_neighbours(frames, work)


def _row_lengths(room_s: Seconds, counts: NDArray[np.intp], pace: Pace) -> Seconds:
    """The length of the rows under each stamp, from the time there is up to the neighbouring stamp."""
    finite_s = np.where(np.isfinite(room_s), room_s, -1)
    if pace.is_regular:
        steady = _is_steady(finite_s) & (finite_s > 0)
        latest = np.maximum.accumulate(np.where(steady, np.arange(len(room_s)), -1))
        usual_s = np.where(
            latest < 0, finite_s[steady.argmax()] if steady[:2].any() else pace.step_s, finite_s[latest]
        )
        usual_s = np.where(_near(usual_s, pace.step_s), pace.step_s, usual_s)
        spans_s = np.where(_near(room_s, usual_s) | (room_s > _GAP * usual_s), usual_s, room_s)
    else:
        spans_s = np.where(room_s > _IRREGULAR_GAP * pace.step_s, pace.step_s, room_s)
    lengths_s = spans_s / counts
    if pace.rows_per_stamp > 1:  # a log starts and stops part of the way through a stamp
        lengths_s = np.where(lengths_s > (1 + _JITTER) * pace.row_s, pace.row_s, lengths_s)
    return np.where((counts > 1) & _near(room_s / counts, pace.row_s, 0.02), room_s / counts, lengths_s)
