"""Thinning any number of rows into a bounded number of equal bins, which keep their extremes."""

import numpy as np
import polars as pl

from sonometer.analysis import sums
from sonometer.analysis.clock import SECOND_US

# Each divides the next, so that bins can be merged as the rows turn out to span more time.
_STEPS_S = (1, 2, 10, 30, 60, 120, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 24 * 3600)


class Timeline:
    """Bins of `step_us`, as fine as the rows and `most_bins` allow."""

    def __init__(self, quantities: sums.Quantities, most_bins: int) -> None:
        self.quantities = quantities
        self.step_us = 0
        self._most_bins = most_bins
        self._origin_us = 0
        self.span_us: tuple[int, ...] = ()
        self._sums: list[pl.DataFrame] = []

    def add(self, frame: pl.DataFrame) -> None:
        """Take dated rows that count."""
        first_us, last_us = sums.span_us(frame)
        if not self.step_us:
            self.step_us = _finest_step_us(frame)
            self._origin_us = first_us % self.step_us  # so that no row is smeared over two bins
        self.span_us = min((first_us, *self.span_us)), max((last_us, *self.span_us))
        while (self.span_us[1] - self.span_us[0]) // self.step_us > self._most_bins:
            self._coarsen()
        edges_us = np.arange(self._floor(first_us), last_us + self.step_us + 1, self.step_us)
        self._sums.append(sums.sum_slots(frame, edges_us, self.quantities))

    def _floor(self, time_us: int) -> int:
        return time_us - (time_us - self._origin_us) % self.step_us

    def _coarsen(self) -> None:
        longer_us = (s * SECOND_US for s in _STEPS_S if s * SECOND_US > self.step_us)
        self.step_us = next((us for us in longer_us if us % self.step_us == 0), 2 * self.step_us)
        self._sums = [self._merged()] if self._sums else []

    def _merged(self) -> pl.DataFrame:
        slots = pl.concat(self._sums)
        slot_us = pl.col("slot_us") - (pl.col("slot_us") - self._origin_us) % self.step_us
        return slots.group_by(slot_us).agg(sums.totals()).select(slots.columns)

    def bins(self) -> pl.DataFrame | None:
        """The sums of every bin from the first row to the last, null in gaps; None if there was no row."""
        if not self._sums:
            return None
        merged = self._merged()
        every = pl.int_range(pl.col("slot_us").min(), pl.col("slot_us").max() + 1, self.step_us)
        return merged.select(every).join(merged, "slot_us", how="left", maintain_order="left")


def _finest_step_us(frame: pl.DataFrame) -> int:
    """The usual length of a row, brought down to a round one where it is over a second."""
    row_s = float(np.median(frame["duration_s"].to_numpy()))
    round_s = [step_s for step_s in _STEPS_S if step_s <= 1.02 * row_s]
    return round_s[-1] * SECOND_US if round_s else max(1000, round(row_s * SECOND_US))
