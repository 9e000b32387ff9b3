"""The `machine` module of an ESP32: pins, I2S, the watchdog, the real-time clock and resets."""

import binascii

from sonometer.virtual.chip import board as boards
from sonometer.virtual.chip import clock
from sonometer.virtual.chip.board import Board
from sonometer.virtual.chip.dma import Dma

_RTC_MEMORY_BYTES = 2048
_SPEEDS_MHZ = (20, 40, 80, 160, 240)
_LOAD_MHZ = 240  # the speed for which the modelled load is stated


class Machine:
    """Stands in for the module. Its classes are given the machine that they belong to."""

    PWRON_RESET = boards.PWRON_RESET
    HARD_RESET = boards.HARD_RESET
    WDT_RESET = boards.WDT_RESET
    DEEPSLEEP_RESET = boards.DEEPSLEEP_RESET
    SOFT_RESET = boards.SOFT_RESET

    def __init__(self, board: Board) -> None:
        self.board = board
        self.dma: Dma | None = None
        self.mhz = 160
        self.Pin, self.I2S, self.WDT, self.RTC = _Pin, _I2S, _Watchdog, _Rtc
        _Peripheral.machine = self

    def freq(self, hz: int | None = None) -> int | None:
        """Give or set the processor's speed."""
        if hz is None:
            return self.mhz * 1_000_000
        if hz // 1_000_000 not in _SPEEDS_MHZ or hz > self.board.hardware["most_mhz"] * 1_000_000:
            raise ValueError("the chip cannot run at that frequency")
        self.mhz = hz // 1_000_000
        return None

    def unique_id(self) -> bytes:
        """The chip's six bytes."""
        return binascii.unhexlify(self.board.hardware["node_id"])

    def reset_cause(self) -> int:
        """Why this boot began."""
        return self.board.kept["cause"]

    def reset(self) -> None:
        """Restart the chip."""
        self.board.reset(self.HARD_RESET)

    def soft_reset(self) -> None:
        """Restart MicroPython."""
        self.board.reset(self.SOFT_RESET)

    def spend_on_flash(self, duration_us: int, erasing: bool) -> None:
        """Wait for the flash chip. An erase shuts interrupts out for long enough to lose audio."""
        dma = self.dma if erasing else None
        self.board.erases += erasing
        if dma:
            self.board.pass_time(0)
            dma.catch_up()
        self.board.pass_time(duration_us)
        if dma:
            dma.end_blackout()


class _Peripheral:
    machine: Machine


class _Pin(_Peripheral):
    IN, OUT = 1, 3

    def __init__(self, number: int, mode: int = IN) -> None:
        if number not in self.machine.board.hardware["pins"]:
            raise ValueError("invalid pin")
        self.number = number


class _I2S(_Peripheral):
    RX, TX = 1, 2
    MONO, STEREO = 0, 1

    def __init__(
        self,
        id: int,
        *,
        sck: _Pin,
        ws: _Pin,
        sd: _Pin,
        mode: int,
        bits: int,
        format: int,
        rate: int,
        ibuf: int,
    ) -> None:
        if (mode, bits, format, rate) != (self.RX, 32, self.MONO, 48000):
            raise ValueError("the virtual node has only 32-bit mono input at 48 kHz")
        self.machine.board.tell("i2s", [sck.number, ws.number, sd.number])
        self.machine.dma = Dma(self.machine.board, ibuf, rate)

    def readinto(self, buffer: bytearray) -> int:
        """Read a block, and note the modelled time for measuring it."""
        machine = self.machine
        if machine.dma is None:
            raise OSError(1)
        size = machine.dma.readinto(memoryview(buffer))
        block_us = size / 4 / 0.048
        machine.board.owe(int(block_us * machine.board.conditions["load"] * _LOAD_MHZ / machine.mhz))
        return size

    def deinit(self) -> None:
        self.machine.dma = None


class _Watchdog(_Peripheral):
    """It cannot be stopped, but constructing it again changes its time-out."""

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        self.machine.board.kept["watchdog_ms"] = timeout
        self.feed()

    def feed(self) -> None:
        board = self.machine.board
        board.kept["watchdog_due_us"] = board.now_us + 1000 * board.kept["watchdog_ms"]


class _Rtc(_Peripheral):
    def datetime(self, date: tuple[int, ...] | None = None) -> tuple[int, ...] | None:
        board = self.machine.board
        if date is None:
            seconds, us = divmod(board.now_us + board.kept["rtc_offset_us"], 1_000_000)
            year, month, day, hour, minute, second, weekday = clock.gmtime(seconds)[:7]
            return year, month, day, weekday, hour, minute, second, us
        seconds = clock.mktime(tuple(date[:3]) + tuple(date[4:7]))
        board.kept["rtc_offset_us"] = seconds * 1_000_000 + date[7] - board.now_us
        return None

    def memory(self, data: bytes | None = None) -> bytes | None:
        if data is None:
            return self.machine.board.rtc_memory
        if len(bytes(data)) > _RTC_MEMORY_BYTES:
            raise ValueError("buffer too long")
        self.machine.board.rtc_memory = bytes(data)
        return None
