"""The real-time clock, in Unix time. It survives every reset but a power cut."""

import time

import machine

EARLIEST_S = 1_735_689_600  # 2025: a clock that reads earlier has not been set
LATEST_S = 4_102_444_800  # 2100

_PORT_EPOCH_S = 946_684_800 if time.gmtime(0)[0] == 2000 else 0


def now_ms() -> int | None:
    """The time, or None if the clock is unset."""
    unix_ms = time.time_ns() // 1_000_000 + _PORT_EPOCH_S * 1000
    return unix_ms if EARLIEST_S <= unix_ms // 1000 < LATEST_S else None


def set_ms(unix_ms: int) -> None:
    """Set the clock to UTC."""
    year, month, day, hour, minute, second, weekday = time.gmtime(unix_ms // 1000 - _PORT_EPOCH_S)[:7]
    machine.RTC().datetime((year, month, day, weekday, hour, minute, second, unix_ms % 1000 * 1000))
