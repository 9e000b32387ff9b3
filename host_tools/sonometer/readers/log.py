"""One table of a meter's export, read as rows in time."""

import itertools
from dataclasses import dataclass

import polars as pl

from sonometer.analysis import clock
from sonometer.errors import InputError
from sonometer.readers import durations, quantities, text, timeline, totals
from sonometer.readers.dates import SECOND_US
from sonometer.readers.flags import Flags, find_flags
from sonometer.readers.grid import LINE, Grid
from sonometer.readers.options import SourceOptions
from sonometer.readers.preamble import Preamble, read_preamble
from sonometer.readers.quantities import Quantities
from sonometer.readers.record import Log
from sonometer.readers.remarks import Remarks
from sonometer.readers.rows import PLACE, TIME, RowReader
from sonometer.readers.table import Table, find_table
from sonometer.readers.timeline import Frames
from sonometer.readers.times import Times, find_times

# A file up to this size is taken as one batch, so its rows may come in any order.
SORTABLE_BYTES = 32 << 20
MAX_PLACES = 100


def read_logs(grid: Grid, name: str, options: SourceOptions) -> list[Log]:
    """The log in a grid: one for each place, if a column names several."""
    table = find_table(grid)
    is_long_log = table and table.head_rows >= 10 and any(column.stamp_kind for column in table.columns)
    if not is_long_log and (log := totals.read_totals(grid, table, name, options)):
        return [log]
    if table is None:
        raise InputError(
            f"{grid.name} has no rows of levels.", "Give a table with a time and a level in dB on each row."
        )
    preamble = read_preamble(table.preamble)
    times = find_times(table, preamble, options)
    others = [
        column for column in table.columns if column.index not in times.columns and not column.stamp_kind
    ]
    flags = find_flags(
        others, [table.columns[i] for i in times.stamp.columns] if times.stamp else [], grid.name
    )
    others = [column for column in others if column not in flags.columns]
    levels = quantities.choose(others, preamble, options, grid.name)
    if not levels.levels and not levels.bands:
        raise quantities.no_levels(others, options, grid.name)
    layout = _Layout(table, preamble, times, levels, flags, options)
    places = layout.places()
    if len(places) < 2:
        return [layout.log(name, None)]
    return [layout.log(text.printable(place.removeprefix("'")), place) for place in places]


@dataclass(frozen=True)
class _Layout:
    table: Table
    preamble: Preamble
    times: Times
    levels: Quantities
    flags: Flags
    options: SourceOptions

    def places(self) -> list[str]:
        if self.flags.place is None:
            return []
        names: dict[str, None] = {}
        for frame in self._rows(Remarks(self.options)):
            names.update(dict.fromkeys(frame[PLACE].fill_null("").unique(maintain_order=True)))
            if len(names) > MAX_PLACES:
                raise InputError(
                    f"{self.table.grid.name}: {self.flags.place} names more than {MAX_PLACES} places.",
                    "Split the file by place, or rename that column if it means something else.",
                )
        return list(names)

    def log(self, name: str, place: str | None) -> Log:
        notes = [
            f"Read {self.levels.describe()}{self._describe_stamps()}.",
            *self.levels.notes,
            *self.times.notes,
        ]

        def frames() -> Frames:
            remarks = Remarks(self.options)
            yield from self._frames(place, remarks)
            notes.extend(note for note in remarks.notes() if note not in notes)

        return Log(
            name=name or "unnamed",
            source=self.table.grid.name,
            frames=frames,
            levels=tuple(self.levels.levels),
            bands_hz=tuple(self.levels.bands),
            bandwidth=self.levels.bandwidth,
            band_weighting=self.levels.band_weighting,
            is_dated=self.times.is_dated,
            timezone=self.times.timezone if self.times.is_dated else None,
            instrument=self.preamble.instrument,
            place=place,
            notes=notes,
        )

    def _describe_stamps(self) -> str:
        if self.times.stamp is None:
            return ""
        return (
            f", and times from {' and '.join(str(self.table.columns[i]) for i in self.times.stamp.columns)}"
        )

    def _rows(self, remarks: Remarks) -> Frames:
        return RowReader(self.table, self.times, self.levels, self.flags, remarks).frames()

    def _frames(self, place: str | None, remarks: Remarks) -> Frames:
        frames = self._rows(remarks)
        if place is not None:
            frames = (part for f in frames if len(part := f.filter(pl.col(PLACE).fill_null("") == place)))
        if self.table.grid.size_bytes <= SORTABLE_BYTES:
            frames = iter([pl.concat(whole)] if (whole := list(frames)) else [])
        first = next(frames, None)
        count = 0
        if first is not None:
            frames = itertools.chain([first], frames)
            for frame in (
                self._in_time(frames, first, remarks) if self.times.stamp else self._untimed(frames, remarks)
            ):
                frame = self._finished(frame, remarks)
                count += len(frame)
                if len(frame):
                    yield frame
        if not count:
            reasons = " ".join(remarks.notes())
            raise InputError(
                f"{self.table.grid.name} has no row with a level. {reasons}".strip(), "Export the log again."
            )

    def _in_time(self, frames: Frames, first: pl.DataFrame, remarks: Remarks) -> Frames:
        times, name = self.times, self.table.grid.name
        step_us = timeline.usual_step_us(first)
        if step_us < 0:
            remarks.add("newest", first[LINE][:1])
            frames, step_us = timeline.backwards(frames), -step_us
        if times.origin == "midnight":
            frames = timeline.through_midnights(frames, times.first_day_us or 0)
        elif times.origin != "elapsed" and step_us:
            frames = timeline.without_strays(frames, step_us, remarks)
        is_stated = "duration_s" in first.columns
        at_end = times.at_end and not is_stated
        if times.origin != "utc" and times.is_dated:
            frames = filter(len, frames)
            if times.timezone:
                frames = timeline.in_utc(frames, clock.parse_zone(times.timezone), step_us, remarks, name)
            else:
                frames = timeline.on_wall_clock(frames, step_us, remarks)
        if is_stated:
            if times.at_end:
                length_us = (pl.col("duration_s") * SECOND_US).round().cast(pl.Int64, strict=False)
                frames = (frame.with_columns(pl.col(TIME) - length_us.fill_null(step_us)) for frame in frames)
            frames = filter(len, timeline.without_totals(frames, remarks))
        pace = durations.pace_of(first) or self._stated_pace(first)
        remarks.said.append(self._describe_pace(pace, is_stated))
        frames = timeline.in_order(frames, pace.rows_per_stamp == 1, remarks, name)
        return durations.with_durations(frames, pace, self.options.interval_s, at_end, remarks)

    def _stated_pace(self, first: pl.DataFrame) -> durations.Pace:
        """The pace of a log with a single stamp, which the stamps cannot show."""
        own_s = first["duration_s"].drop_nulls().to_list() if "duration_s" in first.columns else []
        length_s = self.options.interval_s or next(iter(own_s), None) or self.preamble.interval_s
        length_s = length_s or (self.preamble.duration_s if len(first) == 1 else None)
        if not length_s or not 0 < length_s < 4e8:
            raise InputError(
                f"{self.table.grid.name} has only one stamp, so it does not show how long a row lasts.",
                f"Give {self.options.spell('interval_s', 'SECONDS')}.",
            )
        return durations.Pace(length_s * len(first), len(first))

    def _describe_pace(self, pace: durations.Pace, is_stated: bool) -> str:
        if self.options.interval_s:
            length = f"Rows last {self.options.interval_s:g} s, as given"
        elif is_stated:
            length = f"Each row's length is from {self.times.duration or 'its start and end'}"
        else:
            about = "" if pace.is_regular else "about "
            length = f"Rows last {about}{pace.row_s:.5g} s, judging by the stamps"
        if self.times.at_end:
            return f"{length}. A stamp marks its row's end."
        if self.times.end or self.options.stamps or self.times.says_start:
            return f"{length}."
        flag = self.options.spell("stamps", "end")
        return f"{length}. A stamp was taken as its row's start; if it is the end, give {flag}."

    def _untimed(self, frames: Frames, remarks: Remarks) -> Frames:
        """Rows without stamps follow one another, for as long as anything says."""
        length_s = self.options.interval_s or (None if self.times.duration else self.preamble.interval_s)
        if length_s:
            remarks.said.append(f"The rows have no stamps; each lasts {length_s:g} s.")
        elif not self.times.duration:
            remarks.said.append(
                "The rows have no stamps, so each counts once. For their length, give "
                f"{self.options.spell('interval_s', 'SECONDS')}."
            )
        elapsed_s = 0.0
        for frame in frames:
            if length_s or not self.times.duration:
                frame = frame.with_columns(duration_s=pl.lit(length_s, pl.Float64))
            frame = frame.with_columns(
                duration_s=pl.when(pl.col("duration_s").is_between(0, 4e8)).then("duration_s")
            )
            lengths_s = frame["duration_s"].fill_null(1)
            starts_s = elapsed_s + lengths_s.cum_sum() - lengths_s
            elapsed_s += float(lengths_s.sum())
            yield frame.with_columns((starts_s * SECOND_US).round().cast(pl.Int64).alias(TIME))

    def _finished(self, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        names = [name for name, dtype in frame.schema.items() if dtype == pl.Float32 and name != "coverage"]
        if all(frame[name].null_count() for name in names):
            is_empty = frame.select(
                pl.all_horizontal(pl.col(names).is_null()) & ~pl.col("overload")
            ).to_series()
            remarks.add("empty", frame[LINE].filter(is_empty))
            frame = frame.filter(~is_empty)
        for flag in ("overload", "excluded"):
            if frame[flag].any():
                remarks.add(flag, frame[LINE].filter(frame[flag]))
        return frame.drop(LINE, PLACE, strict=False)
