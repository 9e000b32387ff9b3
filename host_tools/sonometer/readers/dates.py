"""One cell as a date, a time of day or a length of time, in the spellings of four languages."""

import datetime as dt
import functools
import re
from typing import Literal

from sonometer.readers import text
from sonometer.readers.options import DateOrder

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US

Kind = Literal["date", "time", "both"]

# The same pattern serves Python's re and polars. Whatever stands around the time is the date.
STAMP = (
    r"(?i)^(?P<before>|.*?[^0-9:])(?P<hour>[0-9]{1,3})[:h](?P<minute>[0-9]{1,2})"
    r"(?:(?::|min|m)(?P<second>[0-9]{1,2})(?:[.,:](?P<fraction>[0-9]{1,9}))?s?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<zone>(?:utc|gmt)?\s?[+-][0-9]{1,2}(?::?[0-9]{2})?|z|utc|gmt)?(?P<after>|[\s)\]].*|,\s.*)$"
)
COMPACT = r"^([0-9]{4})([0-9]{2})([0-9]{2})[T_ -]([0-9]{2}):?([0-9]{2}):?([0-9]{2})"
DOTTED = r"([0-9]) +([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})$"
# A row's start and end in one cell, as in "07:00 - 08:00" or "13/04/2025 7h00 às 8h00".
_CLOCK = r"[0-9]{1,2}[:h][0-9]{2}(?::[0-9]{2})?(?:\s?[ap]m)?"
RANGE = (
    rf"(?i)^(?P<date>|.*?\s)(?P<start>{_CLOCK})(?:\s*[-–]\s*|\s+(?:to|a|à|às|as|até)\s+)"
    rf"(?P<end>{_CLOCK})\s*$"
)

_MONTHS = (
    "jan ene", "feb fev", "mar", "apr abr avr", "may mai", "jun juin",
    "jul juil", "aug ago aou", "sep set", "oct out", "nov", "dec dez dic",
)  # fmt: skip
_FILLERS = re.compile(
    r"t|de|a|as|at|st|nd|rd|th|er|feira|(mon|tue|wed|thu|fri|sat|sun"
    r"|seg|ter|qua|qui|sex|sab|dom|lun|mie|jue|vie|mer|jeu|ven|sam|dim)[a-z]*"
)
_UNITS_S = {"ms": 0.001, "s": 1, "sec": 1, "seg": 1, "m": 60, "min": 60, "mn": 60, "h": 3600, "d": 86400}
_UNIT_WORDS = {
    0.001: ("milli", "mili"),
    1: ("second", "segund"),
    60: ("minut",),
    3600: ("hours", "horas", "heures"),
}


def split(cell: str) -> tuple[str, re.Match[str] | None]:
    """The date of a stamp as text, and the parts of its time of day if it has one."""
    cell = re.sub(COMPACT, r"\1-\2-\3 \4:\5:\6", cell.strip())
    cell = re.sub(DOTTED, r"\1 \2:\3:\4", cell)
    time = re.match(STAMP, cell) if len(cell) < 80 else None
    return (f"{time['before']} {time['after']}" if time else cell).strip(" ()[]"), time


@functools.lru_cache(maxsize=8192)
def kind_of(cell: str) -> Kind | None:
    """Whether a cell is a date, a time, both or neither."""
    if not 4 <= len(cell) < 80 or cell.replace(".", "", 1).isdigit():
        return None
    date, time = split(cell)
    if not date:
        is_range = time and time["zone"] and not time["second"]  # 11:00-11:30
        return "time" if time and not is_range else None
    if not readings(date):
        return None
    return "both" if time else "date"


@functools.lru_cache(maxsize=4096)
def readings(date: str) -> dict[DateOrder, dt.date]:
    """The day that a date means in each order in which it can be read. A plain one is the same in all."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", text.fold(date))
    numbers = [word for word in words if word.isdigit()]
    months = [month for word in words if (month := _month(word))]
    if any(not (word.isdigit() or _month(word) or _FILLERS.fullmatch(word)) for word in words):
        return {}
    if any(len(number) > 4 or not number.isascii() for number in numbers):
        return {}
    if months and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        plain = _day(year, str(months[-1]), day)
    elif len(numbers) != 3 or not re.search(r"\d([-/._]|\. )\d\d?\1\d", date):
        return {}
    elif len(numbers[0]) == 4:
        plain = _day(*numbers)
    else:
        a, b, c = numbers
        days: dict[DateOrder, dt.date | None] = {
            "dmy": _day(c, b, a),
            "mdy": _day(c, a, b),
            "ymd": _day(a, b, c),
        }
        return {order: day for order, day in days.items() if day}
    return {"dmy": plain, "mdy": plain, "ymd": plain} if plain else {}


def _month(word: str) -> int | None:
    return next((n for n, names in enumerate(_MONTHS, 1) if word.startswith(tuple(names.split()))), None)


def _day(year: str, month: str, day: str) -> dt.date | None:
    if len(year) not in (2, 4):
        return None
    full_year = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
    try:
        return dt.date(full_year, int(month), int(day)) if 1899 <= full_year <= 2200 else None
    except ValueError:
        return None


def day_us(day: dt.date) -> int:
    """Microseconds from 1970 to the start of a day."""
    return (day - dt.date(1970, 1, 1)).days * DAY_US


def spell(time_us: int) -> str:
    """A time on a log's own clock, for a message."""
    return str(dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(time_us) // SECOND_US))


def unit_s(heading: str) -> float | None:
    """The seconds in the unit that a heading such as "Time (ms)" or "duration_min" names."""
    for word in reversed(re.findall(r"[a-z]+", text.fold(heading))):
        spelled_out = (seconds for seconds, stem in _UNIT_WORDS.items() if word.startswith(stem))
        if seconds := _UNITS_S.get(word) or next(spelled_out, None):
            return seconds
    return None


def duration_s(cell: str) -> float | None:
    """The seconds in "00:10:00", "00d 00:10:00.0", "1h 30min" or "10 s". A bare number stays as it is."""
    cell = cell.strip(' ()"').lower()[:80]
    if clock := re.fullmatch(r"(?:(\d+)(?:\s?d\s*|[.:]))??(\d+):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?", cell):
        days, hours, minutes, seconds = (text.to_number(part or "0") or 0 for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if re.fullmatch(r"(\d+([.,]\d+)?\s*[a-z]+\s*)+", cell):
        parts = [(text.to_number(n), unit_s(unit)) for n, unit in re.findall(r"([\d.,]+)\s*([a-z]+)", cell)]
        return sum((n or 0) * (unit or 0) for n, unit in parts) if all(unit for _, unit in parts) else None
    return text.to_number(cell)
