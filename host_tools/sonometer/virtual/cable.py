"""The USB cable and the PC's serial driver, as a loopback socket that one host at a time may open."""

import contextlib
import random
import select
import socket
import threading
import time
from collections import deque

_DRIVER_BYTES = 4096  # what a PC keeps for a program that is not reading
_LONGEST_DELAY_S = 0.3


class Cable:
    """Tests call `disturb`, `unplug` and `plug_in`, and set `reading`.

    The rest is for the node's own thread.
    """

    def __init__(self, seed: int) -> None:
        self.reading = True
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._bell, self._clapper = socket.socketpair()
        self._clapper.setblocking(False)
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._host: socket.socket | None = None
        self._lock = threading.Lock()
        self._plugged = True
        self._random = random.Random(seed)
        self._drop = self._corrupt = self._delay = 0.0
        self._to_host: deque[tuple[float, bytes]] = deque()  # each with the time when it is due

    def disturb(self, *, drop: float = 0, corrupt: float = 0, delay: float = 0) -> None:
        """Drop and corrupt those shares of the bytes both ways, and hold up that share of the output."""
        self._drop, self._corrupt, self._delay = drop, corrupt, delay

    def unplug(self) -> None:
        """Cut the host off, and turn every other away. The node keeps its power."""
        with self._lock:
            self._plugged = False
            if self._host:
                with contextlib.suppress(OSError):
                    self._host.shutdown(socket.SHUT_RDWR)

    def plug_in(self) -> None:
        """Let a host connect again."""
        self._plugged = True

    def host_room(self) -> int | None:
        """How many more bytes the PC's driver would keep; None if the port is closed."""
        return _DRIVER_BYTES - sum(len(data) for _, data in self._to_host) if self._host else None

    def send(self, data: bytes) -> None:
        """Pass the node's output on. What nobody is there for, or has room for, is lost."""
        if data := self._spoil(data)[: self.host_room() or 0]:
            delay_s = self._random.uniform(0, _LONGEST_DELAY_S) if self._random.random() < self._delay else 0
            self._to_host.append((time.monotonic() + delay_s, data))
        self._deliver()

    def receive(self, timeout_s: float) -> tuple[bytes, bool]:
        """Wait a while for the host. Give what it sent, and whether it has just opened the port."""
        watched = [self._bell, self._listener, *([self._host] if self._host else [])]
        ready = select.select(watched, [], [], timeout_s)[0]
        self._deliver()
        if self._bell in ready:
            self._bell.recv(4096)
        if self._host in ready:  # before a newcomer, who may be the same host again
            return self._spoil(self._read()), False
        return b"", self._listener in ready and self._accept()

    def wake(self) -> None:
        """Cut a `receive` short, from another thread."""
        with contextlib.suppress(OSError):
            self._clapper.send(b"!")

    def close(self) -> None:
        """Release the sockets."""
        self._hang_up()
        for each in (self._listener, self._bell, self._clapper):
            each.close()

    def _accept(self) -> bool:
        try:
            newcomer = self._listener.accept()[0]
        except OSError:
            return False
        with self._lock:
            if self._host or not self._plugged:
                newcomer.close()
                return False
            newcomer.setblocking(False)
            newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._host = newcomer
        return True

    def _read(self) -> bytes:
        assert self._host
        try:
            data = self._host.recv(_DRIVER_BYTES)
            if quick_ack := getattr(socket, "TCP_QUICKACK", None):  # or a host's second write waits 40 ms
                self._host.setsockopt(socket.IPPROTO_TCP, quick_ack, 1)
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        return data

    def _deliver(self) -> None:
        while self._host and self.reading and self._to_host and self._to_host[0][0] <= time.monotonic():
            due, data = self._to_host.popleft()
            try:
                sent = self._host.send(data)
            except BlockingIOError:
                sent = 0
            except OSError:
                return  # the host has gone, which `receive` finds out once it has read its last words
            if sent < len(data):
                return self._to_host.appendleft((due, data[sent:]))

    def _hang_up(self) -> None:
        with self._lock:
            if self._host:
                self._host.close()
            self._host = None
        self._to_host.clear()

    def _spoil(self, data: bytes) -> bytes:
        if not (self._drop or self._corrupt):
            return data
        chance = self._random.random
        kept = (byte for byte in data if chance() >= self._drop)
        return bytes(
            byte ^ 1 << self._random.randrange(8) if chance() < self._corrupt else byte for byte in kept
        )
