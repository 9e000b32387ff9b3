"""Sums over slots of time, which can be added up again by hour, day or pixel without going back to the rows.

A frame of sums has `slot_us`, the beginning of the slot, and for each quantity asked for:

| Column | Meaning |
|---|---|
| `energy:LAeq`, `seconds:LAeq` | Σ 10^(L/10) × measured seconds, and Σ measured seconds, over rows with a value |
| `max:LASmax`, `min:LAeq` | The extremes |
| `seconds:overload` | The measured seconds of rows with that flag |
"""  # noqa: E501

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sonometer.analysis import reduce
from sonometer.analysis.periods import Times
from sonometer.analysis.windows import END_US, START_US


@dataclass(frozen=True)
class Quantities:
    """The columns to reduce, and how."""

    means: Sequence[str] = ()
    maxima: Sequence[str] = ()
    minima: Sequence[str] = ()
    flags: Sequence[str] = ()


def usable(frame: pl.DataFrame) -> pl.DataFrame:
    """The rows that count: not excluded, and with something measured."""
    counts = ~frame["excluded"] & (frame["coverage"] > 0)
    return frame if counts.all() else frame.filter(counts)


def dated(frame: pl.DataFrame) -> pl.DataFrame:
    """The rows that have a date."""
    return frame.drop_nulls("start") if frame["start"].has_nulls() else frame


def span_us(frame: pl.DataFrame) -> tuple[int, int]:
    """When a frame's dated rows begin and end."""
    first_us, last_us = frame.select(first=START_US.min(), last=END_US.max()).row(0)
    return first_us, last_us


def weights_s(frame: pl.DataFrame) -> NDArray[np.float64]:
    """The measured seconds of each row; one for a row of unknown length."""
    durations_s = (
        frame["duration_s"].fill_null(1.0) if frame["duration_s"].has_nulls() else frame["duration_s"]
    )
    return np.multiply(durations_s.to_numpy(), frame["coverage"].to_numpy(), dtype=np.float64)


def split(frame: pl.DataFrame, edges_us: Times) -> tuple[pl.DataFrame, Times]:
    """Cut dated rows at the edges, and give the slot of each piece. A piece keeps its row's levels."""
    starts_us, ends_us = (column.to_numpy() for column in frame.select(first=START_US, last=END_US))
    slots = np.searchsorted(edges_us, starts_us, side="right") - 1
    crossing = np.flatnonzero(ends_us > edges_us[1:][slots])
    if not len(crossing):
        return frame, edges_us[slots]
    counts = np.ones(len(slots), np.int64)
    counts[crossing] = np.searchsorted(edges_us, ends_us[crossing]) - slots[crossing]
    rows = np.repeat(np.arange(len(slots)), counts)
    slots = np.repeat(slots + counts - np.cumsum(counts), counts) + np.arange(len(rows))
    pieces_us = np.minimum(ends_us[rows], edges_us[slots + 1]) - np.maximum(starts_us[rows], edges_us[slots])
    shares = np.where(counts[rows] > 1, pieces_us / np.maximum((ends_us - starts_us)[rows], 1), 1.0)
    return frame[rows].with_columns(pl.col("duration_s") * pl.Series(shares)), edges_us[slots]


def run_starts(keys: Times) -> Times:
    """The index at which each run of equal keys begins."""
    return np.r_[0, np.flatnonzero(keys[1:] != keys[:-1]) + 1]


def sum_runs(frame: pl.DataFrame, slots_us: Times, quantities: Quantities) -> pl.DataFrame:
    """The sums of each run of rows in one slot. A clock that steps back gives a slot twice."""
    starts = run_starts(slots_us)
    row_s = weights_s(frame)
    whole_s = np.add.reduceat(row_s, starts)
    columns = {"slot_us": slots_us[starts]}
    for name in quantities.means:
        # Single precision is vectorised, and good to 0.00001 dB a row. The sums are in doubles.
        energies = np.exp(frame[name].to_numpy() * np.float32(reduce.NEPERS_PER_DB)) * row_s
        missing = np.isnan(energies)
        energies[missing] = 0
        columns[f"energy:{name}"] = np.add.reduceat(energies, starts)
        columns[f"seconds:{name}"] = np.add.reduceat(row_s * ~missing, starts) if missing.any() else whole_s
    for name in quantities.maxima:
        columns[f"max:{name}"] = np.fmax.reduceat(frame[name].to_numpy(), starts)
    for name in quantities.minima:
        columns[f"min:{name}"] = np.fmin.reduceat(frame[name].to_numpy(), starts)
    for name in quantities.flags:
        flagged = frame[name].fill_null(False)
        flagged_s = np.add.reduceat(row_s * flagged.to_numpy(), starts) if flagged.any() else whole_s * 0
        columns[f"seconds:{name}"] = flagged_s
    return pl.DataFrame(columns, nan_to_null=True)


def sum_slots(frame: pl.DataFrame, edges_us: Times, quantities: Quantities) -> pl.DataFrame:
    """The sums of dated rows between edges that enclose them."""
    return sum_runs(*split(frame, edges_us), quantities)


def totals() -> list[pl.Expr]:
    """The aggregations that add sums up."""
    return [pl.col("^(energy|seconds):.*$").sum(), pl.col("^max:.*$").max(), pl.col("^min:.*$").min()]


def mean(name: str) -> pl.Expr:
    """The equivalent level of a row of sums; null where nothing was measured."""
    seconds = pl.col(f"seconds:{name}")
    return pl.when(seconds > 0).then(reduce.level(pl.col(f"energy:{name}") / seconds)).alias(name)


def measured(quantities: Quantities) -> pl.Expr:
    """The seconds measured in a row of sums: those of LAeq, or of the bands where there is no LAeq."""
    longest_s = pl.max_horizontal(f"seconds:{name}" for name in quantities.means)
    return pl.when(pl.col("seconds:LAeq") > 0).then("seconds:LAeq").otherwise(longest_s)
