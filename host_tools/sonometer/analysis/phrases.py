"""Lengths of time, shares and moments as people read them."""

from datetime import datetime

from sonometer_core import decibels, nc


def level(level_db: float | None) -> str:
    """A level to 0.1 dB, rounded as a verdict rounds it; a dash where there is none."""
    if level_db is None or level_db == float("-inf"):
        return "–"
    return f"{decibels.tenths(round(level_db, 4)) / 10:.1f}"


def duration(duration_s: float | None) -> str:
    """A length of time in its two largest units: "40 s", "3 min 6 s", "29 d 23 h"."""
    if duration_s is None:
        return "–"
    if duration_s < 59.95:
        return f"{duration_s:.3g} s"
    if duration_s < 3599.5:
        return _two_units(round(duration_s), 60, "min", "s")
    if duration_s < 48 * 3600:
        return _two_units(round(duration_s / 60), 60, "h", "min")
    return _two_units(round(duration_s / 3600), 24, "d", "h")


def _two_units(smalls: int, ratio: int, large: str, small: str) -> str:
    count, rest = divmod(smalls, ratio)
    return f"{count} {large} {rest} {small}" if rest else f"{count} {large}"


def share(part: float | None, whole: float | None = 1.0) -> str:
    """A percentage that reads 0 or 100 only when it is."""
    if part is None or not whole:
        return "–"
    percent = 100 * part / whole
    if percent < 1e-9 or percent > 100 - 1e-5:
        return f"{percent:.0f} %"
    return "<0.1 %" if percent < 0.1 else f"{min(percent, 99.9):.1f} %"


def moment(time: datetime | None) -> str:
    """A time as the local clock showed it."""
    return "undated" if time is None else f"{time:%Y-%m-%d %H:%M:%S}"


def rating(found: nc.Rating | None) -> str:
    """An NC rating in steps of 1, never extrapolated."""
    if found is None:
        return "–"
    return f">{nc.HIGHEST}" if found.over else f"<{nc.LOWEST}" if found.under else str(found.nc)
