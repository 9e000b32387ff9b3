"""Reading a column of stamps as microseconds: quickly in its usual spelling, and surely in any other."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import polars as pl

from sonometer.errors import InputError
from sonometer.readers import cells, dates, text
from sonometer.readers.dates import DAY_US, HOUR_US, SECOND_US
from sonometer.readers.grid import key
from sonometer.readers.options import DateOrder, SourceOptions

WALL, OFFSET = "wall_us", "offset_us"

_SERIAL_1970 = 25569  # the day number that spreadsheets give to 1970-01-01
_USUAL = re.compile(
    r"(?:(?P<a>\d{1,4})(?P<mark>[-/.])\d\d?(?P=mark)(?P<c>\d{1,4})(?P<gap>T|,? +))?"
    r"\d\d?:\d\d(?P<second>:\d\d(?P<fraction>[.,]\d+)?)?(?P<half> ?[AP]M)?(?P<zone>Z|[+-]\d\d:?\d\d)?"
)


@dataclass(frozen=True)
class Part:
    """One column of a stamp: text, or a number of days, seconds or other units."""

    column: int
    kind: Literal["date", "time", "both", "serial", "number"]
    sample: str = ""
    unit_us: float = SECOND_US  # of a number; for a serial, what it is rounded to
    in_minutes: bool = False  # 01:30 is a minute and a half
    side: Literal["start", "end"] | None = None  # of cells that hold a range

    def texts(self, block: pl.DataFrame) -> pl.Series:
        column = block[key(self.column)]
        return column.str.replace(dates.RANGE, f"${{date}}${{{self.side}}}") if self.side else column

    def read(self, block: pl.DataFrame, order: DateOrder) -> pl.DataFrame:
        """WALL and OFFSET, each null where the cell does not give it."""
        column = self.texts(block)
        if self.kind in ("date", "time", "both"):
            stamps = _read_text(column, self.sample, order, needs_date=self.kind != "time")
            return stamps.with_columns(pl.col(WALL) // 60) if self.in_minutes else stamps
        numbers = cells.numbers(column, pl.Float64)
        if self.kind == "serial":
            numbers = ((numbers - _SERIAL_1970) * (DAY_US / self.unit_us)).round()
        wall = (numbers * self.unit_us).round().cast(pl.Int64, strict=False).alias(WALL).to_frame()
        in_range = pl.col(WALL).abs() < 230 * 365 * DAY_US
        return wall.select(pl.when(in_range).then(WALL).alias(WALL), pl.lit(None, pl.Int64).alias(OFFSET))


@dataclass(frozen=True)
class Stamp:
    """A row's time: in one column, or with its date in another."""

    time: Part
    date: Part | None = None
    offset_h: Part | None = None  # a column of hours ahead of UTC, as our own spreadsheets have

    @property
    def columns(self) -> list[int]:
        return [part.column for part in (self.date, self.time) if part]

    def read(self, block: pl.DataFrame, order: DateOrder) -> pl.DataFrame:
        """WALL and OFFSET of each row."""
        times = self.time.read(block, order)
        if self.offset_h:
            times = times.with_columns(self.offset_h.read(block, order)[WALL].alias(OFFSET))
        if self.date is None:
            return times
        # People write the date only where it changes.
        days = self.date.read(block.select(pl.col(key(self.date.column)).forward_fill()), order)[WALL]
        of_day = pl.col(WALL) % DAY_US if self.time.kind == "both" else pl.col(WALL)
        return times.with_columns(of_day + (days - days % DAY_US))


def _read_text(column: pl.Series, sample: str, order: DateOrder, needs_date: bool) -> pl.DataFrame:
    if not dates.split(sample)[1]:  # dates alone repeat, so each is read once
        distinct = column.unique()
        table = _read_any(distinct, order, needs_date).with_columns(distinct)
        return (
            column.to_frame().join(table, on=column.name, how="left", maintain_order="left").drop(column.name)
        )
    stamps = _read_usual(column, sample, order)
    if stamps[WALL].null_count() > column.null_count():
        missed = (stamps[WALL].is_null() & column.is_not_null()).arg_true()
        others = _read_any(column.gather(missed), order, needs_date)
        stamps = pl.DataFrame([stamps[name].scatter(missed, others[name]) for name in (WALL, OFFSET)])
    return stamps


def _read_usual(column: pl.Series, sample: str, order: DateOrder) -> pl.DataFrame:
    """The stamps that are spelled as the sample is, several times faster than by `_read_any`."""
    wall = offset = pl.repeat(None, len(column), dtype=pl.Int64, eager=True)
    if shape := _USUAL.fullmatch(sample):
        first = column.head(20).drop_nulls().to_list()
        if any(cell != cell.strip() for cell in first):
            column = column.str.strip_chars()
        if zone := shape["zone"]:
            offset = cells.each_distinct(column.str.tail(len(zone)), _offset_us, pl.Int64)
            column = column.str.head(-len(zone))
        if shape["a"]:
            wall = column.str.to_datetime(_format(shape, order), time_unit="us", strict=False, cache=False)
        else:
            wall = column.str.to_time(_format(shape, order), strict=False, cache=False).cast(pl.Int64) // 1000
        wall = wall.cast(pl.Int64)
        is_sound = wall.is_between(-70 * 365 * DAY_US, 230 * 365 * DAY_US)  # %Y also takes "26"
        if zone:
            is_sound &= offset.is_not_null()
        if not is_sound.all():
            wall = wall.set(~is_sound.fill_null(False), None)
    return pl.DataFrame({WALL: wall, OFFSET: offset})


def _format(shape: re.Match[str], order: DateOrder) -> str:
    date = ""
    if shape["a"]:
        year = "%Y" if 4 in (len(shape["a"]), len(shape["c"])) else "%y"
        letters = "ymd" if len(shape["a"]) == 4 else order
        date = (
            shape["mark"].join(year if letter == "y" else f"%{letter}" for letter in letters) + shape["gap"]
        )
    mark, digits = (shape["fraction"] or " ")[0], len(shape["fraction"] or " ") - 1
    fraction = "" if not digits else f"{mark}%{digits}f" if digits in (3, 6, 9) else "%.f"
    time = ("%I" if shape["half"] else "%H") + ":%M" + (":%S" if shape["second"] else "") + fraction
    return date + time + (shape["half"][:-2] + "%p" if shape["half"] else "")


def _offset_us(zone: str) -> int | None:
    found = re.fullmatch(r"(?i)z|utc|gmt|(?:utc|gmt)?\s?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", zone)
    if found is None:
        return None
    minutes = int(found[2] or 0) * 60 + int(found[3] or 0)
    return (-minutes if found[1] == "-" else minutes) * 60 * SECOND_US


def _parts(column: pl.Series) -> pl.DataFrame:
    """The groups of `dates.STAMP`, and the date's own text."""
    column = column.str.strip_chars(' \t\r"\u00a0')
    column = column.str.replace(dates.COMPACT, "$1-$2-$3 $4:$5:$6").str.replace(dates.DOTTED, "$1 $2:$3:$4")
    parts = column.str.extract_groups(dates.STAMP).struct.unnest()
    around = (parts["before"] + " " + parts["after"]).zip_with(parts["hour"].is_not_null(), column)
    return parts.with_columns(date=around.str.strip_chars(" ()[]"))


def _read_any(column: pl.Series, order: DateOrder, needs_date: bool) -> pl.DataFrame:
    def day_us(date: str) -> int | None:
        day = dates.readings(date).get(order) if len(date) < 80 else None
        return dates.day_us(day) if day else None

    parts = _parts(column)
    hour, minute, second = (pl.col(name).cast(pl.Int64).fill_null(0) for name in ("hour", "minute", "second"))
    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + (half == "p").cast(pl.Int64) * 12)
    fraction_us = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    of_day = hour * HOUR_US + (minute * 60 + second) * SECOND_US + fraction_us
    is_sound = (minute < 60) & (second <= 60)
    if needs_date:
        wall = pl.when(is_sound & (of_day <= DAY_US)).then(
            of_day + cells.each_distinct(parts["date"], day_us, pl.Int64)
        )
    else:
        wall = pl.when(is_sound & (pl.col("date") == "") & pl.col("hour").is_not_null()).then(of_day)
    offset = cells.each_distinct(parts["zone"], _offset_us, pl.Int64)
    return parts.select(wall.alias(WALL), offset.alias(OFFSET))


def settle_order(
    stamp: Stamp, blocks: Callable[[], Iterable[pl.DataFrame]], hint: str, options: SourceOptions, name: str
) -> tuple[DateOrder, str | None]:
    """The order of day, month and year, and a note if it rests on an assumption.

    It reads on until a date fits one order only, or until the log runs through a midnight in one order only.
    """
    part = stamp.date or stamp.time
    sample = dates.split(part.sample)[0]
    if part.kind not in ("date", "both") or re.search(r"(?i)^\W*\d{4}|[a-z]{3}", sample):
        return "ymd", None
    if options.date_order:
        return options.date_order, None
    if stated := re.search(r"([dj]{2}|mm|yy|aa)\w*[-/.](?:[dj]{2}|mm)[-/.]", hint.lower()):
        return "dmy" if stated[1] in ("dd", "jj") else "mdy" if stated[1] == "mm" else "ymd", None
    orders: list[DateOrder] = ["dmy", "mdy", "ymd"]
    seen: set[str] = set()
    for block in blocks():
        found = _parts(part.texts(block).unique())["date"].drop_nulls().unique()
        seen.update(date for date in found if len(date) < 80 and dates.readings(date))
        orders = _most(orders, {o: sum(o in dates.readings(date) for date in seen) for o in orders})
        if len(orders) > 1 and len(found) > 1:
            orders = _most(orders, {order: _midnights(stamp.read(block, order)[WALL]) for order in orders})
        if len(orders) == 1:
            return orders[0], None
    return _assume_order(orders, seen, sample, options, name)


def _most(orders: list[DateOrder], scores: dict[DateOrder, int]) -> list[DateOrder]:
    return [order for order in orders if scores[order] == max(scores.values())]


def _midnights(wall_us: pl.Series) -> int:
    """How often the date changes while less than half a day passes."""
    wall_us = wall_us.drop_nulls()
    return int((((wall_us // DAY_US).diff() != 0) & (wall_us.diff().abs() < DAY_US // 2)).sum())


def _assume_order(
    orders: list[DateOrder], seen: set[str], sample: str, options: SourceOptions, name: str
) -> tuple[DateOrder, str | None]:
    shown = text.printable(sample.strip(" ,T"))
    day_first, month_first = ([dates.readings(date).get(order) for date in seen] for order in ("dmy", "mdy"))
    if "dmy" in orders and "mdy" in orders and day_first != month_first:
        if "." in sample:
            return (
                "dmy",
                f"{shown} was read day first, as dates with dots are. If not, give "
                f"{options.spell('date_order', 'mdy')}.",
            )
        raise InputError(
            f"{name}: the date {shown} is ambiguous: the day or the month could come first.",
            f"Give {options.spell('date_order', 'dmy')} for day first, or "
            f"{options.spell('date_order', 'mdy')} "
            "for month first.",
        )
    if "ymd" in orders:
        return orders[
            0
        ], f"{shown} was read with the year last. If not, give {options.spell('date_order', 'ymd')}."
    return orders[0], None
