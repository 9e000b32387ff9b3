"""I2S capture: DMA buffers that fill as time passes, and a bounded queue that drops them without a word."""

from sonometer.virtual.chip import wire
from sonometer.virtual.chip.board import Board

_BUFFER_BYTES = 4 * wire.BUFFER_FRAMES  # as the firmware gets them: one word of each stereo frame
_IBUF_BYTES_PER_BUFFER = 8 * wire.BUFFER_FRAMES


class Dma:
    """Buffers are numbered from the start of capture. Their audio is fetched only when they are read."""

    def __init__(self, board: Board, ibuf_bytes: int, rate_hz: int) -> None:
        self._board = board
        self._rate_hz = rate_hz
        self._count = max(2, ibuf_bytes // _IBUF_BYTES_PER_BUFFER)
        self._queue: list[int] = []
        self._filling = 0
        self._full_at_us = board.now_us + self._buffer_us()
        self._current = self._audio = memoryview(b"")
        self._audio_from = 0

    def readinto(self, buffer: memoryview) -> int:
        """Wait until the buffer can be filled, as a blocking read does."""
        board = self._board
        board.pass_time(0)
        while board.hung:
            board.pass_time(wire.TURN_US)
        self.catch_up()
        while len(self._queue) >= max(1, self._count - 2):  # the driver skips what DMA is about to overwrite
            self._take_next()
        size, done = len(buffer), 0
        while done < size:
            if not len(self._current):
                self._take_next()
            piece = self._current[: size - done]
            buffer[done : done + len(piece)] = piece
            self._current = self._current[len(piece) :]
            done += len(piece)
        board.uart.check_interrupt()
        return size

    def catch_up(self) -> None:
        """Queue the buffers that have filled by now. A full queue loses its oldest."""
        self._enqueue(self._filled())

    def end_blackout(self) -> None:
        """Interrupts were off since the last `catch_up`, so the driver hears only of the latest buffer."""
        self._enqueue(self._filled()[-1:])

    def _buffer_us(self) -> float:
        return wire.BUFFER_FRAMES * 1e6 / (self._rate_hz * self._board.conditions["rate_share"])

    def _filled(self) -> range:
        first = self._filling
        while self._full_at_us <= self._board.now_us:
            self._full_at_us += self._buffer_us()
            self._filling += 1
        return range(first, self._filling)

    def _enqueue(self, numbers: range) -> None:
        self._queue.extend(numbers)
        if len(self._queue) >= self._count:
            self._queue = self._queue[1 - self._count :]

    def _take_next(self) -> None:
        if not self._queue:
            self._board.pass_time(max(0, int(self._full_at_us) + 1 - self._board.now_us))
            self.catch_up()
        number = self._queue.pop(0)
        start = (number - self._audio_from) * _BUFFER_BYTES
        if start >= len(self._audio):
            self._audio, self._audio_from, start = memoryview(self._board.take_turn(number)), number, 0
        self._current = self._audio[start : start + _BUFFER_BYTES]
