"""What a user can tell the readers where a file does not say it."""

import datetime as dt
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from sonometer.errors import InputError
from sonometer.readers import text

DateOrder = Literal["dmy", "mdy", "ymd"]
Weighting = Literal["A", "C", "Z"]


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """The answers to whatever a source leaves open. None means that the file decides."""

    date_order: DateOrder | None = None
    date: dt.date | None = None  # the first day of a log that has only times
    timezone: str | None = None  # an IANA name, or an offset such as "-03:00"
    stamps: Literal["start", "end"] | None = None
    interval_s: float | None = None
    column: str | None = None  # the heading, or the number from 1, of the column that holds LAeq
    weighting: Weighting | None = None
    band_weighting: Weighting | None = None
    sheet: str | None = None
    encoding: str | None = None
    node: str | None = None
    full_scale_db: float | None = None
    channel: int | None = None
    _are_keys: bool = field(default=False, repr=False, compare=False)

    @classmethod
    def from_mapping(cls, values: Mapping[str, object], where: str = "") -> "SourceOptions":
        """The options among the keys of a room file's point, checked. Other keys are left alone."""
        prefix = f"{where}." if where else ""
        return replace(cls._checked(values, lambda key: prefix + key), _are_keys=True)

    @classmethod
    def from_flags(cls, values: Mapping[str, object]) -> "SourceOptions":
        """The options typed on a command line, checked."""
        return cls._checked(values, flag)

    @classmethod
    def _checked(cls, values: Mapping[str, object], name: Callable[[str], str]) -> "SourceOptions":
        given: dict[str, Any] = {
            key: check(values[key], name(key))
            for key, check in _CHECKS.items()
            if values.get(key) is not None
        }
        return cls(**given)

    def spell(self, key: str, value: object) -> str:
        """An option as this user would write it: a flag, or a key of a room file's point."""
        if self._are_keys:
            return f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value}"
        needs_quotes = re.search(r"[^\w./:+-]", str(value))
        return f'{flag(key)} "{value}"' if needs_quotes else f"{flag(key)} {value}"


def flag(key: str) -> str:
    """The command-line flag of an option."""
    return "--" + key.removesuffix("_s").removesuffix("_db").replace("_", "-")


def _timezone(value: object, what: str) -> str:
    from sonometer.analysis import clock

    try:
        return clock.zone_name(clock.parse_zone(str(value)))
    except InputError as error:
        raise InputError(f"{what}: {error.cause}", error.remedy) from None


def _one_of(*choices: str) -> Callable[[object, str], str]:
    def check(value: object, what: str) -> str:
        for choice in choices:
            if text.fold(str(value)) == choice.lower():
                return choice
        raise InputError(f'{what} is "{text.printable(str(value))}".', f"Give one of: {', '.join(choices)}.")

    return check


def _date(value: object, what: str) -> dt.date:
    try:
        return dt.date.fromisoformat(str(value).strip())
    except ValueError:
        raise InputError(
            f'{what} is "{text.printable(str(value))}", which is not a date.', "Write it like 2026-03-17."
        ) from None


def _interval(value: object, what: str) -> float:
    interval_s = text.parse_number(value, what)
    if not 0.001 <= interval_s <= 31 * 86400:
        raise InputError(
            f"{what} is {interval_s:g}.", "Give the length of a row in seconds, from 0.001 to 31 days."
        )
    return interval_s


def _channel(value: object, what: str) -> int:
    channel = text.parse_number(value, what)
    if channel < 1 or channel != int(channel):
        raise InputError(f"{what} is {channel:g}.", "Give the channel's number, counting from 1.")
    return int(channel)


def _name(value: object, what: str) -> str:
    if not isinstance(value, str | int) or value == "":
        raise InputError(f"{what} is not a name.", "Give a name or a number.")
    return str(value)


_CHECKS: dict[str, Callable[[object, str], object]] = {
    "date_order": _one_of("dmy", "mdy", "ymd"),
    "date": _date,
    "timezone": _timezone,
    "stamps": _one_of("start", "end"),
    "interval_s": _interval,
    "column": _name,
    "weighting": _one_of("A", "C", "Z"),
    "band_weighting": _one_of("A", "C", "Z"),
    "sheet": _name,
    "encoding": lambda value, what: text.check_encoding(_name(value, what)),
    "node": _name,
    "full_scale_db": text.parse_level,
    "channel": _channel,
}
OPTION_KEYS = tuple(_CHECKS)
