"""Turning a series into one with a row for each minute, hour or other period."""

import dataclasses
from collections.abc import Iterator
from datetime import tzinfo

import numpy as np
import polars as pl

from sonometer.analysis import clock, sums, windows
from sonometer.analysis.periods import Period
from sonometer.series import Series


def resample(series: Series, period: Period, zone: tzinfo) -> Series:
    """Energy means and maxima for each period that has data. Excluded and undated rows are left out."""
    quantities = sums.Quantities(
        means=series.mean_columns,
        maxima=[*series.maximum_columns, *(["setup"] if series.setups else [])],
        flags=["overload"],
    )

    def batches() -> Iterator[pl.DataFrame]:
        unfinished: list[pl.DataFrame] = []
        for stamps, slots in _slot_sums(series, period, zone, quantities):
            runs = pl.concat([*unfinished, slots]).with_columns(run=pl.col("slot_us").rle_id())
            merged = runs.group_by("run", maintain_order=True).agg(
                pl.col("slot_us", "length_s").first(), *sums.totals()
            )
            merged = merged.select(slots.columns)
            unfinished = [merged.tail(1)]
            if merged.height > 1:
                yield _rows(merged.head(-1), stamps, quantities)
        if unfinished:
            yield _rows(unfinished[0], stamps, quantities)

    return dataclasses.replace(series, batches=batches)


def _slot_sums(
    series: Series, period: Period, zone: tzinfo, quantities: sums.Quantities
) -> Iterator[tuple[pl.DataType, pl.DataFrame]]:
    for batch in windows.dated_batches(series):
        frame = sums.usable(batch)
        if frame.is_empty():
            continue
        edges_us = period.edges(*sums.span_us(frame), zone if clock.is_utc(frame) else None)
        slots = sums.sum_slots(frame, edges_us, quantities)
        lengths_us = np.diff(edges_us)[np.searchsorted(edges_us, slots["slot_us"].to_numpy())]
        yield frame.schema["start"], slots.with_columns(length_s=pl.Series(lengths_us / clock.SECOND_US))


def _rows(slots: pl.DataFrame, stamps: pl.DataType, quantities: sums.Quantities) -> pl.DataFrame:
    measured_s = sums.measured(quantities)
    duration_s = pl.max_horizontal("length_s", measured_s.round(3))  # a wall clock repeats an hour
    return slots.select(
        pl.col("slot_us").cast(stamps).alias("start"),
        duration_s.alias("duration_s"),
        (measured_s / duration_s).clip(0, 1).cast(pl.Float32).alias("coverage"),
        *(sums.mean(name).round(3).cast(pl.Float32) for name in quantities.means),
        *(pl.col(f"max:{name}").alias(name) for name in quantities.maxima),
        overload=pl.col("seconds:overload") > 0,
        excluded=False,
    )
