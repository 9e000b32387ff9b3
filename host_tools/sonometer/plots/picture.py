"""All that a plot shows of one series, gathered in one pass, and the scales that several share."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sonometer.analysis import clock, sums
from sonometer.analysis.ahead import read_ahead
from sonometer.analysis.figures import Request, Summary
from sonometer.analysis.periods import Period
from sonometer.analysis.summary import Summariser
from sonometer.plots.timeline import Timeline
from sonometer.report import formats
from sonometer.series import Series, band_column
from sonometer_core import bands

COLOUR_MAP = "viridis"
BAND_COLOUR = "#c5d8ea"
BAND_EDGE_COLOUR = "#86abce"
GAP_COLOUR = "#dfe3e8"

Levels = NDArray[np.float64]  # NaN in a gap


@dataclass(frozen=True)
class Bins:
    """Equal stretches of time, and the share of each that was measured."""

    first_us: int
    step_us: int
    coverage: NDArray[np.float64]
    span_us: tuple[int, ...]  # from the first row to the end of the last

    @property
    def edges_us(self) -> NDArray[np.int64]:
        return self.first_us + self.step_us * np.arange(len(self.coverage) + 1)


@dataclass(frozen=True)
class History:
    bins: Bins
    mean_db: Levels
    lowest_db: Levels
    highest_db: Levels
    highest_name: str
    overload: NDArray[np.bool_]


@dataclass(frozen=True)
class Spectrogram:
    bins: Bins
    bands_hz: Sequence[float]
    levels_db: Levels  # a row for each band

    @property
    def labels(self) -> dict[float, str]:
        """The middle of each row that has room for a label, and the label."""
        few = len(self.bands_hz) < 12
        rows = enumerate(self.bands_hz)
        return {row + 0.5: formats.band(hz, "en") for row, hz in rows if few or hz in bands.OCTAVES_HZ}


@dataclass(frozen=True)
class HeatMap:
    days: Sequence[date]  # those that have data
    levels_db: Levels  # a row for each day, a column for each hour
    coverage: NDArray[np.float64]


@dataclass(frozen=True)
class Picture:
    summary: Summary
    zone: tzinfo | None  # None: times are a wall clock's, or elapsed
    elapsed: bool  # no row has a date, so time counts from the first
    history: History | None
    spectrogram: Spectrogram | None
    heat_map: HeatMap | None


def gather(series: Series, request: Request, most_bins: int, most_columns: int) -> Picture:
    """Read a series once. The history gets up to `most_bins`, and the spectrogram `most_columns`."""
    summariser = Summariser(series, dataclasses.replace(request, period=Period(clock.DAY_US)))
    highest = next((name for name in ("LASmax", "LAFmax") if name in series.levels), "LAeq")
    history = Timeline(sums.Quantities(["LAeq"], ["highest"], ["LAeq"], ["overload"]), most_bins)
    spectra = Timeline(sums.Quantities([band_column(hz) for hz in series.bands_hz]), most_columns)
    hours: list[pl.DataFrame] = []
    any_dated, elapsed_s = False, 0.0
    for batch in read_ahead(series):
        any_dated |= batch["start"].null_count() < batch.height
        if not any_dated and "elapsed_s" not in batch.columns:
            batch = batch.with_columns(
                elapsed_s=elapsed_s + batch["duration_s"].cum_sum() - batch["duration_s"]
            )
            elapsed_s += float(batch["duration_s"].sum())
        frame = _placed_in_time(summariser.add(batch), any_dated)
        if frame.is_empty():
            continue
        history.add(frame.with_columns(highest=pl.coalesce(highest, "LAeq")))
        if series.bands_hz:
            spectra.add(frame)
        if any_dated:
            hours.append(_sum_hours(frame, summariser.stamp_zone))
    return Picture(
        summariser.finish(),
        summariser.stamp_zone,
        not any_dated,
        _history(history, highest),
        _spectrogram(spectra, series.bands_hz),
        _heat_map(hours),
    )


def _placed_in_time(frame: pl.DataFrame, any_dated: bool) -> pl.DataFrame:
    if not any_dated and not frame.is_empty():
        start_us = (pl.col("elapsed_s") * clock.SECOND_US).round().cast(pl.Int64)
        frame = frame.with_columns(start=start_us.cast(pl.Datetime("us")))
    return frame.drop_nulls(["start", "duration_s"])


def _sum_hours(frame: pl.DataFrame, zone: tzinfo | None) -> pl.DataFrame:
    """Sums by the hour that the local clock shows."""
    edges_us = Period(clock.HOUR_US).edges(*sums.span_us(frame), zone)
    slots = sums.sum_slots(frame, edges_us, sums.Quantities(["LAeq"]))
    starts = slots["slot_us"].cast(frame.schema["start"])
    walls = clock.wall_clock(starts, zone) if zone else starts
    return slots.with_columns(day=walls.dt.date(), hour=walls.dt.hour())


def _levels(frame: pl.DataFrame, *columns: pl.Expr) -> Levels:
    levels_db = frame.select(columns).to_numpy().T.astype(np.float64)
    return np.where(np.isfinite(levels_db), levels_db, np.nan)


def _bins(timeline: Timeline, slots: pl.DataFrame) -> Bins:
    measured_s = slots.select(pl.max_horizontal("^seconds:L.*$").fill_null(0)).to_series().to_numpy()
    coverage = (measured_s * clock.SECOND_US / timeline.step_us).clip(0, 1)
    return Bins(slots["slot_us"][0], timeline.step_us, coverage, timeline.span_us)


def _history(timeline: Timeline, highest_name: str) -> History | None:
    if (slots := timeline.bins()) is None:
        return None
    mean_db, lowest_db, highest_db = _levels(
        slots, sums.mean("LAeq"), pl.col("min:LAeq"), pl.col("max:highest")
    )
    if np.isnan(mean_db).all():
        return None
    overload = slots["seconds:overload"].fill_null(0).to_numpy() > 0
    lowest_db, highest_db = (np.where(np.isnan(db), mean_db, db) for db in (lowest_db, highest_db))
    return History(_bins(timeline, slots), mean_db, lowest_db, highest_db, highest_name, overload)


def _spectrogram(timeline: Timeline, bands_hz: Sequence[float]) -> Spectrogram | None:
    if (slots := timeline.bins()) is None:
        return None
    levels_db = _levels(slots, *map(sums.mean, timeline.quantities.means))
    return None if np.isnan(levels_db).all() else Spectrogram(_bins(timeline, slots), bands_hz, levels_db)


def _heat_map(hours: list[pl.DataFrame]) -> HeatMap | None:
    if not hours:
        return None
    cells = pl.concat(hours).group_by("day", "hour").agg(sums.totals()).filter(pl.col("energy:LAeq") > 0)
    if cells.is_empty():
        return None
    days = cells["day"].unique().sort()
    places = days.search_sorted(cells["day"]).to_numpy(), cells["hour"].to_numpy()
    levels_db, coverage = np.full((len(days), 24), np.nan), np.zeros((len(days), 24))
    levels_db[places] = _levels(cells, sums.mean("LAeq"))[0]
    coverage[places] = (cells["seconds:LAeq"] / 3600).clip(0, 1).to_numpy()
    return HeatMap(days.to_list(), levels_db, coverage)


@dataclass(frozen=True)
class Scales:
    """The lowest and highest level of each kind of chart, the same for all nodes so that they compare."""

    history_db: tuple[int, int]
    heat_map_db: tuple[int, int]
    spectrogram_db: tuple[int, int]

    @classmethod
    def of(cls, pictures: Sequence[Picture]) -> "Scales":
        histories = [p.history for p in pictures if p.history]
        references = [p.summary.request.reference for p in pictures]
        marks_db = [np.array([reference.level_db]) for reference in references if reference]
        return cls(
            _range_db(
                [*(h.lowest_db - 2 for h in histories), *(h.highest_db + 2 for h in histories), *marks_db]
            ),
            _range_db(p.heat_map.levels_db for p in pictures if p.heat_map),
            # A few extreme cells should not take the colours from all the others.
            _range_db(
                np.nanpercentile(p.spectrogram.levels_db, [0.5, 99.8]) for p in pictures if p.spectrogram
            ),
        )


def _range_db(arrays: Iterable[Levels]) -> tuple[int, int]:
    levels_db = np.concatenate([array.ravel() for array in arrays] or [np.zeros(1)])
    low_db = 5 * math.floor(np.nanmin(levels_db) / 5)
    return low_db, max(low_db + 10, 5 * math.ceil(np.nanmax(levels_db) / 5))
