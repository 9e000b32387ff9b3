"""Series made to order."""

from datetime import UTC, datetime, timedelta

import polars as pl

from sonometer.series import BROADBAND, Series, band_column
from sonometer_core import bands


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


def rows(start, levels_db, step_s=1.0, **columns):
    """A frame of rows that follow each other from `start`. A column is a list, or one value for all."""
    count = len(levels_db)
    stamps = [start and start + timedelta(seconds=i * step_s) for i in range(count)]
    zone = "UTC" if start is None or start.tzinfo else None
    values = {"duration_s": step_s, "coverage": 1.0, "LAeq": list(levels_db), **columns}
    values = {"overload": False, "excluded": False, **values}
    types = {"duration_s": pl.Float64, "overload": pl.Boolean, "excluded": pl.Boolean, "setup": pl.UInt16}
    types |= {"boot": pl.UInt32, "uptime_s": pl.Float64}
    return pl.DataFrame(
        [pl.Series("start", stamps, pl.Datetime("us", zone))]
        + [
            pl.Series(
                name, value if isinstance(value, list) else [value] * count, types.get(name, pl.Float32)
            )
            for name, value in values.items()
        ]
    )


def band_columns(levels_db, bandwidth="octave"):
    return dict(zip(map(band_column, bands.MEASURED_HZ[bandwidth]), levels_db, strict=True))


def series(*frames, name="hall", **fields):
    """A series whose batches are these frames, with the levels and bands that they hold."""
    columns = frames[0].columns
    bands_hz = tuple(hz for hz in bands.THIRDS_HZ if band_column(hz) in columns)
    bandwidth = "octave" if set(bands_hz) <= set(bands.OCTAVES_HZ) else "third"
    return Series(
        name,
        lambda: iter(frames),
        levels=tuple(level for level in BROADBAND if level in columns),
        bands_hz=bands_hz,
        bandwidth=bandwidth if bands_hz else None,
        **fields,
    )
