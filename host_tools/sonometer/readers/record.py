"""A log that has been understood, and how it becomes a series."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from sonometer.readers.dates import SECOND_US
from sonometer.readers.options import SourceOptions
from sonometer.readers.rows import TIME
from sonometer.readers.timeline import SHIFT
from sonometer.series import BROADBAND, Bandwidth, Instrument, Series, band_column
from sonometer_core import weighting

_MAX_NOTES = 30


class Extent(NamedTuple):
    """Where a log lies in time, on its own clock."""

    start_us: int
    end_us: int
    row_us: int
    rows: int


@dataclass(frozen=True, eq=False)
class Log:
    """Rows in true order, with TIME for their starts and with their bands still weighted as in the file."""

    name: str
    source: str  # the file, for messages
    frames: Callable[[], Iterator[pl.DataFrame]]
    levels: tuple[str, ...]
    bands_hz: tuple[float, ...]
    bandwidth: Bandwidth | None
    band_weighting: str | None
    is_dated: bool
    timezone: str | None  # where it is known, TIME is in UTC
    instrument: Instrument
    place: str | None = None
    notes: list[str] = field(default_factory=list)
    parts: tuple["Log", ...] = ()  # the logs that were joined or chained to make this one

    @property
    def columns(self) -> list[str]:
        return [*(name for name in BROADBAND if name in self.levels), *map(band_column, self.bands_hz)]

    @functools.cached_property
    def extent(self) -> Extent:
        """This takes a pass, and is needed only where several logs are given."""
        start_us = end_us = row_us = rows = 0
        for frame in self.frames():
            lengths_us = (frame["duration_s"].fill_null(0) * SECOND_US).round().cast(pl.Int64)
            walls_us = frame[TIME] - frame.get_column(SHIFT, default=pl.Series([0]))
            if not rows:
                start_us, row_us = walls_us[0], lengths_us.sort()[len(frame) // 2]
            end_us, rows = walls_us[-1] + lengths_us[-1], rows + len(frame)
        return Extent(start_us, end_us, row_us, rows)

    def all_notes(self) -> list[str]:
        """Its own notes and its parts', each once, and with the file named where it is not true of all."""
        sources: dict[str, list[str]] = {}
        for part in self.parts:
            for note in part.all_notes():
                sources.setdefault(note, []).append(part.source)
        shared = [
            note if len(names) == len(self.parts) else f"{listed(names)}: {note}"
            for note, names in sources.items()
        ]
        if len(shared) > _MAX_NOTES:
            more = f"{len(shared) - _MAX_NOTES} more notes are not shown. Read a file alone to see its own."
            shared[_MAX_NOTES:] = [more]
        return self.notes + shared


def listed(names: list[str]) -> str:
    """Names in a sentence, cut short if they are many."""
    if len(names) > 3:
        return f"{names[0]} and {len(names) - 1} more"
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def to_series(log: Log, options: SourceOptions) -> Series:
    """The series that a log stands for."""
    notes: list[str] = []
    curve = _band_weighting(log, options, notes)
    removed_db = {
        band_column(hz): 0 if curve == "Z" else weighting.band_weighting_db(hz, curve) for hz in log.bands_hz
    }
    notes[:0] = log.all_notes()

    def batches() -> Iterator[pl.DataFrame]:
        for frame in log.frames():
            wall_us = pl.col(TIME) - pl.col(SHIFT) if SHIFT in frame.columns else pl.col(TIME)
            start = wall_us if log.is_dated else pl.lit(None, pl.Int64)
            coverage = pl.col("coverage") if "coverage" in frame.columns else pl.lit(1)
            yield frame.select(
                start.cast(pl.Datetime("us", "UTC" if log.timezone else None)).alias("start"),
                "duration_s",
                coverage.cast(pl.Float32).alias("coverage"),
                *([] if "LAeq" in log.levels else [pl.lit(None, pl.Float32).alias("LAeq")]),
                *(pl.col(name) - removed_db[name] if removed_db.get(name) else name for name in log.columns),
                "overload",
                "excluded",
            )
        notes.extend([note for note in log.all_notes() if note not in notes])

    return Series(
        name=log.name,
        batches=batches,
        levels=tuple(name for name in BROADBAND if name in log.levels),
        bands_hz=log.bands_hz,
        bandwidth=log.bandwidth,
        timezone=log.timezone,
        instrument=log.instrument,
        notes=notes,
    )


def _band_weighting(log: Log, options: SourceOptions, notes: list[str]) -> str:
    """The weighting that the bands were logged with: as stated, as the LAeq shows, or else none."""
    if not log.bands_hz:
        return "Z"
    if log.band_weighting:
        if log.band_weighting != "Z":
            notes.append(
                f"The bands were logged {log.band_weighting}-weighted, and the weighting was taken off."
            )
        return log.band_weighting
    if "LAeq" in log.levels and min(log.bands_hz) <= 125 and max(log.bands_hz) >= 4000:
        rows = next(log.frames()).head(1000)
        as_unweighted_db, as_weighted_db = (_misfit_db(rows, log.bands_hz, weigh) for weigh in (True, False))
        if as_weighted_db < 0.5 and as_unweighted_db > as_weighted_db + 1:
            notes.append(
                "The bands add up to the LAeq as they stand, so they were taken as A-weighted and the "
                "weighting "
                f"was taken off. If not, give {options.spell('band_weighting', 'Z')}."
            )
            return "A"
    flag = options.spell("band_weighting", "A")
    notes.append(f"The bands state no weighting, and were taken as unweighted. If they are not, give {flag}.")
    return "Z"


def _misfit_db(rows: pl.DataFrame, bands_hz: tuple[float, ...], weigh: bool) -> float:
    """How far the sum of the bands typically lies from the LAeq of the same row."""
    energies = (
        10 ** ((pl.col(band_column(hz)) + (weighting.band_weighting_db(hz) if weigh else 0)) / 10)
        for hz in bands_hz
    )
    misfit_db = rows.select((10 * pl.sum_horizontal(energies).log10() - pl.col("LAeq")).abs().median()).item()
    return float("inf") if misfit_db is None else misfit_db
