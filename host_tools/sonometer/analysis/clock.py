"""Local time. A series is stamped in UTC where the instant is known, and otherwise by a wall clock."""

import bisect
import difflib
import functools
import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import polars as pl

from sonometer.errors import InputError
from sonometer.series import Series

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def parse_zone(name: str) -> tzinfo:
    """The zone that an IANA name, in any letter case, or an offset such as -03:00 stands for."""
    name = name.strip().replace("−", "-")
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (offset := _OFFSET.fullmatch(name)) and int(offset[2]) <= 14:
        minutes = int(offset[2]) * 60 + int(offset[3] or 0)
        return timezone(timedelta(minutes=-minutes if offset[1] == "-" else minutes))
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return _look_up(name)


def _look_up(name: str) -> tzinfo:
    known = {key.lower(): key for key in zoneinfo.available_timezones()}
    wanted = name.lower().replace(" ", "_")
    if wanted in known:
        return zoneinfo.ZoneInfo(known[wanted])
    close = difflib.get_close_matches(wanted, known, n=1, cutoff=0.6)
    hint = f"Did you mean {known[close[0]]}? " if close else ""
    raise InputError(
        f"There is no time zone {name!r}.",
        f"{hint}Give a name such as America/Sao_Paulo, or an offset such as -03:00.",
    )


def local_zone(series: Series, chosen: str | None = None) -> tzinfo:
    """The zone that the user chose, else the one that the source states, else this computer's."""
    name = chosen or series.timezone
    return parse_zone(name) if name else computer_zone()


def computer_zone() -> tzinfo:
    """The zone that this computer is set to."""
    import tzlocal

    try:
        return tzlocal.get_localzone()
    except (LookupError, ValueError, OSError):  # a setting that names no zone, such as TZ=BRT3
        return datetime.now().astimezone().tzinfo or UTC


def zone_name(zone: tzinfo) -> str:
    """The name that `parse_zone` reads back."""
    if isinstance(zone, zoneinfo.ZoneInfo) and zone.key and zone.key != "local":
        return zone.key
    offset = datetime.now(zone).isoformat()[-6:]
    return "UTC" if offset == "+00:00" else offset


def parse_time(text: str) -> datetime:
    """A date, or a date and a time, in ISO order. Without an offset it is local time."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = None
    if moment is None or not 1900 <= moment.year <= 2200:
        raise InputError(
            f"{text!r} is not a date and time.", 'Write the year first: 2026-03-01 or "2026-03-01 22:00".'
        )
    return moment


def to_local(moment: datetime, zone: tzinfo) -> datetime:
    """A stamp as the local clock shows it."""
    return moment.astimezone(zone) if moment.tzinfo else moment


def is_utc(frame: pl.DataFrame) -> bool:
    """Whether a frame's stamps are instants, and not readings of a wall clock."""
    stamps = frame.schema["start"]
    return isinstance(stamps, pl.Datetime) and stamps.time_zone is not None


def on_clock_of(frame: pl.DataFrame, moment: datetime, zone: tzinfo) -> datetime:
    """A user's time, made comparable with a frame's stamps."""
    if not is_utc(frame):
        return to_local(moment, zone).replace(tzinfo=None)
    if moment.tzinfo is None:
        earlier, later = moment.replace(tzinfo=zone, fold=0), moment.replace(tzinfo=zone, fold=1)
        # A bare date means the start of that day, even where the clocks change at midnight.
        if earlier.utcoffset() != later.utcoffset() and moment.time() != datetime.min.time():
            raise InputError(
                f"{moment} is skipped or repeated by a daylight-saving change in {zone_name(zone)}.",
                f"Add the offset that you mean: {earlier.isoformat()} or {later.isoformat()}.",
            )
        moment = earlier
    return moment.astimezone(UTC)


def to_us(moment: datetime) -> int:
    """Microseconds since 1970: in UTC for an instant, on its own clock for a naive time."""
    return (moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta()) - _EPOCH) // _MICROSECOND


def from_us(time_us: int, zone: tzinfo | None) -> datetime:
    """The inverse of `to_us`: a local time with its offset, or a naive one where there is no zone."""
    moment = _EPOCH + timedelta(microseconds=time_us)
    if zone is None:
        return moment
    local = moment.replace(tzinfo=UTC).astimezone(zone)
    # Python compares and subtracts times of one zone by their wall clocks; fixed offsets are safe.
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)


def offset_us(time_us: int, zone: tzinfo | None) -> int:
    """How far the local clock is ahead of UTC at an instant."""
    return (from_us(time_us, zone).utcoffset() or timedelta()) // _MICROSECOND


@functools.lru_cache(maxsize=4096)
def _change_in(day: int, zone: tzinfo | None) -> int | None:
    """When the offset changes after the start of a UTC day and up to its end; no zone does so twice."""
    before_us = offset_us(day * DAY_US, zone)
    if offset_us((day + 1) * DAY_US, zone) == before_us:
        return None
    seconds = range(day * DAY_US, (day + 1) * DAY_US + 1, SECOND_US)
    return seconds[bisect.bisect(seconds, False, key=lambda us: offset_us(us, zone) != before_us)]


def offsets(first_us: int, last_us: int, zone: tzinfo | None) -> list[tuple[int, int]]:
    """Each offset in force from one instant to another, as (since when, offset)."""
    changes = (_change_in(day, zone) for day in range(first_us // DAY_US, last_us // DAY_US + 1))
    since = [first_us, *(us for us in changes if us is not None and first_us < us <= last_us)]
    return [(us, offset_us(us, zone)) for us in since]


def utc_offsets_us(starts: pl.Series, zone: tzinfo) -> pl.Series:
    """The offset at each of a frame's stamps; null where the instant is not known."""
    times_us = starts.dt.epoch("us")
    first_us, last_us = times_us.min(), times_us.max()
    if not is_utc(starts.to_frame("start")) or not isinstance(first_us, int) or not isinstance(last_us, int):
        return pl.repeat(None, len(starts), dtype=pl.Int64, eager=True)
    offset = pl.lit(None, pl.Int64)
    for since_us, shift_us in offsets(first_us, last_us, zone):
        offset = pl.when(pl.col("us") >= since_us).then(pl.lit(shift_us, pl.Int64)).otherwise(offset)
    return times_us.to_frame("us").select(offset).to_series()


def wall_clock(starts: pl.Series, zone: tzinfo) -> pl.Series:
    """A frame's stamps as naive local times."""
    return (starts.dt.epoch("us") + utc_offsets_us(starts, zone).fill_null(0)).cast(pl.Datetime("us"))
