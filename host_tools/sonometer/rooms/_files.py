"""Taking a point out of an archive, a recording or a meter's log."""

import dataclasses
import datetime as dt
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from sonometer import audio, sources
from sonometer.analysis import clock, reduce, windows
from sonometer.errors import InputError
from sonometer.readers.options import SourceOptions
from sonometer.rooms import _rows
from sonometer.rooms._measurement import Measurement
from sonometer.rooms._timeline import Timeline, extent
from sonometer.rooms.room import Point
from sonometer.series import Instrument, Series

MAX_ROWS = 1_000_000

# A row's levels are those of all of it, so one that reaches further than this out of a window is left out.
MAX_OVERHANG_S = 1.0

_FFT_FROM_S = 2


class Files:
    """Reads the points of one room, opening each source once."""

    def __init__(self, day: dt.date | None) -> None:
        self._day = day
        self._opened: dict[tuple[tuple[Path, ...], SourceOptions], Series] = {}

    def measure(self, point: Point, key: str) -> Measurement:
        """Everything that the files of a point say within its window."""
        series = self._open(point, key)
        timeline = Timeline(series, point, key, self._day)
        start, end = timeline.window()
        series = timeline.series
        if series.instrument.is_node and timeline.is_dated and (start or end):
            # A node that logged octaves on one day and thirds on another has thirds only in such a window.
            series = sources.open_source(point.file, point.options, start=start, end=end)
        rows, straddling_s, undated = _inside(series, timeline, start, end, key)

        measured = extent(rows)
        stretches = [(timeline.stretch(exclusion, measured), exclusion.reason) for exclusion in point.exclude]
        marks = [(windows.touches(rows, *stretch, timeline.zone), reason) for stretch, reason in stretches]
        found = _rows.reduce_rows(Measurement(point=point, key=key), series, rows, marks)
        is_recording = _is_recording(point)
        return dataclasses.replace(
            found,
            kind="node" if series.instrument.is_node else "recording" if is_recording else "log",
            start=timeline.local(measured[0]) if timeline.is_dated else None,
            end=timeline.local(measured[1]) if timeline.is_dated else None,
            into_file_s=0.0 if timeline.is_dated else clock.to_us(measured[0]) / clock.SECOND_US,
            source=_instrument(series, rows),
            calibrations=series.calibrations,
            fft_tones=_fft_tones(point, rows, found) if is_recording else (),
            straddling_s=straddling_s,
            guessed_zone=clock.zone_name(timeline.zone) if timeline.guessed_zone else "",
            notes=(*series.notes, *([f"{undated} rows without a date are left out."] if undated else [])),
        )

    def _open(self, point: Point, key: str) -> Series:
        identity = (point.file, point.options)
        if identity not in self._opened:
            try:
                series = sources.open_source(point.file, point.options)
                if _is_recording(point):  # filtering it is the slow part, and its rows are few
                    frames = list(series.batches())
                    series = dataclasses.replace(series, batches=lambda: iter(frames))
            except InputError as error:
                raise InputError(f"{key}.file: {error.cause}", error.remedy) from None
            self._opened[identity] = series
        return self._opened[identity]


def _is_recording(point: Point) -> bool:
    return len(point.file) == 1 and point.file[0].is_file() and audio.is_recording(point.file[0])


def _inside(
    series: Series, timeline: Timeline, start: dt.datetime | None, end: dt.datetime | None, key: str
) -> tuple[pl.DataFrame, float, int]:
    """The rows of a window, the seconds of it that are lost to long rows, and how many rows have no date."""
    undated = 0

    def batches() -> Iterator[pl.DataFrame]:
        nonlocal undated
        for frame in series.batches():
            undated += frame["start"].null_count()
            whole = frame.drop_nulls("start").with_columns(whole_s="duration_s")
            yield windows.clip(whole, start, end, timeline.zone)

    rows = windows.collect(
        dataclasses.replace(series, name=f"{key}.file", batches=batches), max_rows=MAX_ROWS
    )
    if rows.is_empty():
        first, last = (timeline.spell(stamp) for stamp in timeline.extent)
        raise InputError(
            f"{key}.file has nothing between the point's start and end.",
            f"The file runs from {first} to {last}. Check the times, and their zone.",
        )
    rows = _without_twins(rows)
    straddles = (pl.col("whole_s") - pl.col("duration_s") > MAX_OVERHANG_S).fill_null(False)
    kept = rows.filter(~straddles)
    if kept.is_empty():
        raise InputError(
            f"{key}.file has rows of {rows['whole_s'][0]:g} s there, and none lies within the point.",
            "Widen start and end to whole rows. A node keeps only minutes once its seconds are overwritten.",
        )
    return kept, reduce.measured_s(rows.filter(straddles)), 0 if start or end else undated


def _without_twins(rows: pl.DataFrame) -> pl.DataFrame:
    """Where a node's clock was set back, keep a point measurement and not other records with its times."""
    if not {"point", "boot", "uptime_s"} <= set(rows.columns):
        return rows
    order = pl.struct("point", "boot", "uptime_s").rank("ordinal")
    ranked = rows.with_columns(_order=order)
    wanted = ~pl.col("point").any() | (pl.col("_order") == pl.col("_order").max())
    return ranked.filter(wanted.over("start").fill_null(True)).drop("_order")


def _instrument(series: Series, rows: pl.DataFrame) -> Instrument:
    """The instrument as it was set up for most of the rows."""
    if not series.setups or "setup" not in rows.columns:
        return series.instrument
    then: Instrument = series.setups[rows["setup"].mode().sort()[0]]
    if then.floor_is_measured:
        return then
    # A floor that was measured afterwards still holds, if microphone and gain were the same.
    same = (s for s in series.setups if (s.microphone, s.calibration) == (then.microphone, then.calibration))
    return next((setup for setup in same if setup.floor_is_measured), then)


def _fft_tones(point: Point, rows: pl.DataFrame, found: Measurement) -> tuple[tuple[float, float], ...]:
    if found.history is None or (found.duration_s or 0) < _FFT_FROM_S:
        return ()
    used = rows.filter(pl.Series(found.history.used)).select("elapsed_s", "whole_s")
    tones = audio.find_tones(
        point.file[0],
        spans_s=[(from_s, from_s + length_s) for from_s, length_s in used.rows()],
        full_scale_db=point.options.full_scale_db,
        channel=point.options.channel,
    )
    return tuple((tone.band_hz, tone.frequency_hz) for tone in tones)
