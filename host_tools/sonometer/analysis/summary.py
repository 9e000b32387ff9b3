"""Summarising a series in one pass, in memory that grows with the periods and not with the rows."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import tzinfo

import numpy as np
import polars as pl

from sonometer.analysis import cautions, clock, reduce, sums, windows
from sonometer.analysis.ahead import read_ahead
from sonometer.analysis.distribution import Distribution
from sonometer.analysis.events import LoudestEvents
from sonometer.analysis.figures import PERCENTS, Figures, Request, Summary
from sonometer.analysis.periods import DAY, EVENING, NIGHT, Times, distinct, too_many_periods
from sonometer.series import Instrument, Series, band_column
from sonometer_core import floor, nc, statistics, tones

MOST_PERIODS = 50_000

_PARTS = (DAY, EVENING, NIGHT)
_NOWHERE = np.iinfo(np.int64).min  # the period and the part of a row that has none


def summarise(series: Series, request: Request | None = None) -> Summary:
    """The figures of a whole series, and of each period if the request names one."""
    summariser = Summariser(series, request or Request())
    for batch in read_ahead(series):
        summariser.add(batch)
    return summariser.finish()


class Summariser:
    """Takes a series' batches in order, so that one pass can feed a plot as well."""

    def __init__(self, series: Series, request: Request) -> None:
        self.series, self.request = series, request
        self.zone = clock.local_zone(series, request.timezone)
        self.stamp_zone: tzinfo | None = None  # `zone`, once the stamps turn out to be instants
        self._floors_db = [_floor_db(setup) for setup in series.setups or [series.instrument]]
        self._quantities = sums.Quantities(
            series.mean_columns, series.maximum_columns, flags=("overload", "near_floor")
        )
        self._sums: list[pl.DataFrame] = []
        self._whole = Distribution()
        self._by_period: defaultdict[int, Distribution] = defaultdict(Distribution)
        self._events = LoudestEvents(series, request.events, self.zone)
        self._seen = cautions.Seen()
        self._span_us: tuple[int, int] | None = None
        self._window_us = windows.ALWAYS_US

    def add(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Count a batch, and hand back those of its rows that counted."""
        self._seen.count_undated(batch)
        frame = windows.clip(batch, self.request.start, self.request.end, self.zone)
        self._extend_span(sums.dated(frame))
        self._seen.count_flags(frame)
        frame = sums.usable(frame.filter(~pl.col("overload")) if self.request.drop_overloaded else frame)
        if frame.is_empty():
            return frame
        self._seen.count_usable(frame)
        self._events.add(frame)
        self._whole.add(frame["LAeq"].to_numpy(), sums.weights_s(frame))
        flagged = frame.with_columns(near_floor=self._near_floor())
        if frame["start"].has_nulls():
            self._add_undated(flagged.filter(pl.col("start").is_null()))
        if not (dated := sums.dated(flagged)).is_empty():
            self._add_dated(dated)
        return frame

    def _extend_span(self, dated: pl.DataFrame) -> None:
        if dated.is_empty():
            return
        self.stamp_zone = self.zone if clock.is_utc(dated) else None
        self._window_us = windows.bounds_us(dated, self.request.start, self.request.end, self.zone)
        times_us = [*sums.span_us(dated), *(self._span_us or ())]
        self._span_us = first_us, last_us = min(times_us), max(times_us)
        if self.request.period and (last_us - first_us) // self.request.period.length_us > MOST_PERIODS:
            raise too_many_periods(first_us, last_us)

    def _near_floor(self) -> pl.Expr:
        """`floor.is_near` for every row, each against the floor that was in force."""
        useful_db = [
            None if db is None else round(db, 1) + floor.USEFUL_FROM_DB - 0.05 for db in self._floors_db
        ]
        if len(set(useful_db)) == 1:
            return pl.col("LAeq") < pl.lit(useful_db[0], pl.Float32)
        return pl.col("LAeq") < pl.lit(pl.Series(useful_db, dtype=pl.Float32)).gather(pl.col("setup"))

    def _add_undated(self, frame: pl.DataFrame) -> None:
        slots = sums.sum_runs(frame, np.zeros(frame.height, np.int64), self._quantities)
        self._sums.append(slots.with_columns(period_us=np.array([_NOWHERE]), part=np.array([_NOWHERE])))

    def _add_dated(self, frame: pl.DataFrame) -> None:
        span_us, period = sums.span_us(frame), self.request.period
        part_edges_us, parts = self.request.day_parts.edges(*span_us, self.stamp_zone)
        period_edges_us = period.edges(*span_us, self.stamp_zone) if period else np.array([_NOWHERE])
        pieces, slots_us = sums.split(frame, distinct(np.r_[part_edges_us, period_edges_us]))
        slots = sums.sum_runs(pieces, slots_us, self._quantities)
        starts_us = slots["slot_us"].to_numpy()
        periods_us = period_edges_us[np.searchsorted(period_edges_us, starts_us, side="right") - 1]
        part = parts[np.searchsorted(part_edges_us, starts_us, side="right") - 1]
        self._sums.append(slots.with_columns(period_us=periods_us, part=part))
        if period:
            self._distribute(pieces, sums.run_starts(slots_us), periods_us)

    def _distribute(self, pieces: pl.DataFrame, run_starts: Times, periods_us: Times) -> None:
        levels_db, weights_s = pieces["LAeq"].to_numpy(), sums.weights_s(pieces)
        runs = itertools.pairwise([*run_starts.tolist(), pieces.height])
        for period_us, (first, end) in zip(periods_us.tolist(), runs, strict=True):
            self._by_period[period_us].add(levels_db[first:end], weights_s[first:end])

    def finish(self) -> Summary:
        """The summary of all that was added."""
        slots = pl.concat(self._sums) if self._sums else None
        whole = self._levels(slots.with_columns(period_us=0))[0] if slots is not None else {}
        total = self._figures(whole, self._whole, self._whole_span_us())
        return Summary(
            name=self.series.name,
            request=self.request,
            timezone=clock.zone_name(self.stamp_zone) if self.stamp_zone else None,
            bandwidth=self.series.bandwidth,
            total=total,
            periods=self._periods(self._levels(slots) if slots is not None else {}),
            events=self._events.finish(),
            percentiles_of=self._seen.percentiles_of() if total.percentiles_db else None,
            rows=self._seen.rows,
            excluded_s=self._seen.excluded_s,
            undated_s=self._seen.undated_s,
            floor_db=self._floors_db[-1],
            notes=[
                *self.series.notes,
                *cautions.about(total, self._seen, self.series, self.request, self._floors_db),
            ],
        )

    def _levels(self, slots: pl.DataFrame) -> dict[int, dict[str, float]]:
        """The measured values of each period, by name."""
        by_part = [
            pl.col(f"{kind}:LAeq").filter(pl.col("part") == part).sum().alias(f"{kind}:part{part}")
            for part in _PARTS
            for kind in ("energy", "seconds")
        ]
        slots = slots.with_columns(measured_s=sums.measured(self._quantities))
        added = slots.group_by("period_us").agg(
            *sums.totals(),
            *by_part,
            pl.col("measured_s").sum(),
            dated_s=pl.col("measured_s").filter(pl.col("part") != _NOWHERE).sum(),
        )
        levels = added.select(
            *("period_us", "measured_s", "dated_s", "^seconds:(part.|overload|near_floor)$"),
            *map(sums.mean, [*self._quantities.means, *(f"part{part}" for part in _PARTS)]),
            *(pl.col(f"max:{name}").alias(name) for name in self._quantities.maxima),
        )
        return {
            row["period_us"]: {name: v for name, v in row.items() if v is not None and math.isfinite(v)}
            for row in levels.iter_rows(named=True)
        }

    def _whole_span_us(self) -> tuple[int, int] | None:
        """From the first row to the last, or the time that was asked for."""
        if self._span_us is None:
            return None
        first_us = self._window_us[0] if self.request.start else self._span_us[0]
        return first_us, self._window_us[1] if self.request.end else self._span_us[1]

    def _periods(self, levels: Mapping[int, Mapping[str, float]]) -> list[Figures]:
        if self.request.period is None or self._span_us is None:
            return []
        (first_us, last_us), (from_us, until_us) = self._span_us, self._window_us
        edges_us = self.request.period.edges(first_us, last_us, self.stamp_zone).tolist()
        return [
            self._figures(
                levels.get(start_us, {}),
                self._by_period[start_us],
                (max(start_us, from_us), min(end_us, until_us)),
            )
            for start_us, end_us in itertools.pairwise(edges_us)
            if end_us > first_us and start_us < max(last_us, first_us + 1)
        ]

    def _figures(
        self, values: Mapping[str, float], distribution: Distribution, span_us: tuple[int, int] | None
    ) -> Figures:
        series, reference = self.series, self.request.reference
        span_s = (span_us[1] - span_us[0]) / clock.SECOND_US if span_us else 0
        bands_db = {hz: values[band_column(hz)] for hz in series.bands_hz if band_column(hz) in values}
        octaves_db = reduce.octaves(bands_db, series.bandwidth)
        parts_db = [values.get(f"part{part}") for part in _PARTS]
        timed, has_floor = not self._seen.untimed, any(db is not None for db in self._floors_db)

        def seconds_above(level_db: float | None) -> float | None:
            return distribution.seconds_above(level_db) if timed and level_db is not None else None

        return Figures(
            start=clock.from_us(span_us[0], self.stamp_zone) if span_us else None,
            end=clock.from_us(span_us[1], self.stamp_zone) if span_us else None,
            duration_s=values.get("measured_s", 0.0) if timed else None,
            coverage=min(1.0, values.get("dated_s", 0.0) / span_s) if timed and span_s else None,
            levels_db={name: values[name] for name in series.levels if name in values},
            percentiles_db=distribution.percentiles_db(PERCENTS) if timed and self._seen.rows > 1 else {},
            parts_db=parts_db,
            parts_s=[values.get(f"seconds:part{part}", 0.0) for part in _PARTS],
            rating_db=statistics.day_evening_night_level(parts_db, self.request.day_parts.lengths_us),
            bands_db=bands_db,
            octaves_db=octaves_db,
            nc=None if nc.missing_hz(octaves_db) else nc.rate(octaves_db),
            tones_db=tones.find(bands_db) if bands_db and series.bandwidth == "third" else None,
            above_reference_s=seconds_above(reference.level_db if reference else None),
            above_limit_s=seconds_above(reference.limit_db if reference else None),
            overload_s=values.get("seconds:overload", 0.0),
            near_floor_s=values.get("seconds:near_floor", 0.0) if has_floor else None,
        )


def _floor_db(instrument: Instrument) -> float | None:
    if instrument.is_node and not instrument.floor_is_measured:
        return floor.presumed_db(instrument.floor_db)
    return instrument.floor_db
