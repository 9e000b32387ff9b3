"""Placing the times of a room file on the clock of a point's source."""

import dataclasses
import datetime as dt
from collections.abc import Iterator
from functools import cached_property

import polars as pl

from sonometer.analysis import clock, windows
from sonometer.errors import InputError
from sonometer.rooms.room import Exclusion, Moment, Point
from sonometer.series import Series

Window = tuple[dt.datetime, dt.datetime]

# An `end` given as a time of day may be on the next day, but not so late that it may be a slip.
_LONGEST_BY_TIME_OF_DAY = dt.timedelta(hours=20)
_EXAMPLES = {"start": "5", "end": "35", "exclude": "[[12, 18]]"}


class Timeline:
    """The clock of one source: UTC, a wall clock, or, where it has no dates, the time since its first row."""

    def __init__(self, series: Series, point: Point, key: str, day: dt.date | None) -> None:
        first = next((frame for frame in series.batches() if frame.height), None)
        if first is None:
            raise InputError(f"{key}.file holds no measurement.", "Check that it is the file you meant.")
        self.is_dated = first["start"][0] is not None
        self.series = series if self.is_dated else _stamped(series)
        self._first = first.head(1) if self.is_dated else next(self.series.batches()).head(1)
        self._point, self._key, self._day = point, key, day
        self.zone = clock.local_zone(series, point.options.timezone)
        self._zone_is_known = bool(point.options.timezone or series.timezone)
        typed_zone = point.start.tzinfo if isinstance(point.start, dt.datetime) else None
        if typed_zone and not self._zone_is_known and clock.is_utc(self._first):
            self.zone, self._zone_is_known = typed_zone, True
        self.guessed_zone = False  # whether a time was read in this computer's zone

    def window(self) -> tuple[dt.datetime | None, dt.datetime | None]:
        """The point's start and end; None where it runs to the edge of the file."""
        point, start, end = self._point, None, None
        if point.start is not None:
            start = self._place(point.start, "start")
        if point.end is not None:
            end = self._place(point.end, "end", (start, start + _LONGEST_BY_TIME_OF_DAY) if start else None)
        if start and end and end <= start:
            raise InputError(f"{self._key}.end is not after its start.", "Check both times.")
        return start, end

    def stretch(self, exclusion: Exclusion, measured: Window) -> Window:
        """An exclusion, which must touch the measurement: one that misses it would leave the sound in."""
        start = self._place(exclusion.start, "exclude", measured)
        end = self._place(exclusion.end, "exclude", (start, start + _LONGEST_BY_TIME_OF_DAY))
        spelled = f"{self._key}.exclude has a stretch from {self.spell(start)} to {self.spell(end)}"
        if end <= start:
            raise InputError(f"{spelled}, which does not end after it starts.", "Write [from, to].")
        if end <= measured[0] or start >= measured[1]:
            raise InputError(
                f"{spelled}, outside the point.",
                f"The point runs from {self.spell(measured[0])} to {self.spell(measured[1])}. "
                "A number counts seconds from the beginning of the file.",
            )
        return start, end

    def local(self, stamp: dt.datetime) -> dt.datetime:
        """A stamp as the person who measured would have read the clock."""
        return clock.from_us(clock.to_us(stamp), self.zone if stamp.tzinfo else None)

    def spell(self, stamp: dt.datetime) -> str:
        """A stamp as it can be typed in the room file."""
        if self.is_dated:
            return self.local(stamp).isoformat(timespec="seconds")
        return f"{clock.to_us(stamp) / clock.SECOND_US:g} s"

    @cached_property
    def extent(self) -> Window:
        """When the whole source begins and ends."""
        return extent(pl.concat(_ends(frame) for frame in self.series.batches()))

    def _place(self, moment: Moment, name: str, within: Window | None = None) -> dt.datetime:
        key = f"{self._key}.{name}"
        if not isinstance(moment, dt.datetime | dt.time):
            first: dt.datetime = self._first["start"][0]
            return first + dt.timedelta(seconds=moment)
        if not self.is_dated:
            raise InputError(
                f"{key} is a time by the clock, but the file has no dates.",
                f"Give seconds from the beginning of the file, like {name} = {_EXAMPLES[name]}.",
            )
        if isinstance(moment, dt.time):
            moment = self._on_its_day(moment, key, within or self.extent)
        if not self._zone_is_known and moment.tzinfo and not clock.is_utc(self._first):
            raise InputError(
                f"{key} has an offset from UTC, but the file does not say which zone its clock was in.",
                'Leave the offset out, or add the zone of the meter, like timezone = "America/Sao_Paulo".',
            )
        self.guessed_zone |= not self._zone_is_known and not moment.tzinfo and clock.is_utc(self._first)
        return clock.on_clock_of(self._first, moment, self.zone)

    def _on_its_day(self, time: dt.time, key: str, within: Window) -> dt.datetime:
        """The one time that the clock showed `time` in a window; failing that, the nearest."""
        first, last = (self.local(stamp).replace(tzinfo=None) for stamp in within)
        days = range(-1, (last.date() - first.date()).days + 2)
        times = [dt.datetime.combine(first.date() + dt.timedelta(days=day), time) for day in days]
        inside = [moment for moment in times if first <= moment <= last]
        if len(inside) > 1:
            example = inside[0].isoformat()
            inside = [moment for moment in inside if moment.date() == self._day]
            if not inside:
                raise InputError(f"{key} is {time}, which comes on several days.", f"Add the day: {example}.")
        return min(inside or times, key=lambda moment: min(abs(moment - first), abs(moment - last)))


def extent(frame: pl.DataFrame) -> Window:
    """When the dated rows of a frame begin and end."""
    first, last = frame.select(
        first=pl.col("start").min(), last=windows.END_US.max().cast(frame.schema["start"])
    ).row(0)
    return first, last


def _ends(frame: pl.DataFrame) -> pl.DataFrame:
    dated = frame.select("start", "duration_s").drop_nulls("start")
    return pl.concat([dated.head(1), dated.tail(1)])


def _stamped(series: Series) -> Series:
    """An undated series, stamped as though it began when 1970 did."""

    def batches() -> Iterator[pl.DataFrame]:
        before_s = 0.0
        lengths_s = pl.col("duration_s").fill_null(0)
        for frame in series.batches():
            if frame.is_empty():
                continue
            elapsed_s = lengths_s.cum_sum() - lengths_s + before_s
            before_s += frame.select(lengths_s.sum()).item()
            yield frame.with_columns(
                start=(elapsed_s * clock.SECOND_US).round().cast(pl.Int64).cast(pl.Datetime("us"))
            )

    return dataclasses.replace(series, batches=batches)
