"""Numbers and dates as each language writes them."""

import math
from datetime import date, datetime

from sonometer_core import decibels, nc

NOTHING = "–"


def _localised(text: str, language: str) -> str:
    return text.replace("-", "−").replace(".", "," if language == "pt" else ".")


def plain(value: float, language: str) -> str:
    """A quantity with no more digits than it needs, and at most two decimals: 12, 2,7."""
    return _localised(f"{round(value, 2) + 0.0:.2f}".rstrip("0").rstrip("."), language)


def level(level_db: float | None, language: str, *, signed: bool = False) -> str:
    """A level to 0.1 dB, rounded as the verdict rounds it, so that the printed figures add up."""
    if level_db is None or not math.isfinite(level_db):
        return NOTHING
    tenths = decibels.tenths(level_db)
    return _localised(f"{tenths / 10:{'+' if signed and tenths else ''}.1f}", language)


def band(nominal_hz: float, language: str) -> str:
    """A band's short name on an axis or over a column: 31,5, 250, 1k, 1,25k."""
    return f"{plain(nominal_hz / 1000, language)}k" if nominal_hz >= 1000 else plain(nominal_hz, language)


def day(when: date, language: str) -> str:
    """A date that no reader of the language can take for another."""
    return f"{when.day:02}/{when.month:02}/{when.year}" if language == "pt" else f"{when:%Y-%m-%d}"


def zone(when: datetime) -> str:
    """The offset of a moment from UTC, as UTC−03:00; empty for a wall clock of unknown zone."""
    offset = f"{when:%z}"
    if offset in ("", "+0000"):
        return offset and "UTC"
    return f"UTC{offset[:3].replace('-', '−')}:{offset[3:5]}"


def whole(value: float, *, signed: bool = False) -> str:
    """A whole number, such as a step of NC."""
    return f"{round(value):{'+' if signed and round(value) else ''}d}".replace("-", "−")


def shortened(text: str, most: int) -> str:
    """Text on one line, cut with an ellipsis if it has more than `most` characters."""
    line = " ".join(text.split())
    return line if len(line) <= most else line[: most - 1].rstrip() + "…"


def metres(length_m: float, language: str) -> str:
    """A length to the centimetre, so that a column of them lines up."""
    return _localised(f"{length_m:.2f}", language)


def rating(found: nc.Rating | None, *, normative: bool = False) -> str:
    """An NC rating. Past the ends of the table it is a bound, never a number."""
    if found is None:
        return NOTHING
    if found.over or found.under:
        return f"> {nc.HIGHEST}" if found.over else f"< {nc.LOWEST}"
    return str(found.normative if normative else found.nc)
