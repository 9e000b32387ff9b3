"""Simulated time, and all that goes on by itself as it passes: the wire, the watchdog, the world outside.

Time passes only where hardware would make the firmware wait. The PC's own speed never shows.
"""

import binascii

from sonometer.virtual.chip import wire
from sonometer.virtual.chip.uart import Uart

try:
    from collections.abc import Callable
    from typing import IO, Any, NoReturn
except ImportError:
    pass

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5


class Board:
    """One boot of the chip. `kept` holds what survives a reset, and `hardware` what the board is made of."""

    def __init__(self, from_world: "IO[bytes]", to_world: "IO[bytes]") -> None:
        self._from_world, self._to_world = from_world, to_world
        start = wire.receive(from_world)[0]
        self.hardware: dict[str, Any] = start["hardware"]
        self.kept: dict[str, Any] = start["kept"]
        self.conditions: dict[str, Any] = start["conditions"]  # these change as faults come and go
        self.now_us: int = start["now_us"]
        self.rtc_memory = binascii.unhexlify(self.kept["rtc_memory"])
        self.uart = Uart(self.hardware["usb"], self.pass_time, lambda: self.now_us)
        self.uart.arrive(binascii.unhexlify(self.kept["typed"]))
        self.erases = 0
        self.hung = False
        self.on_cut_after: Callable[[int], None] | None = None
        self._owed_us = 0
        self._next_turn_us = self.now_us

    def pass_time(self, duration_us: int) -> None:
        """Let time go by."""
        end_us = self.now_us + duration_us
        while True:
            self.now_us = min(end_us, max(self.now_us, self._next_turn_us))
            self._watch()
            if self.now_us >= self._next_turn_us:
                self.take_turn()
            if self.now_us >= end_us:
                return

    def owe(self, duration_us: int) -> None:
        """Note what it would cost to measure the block just read, in place of any that was dropped."""
        self._owed_us = duration_us

    def pay(self) -> None:
        """The firmware looks at its console after each block that it measures, and is charged then."""
        owed_us, self._owed_us = self._owed_us, 0
        self.pass_time(owed_us)

    def sleep(self, duration_us: int) -> None:
        """Let time go by, unless Ctrl-C comes."""
        while duration_us > 0:
            self.pass_time(min(duration_us, wire.TURN_US))
            duration_us -= wire.TURN_US
            self.uart.check_interrupt()

    def wait_for_input(self, timeout_us: int | None = None) -> bool:
        """Idle until the console has a byte. False if the time ran out first."""
        end_us = None if timeout_us is None else self.now_us + timeout_us
        while not self.uart.has_input():
            if end_us is not None and self.now_us >= end_us:
                return False
            if self.uart.is_receiving():
                self.pass_time(1000)
            else:
                self.take_turn(
                    idle_us=wire.TURN_US if end_us is None else min(wire.TURN_US, end_us - self.now_us)
                )
                self._watch()
        return True

    def take_turn(self, audio_from: int | None = None, idle_us: int = 0) -> bytes:
        """Hand the world the console's output, and get its input, its orders and any audio asked for."""
        reply, typed, audio = self._ask({"audio_from": audio_from, "idle_us": idle_us})
        self.now_us += reply["idled_us"]
        self._next_turn_us = self.now_us + wire.TURN_US
        self.conditions = reply["conditions"]
        self.uart.host_room = reply["host_room"]
        self.uart.arrive(typed)
        for order, value in reply["orders"]:
            if order == "hang":
                self.hung = True
            elif order == "cut_after" and self.on_cut_after:
                self.on_cut_after(value)
        return audio

    def tell(self, news: str, value: object) -> None:
        """Let the world know of something on the chip."""
        self._ask({"news": [news, value]})

    def reset(self, cause: int) -> "NoReturn":
        """End this boot. The world starts another process, with what that kind of reset keeps."""
        self.kept["rtc_memory"] = binascii.hexlify(self.rtc_memory).decode()
        self.kept["typed"] = binascii.hexlify(self.uart.unread()).decode()
        self._ask({"reset": cause, "kept": self.kept})
        raise SystemExit

    def _watch(self) -> None:
        due_us = self.kept["watchdog_due_us"]
        if due_us is not None and self.now_us >= due_us:
            self.reset(WDT_RESET)

    def _ask(self, message: "dict[str, Any]") -> "tuple[dict[str, Any], bytes, bytes]":
        message["now_us"], message["erases"] = self.now_us, self.erases
        try:
            wire.send(self._to_world, message, self.uart.take_output())
            return wire.receive(self._from_world)
        except (EOFError, OSError):
            raise SystemExit from None
