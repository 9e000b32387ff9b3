"""Readers of the values in a room file. Each takes a value and its key's full name, which errors give."""

import datetime as dt
import difflib
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from sonometer.errors import InputError
from sonometer.readers.text import fold, parse_frequency, parse_level, parse_number, printable, to_number
from sonometer.rooms.room import Moment
from sonometer_core import bands

T = TypeVar("T")
Reader = Callable[[object, str], Any]

# No room is quieter than the threshold of hearing, though one band of it may be.
LOWEST_DB = 0
LOWEST_BAND_DB = -30
HIGHEST_DB = 160

_YEARS = range(1950, 2200)
_MAX_ELAPSED_S = 10 * 366 * 86400
_BOOLEANS = {"true": True, "yes": True, "sim": True, "false": False, "no": False, "nao": False}


def wrong(value: object, key: str, remedy: str) -> InputError:
    """The error for a value that a key cannot have."""
    shown = "a table" if isinstance(value, dict) else f'"{printable(str(value))}"'
    return InputError(f"{key} cannot be {shown}.", remedy)


def table(value: object, key: str, readers: Mapping[str, Reader], homes: Mapping[str, str]) -> dict[str, Any]:
    """The values of a table, each read by its key's reader. `homes` says where other keys belong."""
    if not isinstance(value, dict):
        raise wrong(value, key, f"Start it with the line [{key}], and put its keys under that.")
    prefix = f"{key}." if key else ""
    for name in value:
        if name not in readers:
            raise InputError(f"{prefix}{printable(name)} is not a key.", _suggestion(name, readers, homes))
    return {name: readers[name](item, prefix + name) for name, item in value.items()}


def _suggestion(name: str, readers: Mapping[str, Reader], homes: Mapping[str, str]) -> str:
    if name in homes:
        return f"It belongs {homes[name]}."
    for keys in (readers, homes):
        spellings = {key.partition("_")[0].lower(): key for key in keys}  # without the unit
        spellings |= {key.lower(): key for key in keys}
        if close := difflib.get_close_matches(fold(name[:80]), spellings, n=1, cutoff=0.65):
            key = spellings[close[0]]
            return f"Did you mean {key}?" if keys is readers else f"Did you mean {key}, {homes[key]}?"
    return f"The keys here are {', '.join(readers)}."


def text(value: object, key: str) -> str:
    """Free text. A whole number will do, as for a serial."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise wrong(value, key, 'Write it as text, in "quotes".')
    return str(value).strip()


def boolean(value: object, key: str) -> bool:
    """true or false, or the words for them."""
    if fold(str(value)) not in _BOOLEANS:
        raise wrong(value, key, "Write true or false.")
    return _BOOLEANS[fold(str(value))]


def one_of(choices: Mapping[str, T], remedy: str) -> Callable[[object, str], T]:
    """A reader of one of some words, in any case and with or without accents."""

    def read(value: object, key: str) -> T:
        word = fold(str(value)).removesuffix(".0")
        if word not in choices:
            raise wrong(value, key, remedy)
        return choices[word]

    return read


def number(lowest: float, highest: float) -> Callable[[object, str], float]:
    """A reader of a number in a range."""

    def read(value: object, key: str) -> float:
        if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", value.strip()):
            raise wrong(value, key, "Its mark may set off thousands or decimals: write it like 1200 or 1.2.")
        found = parse_number(value, key)
        if not lowest <= found <= highest:
            raise wrong(value, key, f"Give a number from {lowest:g} to {highest:.10g}.")
        return found

    return read


def level(lowest_db: float = LOWEST_DB, highest_db: float = HIGHEST_DB) -> Callable[[object, str], float]:
    """A reader of a level in a range."""
    return lambda value, key: parse_level(value, key, lowest_db=lowest_db, highest_db=highest_db)


def spectrum(lowest_db: float, highest_db: float) -> Callable[[object, str], dict[float, float]]:
    """A reader of levels by band."""

    def read(value: object, key: str) -> dict[float, float]:
        if not isinstance(value, dict):
            raise wrong(value, key, 'Give each level with its band: { "63" = 48.0, "125" = 41.2 }.')
        levels_db: dict[float, float] = {}
        for label, item in _undotted(value):
            name = f"{key}.{printable(label)}"
            hz = _band(label, name)
            if hz in levels_db:
                raise InputError(f"{key} gives the {bands.key(hz)} Hz band twice.", "Keep one of them.")
            if isinstance(item, str) and re.search(r"db\s*\(?[ac]\)?$", fold(item)):
                raise wrong(item, name, "Bands must be unweighted (Z). Set the meter to show them so.")
            levels_db[hz] = parse_level(item, name, lowest_db=lowest_db, highest_db=highest_db)
        return dict(sorted(levels_db.items()))

    return read


def _undotted(levels: Mapping[str, object]) -> list[tuple[str, object]]:
    """TOML reads a bare 31.5 as the key 5 of a table 31."""
    pairs: list[tuple[str, object]] = []
    for label, item in levels.items():
        parts = item.items() if isinstance(item, dict) and item else [("", item)]
        pairs += [(f"{label}.{rest}" if rest else label, level_db) for rest, level_db in parts]
    return pairs


def _band(label: str, key: str) -> float:
    try:
        return bands.nominal_hz(parse_frequency(label, key))
    except ValueError:
        raise InputError(
            f"{key} is not an octave or third-octave band.", "Use nominal hertz, such as 63, 80 or 1000."
        ) from None


def day(value: object, key: str) -> dt.date:
    """A date, year first."""
    try:
        found = dt.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        found = None
    if found is None or found.year not in _YEARS:
        raise wrong(value, key, "Write the year first, like 2026-03-17.")
    return found


def moment(value: object, key: str) -> Moment:
    """A date and time, a time of day, or a number of seconds."""
    spelled = re.sub(r"(^|[ T])(\d:)", r"\g<1>0\2", str(value).strip())
    try:
        if (elapsed_s := to_number(spelled)) is not None:
            if 0 <= elapsed_s <= _MAX_ELAPSED_S:
                return elapsed_s
        elif re.fullmatch(r"\d\d:[\d:.]+", spelled):
            return dt.time.fromisoformat(spelled)
        elif (found := dt.datetime.fromisoformat(spelled)).year in _YEARS:
            return found
    except ValueError:
        pass
    raise wrong(value, key, "Write it like 2026-03-17T14:05:00 or 14:05:00, or as seconds into the file.")
