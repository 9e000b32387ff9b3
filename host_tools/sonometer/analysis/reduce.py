"""Energy means and maxima over the frames of a series.

A row weighs what was measured of it, and a null level weighs nothing, so a gap is never averaged as silence.
Flags are the caller's business: drop excluded rows first.
"""

import math
from collections.abc import Iterable, Mapping

import polars as pl

from sonometer.series import Bandwidth, band_column
from sonometer_core import bands

NEPERS_PER_DB = math.log(10) / 10

MEASURED_S = (pl.col("duration_s") * pl.col("coverage")).fill_null(0)


def energy(column: str) -> pl.Expr:
    """10^(L/10) of a column, in doubles so that a month of rows sums without loss."""
    return (pl.col(column).cast(pl.Float64) * NEPERS_PER_DB).exp()


def level(energies: pl.Expr) -> pl.Expr:
    """The inverse of `energy`."""
    return energies.log10() * 10


def mean_level(column: str) -> pl.Expr:
    """The energy mean of a column. Where no row has a duration, as in a bare spectrum, each counts once."""
    weight_s = _seconds_with(column)
    timed = (energy(column) * MEASURED_S).sum() / weight_s
    untimed = energy(column).filter(pl.col("duration_s").fill_null(0) == 0).mean()
    return level(pl.when(weight_s > 0).then(timed).otherwise(untimed)).alias(column)


def _seconds_with(column: str) -> pl.Expr:
    return MEASURED_S.filter(pl.col(column).is_not_null()).sum()


def _value(frame: pl.DataFrame, column: str, reduction: pl.Expr) -> float | None:
    value = frame.select(reduction).item() if column in frame.columns else None
    return None if value is None else float(value)


def measured_s(frame: pl.DataFrame, column: str = "LAeq") -> float:
    """The seconds in which a column was measured."""
    return _value(frame, column, _seconds_with(column)) or 0.0


def energy_mean(frame: pl.DataFrame, column: str = "LAeq") -> float | None:
    """A column's equivalent level, or None if it was never measured."""
    return _value(frame, column, mean_level(column))


def maximum(frame: pl.DataFrame, column: str = "LASmax") -> float | None:
    """A column's highest level, or None if it was never measured."""
    level_db = _value(frame, column, pl.col(column).max())
    # Single precision holds 40.05 as 40.049999, which would round to the wrong tenth.
    return None if level_db is None else round(level_db, 4)


def spectrum(frame: pl.DataFrame, bands_hz: Iterable[float]) -> dict[float, float]:
    """The equivalent level of each band that was measured."""
    means_db = {hz: energy_mean(frame, band_column(hz)) for hz in bands_hz}
    return {hz: level_db for hz, level_db in means_db.items() if level_db is not None}


def octaves(bands_db: Mapping[float, float], bandwidth: Bandwidth | None) -> dict[float, float]:
    """A spectrum in octaves, whichever bands it was measured in."""
    return bands.octaves_from_thirds(bands_db) if bandwidth == "third" else dict(bands_db)
