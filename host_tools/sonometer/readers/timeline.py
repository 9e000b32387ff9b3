"""Putting a log's rows in true order: newest first, midnights, stray dates, clock changes and overlaps.

Each step takes frames and gives frames, and holds back only a margin of rows, so a log of any length passes
through in little memory.
"""

import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import tzinfo
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sonometer.analysis import clock
from sonometer.errors import InputError
from sonometer.readers import dates
from sonometer.readers.dates import DAY_US, HOUR_US
from sonometer.readers.grid import LINE
from sonometer.readers.remarks import Remarks
from sonometer.readers.rows import TIME

SHIFT = "shift_us"  # what was added to a wall clock to keep it running forward
MARGIN_ROWS = 4096
_MAX_STRAY_ROWS = 10

Frames = Iterator[pl.DataFrame]
Micros = NDArray[np.int64]


def micros(frame: pl.DataFrame) -> Micros:
    return frame[TIME].to_numpy()


def usual_step_us(frame: pl.DataFrame) -> int:
    """The median step between different stamps, negative if the newest is first; 0 if there is none."""
    steps_us = np.diff(micros(frame))
    steps_us = steps_us[steps_us != 0]
    if not len(steps_us):
        return 0
    size_us = np.sort(np.abs(steps_us))[(len(steps_us) - 1) // 2]
    return int(-size_us if np.mean(steps_us < 0) > 0.6 else size_us)


def with_neighbours(
    frames: Iterable[pl.DataFrame], work: Callable[[pl.DataFrame, slice], pl.DataFrame]
) -> Frames:
    """Call `work` with each stretch of rows and a margin on either side. It returns the stretch alone."""
    held, done = None, 0
    for frame in frames:
        held = frame if held is None else pl.concat([held, frame])
        if len(held) > 3 * MARGIN_ROWS:
            yield work(held, slice(done, len(held) - MARGIN_ROWS))
            held, done = held[-2 * MARGIN_ROWS :], MARGIN_ROWS
    if held is not None:
        yield work(held, slice(done, len(held)))


def backwards(frames: Frames) -> Frames:
    """The rows from last to first, by way of scratch files."""
    with tempfile.TemporaryDirectory(prefix="sonometer-") as folder:
        paths = []
        for number, frame in enumerate(frames):
            paths.append(Path(folder, f"{number}.arrow"))
            frame.reverse().write_ipc(paths[-1])
        for path in reversed(paths):
            yield pl.read_ipc(path.read_bytes())


def through_midnights(frames: Frames, first_day_us: int) -> Frames:
    """Times of day as one running time: each big step back is a new day."""
    previous_us = None
    for frame in frames:
        times_us = micros(frame)
        steps_us = np.diff(times_us, prepend=times_us[0] if previous_us is None else previous_us)
        days_us = first_day_us + np.cumsum(steps_us < -DAY_US // 2) * DAY_US
        previous_us, first_day_us = times_us[-1], days_us[-1]
        yield frame.with_columns(pl.Series(TIME, times_us + days_us))


def without_totals(frames: Frames, remarks: Remarks) -> Frames:
    """Leave out rows whose stated length takes in the rows before or after them."""

    def work(frame: pl.DataFrame, own: slice) -> pl.DataFrame:
        start, length = pl.col(TIME), pl.col("duration_s")
        end = start + length * dates.SECOND_US
        covers_next = (
            (end > start.shift(-2)) & (start <= start.shift(-1)) & (length >= 1.9 * length.shift(-1))
        )
        covers_last = (start <= start.shift(1)) & (end > start.shift(1)) & (length >= 1.9 * length.shift(1))
        is_total = frame.select((covers_next | covers_last).fill_null(False)).to_series()[own]
        remarks.add("summary", frame[LINE][own].filter(is_total))
        return frame[own].filter(~is_total)

    return with_neighbours(frames, work)


def without_strays(frames: Frames, step_us: int, remarks: Remarks) -> Frames:
    """Mend the few rows whose date leaps away while the rows around them run on."""

    def work(frame: pl.DataFrame, own: slice) -> pl.DataFrame:
        times_us = micros(frame)
        leaps = np.flatnonzero(np.abs(np.diff(times_us)) > max(DAY_US // 2, 4 * step_us)) + 1
        if not len(leaps):
            return frame[own]
        mended_us = times_us.copy()
        edges = [0, *leaps, len(times_us)]
        for start, end in itertools.pairwise(edges):
            if end - start <= _MAX_STRAY_ROWS:
                mended_us[start:end] = _fitted(mended_us, start, end, step_us)
        changed = np.flatnonzero((mended_us != times_us)[own]) + own.start
        if len(changed):
            remarks.add("stray", frame[LINE].gather(changed), dates.spell(times_us[changed[0]]))
        return frame.with_columns(pl.Series(TIME, mended_us))[own]

    return with_neighbours(frames, work)


def _fitted(times_us: Micros, start: int, end: int, step_us: int) -> Micros:
    """Where a run of rows belongs if its date is wrong; otherwise where it is."""
    run_us, rows = times_us[start:end], end - start
    if start and end < len(times_us):
        before_us, after_us = times_us[start - 1], times_us[end]
        if not 0 <= after_us - before_us <= (rows + 1.5) * step_us:
            return run_us
        moved_us = run_us - (run_us[0] - before_us) // DAY_US * DAY_US
        if moved_us[-1] <= after_us:
            return moved_us
        has_room = after_us - before_us >= (rows + 0.5) * step_us
        return before_us + step_us * np.arange(1, rows + 1) if has_room else run_us
    # At either end there is one neighbour. The time of day must run on, and too exactly to be chance.
    leap_us = run_us[0] - times_us[start - 1] if start else times_us[end] - run_us[-1]
    is_lone = rows == 1 and len(times_us) > 3 and (leap_us < 0 or step_us <= HOUR_US // 60)
    if not is_lone or leap_us % DAY_US > 1.5 * step_us:
        return run_us
    return run_us + (leap_us - leap_us % DAY_US) * (-1 if start else 1)


def _steps_back(steps_us: Micros, step_us: int) -> Micros:
    """The rows at which a clock was put back an hour."""
    if step_us > HOUR_US * 1.01:
        return np.array([], np.int64)
    steps_us = steps_us + HOUR_US
    return np.flatnonzero((steps_us <= min(2 * step_us, HOUR_US * 1.01)) & (steps_us > step_us / 2))


def _is_changeover_night(time_us: int) -> bool:
    """Nearly everywhere, clocks change between late on Saturday and early on Sunday."""
    hour_of_week = (time_us // HOUR_US + 3 * 24) % (7 * 24)  # 1970 began on a Thursday
    return bool(5 * 24 + 22 <= hour_of_week <= 6 * 24 + 4)


def _has_new_levels(frame: pl.DataFrame, row: int, step_us: int) -> bool:
    """Whether a row repeats an earlier stamp with other levels, as an overlapping export would not."""
    rows = frame.drop(LINE)
    earlier = rows[:row].filter(pl.col(TIME) == rows[TIME][row])
    return step_us <= HOUR_US // 4 and len(earlier) > 0 and rows.row(row) not in earlier.rows()


def on_wall_clock(frames: Frames, step_us: int, remarks: Remarks) -> Frames:
    """Keep both passes through a repeated hour in order, where the zone is not known."""
    previous_us, shift_us = None, 0
    for frame in frames:
        times_us = micros(frame)
        previous_us = times_us[0] - step_us if previous_us is None else previous_us
        steps_us = np.diff(times_us, prepend=previous_us)
        shifts = pl.lit(shift_us, pl.Int64)
        for row in _steps_back(steps_us, step_us) if steps_us.min() <= 0 else ():
            if _is_changeover_night(times_us[row]) or _has_new_levels(frame, int(row), step_us):
                shift_us += HOUR_US
                shifts = (
                    pl.when(pl.int_range(pl.len()) >= row).then(pl.lit(shift_us, pl.Int64)).otherwise(shifts)
                )
                remarks.add("back", [frame[LINE][int(row)]])
        for row in np.flatnonzero(steps_us == HOUR_US + step_us) if steps_us.max() > HOUR_US else ():
            if _is_changeover_night(times_us[row]):
                remarks.add("forward", [frame[LINE][int(row)]])
        previous_us = times_us[-1]
        yield frame.with_columns(pl.col(TIME) + shifts, shifts.alias(SHIFT))


def in_utc(frames: Frames, zone: tzinfo, step_us: int, remarks: Remarks, name: str) -> Frames:
    """Wall-clock stamps as instants. The order of the rows tells the two passes through an hour apart."""
    previous_us, passed = None, set()
    for frame in frames:
        times_us = micros(frame)
        previous_us = times_us[0] - step_us if previous_us is None else previous_us
        periods = clock.offsets(int(times_us.min()) - DAY_US, int(times_us.max()) + DAY_US, zone)
        offsets_us = np.full(len(frame), periods[0][1])
        for (_, old_us), (since_us, new_us) in itertools.pairwise(periods):
            low_us, high_us = sorted((since_us + old_us, since_us + new_us))
            inside = (times_us >= low_us) & (times_us < high_us)
            after = times_us >= high_us
            if new_us > old_us and (skipped := np.flatnonzero(inside & (times_us > low_us))).size:
                raise _skipped_time(frame, int(skipped[0]), remarks, name)
            if new_us < old_us and (inside.any() or since_us in passed):
                back = np.flatnonzero(
                    inside & (np.diff(times_us, prepend=previous_us) <= min(0, step_us - HOUR_US // 2))
                )
                if since_us in passed or len(back):
                    after = (np.arange(len(frame)) >= (0 if since_us in passed else back[0])) & (
                        times_us >= low_us
                    )
                    passed.add(since_us)
                elif after.any():
                    remarks.add("unchanged", [frame[LINE][int(after.argmax())]])
            offsets_us[after] = new_us
        previous_us = times_us[-1]
        yield frame.with_columns(pl.Series(TIME, times_us - offsets_us))


def _skipped_time(frame: pl.DataFrame, row: int, remarks: Remarks, name: str) -> InputError:
    return InputError(
        f"{name}, line {frame[LINE][row]}: {dates.spell(frame[TIME][row])} does not exist in "
        f"{remarks.options.timezone}, where the clocks went forward that night.",
        "The meter seems to keep one time all year. Give its offset, as in "
        f"{remarks.options.spell('timezone', '+01:00')}.",
    )


def in_order(frames: Frames, drop_twins: bool, remarks: Remarks, name: str) -> Frames:
    """Sort what is out of order, and count once the rows that overlapping exports repeat."""
    held, given_us = None, None
    for frame in frames:
        frame = frame if held is None else pl.concat([held, frame])
        steps_us = np.diff(micros(frame))
        if len(steps_us) and steps_us.min() <= 0:
            remarks.add("disorder", frame[LINE].gather(np.flatnonzero(steps_us < 0) + 1))
            frame = frame.sort(TIME, maintain_order=True)
            if drop_twins:
                is_first = frame.select(pl.struct(pl.exclude(LINE)).is_first_distinct()).to_series()
                remarks.add("twice", frame[LINE].filter(~is_first))
                frame = frame.filter(is_first)
        if given_us is not None and frame[TIME][0] < given_us:
            raise InputError(
                f"{name}, line {frame[LINE][0]}: the time goes far back, and the file is too large to sort.",
                "Split it there and give the parts together, or sort it by time.",
            )
        held = frame[-MARGIN_ROWS:]
        if len(frame) > MARGIN_ROWS:
            given_us = frame[TIME][-MARGIN_ROWS - 1]
            yield frame[:-MARGIN_ROWS]
    if held is not None:
        yield held
