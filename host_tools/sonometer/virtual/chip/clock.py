"""The `time` module of an ESP32: ticks that wrap at 2^30, and seconds since 2000."""

import time

from sonometer.virtual.chip.board import Board

EPOCH_S = 946_684_800

_TICKS = 1 << 30
_DAYS_BEFORE_MONTH = (306, 337, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275)  # in a year that starts in March


def gmtime(seconds: int) -> tuple[int, ...]:
    """A date from seconds since 2000."""
    return tuple(time.gmtime(seconds + EPOCH_S))[:8]


def mktime(date: tuple[int, ...]) -> int:
    """Seconds since 2000 from a date. The PC's own `mktime` would apply its time zone."""
    year, month, day, hour, minute, second = date[:6]
    years = year - 2000 - (month < 3)
    days = 365 * years + years // 4 - years // 100 + years // 400 + _DAYS_BEFORE_MONTH[month - 1] + day + 59
    return ((days * 24 + hour) * 60 + minute) * 60 + second


class Time:
    """The functions that read or spend simulated time."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def names(self) -> dict[str, object]:
        """What the module holds."""
        board = self._board
        return {
            "ticks_us": lambda: self._uptime_us() % _TICKS,
            "ticks_ms": lambda: self._uptime_us() // 1000 % _TICKS,
            "ticks_add": lambda ticks, delta: (ticks + delta) % _TICKS,
            "ticks_diff": lambda late, early: (late - early + _TICKS // 2) % _TICKS - _TICKS // 2,
            "sleep": lambda seconds: board.sleep(int(seconds * 1_000_000)),
            "sleep_ms": lambda ms: board.sleep(ms * 1000),
            "sleep_us": board.sleep,
            "time": self._seconds,
            "time_ns": lambda: 1000 * (board.now_us + board.kept["rtc_offset_us"]),
            "gmtime": self._gmtime,
            "localtime": self._gmtime,
            "mktime": mktime,
        }

    def _uptime_us(self) -> int:
        """Reading the counter takes a microsecond, so that a loop which watches it comes to an end."""
        board = self._board
        uptime_us: int = board.now_us - board.kept["ticks_zero_us"]
        board.pass_time(1)
        board.uart.check_interrupt()
        return uptime_us

    def _seconds(self) -> int:
        return (self._board.now_us + self._board.kept["rtc_offset_us"]) // 1_000_000

    def _gmtime(self, seconds: int | None = None) -> tuple[int, ...]:
        return gmtime(self._seconds() if seconds is None else seconds)
