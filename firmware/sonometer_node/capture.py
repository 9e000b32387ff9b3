"""Samples from the microphone, kept in step with the clock.

The I2S driver drops audio without a word: when its queue overflows, and during every flash erase. So each
sample is given a place on the tick counter's time line, and the places that get no sample count as lost.
A second ends after 48,000 places.
"""

import machine

from sonometer_core.filters import RATE_HZ
from sonometer_node.port import machine_name, sleep_ms, ticks_add, ticks_diff, ticks_us

try:
    from collections.abc import Callable, Sequence
except ImportError:
    pass

# The driver's queue is outside the Python heap. It starts to skip when all but three of its buffers wait.
_DMA_BUFFER_BYTES = 2048
_DMA_BUFFER_US = 5333
_SLACK_US = 45_000  # that audio can wait beyond one block: enough to end a second and pack a chunk
_LIGHT_BACKLOG_US = 20_000  # leaves time for a reply, and for the end of a second straight after it
_JITTER_US = 8_000  # audio arrives a DMA buffer at a time
_RATE_TOLERANCE = 0.02
_RATE_MEMORY_US = 60_000_000


def dma_bytes(buffer: bytearray) -> int:
    """The size of the driver's queue, for blocks of this buffer's size."""
    return ((_duration_us(buffer) + _SLACK_US) // _DMA_BUFFER_US + 4) * _DMA_BUFFER_BYTES


def _duration_us(buffer: bytearray) -> int:
    return len(buffer) // 4 * 125 // 6


def _usual_pins() -> tuple[int, int, int]:
    """SCK, WS and SD where the settings name none. The classic ESP32's are flash pins on later chips."""
    chip = machine_name.replace("-", "").upper()
    return (5, 4, 6) if "ESP32S" in chip or "ESP32C" in chip else (26, 25, 33)


def open_microphone(pins: Sequence[int | None], buffer: bytearray) -> machine.I2S:
    """Start capturing on SCK, WS and SD."""
    sck, ws, sd = (machine.Pin(usual if pin is None else pin) for pin, usual in zip(pins, _usual_pins()))
    i2s, size = machine.I2S, dma_bytes(buffer)
    return i2s(0, sck=sck, ws=ws, sd=sd, mode=i2s.RX, bits=32, format=i2s.MONO, rate=RATE_HZ, ibuf=size)


class NoMicrophone:
    """Keeps time where I2S would not start, so that the node still answers and logs the fault."""

    def __init__(self) -> None:
        self._due = ticks_us()

    def readinto(self, buffer: bytearray) -> int:
        """Wait for as long as a block lasts, and leave it as it is: zeros."""
        self._due = ticks_add(self._due, _duration_us(buffer))
        wait_us = ticks_diff(self._due, ticks_us())
        if wait_us > 0:
            sleep_ms(wait_us // 1000)
        elif wait_us < -_SLACK_US:
            self._due = ticks_us()
        return len(buffer)

    def deinit(self) -> None:
        """There is nothing to release."""


class Capture:
    """Fills one buffer, block after block, and calls `on_loss` before a block that follows a gap.

    A sample lasts 125/6 µs. Nothing here allocates for a block.
    """

    def __init__(
        self, source: machine.I2S | NoMicrophone, buffer: bytearray, on_loss: Callable[[], None]
    ) -> None:
        self.source = source
        self.position = 0  # of the next sample, within the second
        self.overruns = 0
        self.idle_us = 0  # others add the time that they spent waiting, which is not load
        self.load: float | None = None
        self.wrong_rate = False
        self._buffer = buffer
        self._size = len(buffer)
        self._samples = len(buffer) // 4
        self._block_us = _duration_us(buffer)
        self._on_loss = on_loss
        self._second_start = self._read_end = ticks_us()
        self._busy_us = self._blocks = 0
        # The sample rate is timed between reads that had to wait, for only then is the queue known empty.
        self._waited_at: int | None = None
        self._since_wait = self._timed_samples = self._timed_us = 0
        self._rate_samples = self._rate_us = 0
        self._rate_was_off = False

    def read(self) -> bool:
        """Fetch the next block. False means that audio was lost instead, and the buffer is not to be used."""
        before = ticks_us()
        backlog_us = ticks_diff(before, self._second_start) - self.position * 125 // 6
        if backlog_us > self._block_us + _SLACK_US or self.source.readinto(self._buffer) != self._size:
            self.overruns += 1
            self.resume()
            return False
        after = ticks_us()
        waited_us = ticks_diff(after, before)
        self._busy_us += ticks_diff(before, self._read_end)
        self._read_end = after
        self._blocks += 1
        self.position += self._samples
        self._since_wait += self._samples
        if waited_us * 5 > self._block_us:
            if self._waited_at is not None:
                self._timed_samples += self._since_wait
                self._timed_us += ticks_diff(after, self._waited_at)
            self._waited_at = after
            self._since_wait = 0
            slip_us = backlog_us + waited_us - self._block_us
            if not -_JITTER_US < slip_us < _JITTER_US:
                self.position += slip_us * 6 // 125
                if slip_us > 0:
                    self._on_loss()
        return True

    def resume(self) -> None:
        """Go on from the present after a stall or a flash write.

        The joint is somewhere in the queue, so all that waits there is dropped.
        """
        for _ in range(2 * _SLACK_US // self._block_us + 6):
            before = ticks_us()
            self.source.readinto(self._buffer)
            self._read_end = ticks_us()
            if ticks_diff(self._read_end, before) * 2 > self._block_us:
                break
        self.position = ticks_diff(self._read_end, self._second_start) // 125 * 6
        self._waited_at = None
        self._on_loss()

    def has_time(self) -> bool:
        """Whether so little audio is waiting that other work cannot make the queue overflow."""
        backlog_us = ticks_diff(ticks_us(), self._second_start) - self.position * 125 // 6
        return backlog_us < _LIGHT_BACKLOG_US or backlog_us < self._block_us * 7 // 8

    def since_second_us(self) -> int:
        """How long ago the current second began."""
        return ticks_diff(ticks_us(), self._second_start)

    def next_second(self) -> None:
        """Begin the next second, once `position` has passed the end of this one."""
        self.position -= RATE_HZ
        self._second_start = ticks_add(self._second_start, 1_000_000)
        if self._blocks:
            load = max(0, self._busy_us - self.idle_us) / (self._blocks * self._block_us)
            self.load = load if self.load is None else self.load + (load - self.load) / 8
        self._busy_us = self.idle_us = self._blocks = 0
        if self._timed_us > 500_000:
            self._judge_rate()

    def sample_rate_hz(self) -> float | None:
        """The rate at which samples came over about the last minute; None until it could be timed."""
        return self._rate_samples / self._rate_us * 1e6 if self._rate_us else None

    def _judge_rate(self) -> None:
        """One odd second may be a loss; two in a row are a wrong rate, which puts every band off."""
        off = abs(self._timed_samples / self._timed_us * 1e6 / RATE_HZ - 1) > _RATE_TOLERANCE
        self.wrong_rate = off and self._rate_was_off
        if off != self._rate_was_off:
            self._rate_samples = self._rate_us = 0
        elif self._rate_us > _RATE_MEMORY_US:
            self._rate_samples //= 2
            self._rate_us //= 2
        self._rate_was_off = off
        self._rate_samples += self._timed_samples
        self._rate_us += self._timed_us
        self._timed_samples = self._timed_us = 0
