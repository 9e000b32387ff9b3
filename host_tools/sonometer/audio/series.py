"""A recording as a series of one-second rows."""

import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from sonometer.audio.engine import measurable_hz
from sonometer.audio.measurement import Measurement, required_full_scale
from sonometer.audio.reading import DESCRIPTORS
from sonometer.audio.recording import Recording, open_recording
from sonometer.series import Bandwidth, Instrument, Series, band_column

_BATCH_ROWS = 3600
_XL2 = "NTi Audio XL2"


def recording_series(
    path: Path, *, full_scale_db: float | None = None, channel: int | None = None, bands: Bandwidth = "third"
) -> Series:
    """The sound levels of each second. Without `full_scale_db` the file must state its own.

    The column `elapsed_s` counts from the first sample, and `start` is null unless the file has a date.
    Seconds of digital silence have no levels, and are marked as excluded.
    """
    recording = open_recording(path, channel)
    used_db = required_full_scale(recording, full_scale_db)
    if full_scale_db is None:
        recording.note(f"The full-scale level, {used_db:g} dB, is the file's own.")
    return series_of(Measurement(recording, used_db, bands))


def series_of(measurement: Measurement) -> Series:
    """The series of a measurement, which is made when the rows are first read, and only once."""
    recording = measurement.recording
    rows = _Rows(measurement)
    zone = recording.start.isoformat(timespec="seconds")[19:] if recording.start else ""
    return Series(
        name=recording.path.stem,
        batches=rows.batches,
        levels=DESCRIPTORS,
        bands_hz=rows.bands_hz,
        bandwidth="octave" if measurement.bands == "octave" else "third",
        timezone=zone or None,
        instrument=_instrument(recording),
        notes=recording.notes,
    )


def _instrument(recording: Recording) -> Instrument:
    if recording.recorder.startswith(_XL2):
        return Instrument(make="NTi Audio", model="XL2", serial=recording.recorder.removeprefix(_XL2).strip())
    return Instrument()


class _Rows:
    """The rows, kept in a scratch file so that memory does not grow with the recording's length."""

    def __init__(self, measurement: Measurement) -> None:
        self._measurement = measurement
        self.bands_hz = measurable_hz(measurement.bands, measurement.recording.rate_hz)
        self._levels = [*DESCRIPTORS, *map(band_column, self.bands_hz)]
        self._columns = ["elapsed_s", "samples", "overload", "silent", *self._levels]
        self._scratch: IO[bytes] | None = None

    def batches(self) -> Iterator[pl.DataFrame]:
        scratch = self._scratch = self._scratch or self._measure()
        batch_bytes = 8 * len(self._columns) * _BATCH_ROWS
        for position in range(0, scratch.seek(0, os.SEEK_END), batch_bytes):
            scratch.seek(position)
            table = np.frombuffer(scratch.read(batch_bytes)).reshape(-1, len(self._columns))
            yield self._typed(pl.DataFrame(table, schema=self._columns, orient="row"))

    def _measure(self) -> IO[bytes]:
        with ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryFile())
            for second, (reading, silent) in enumerate(self._measurement.seconds()):
                levels_db = [*reading.levels().values(), *reading.bands.values()]
                scratch.write(
                    np.array([second, reading.samples, reading.overload, silent, *levels_db]).tobytes()
                )
            weakref.finalize(self, stack.pop_all().close)
        return scratch

    def _typed(self, numbers: pl.DataFrame) -> pl.DataFrame:
        recording = self._measurement.recording
        silent = pl.col("silent") > 0
        return numbers.select(
            _start(recording.start).alias("start"),
            (pl.col("samples") / recording.rate_hz).alias("duration_s"),
            pl.lit(1, pl.Float32).alias("coverage"),
            *(
                pl.when(pl.col(name).is_finite() & ~silent).then(name).cast(pl.Float32)
                for name in self._levels
            ),
            pl.col("overload") > 0,
            silent.alias("excluded"),
            "elapsed_s",
        )


def _start(first: datetime | None) -> pl.Expr:
    if first is None:
        return pl.lit(None, pl.Datetime("us"))
    elapsed = pl.duration(seconds=pl.col("elapsed_s").cast(pl.Int64), time_unit="us")
    return pl.lit(first.astimezone(UTC) if first.tzinfo else first) + elapsed
