"""What the reader of a summary must be told: rows left out, and figures that mean less than they seem to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from sonometer.analysis import clock, phrases, reduce
from sonometer.analysis.figures import Figures, Request
from sonometer.analysis.windows import START_US
from sonometer.series import Series
from sonometer_core import floor, nc

_LONG_ROW_S = 1.5
_STEP_BACK_US = 25 * 60 * clock.SECOND_US  # the least daylight-saving shift is half an hour


@dataclass
class Seen:
    """Counts of the kinds of row that a pass met."""

    rows: int = 0
    excluded_s: float = 0.0
    overload_s: float = 0.0
    undated_s: float = 0.0
    untimed: bool = False
    stepped_back: bool = False
    seconds_by_length: Counter[float] = field(default_factory=Counter)
    _last_start_us: int | None = None

    def count_undated(self, frame: pl.DataFrame) -> None:
        if frame["start"].has_nulls():
            self.undated_s += frame.select(reduce.MEASURED_S.filter(pl.col("start").is_null()).sum()).item()

    def count_flags(self, frame: pl.DataFrame) -> None:
        self.rows += frame.height
        if frame["excluded"].any():
            self.excluded_s += float(frame["duration_s"].filter(frame["excluded"]).sum())
        if frame["overload"].any():
            counts = pl.col("overload") & ~pl.col("excluded")
            self.overload_s += frame.select(reduce.MEASURED_S.filter(counts).sum()).item()

    def count_usable(self, frame: pl.DataFrame) -> None:
        lengths_s = frame["duration_s"]
        self.untimed |= lengths_s.has_nulls()
        if lengths_s.min() == lengths_s.max():
            lengths = [(lengths_s.max(), frame.height)]
        else:
            lengths = lengths_s.round_sig_figs(3).value_counts().rows()
        self.seconds_by_length.update({s: s * count for s, count in lengths if isinstance(s, float)})
        if not clock.is_utc(frame):
            step_us, self._last_start_us = frame.select(
                step=(START_US - START_US.shift(fill_value=self._last_start_us)).min(), last=START_US.last()
            ).row(0)
            self.stepped_back |= (step_us or 0) < -_STEP_BACK_US

    def usual_lengths_s(self) -> list[float]:
        """The lengths of row that make up nearly all the time, shortest first."""
        usual, left_s = [], 0.98 * self.seconds_by_length.total()
        for length_s, seconds in self.seconds_by_length.most_common():
            if left_s > 0:
                usual.append(length_s)
                left_s -= seconds
        return sorted(usual)

    def percentiles_of(self) -> str:
        """The descriptor whose percentiles are taken, written as the standard writes it."""
        names = [f"LAeq,{length_s:.4g}s" for length_s in self.usual_lengths_s()]
        return " and ".join(names) if len(names) <= 2 else f"{names[0]} to {names[-1]}"


def about(
    total: Figures, seen: Seen, series: Series, request: Request, floors_db: Sequence[float | None]
) -> list[str]:
    """A sentence for each caution that applies."""
    return [
        *_rows_left_out(seen, request),
        *_coarse_times(total, seen, request),
        *_self_noise(total, series, request, [db for db in floors_db if db is not None]),
        *_unrated(total),
    ]


def _rows_left_out(seen: Seen, request: Request) -> Iterator[str]:
    if seen.excluded_s:
        yield f"Left out: {phrases.duration(seen.excluded_s)} marked as excluded, faulty or calibrating."
    if seen.overload_s and request.drop_overloaded:
        yield f"Left out: {phrases.duration(seen.overload_s)} overloaded, so the loudest sound is missing."
    elif seen.overload_s:
        yield (
            f"Overloaded for {phrases.duration(seen.overload_s)}. Those rows count, and the levels that they "
            "enter are lower bounds; --drop-overloaded leaves them out."
        )
    if seen.undated_s and (request.start or request.end):
        yield f"Left out: {phrases.duration(seen.undated_s)} with no date, which may lie in the chosen time."
    elif seen.undated_s:
        yield f"Undated: {phrases.duration(seen.undated_s)}, counted in the totals but in no period or Lden."


def _coarse_times(total: Figures, seen: Seen, request: Request) -> Iterator[str]:
    longest_s = max(seen.usual_lengths_s(), default=0)
    if total.percentiles_db and longest_s > _LONG_ROW_S:
        yield (
            f"Rows last up to {phrases.duration(longest_s)}, so L10 and L90 lie closer together than those "
            "of one-second levels would."
        )
    if request.period and longest_s * clock.SECOND_US > 1.02 * request.period.length_us:
        yield "Rows are longer than the periods, which therefore repeat their levels."
    if seen.stepped_back:
        yield "The clock steps back, and the repeated time is merged. Give --timezone to keep the two apart."
    if total.rating_db is not None:
        parts = zip(("day", "evening", "night"), total.parts_s, request.day_parts.lengths_us, strict=True)
        for name, measured_s, length_us in parts:
            if measured_s * clock.SECOND_US < length_us / 2:
                yield f"Only {phrases.duration(measured_s)} of {name} was measured, and stands for all of it."


def _self_noise(total: Figures, series: Series, request: Request, floors_db: list[float]) -> Iterator[str]:
    instrument = series.instrument
    if instrument.is_node and any(setup.calibration is None for setup in series.setups or [instrument]):
        yield "Some or all of this was measured with no field calibration; see `sonometer calibrate`."
    if not floors_db or (total.near_floor_s or 0) <= 0.01 * (total.duration_s or 0):
        return
    presumed = instrument.is_node and not instrument.floor_is_measured
    yield (
        f"For {phrases.share(total.near_floor_s, total.duration_s)} of the time LAeq was within "
        f"{floor.USEFUL_FROM_DB} dB of the instrument's own noise ({'presumed ' * presumed}"
        f"{floors_db[-1]:.1f} dB). The true levels, L90 and NC above all, may be lower."
    )
    reference = request.reference
    if reference and total.above_reference_s and floor.is_near(reference.level_db, max(floors_db)):
        yield "The reference is near or under that noise, which may itself be what exceeds it."


def _unrated(total: Figures) -> Iterator[str]:
    if total.bands_db and total.nc is None:
        lacking = ", ".join(f"{hz:g}" for hz in nc.missing_hz(total.octaves_db))
        yield f"NC needs every octave from 63 Hz to 8 kHz, and lacks {lacking} Hz."
    elif total.nc and total.nc.over:
        yield f"The spectrum is over NC {nc.HIGHEST}, the last curve."
