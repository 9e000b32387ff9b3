"""From blocks of text to rows of numbers, leaving out what is not a measurement and saying so."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from sonometer.errors import InputError
from sonometer.readers import cells, dates, headings, quantities, text
from sonometer.readers.dates import DAY_US, SECOND_US
from sonometer.readers.flags import Flags, mark_of
from sonometer.readers.grid import LINE, key
from sonometer.readers.quantities import Quantities
from sonometer.readers.remarks import Remarks
from sonometer.readers.stamps import OFFSET, WALL
from sonometer.readers.table import Column, Table
from sonometer.readers.times import Times
from sonometer.series import band_column

TIME = "time_us"
PLACE = "place"

# Outside these, a number is a mark for a missing value (0, -999, 999.9). A weighted band can be negative.
_BROADBAND_DB = (0, 200)
_BAND_DB = (-90, 200)

_SUMMARY_TITLE = re.compile(r"whole|total|overall|summary|statisti|resum|global")


@dataclass
class RowReader:
    """One pass over a table. Its frames have LINE, TIME, the levels, the flags and any stated duration."""

    table: Table
    times: Times
    levels: Quantities
    flags: Flags
    remarks: Remarks
    _section: str = "log"  # or "summary" under such a title, or "other" under other headings
    _seen_us: list[int] = field(default_factory=list)  # the earliest and latest stamps so far
    _rows: int = 0
    _wrong: dict[str, int] = field(default_factory=dict)

    @property
    def _sources(self) -> dict[str, Column]:
        return self.levels.levels | {band_column(hz): column for hz, column in self.levels.bands.items()}

    def frames(self) -> Iterator[pl.DataFrame]:
        named = [*self._sources.values(), *self.flags.columns, *self.flags.labels, self.levels.unit_column]
        wanted = {0, *self.times.columns, *(column.index for column in named if column)}
        if self.table.grid.separator == ",":
            wanted.add(len(self.table.columns))
        for block in self.table.grid.blocks(self.table.first_row, sorted(wanted)):
            rows = self._sift(block, self._parse(block))
            if len(rows):
                yield rows

    def _parse(self, block: pl.DataFrame) -> pl.DataFrame:
        rows = block.select(LINE).with_columns(
            cells.numbers(block[key(column.index)]).alias(name) for name, column in self._sources.items()
        )
        marks = [cells.each_distinct(block[key(c.index)], mark_of, pl.String) for c in self.flags.labels]
        marks = [mark for mark in marks if mark.null_count() < len(mark)]

        def marked(name: str) -> list[pl.Series]:
            return [mark.eq_missing(name) for mark in marks]

        def flagged(columns: list[Column]) -> list[pl.Series]:
            return [cells.each_distinct(block[key(c.index)], cells.is_set, pl.Boolean) for c in columns]

        invalid = [~valid for valid in flagged(self.flags.valid)]
        rows = rows.with_columns(
            *self._times(block),
            overload=_any(flagged(self.flags.overload) + marked("overload")),
            excluded=_any(flagged(self.flags.excluded) + invalid + marked("excluded")),
            summary=_any(marked("summary")),
            event=_any(marked("event") + marked("excluded")),
        )
        if self.flags.coverage:
            share = cells.numbers(block[key(self.flags.coverage.index)])
            rows = rows.with_columns(coverage=share.fill_nan(None).clip(0, 1).fill_null(1))
        if self.flags.place:
            rows = rows.with_columns(block[key(self.flags.place.index)].str.strip_chars().alias(PLACE))
        return rows

    def _times(self, block: pl.DataFrame) -> list[pl.Series]:
        times = self.times
        if times.stamp is None:
            found = [block[LINE].cast(pl.Int64).alias(TIME)]
        else:
            read = times.stamp.read(block, times.order)
            found = [self._instants(read, block).alias(TIME)]
        if times.end:
            length_us = self._instants(times.end.read(block, times.order), block) - found[0]
            length_us = length_us.zip_with(length_us >= 0, length_us % DAY_US)  # times that pass midnight
            found.append((length_us / SECOND_US).alias("duration_s"))
        elif times.duration:
            stated = cells.each_distinct(block[key(times.duration.index)], dates.duration_s, pl.Float64)
            found.append((stated * times.duration_unit_s).alias("duration_s"))
        return found

    def _instants(self, read: pl.DataFrame, block: pl.DataFrame) -> pl.Series:
        offsets = read[OFFSET]
        if self.times.origin != "utc" or offsets.null_count() == len(offsets):
            return read[WALL]
        if offsets.min() != offsets.max():
            self.remarks.add("offsets", block[LINE].filter(offsets != offsets.drop_nulls()[0]))
        return read[WALL] - offsets

    def _sift(self, block: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out headings, totals and unreadable rows, and empty the levels that cannot be."""
        has_level = rows.select(pl.any_horizontal(pl.col(list(self._sources)).is_not_null())).to_series()
        is_stamped = rows[TIME].is_not_null() if self.times.stamp else has_level
        keep = is_stamped & ~rows["summary"] & (has_level | ~rows["event"])
        if self._section != "log" or not keep.all():
            in_log = self._in_log(block, rows, ~is_stamped & ~has_level)
            self.remarks.add("outside", rows[LINE].filter(~in_log & has_level))
            self._report_left_out(block.filter(in_log & has_level & ~keep), int(has_level.sum()))
            block, rows = block.filter(keep & in_log), rows.filter(keep & in_log)
        self._note_span(rows[TIME])
        surplus = key(len(self.table.columns))
        if surplus in block.columns and block[surplus].null_count() < len(block):
            is_long = cells.numbers(block[surplus]).is_not_null()
            self.remarks.add("long", rows[LINE].filter(is_long))
            block, rows = block.filter(~is_long), rows.filter(~is_long)
        return self._check_levels(block, rows.drop("summary", "event"))

    def _note_span(self, times_us: pl.Series) -> None:
        if len(times_us):
            ends = [*self._seen_us, times_us[times_us.arg_min() or 0], times_us[times_us.arg_max() or 0]]
            self._seen_us = [min(ends), max(ends)]

    def _in_log(self, block: pl.DataFrame, rows: pl.DataFrame, is_text: pl.Series) -> pl.Series:
        """Which rows belong to the log, and not to a summary or another table that interrupts it."""
        has_words = block.select(pl.any_horizontal(pl.exclude(LINE).str.contains(r"\p{L}"))).to_series()
        starts = [(0, self._section)]
        for index in (is_text & has_words.fill_null(False)).arg_true():
            if section := self._section_opened_by(block.row(index, named=True)):
                starts.append((index, section))
                self._section = section
        pieces = []
        for (start, section), (end, _) in zip(starts, [*starts[1:], (len(rows), "")], strict=True):
            times_us = rows[TIME][start:end]
            inside = pl.repeat(section != "other", end - start, eager=True)
            if section == "summary" and self._seen_us:  # a summary's rows are stamped within what it sums up
                inside = ~times_us.is_between(self._seen_us[0], self._seen_us[1]).fill_null(False)
            self._note_span(times_us.filter(inside).drop_nulls())
            pieces.append(inside.alias("inside"))
        return pl.concat(pieces)

    def _section_opened_by(self, row: dict[str, str | None]) -> str | None:
        def cell(column: Column) -> str:
            return text.fold((row[key(column.index)] or "")[:200]).strip('"')

        sources = self._sources.values()
        if all(cell(column) == text.fold(column.name) for column in sources) and any(map(cell, sources)):
            return "summary" if self._section == "summary" else "log"
        is_units = all(not cell(c) or cell(c) in text.fold(f"{c.label} {c.above}") for c in sources)
        if not is_units and any(headings.parse(cell(column)).is_level for column in sources):
            return "other"
        words = " ".join(text.fold(str(value)[:200]) for value in row.values() if value)
        return "summary" if _SUMMARY_TITLE.search(words) and self._section == "log" else None

    def _report_left_out(self, block: pl.DataFrame, rows: int) -> None:
        if block.is_empty():
            return
        stamp = pl.concat_str(map(key, self.times.columns[:2] or [0]), separator=" ", ignore_nulls=True)
        is_label = pl.any_horizontal(pl.exclude(LINE).str.contains(r"^\W*\p{L}{3}\D*$")).fill_null(False)
        block = block.select(LINE, stamp=stamp, is_label=is_label)
        if self.times.stamp:
            is_total = pl.col("is_label") & ~pl.col("stamp").str.contains(r"\d")
            block = block.with_columns(is_label=is_total | pl.col("stamp").map_batches(self._is_readable))
        totals, unread = block.filter("is_label"), block.filter(~pl.col("is_label"))
        self.remarks.add("summary", totals[LINE])
        if len(unread):
            example = text.printable(unread["stamp"][0])
            self.remarks.add("stamp", unread[LINE], example)
            if len(unread) > max(5, rows / 5) or (len(unread) > rows / 2 and not self._rows):
                raise InputError(
                    f'{self.table.grid.name}, line {unread[LINE][0]}: the stamp "{example}" cannot be read '
                    f"in the order {self.times.order}, and nor can {len(unread) - 1:,} more.",
                    "Write all the stamps alike, or give the right order, as in "
                    f"{self.remarks.options.spell('date_order', 'dmy')}.",
                )

    def _is_readable(self, stamps: pl.Series) -> pl.Series:
        def readable(stamp: str) -> bool:
            return self.times.order in dates.readings(dates.split(stamp)[0][:80])

        return cells.each_distinct(stamps, readable, pl.Boolean)

    def _check_levels(self, block: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        self._rows += len(rows)
        for name, column in self._sources.items():
            levels, spelled = rows[name], block[key(column.index)]
            if levels.null_count() > spelled.null_count():
                odd = spelled.set(levels.is_not_null(), None)
                over = cells.each_distinct(odd, cells.is_overload_mark, pl.Boolean).fill_null(False)
                unread = ~cells.each_distinct(odd, cells.is_missing_mark, pl.Boolean).fill_null(True) & ~over
                if unread.any():
                    self.remarks.add(
                        "level", rows[LINE].filter(unread), text.printable(spelled.filter(unread)[0])
                    )
                rows = rows.with_columns(pl.col("overload") | over)
            lowest, highest = _BROADBAND_DB if name in self.levels.levels else _BAND_DB
            is_wrong = ~levels.is_between(lowest, highest, closed="none")
            if is_wrong.any():
                self._report_impossible(name, rows.filter(is_wrong & levels.is_finite()))
                rows = rows.with_columns(levels.set(is_wrong.fill_null(False), None))
        if self.levels.bands:
            spectrum = pl.col(band_column(hz) for hz in self.levels.bands)
            is_blank = rows.select(pl.all_horizontal(spectrum == 0)).to_series()
            if is_blank.any():
                rows = rows.with_columns(pl.when(~is_blank.fill_null(False)).then(spectrum).name.keep())
        return self._check_units(block, rows)

    def _report_impossible(self, name: str, wrong: pl.DataFrame) -> None:
        if wrong.is_empty():
            return
        self.remarks.add("impossible", wrong[LINE], f"{wrong[name][0]:g}")
        # Marks are a few fixed numbers. Many different ones are levels in some other unit.
        if name in self.levels.levels and len(wrong) > self._rows / 2 and wrong[name].n_unique() > 2:
            raise InputError(
                f"{self.table.grid.name}, line {wrong[LINE][0]}: {wrong[name][0]:g} in {self._sources[name]} "
                "cannot be a sound pressure level, and most of that column is like it.",
                "Levels must be in dB re 20 µPa, not in tenths or dBFS. Check the decimal mark and the "
                "column.",
            )

    def _check_units(self, block: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """Empty the levels of rows whose unit shows that the meter was switched to another weighting."""
        name, main = next(iter(self.levels.levels.items()), ("", None))
        if main is None or not (self.levels.unit_column or quantities.UNIT.search(main.cells[0])):
            return rows
        unit = (
            block[key((self.levels.unit_column or main).index)]
            .str.strip_chars()
            .str.extract(quantities.UNIT.pattern)
        )
        differs = (unit.str.to_uppercase() != name[1]).fill_null(False)
        if self.remarks.options.weighting or (differs.all() and not self.levels.unit_column):
            return rows
        self.remarks.add("weighting", rows[LINE].filter(differs))
        return rows.with_columns(rows[name].set(differs, None))


def _any(flags: list[pl.Series]) -> pl.Expr:
    return pl.any_horizontal(pl.lit(False), *(flag.fill_null(False) for flag in flags))
