"""The thread that plays the world to the chip: it answers each turn, and starts a process for each boot."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sonometer.errors import DeviceError, SonometerError
from sonometer.virtual import faults
from sonometer.virtual.cable import Cable
from sonometer.virtual.chip import wire
from sonometer.virtual.chip.board import PWRON_RESET, SOFT_RESET
from sonometer.virtual.microphone import VirtualMicrophone
from sonometer.virtual.pace import Pace
from sonometer.virtual.process import ChipProcess, Runtime

_STUCK_S = 120  # of real time without a turn
_WAKE_S = 0.5  # Windows delivers Ctrl-C only between waits


@dataclass(frozen=True)
class Build:
    """What stays the same from boot to boot. `hardware` is handed to the chip."""

    runtime: Runtime
    heap_bytes: int | None
    ticks_ms: int
    reboot_on_open: bool
    hardware: dict[str, object]


class World:
    """Other threads `order` things, and `wait_until` they have happened."""

    def __init__(
        self, build: Build, microphone: VirtualMicrophone, cable: Cable, pace: Pace, present: frozenset[str]
    ) -> None:
        self.microphone, self.cable, self.pace = microphone, cable, pace
        self.faults = present
        self.now_us = self.erases = self.boots = self.turns = 0
        self.at_repl = False
        self.process: ChipProcess | None = None
        self._build = build
        self._orders: list[tuple[str, int]] = []
        self._changed = threading.Condition()
        self._awaited: list[Callable[[], bool]] = []
        self._stopping = False
        self._failure: Exception | None = None
        self._thread: threading.Thread | None = None

    def start(self, rtc_us: int) -> None:
        """Switch the power on, with the real-time clock at so many microseconds since 2000."""
        kept = self._after_reset(PWRON_RESET, {}) | {"rtc_offset_us": rtc_us}
        self._thread = threading.Thread(target=self._run, args=(kept,), name="virtual node", daemon=True)
        self._thread.start()
        self.wait_until(lambda: self.turns > 0)

    def stop(self) -> None:
        """Switch the power off."""
        with self._changed:
            self._stopping = True
            if self.process:
                self.process.kill()
        self.cable.wake()
        if self._thread:
            self._thread.join()

    def order(self, what: str, value: int = 0) -> None:
        """Have something done at the chip's next turn, and wait for that."""
        with self._changed:
            self._orders.append((what, value))
        self.cable.wake()
        self.wait_until(lambda: not self._orders)

    def wait_for_time(self, time_us: int) -> None:
        """Block until the chip has reached a simulated time."""
        self.wait_until(lambda: self.now_us >= time_us)

    def wait_until(self, is_done: Callable[[], bool]) -> None:
        """Block until something holds. Raises whatever has stopped the node."""
        with self._changed:
            self._awaited.append(is_done)
            try:
                stuck_s = 0.0
                while not is_done():
                    self._raise_if_stopped(stuck_s)
                    turns = self.turns
                    self._changed.wait(_WAKE_S)
                    stuck_s = stuck_s + _WAKE_S if self.turns == turns else 0
            finally:
                self._awaited.remove(is_done)

    def _raise_if_stopped(self, stuck_s: float) -> None:
        if isinstance(self._failure, SonometerError):
            raise self._failure
        if self._failure or self._stopping:
            raise DeviceError("The virtual node has stopped.", "Start it again.") from self._failure
        if stuck_s > _STUCK_S:
            raise DeviceError("The virtual node's code is stuck in a loop.", "Start it again.")

    def _run(self, kept: dict[str, Any]) -> None:
        try:
            while True:
                with self._changed:
                    if self._stopping:
                        return
                    self.process = process = ChipProcess(self._build.runtime, self._build.heap_bytes)
                try:
                    kept = self._after_reset(*self._boot(process, kept))
                finally:
                    process.close()
        except Exception as error:
            with self._changed:
                self._failure = error
                self._changed.notify_all()
            self.cable.unplug()

    def _after_reset(self, cause: int, kept: dict[str, Any]) -> dict[str, Any]:
        """What the next boot finds. A soft reset keeps everything, and only a power cut loses the RTC."""
        kept = kept | {"cause": cause}
        if cause != SOFT_RESET:
            ticks_zero_us = self.now_us - 1000 * self._build.ticks_ms
            kept |= {"ticks_zero_us": ticks_zero_us, "watchdog_due_us": None, "raw_repl": False, "typed": ""}
        if cause == PWRON_RESET:
            kept |= {"rtc_offset_us": -self.now_us, "rtc_memory": ""}
        return kept

    def _boot(self, process: ChipProcess, kept: dict[str, Any]) -> tuple[int, dict[str, Any]]:
        """Serve one boot, and give the cause of its end and what the chip would keep."""
        start = {"hardware": self._build.hardware, "kept": kept, "now_us": self.now_us}
        process.send(start | {"conditions": faults.conditions(self.faults)})
        self.boots, self.at_repl, erases_before = self.boots + 1, False, self.erases
        while True:
            message, output = process.receive()
            self.cable.send(output)
            with self._changed:
                self.now_us, self.erases = message["now_us"], erases_before + message["erases"]
                self.turns += 1
                if any(is_done() for is_done in self._awaited):
                    self._changed.notify_all()
            if "reset" in message:
                return message["reset"], message["kept"]
            if "news" in message:
                self._hear(*message["news"])
                process.send({})
            elif not self._answer(process, message["audio_from"], message["idle_us"]):
                return PWRON_RESET, {}

    def _hear(self, news: str, value: Any) -> None:
        if news == "i2s":
            self.microphone.start(value)
        self.at_repl = news == "repl"

    def _answer(self, process: ChipProcess, audio_from: int | None, idle_us: int) -> bool:
        """Give the chip its turn, once the pace allows. False means that it loses its power instead."""
        typed, opened, early_us = self._listen(idle_us)
        with self._changed:
            orders, self._orders = self._orders, []
        # Opening a port can pulse the chip's enable pin, which is the same to it as a power cut.
        if (opened and self._build.reboot_on_open) or ("cut_after", 0) in orders:
            return False
        typed += bytes(value for what, value in orders if what == "type")
        audio = b""
        if audio_from is not None:
            frames = wire.BUFFER_FRAMES
            words = self.microphone.words(audio_from * frames, wire.BUFFERS_PER_REPLY * frames, self.faults)
            audio = words.astype("<i4").tobytes()
        reply = {
            "orders": orders,
            "idled_us": max(0, idle_us - int(early_us)),
            "host_room": self.cable.host_room(),
        }
        process.send(reply | {"conditions": faults.conditions(self.faults)}, typed, audio)
        return True

    def _listen(self, idle_us: int) -> tuple[bytes, bool, float]:
        """Gather the host's input until the chip may go on.

        Input ends idling early, by the time given back.
        """
        typed, was_opened, wait_us = b"", False, 0.0
        while True:
            data, opened = self.cable.receive(self.pace.real_s(wait_us))
            typed, was_opened = typed + data, was_opened or opened
            if data:
                self.pace.host_spoke(self.now_us)
            wait_us = self.pace.early_us(self.now_us, idle_us)
            if not wait_us or self._stopping or self._orders or (idle_us and (typed or was_opened)):
                return typed, was_opened, wait_us
