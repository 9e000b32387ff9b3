"""Finding how a table gives time: its stamps, whether they mark starts or ends, and the rows' lengths."""

import datetime as dt
import itertools
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from sonometer.analysis import clock
from sonometer.errors import InputError
from sonometer.readers import dates, grid, headings, stamps, text
from sonometer.readers.dates import DAY_US, HOUR_US, SECOND_US
from sonometer.readers.options import DateOrder, SourceOptions
from sonometer.readers.preamble import Preamble
from sonometer.readers.stamps import OFFSET, WALL, Part, Stamp
from sonometer.readers.table import Column, Table

_HOUR_WORDS = frozenset(("hour", "hora", "heure"))
_LENGTHS = ("measurement time", "hours", "horas", "heures")
_ELAPSED = frozenset(("elapsed", "decorrido", "transcurrido"))
_PIECES = re.compile(r"year|month|day|hour|minute|ano|mes|dia|hora|minuto|annee|mois|jour|heure")
_DATE_WORDS = frozenset(("date", "data", "fecha", "datetime", "timestamp"))


@dataclass
class Times:
    """How the rows of a table lie in time."""

    stamp: Stamp | None = None
    end: Stamp | None = None
    order: DateOrder = "ymd"
    # What the stamps count from: 1970 on a wall clock or in UTC, each midnight, or the start of the log.
    origin: Literal["wall", "utc", "midnight", "elapsed"] = "elapsed"
    first_day_us: int | None = None  # for stamps that count from midnight
    at_end: bool = False
    says_start: bool = False
    duration: Column | None = None
    duration_unit_s: float = 1
    timezone: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def is_dated(self) -> bool:
        return self.origin in ("wall", "utc") or self.first_day_us is not None

    @property
    def columns(self) -> list[int]:
        own = [column for stamp in (self.stamp, self.end) if stamp for column in stamp.columns]
        own += [self.stamp.offset_h.column] if self.stamp and self.stamp.offset_h else []
        return own + ([self.duration.index] if self.duration else [])


def find_times(table: Table, preamble: Preamble, options: SourceOptions) -> Times:
    """Work out a table's times from its head, reading further only to settle the order of its dates."""
    lengths = [column for column in table.columns if _is_length(column)]
    found = _stamps([column for column in table.columns if column not in lengths])
    if not found and lengths and _always_grows(lengths[0]):
        elapsed = lengths.pop(0)
        found = _stamps([replace(elapsed, label=f"time {elapsed.label}")])
    times = Times(timezone=options.timezone or preamble.timezone)
    _refuse_split_stamps(table, found)
    if not found:
        _refuse_unread_stamps(table, lengths)
        times.duration = next(iter(lengths), None)
        times.duration_unit_s = _stated_unit_s(times.duration) if times.duration else 1
        return times
    ends = [stamp for stamp in found if _says_end(table, stamp)]
    times.stamp = next((stamp for stamp in found if stamp not in ends), ends[0] if ends else found[0])
    times.end = next((stamp for stamp in ends if stamp is not times.stamp), None)
    if times.stamp.time.side:
        times.end = replace(times.stamp, time=replace(times.stamp.time, side="end"))
    offset = next((c for c in table.columns if headings.words(c.name) == ["utc", "offset", "h"]), None)
    times.at_end = not times.end and (
        options.stamps == "end" if options.stamps else times.stamp in ends or preamble.is_nti_log
    )
    times.says_start = any(headings.says(table.columns[i].label, headings.START) for i in times.stamp.columns)
    if offset and not times.end and offset.numbers and max(map(abs, offset.numbers)) <= 14:
        times.stamp = replace(times.stamp, offset_h=Part(offset.index, "number", "elapsed", HOUR_US))
    _settle_order(times, times.stamp, table, options)
    head = grid.frame_of(list(zip(*(column.cells for column in table.columns), strict=True)), times.columns)
    read = times.stamp.read(head, times.order)
    _settle_origin(times, times.stamp, read, table, preamble, options)
    if times.end is None:
        _settle_duration(times, lengths, read[WALL].drop_nulls().to_list())
    return times


def _is_length(column: Column) -> bool:
    words = headings.words(column.label)
    named = headings.says(column.label, headings.DURATION) or " ".join(words[:2]) in _LENGTHS
    readable = [cell for cell in column.cells[:20] if dates.duration_s(cell) is not None]
    return named and bool(readable) and not column.heading.is_level and column.stamp_kind in ("time", None)


def _always_grows(column: Column) -> bool:
    seconds = [dates.duration_s(cell) or 0 for cell in column.cells]
    grows = len(seconds) > 1 and all(a < b for a, b in itertools.pairwise(seconds))
    return grows and headings.says(column.label, _ELAPSED)


def _part(column: Column) -> Part | None:
    """The way in which a column spells time, if it does."""
    if ranged := _range_start(column):
        return ranged
    if kind := column.stamp_kind:
        sample = next(cell for cell in column.cells if dates.kind_of(cell) == kind)
        in_minutes = (
            kind == "time" and sample.count(":") == 1 and re.search(r"(?<!:)mm?:ss", column.label.lower())
        )
        return Part(column.index, kind, sample, in_minutes=bool(in_minutes))
    if not column.is_numeric or column.heading.is_level or column.heading.band_hz:
        return None
    middle = statistics.median(column.numbers)
    is_named = headings.says(column.label, headings.TIME | headings.END)
    for unit_us in (SECOND_US, 1000, 1, 0.001):
        if (is_named or not column.label) and 0.9e9 < middle * unit_us / SECOND_US < 4.2e9:
            return Part(column.index, "number", "unix", unit_us)
    if not is_named:
        return None
    unit_s = dates.unit_s(column.label)
    decimals = max(len(cell.replace(",", ".").partition(".")[2]) for cell in column.cells)
    if (
        unit_s is None
        and 30_000 < middle < 80_000
        and (decimals > 3 or headings.says(column.label, _DATE_WORDS))
    ):
        return Part(
            column.index, "serial", "both" if decimals else "date", 1000 if decimals >= 8 else SECOND_US
        )
    if unit_s is None and max(column.numbers) < 1 and decimals > 3:
        return Part(column.index, "number", "time", DAY_US)
    if unit_s is None and headings.says(column.label, _HOUR_WORDS) and max(column.numbers) <= 24:
        return Part(column.index, "number", "time", HOUR_US)
    if headings.says(column.label, _DATE_WORDS) and unit_s is None:
        return None
    return Part(column.index, "number", "elapsed", (unit_s or 1) * SECOND_US)


def _range_start(column: Column) -> Part | None:
    """The starts, if a column's cells are ranges such as 07:00-08:00."""
    filled = column.first_filled
    ranges = [found for cell in filled if (found := re.match(dates.RANGE, cell[:80]))]
    # An end that the next row repeats is an offset from UTC ("09:00-03:00"), or names a part of the day.
    if sum(a["end"] != b["end"] for a, b in itertools.pairwise(ranges)) <= max(1, len(filled) / 2):
        return None
    sample = ranges[0]["date"] + ranges[0]["start"]
    kind = dates.kind_of(sample)
    return Part(column.index, kind, sample, side="start") if kind else None


def _holds(part: Part) -> str:
    """ "date", "time", "both", "unix" or "elapsed"."""
    return part.sample if part.kind in ("serial", "number") else part.kind


def _stamps(columns: list[Column]) -> list[Stamp]:
    """Each stamp that the columns give, the most complete first."""
    named = [(part, column) for column in columns if (part := _part(column))]
    plain = [(part, column) for part, column in named if not part.side]
    if any(_has_time_of_day(part, column) for part, column in plain):
        named = plain  # beside a time of day, a range only labels the row
    days, clocks, whole = [], [], []
    for part, column in named:
        # A spreadsheet gives a bare date the time 00:00, and a bare time a day in 1899.
        if part.kind == "both" and dates.split(part.sample)[0].startswith(("1899", "1900", "1904")):
            clocks.append(part)
        elif _holds(part) == "date" or (part.kind == "both" and len(named) > 1 and _only_midnights(column)):
            days.append(part)
        elif _holds(part) == "time" and "timer" not in headings.words(column.label):
            clocks.append(part)
        elif _holds(part) in ("both", "unix"):
            whole.append(part)
    paired = [
        Stamp(clock, min(days, key=lambda day: _apart(day, clock, days, clocks))) for clock in clocks if days
    ]
    elapsed = [part for part, _ in named if _holds(part) == "elapsed"]
    whole.sort(key=lambda part: _holds(part) == "unix")
    return paired + [Stamp(part) for part in whole] or [Stamp(part) for part in clocks or days or elapsed]


def _has_time_of_day(part: Part, column: Column) -> bool:
    return _holds(part) in ("time", "both", "unix") and not (part.kind == "both" and _only_midnights(column))


def _apart(day: Part, clock: Part, days: list[Part], clocks: list[Part]) -> int:
    """The first date goes with the first time, and the second with the second."""
    return abs(days.index(day) - clocks.index(clock))


def _only_midnights(column: Column) -> bool:
    found = (dates.split(cell)[1] for cell in set(column.cells))
    return all(int(t["hour"]) % 12 == int(t["minute"]) == int(t["second"] or 0) == 0 for t in found if t)


def _says_end(table: Table, stamp: Stamp) -> bool:
    columns = [table.columns[index] for index in stamp.columns]
    over = table.preamble[-1] if table.preamble else []
    has_both = any(headings.says(cell, headings.TIME) for cell in over) and not any(map(dates.kind_of, over))
    if abs(columns[0].index - columns[-1].index) > 1 and headings.says(columns[-1].label, headings.START):
        return False
    cells = [column.label for column in columns] + [grid.cell(over, c.index) for c in columns if has_both]
    return any(headings.says(cell, headings.END) for cell in cells)


def _refuse_split_stamps(table: Table, found: list[Stamp]) -> None:
    pieces = [
        column for column in table.columns if _PIECES.fullmatch(text.fold(column.name)) and column.is_numeric
    ]
    if len(pieces) > 1 and not any(stamp.time.kind in ("both", "time", "serial") for stamp in found):
        raise InputError(
            f"{table.grid.name}: the time is spread over columns such as {pieces[0]} and {pieces[1]}.",
            "Join them into stamps like 2026-03-17 09:59:40.",
        )


def _refuse_unread_stamps(table: Table, lengths: list[Column]) -> None:
    for column in table.columns:
        if column.is_numeric and headings.FREQUENCY.issuperset(headings.words(column.name) or [""]):
            raise InputError(
                f"{table.grid.name}: the frequencies in {column} are not octaves or thirds.",
                "Export the spectrum in octave or third-octave bands, and not as an FFT.",
            )
        is_time = headings.says(column.label, headings.TIME) and not column.heading.is_level
        example = next((cell for cell in column.cells if any(map(str.isdigit, cell))), None)
        if (
            is_time
            and example
            and column not in lengths
            and not (column.heading.is_value and column.is_numeric)
        ):
            raise InputError(
                f'{table.grid.name}: "{text.printable(example)}" in {column} is not a date or time that can '
                "be read.",
                "Write the stamps like 2026-03-17 09:59:40. In a spreadsheet, format the column so before "
                "saving.",
            )


def _settle_order(times: Times, stamp: Stamp, table: Table, options: SourceOptions) -> None:
    def blocks() -> Iterator[pl.DataFrame]:
        for block in table.grid.blocks(table.first_row, stamp.columns):
            yield pl.concat([block.gather_every(1 + len(block) // 2000), block[-1:]])  # dates change slowly

    hint = table.columns[stamp.columns[0]].label
    times.order, note = stamps.settle_order(stamp, blocks, hint, options, table.grid.name)
    times.notes += [note] if note else []


def _settle_origin(
    times: Times, stamp: Stamp, read: pl.DataFrame, table: Table, preamble: Preamble, options: SourceOptions
) -> None:
    holds = "both" if stamp.date else _holds(stamp.time)
    column = table.columns[stamp.time.column]
    offsets = read[OFFSET].drop_nulls()
    if holds == "unix" or (holds == "both" and (len(offsets) or "utc" in headings.words(column.label))):
        times.origin = "utc"
        zone = dt.timezone(dt.timedelta(microseconds=offsets[0] if len(offsets) else 0))
        times.timezone = options.timezone or clock.zone_name(zone)
        if times.timezone == "UTC" and not options.timezone:
            times.notes.append(
                f"The stamps are in UTC. For local days and hours, give {options.spell('timezone', 'ZONE')}."
            )
    elif holds in ("both", "date"):
        times.origin = "wall"
        if options.timezone and preamble.timezone:
            times.notes.append(
                f"The stamps were read in {options.timezone}; the file says UTC{preamble.timezone}."
            )
    elif holds == "time":
        times.origin = "midnight"
        stated_days = set(dates.readings(dates.split(preamble.start)[0]).items())
        days = {day for order, day in stated_days if order == options.date_order or not options.date_order}
        day = options.date or (days.pop() if len(days) == 1 else None)
        times.first_day_us = dates.day_us(day) if day else None
        remedy = (
            f"The first was taken to be on {day}."
            if day
            else f"To date them, give {options.spell('date', 'YYYY-MM-DD')}."
        )
        times.notes.append(f"The rows have times but no dates. {remedy}")
    elif not dates.unit_s(column.label) and stamp.time.kind == "number":
        times.notes.append(f"{column} states no unit, and seconds were assumed.")


def _stated_unit_s(column: Column) -> float:
    return (dates.unit_s(column.label) or 1) if column.is_numeric else 1


def _settle_duration(times: Times, lengths: list[Column], stamps_us: list[int]) -> None:
    """Take a column of lengths if it is no running clock, in the unit in which it fits the stamps."""
    distinct = sorted(set(stamps_us))
    steps_s = [(b - a) / SECOND_US for a, b in itertools.pairwise(distinct)]
    for column in lengths:
        values = [seconds for cell in column.cells if (seconds := dates.duration_s(cell))]
        if not values:
            continue
        unit_s = _stated_unit_s(column)
        if steps_s:
            fit = statistics.median_low(steps_s) / statistics.median_high(values)
            is_open = not dates.unit_s(column.label) if column.is_numeric else column.cells[0].count(":") == 1
            guesses = ((60, 3600, 0.001) if column.is_numeric else (1 / 60,)) if is_open else ()
            unit_s = next((unit for unit in guesses if abs(fit / unit - 1) < 0.02), unit_s)
            if _is_running_clock(values, steps_s, unit_s):
                continue
        if column.is_numeric and not dates.unit_s(column.label):
            times.notes.append(f"{column} states no unit, and was read in units of {unit_s:g} s.")
        times.duration, times.duration_unit_s = column, unit_s
        return


def _is_running_clock(values: list[float], steps_s: list[float], unit_s: float) -> bool:
    """Whether "elapsed" counts from the start of the log, or states a period longer than the rows."""
    changes = [abs(b - a) * unit_s for a, b in itertools.pairwise(values)]
    in_step = sum(abs(change - step) < 0.05 * step for change, step in zip(changes, steps_s, strict=False))
    return in_step > max(1, 0.8 * len(changes)) or statistics.median_low(values) * unit_s > 1.5 * max(steps_s)
