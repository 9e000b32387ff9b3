"""From the rows of a point to its descriptors (§7.5), without the rows that the standard discards."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import polars as pl

from sonometer.analysis import clock, reduce, windows
from sonometer.rooms import _events
from sonometer.rooms._measurement import Measurement
from sonometer.rooms.results import History, Levels, Span
from sonometer.series import Series, band_column
from sonometer_core import bands, decibels, nc, procedure
from sonometer_core.uncertainty import Spread

_OFFSET_S = (windows.START_US - windows.START_US.min()) / clock.SECOND_US


def reduce_rows(
    blank: Measurement, series: Series, rows: pl.DataFrame, marks: Sequence[tuple[pl.Series, str]]
) -> Measurement:
    """Fill in a measurement from the rows in its window. `marks` are the user's exclusions and reasons."""
    columns = [*dict.fromkeys(["LAeq", *series.levels]), *map(band_column, series.bands_hz)]
    rows = rows.with_columns(pl.when(pl.col(name).is_finite()).then(name) for name in columns)
    marked = np.zeros(rows.height, dtype=bool)
    for mark, _ in marks:
        marked |= mark.to_numpy()
    flagged = rows["excluded"].fill_null(False).to_numpy() & ~marked
    overloaded = rows["overload"].fill_null(False).to_numpy() & ~marked & ~flagged
    has_level = rows["LAeq"].is_not_null().to_numpy() | ("LAeq" not in series.levels)
    history = _history(rows, series, has_level & ~(marked | flagged | overloaded))

    dropped = [span for mark, why in marks for span in _spans(history, mark.to_numpy(), "excluded", why)]
    dropped += _spans(history, flagged, "flagged") + _spans(history, overloaded, "overload")

    used = rows.filter(pl.Series(history.used))
    with_tails_db = reduce.maximum(used)
    maxima_db = _events.without_tails(history)
    if maxima_db is not None:
        used = used.with_columns(LASmax=pl.Series(maxima_db[history.used]).fill_nan(None))
    is_timed = rows["whole_s"].fill_null(0).sum() > 0
    duration_s = float(used.select(reduce.MEASURED_S.sum()).item())
    levels = _levels(used, series, duration_s)
    return dataclasses.replace(
        blank,
        levels=levels,
        duration_s=duration_s if is_timed else None,
        interval_s=rows.select(pl.col("whole_s").median()).item() if is_timed else None,
        history=history if rows.height > 1 else None,
        dropped=tuple(sorted(dropped, key=lambda span: span.start_s)),
        suggested=_events.suggest(dataclasses.replace(history, LASmax=maxima_db)),
        spreads=_spreads(used, series, levels),
        tail_db=with_tails_db if _differ(with_tails_db, levels.LASmax) else None,
    )


def _differ(one_db: float | None, other_db: float | None) -> bool:
    return (
        one_db is not None and other_db is not None and decibels.tenths(one_db) != decibels.tenths(other_db)
    )


def _history(rows: pl.DataFrame, series: Series, used: _events.Flags) -> History:
    def column(values: pl.Expr) -> _events.Floats:
        return rows.select(values.cast(pl.Float64)).to_series().to_numpy()

    return History(
        offset_s=column(_OFFSET_S),
        duration_s=column(pl.col("duration_s").fill_null(0)),
        LAeq=column(pl.col("LAeq")),
        LASmax=column(pl.col("LASmax")) if "LASmax" in series.levels else None,
        used=used,
    )


def _spans(
    history: History, flags: _events.Flags, kind: Literal["excluded", "overload", "flagged"], reason: str = ""
) -> list[Span]:
    found = [_events.bounds(history, first, stop) for first, stop in _events.runs(flags)]
    return [Span(start_s=a, end_s=b, kind=kind, reason=reason, level_db=db) for a, b, db in found]


def _levels(used: pl.DataFrame, series: Series, duration_s: float) -> Levels:
    def is_whole(column: str) -> bool:
        """A column that is empty for much of a point, as where two logs barely overlap, does not count."""
        measured_s = reduce.measured_s(used, column)
        return measured_s >= 0.9 * duration_s or procedure.is_long_enough(measured_s)

    bands_db = reduce.spectrum(used, [hz for hz in series.bands_hz if is_whole(band_column(hz))])
    return Levels(
        LAeq=reduce.energy_mean(used),
        LASmax=reduce.maximum(used) if is_whole("LASmax") else None,
        LCeq=reduce.energy_mean(used, "LCeq"),
        octaves_db=reduce.octaves(bands_db, series.bandwidth),
        thirds_db=bands_db if series.bandwidth == "third" else {},
    )


def _spreads(used: pl.DataFrame, series: Series, levels: Levels) -> Mapping[str | float, Spread]:
    """The scatter of the one-second values of LAeq and of each octave. Longer rows count as they are."""
    wanted: dict[str | float, pl.Expr] = {"LAeq": pl.col("LAeq")}
    for hz in nc.BANDS_HZ:
        if hz in levels.octaves_db:
            parts_hz = bands.thirds_of(hz) if series.bandwidth == "third" else (hz,)
            energies = [reduce.energy(band_column(part_hz)) for part_hz in parts_hz]
            wanted[hz] = reduce.level(pl.sum_horizontal(energies, ignore_nulls=False))
    values = used.select(
        "start",
        "duration_s",
        "coverage",
        "whole_s",
        *(level.alias(str(name)) for name, level in wanted.items()),
    )
    if (values.select(pl.col("whole_s").median()).item() or 1) < 0.75:
        seconds = values.group_by(second=(_OFFSET_S + 1e-3).floor())
        values = seconds.agg(reduce.mean_level(str(name)) for name in wanted)
    spreads = {}
    for name in wanted:
        levels_db = values[str(name)].drop_nulls().cast(pl.Float64).to_numpy()
        if len(levels_db) > 1:
            spreads[name] = Spread(
                len(levels_db), float(levels_db.mean()), float(levels_db.var()) * len(levels_db)
            )
    return spreads
