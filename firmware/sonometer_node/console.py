"""The console: reads requests and writes replies a little at a time, between blocks of audio.

A write blocks until the wire has taken it, and for half a second if a USB host has stopped reading. So the
node speaks only when asked, has one bounded reply under way at most, and writes only while audio can wait.
"""

import gc
import json
import sys

from sonometer_core import protocol
from sonometer_node.capture import Capture
from sonometer_node.port import poller, ticks_diff, ticks_us

try:
    from collections.abc import Callable, Mapping
except ImportError:
    pass

_PIECE_BYTES = 128  # the UART's FIFO
_PATIENCE_BLOCKS = 8  # an overloaded node never has time, and must still be able to say so
_STALLED_US = 100_000
_STALL_PAUSE_BLOCKS = 150
_KEPT_REPLY_BYTES = 256  # longer replies only report, so they can be made again
_CTRL_C = 3
_LINE_ENDS = (10, 13)


class Console:
    """Hands each sound request to `answer(text)`, and sends back what that returns."""

    def __init__(self, capture: Capture, answer: Callable[[str], Mapping[str, object]]) -> None:
        self._capture = capture
        self._answer = answer
        self._poll = poller(sys.stdin)
        self._read = sys.stdin.buffer.readinto  # type: ignore[union-attr]
        self._write = sys.stdout.buffer.write
        self._byte = bytearray(1)
        self._line = bytearray(protocol.MAX_REQUEST_BYTES)
        self._length = 0
        self._request: bytes | None = None
        self._answered = self._reply = b""
        self._unsent = 0
        self._deferred = self._paused = 0

    def serve(self) -> bool:
        """Do as much as there is time for; true while work is left. With none, this allocates nothing."""
        for _ in self._poll(0):
            self._receive()
        if self._paused:
            self._paused -= 1
            self._request = None
        while self._request or self._unsent:
            if self._deferred < _PATIENCE_BLOCKS and not self._capture.has_time():
                self._deferred += 1
                return True
            self._deferred = 0
            if self._request:
                try:
                    self._reply_to(self._request)
                except MemoryError:
                    pass  # the host asks again, and for less; the measurement matters more
            else:
                self._send_piece()
        return False

    def _receive(self) -> None:
        """Take the bytes that wait, but no more than a line's worth: a flood must not hold up the audio."""
        for _ in range(protocol.MAX_REQUEST_BYTES):
            if not self._read(self._byte):
                return
            self._take(self._byte[0])
            for _ in self._poll(0):
                break
            else:
                return

    def _take(self, byte: int) -> None:
        if byte == _CTRL_C:
            raise KeyboardInterrupt
        if byte in _LINE_ENDS:
            if 0 < self._length <= protocol.MAX_REQUEST_BYTES:
                self._request = bytes(self._line[: self._length])
            self._length = 0
        elif self._length <= protocol.MAX_REQUEST_BYTES:  # one past the end marks a line as too long
            if self._length < protocol.MAX_REQUEST_BYTES:
                self._line[self._length] = byte
            self._length += 1

    def _reply_to(self, line: bytes) -> None:
        """A repeated request gets the same reply again, so a retry never does its work twice."""
        self._request = None
        typed = line == b"status"
        request = (0, "status") if typed else protocol.unframe(protocol.REQUEST, line)
        if request is None:
            return
        if typed or line != self._answered:
            self._answered, self._reply, self._unsent = b"", b"", 0
            gc.collect()  # so that the reply finds room in one piece
            text = json.dumps(self._answer(request[1]), separators=(",", ":"))
            # The leading line end parts this reply from one that it cuts short.
            self._answered, self._reply = line, b"\n" + protocol.frame(protocol.REPLY, request[0], text)
        self._unsent = len(self._reply)

    def _send_piece(self) -> None:
        start = len(self._reply) - self._unsent
        piece = self._reply[start : start + _PIECE_BYTES]
        before = ticks_us()
        self._write(piece)
        waited_us = ticks_diff(ticks_us(), before)
        self._capture.idle_us += waited_us
        self._unsent -= len(piece)
        if waited_us > _STALLED_US:
            self._unsent, self._paused = 0, _STALL_PAUSE_BLOCKS
        if not self._unsent and len(self._reply) > _KEPT_REPLY_BYTES:
            self._answered = self._reply = b""
