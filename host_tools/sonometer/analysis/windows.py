"""Choosing rows by time. A window includes its start and not its end; naive times are local."""

import dataclasses
from collections.abc import Iterator
from datetime import datetime, tzinfo

import polars as pl

from sonometer.analysis import clock
from sonometer.errors import InputError
from sonometer.series import Series

START_US = pl.col("start").dt.epoch("us")
END_US = START_US + (pl.col("duration_s").fill_null(0) * clock.SECOND_US).round().cast(pl.Int64)

ALWAYS_US = (-(2**62), 2**62)


def bounds_us(
    frame: pl.DataFrame, start: datetime | None, end: datetime | None, zone: tzinfo
) -> tuple[int, int]:
    """A window's ends as `START_US` counts time in a frame."""
    return (
        ALWAYS_US[0] if start is None else clock.to_us(clock.on_clock_of(frame, start, zone)),
        ALWAYS_US[1] if end is None else clock.to_us(clock.on_clock_of(frame, end, zone)),
    )


def touches(frame: pl.DataFrame, start: datetime | None, end: datetime | None, zone: tzinfo) -> pl.Series:
    """Which rows have any part inside a window. No undated row has."""
    start_us, end_us = bounds_us(frame, start, end, zone)
    inside = START_US.lt(end_us) & (END_US.gt(start_us) | START_US.ge(start_us)) & (start_us < end_us)
    return frame.select(inside.fill_null(False)).to_series()


def clip(frame: pl.DataFrame, start: datetime | None, end: datetime | None, zone: tzinfo) -> pl.DataFrame:
    """The rows inside a window. One that straddles an edge keeps its levels for its share of the time."""
    if start is None and end is None:
        return frame
    start_us, end_us = bounds_us(frame, start, end, zone)
    first_us, last_us = START_US.clip(lower_bound=start_us), END_US.clip(upper_bound=end_us)
    whole = (first_us == START_US) & (last_us == END_US)
    return frame.filter(touches(frame, start, end, zone)).with_columns(
        start=first_us.cast(frame.schema["start"]),
        duration_s=pl.when(whole).then("duration_s").otherwise((last_us - first_us) / clock.SECOND_US),
    )


def within(series: Series, start: datetime | None, end: datetime | None, zone: tzinfo) -> Series:
    """A series cut to a window, as `clip` cuts a frame."""
    if start is None and end is None:
        return series

    def batches() -> Iterator[pl.DataFrame]:
        for batch in dated_batches(series):
            if not (frame := clip(batch, start, end, zone)).is_empty():
                yield frame

    return dataclasses.replace(series, batches=batches)


def dated_batches(series: Series) -> Iterator[pl.DataFrame]:
    """The rows that have a date. The series' notes then say how many had none."""
    undated = 0
    for batch in series.batches():
        undated += batch["start"].null_count()
        yield batch.drop_nulls("start")
    note = f"Rows left out for want of a date: {undated:,}."
    if undated and note not in series.notes:
        series.notes.append(note)


def collect(series: Series, *, max_rows: int = 5_000_000) -> pl.DataFrame:
    """All rows in one frame, for stretches short enough to hold."""
    frames, rows = [], 0
    for frame in series.batches():
        rows += frame.height
        if rows > max_rows:
            raise InputError(
                f"{series.name} has more than {max_rows:,} rows.",
                "Choose a shorter time with a start and an end.",
            )
        frames.append(frame)
    return pl.concat(frames) if frames else _no_rows(series)


def _no_rows(series: Series) -> pl.DataFrame:
    floats = ["coverage", *series.mean_columns, *series.maximum_columns]
    return pl.DataFrame(
        schema={
            "start": pl.Datetime("us"),
            "duration_s": pl.Float64,
            **dict.fromkeys(floats, pl.Float32),
            "overload": pl.Boolean,
            "excluded": pl.Boolean,
            **({"setup": pl.UInt16} if series.setups else {}),
        }
    )
