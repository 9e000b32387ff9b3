"""Stand-ins for the modules in which an ESP32's MicroPython differs from the one on this PC."""

import builtins
import gc
import io
import os
import sys
import time

from sonometer.virtual.chip.board import Board
from sonometer.virtual.chip.clock import Time
from sonometer.virtual.chip.machine import Machine

try:
    from collections.abc import Iterator
    from typing import Any
except ImportError:
    pass

ON_MICROPYTHON = sys.implementation.name == "micropython"

_POLLIN, _POLLOUT = 1, 4
_DIRECTORY, _FILE = 0x4000, 0x8000
_NOT_ON_A_BOARD = ("system", "getenv", "putenv", "unsetenv", "VfsPosix")


class _Overlay:
    """A real module or object with some of its names replaced."""

    def __init__(self, real: object, **names: object) -> None:
        self._real = real
        for name, value in names.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> object:
        if name in _NOT_ON_A_BOARD:
            raise AttributeError(name)
        return getattr(self._real, name)


class _RawConsole:
    """`sys.stdin.buffer` and `sys.stdout.buffer`."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            self._board.wait_for_input()
            data += self._board.uart.read(size - len(data))
        return data

    def readinto(self, buffer: bytearray, size: int | None = None) -> int:
        data = self.read(len(buffer) if size is None else size)
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: "str | bytes", size: int | None = None) -> int:
        data = (data.encode() if isinstance(data, str) else bytes(data))[:size]
        self._board.uart.write(data)
        self._board.uart.check_interrupt()
        return len(data)


class _TextConsole:
    """`sys.stdin` and `sys.stdout`, which translate line ends."""

    def __init__(self, board: Board) -> None:
        self.buffer = _RawConsole(board)

    def read(self, size: int) -> str:
        return self.buffer.read(size).replace(b"\r", b"\n").decode()

    def write(self, text: "str | bytes") -> int:
        self.buffer.write((text.encode() if isinstance(text, str) else bytes(text)).replace(b"\n", b"\r\n"))
        return len(text)

    def flush(self) -> None:
        """Nothing is held back."""


class _Poll:
    """`select.poll`, for the console alone. Like the chip's, it always says that output is possible."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._wanted: dict[object, int] = {}

    def register(self, stream: object, events: int = _POLLIN | _POLLOUT) -> None:
        self._wanted[stream] = events

    def unregister(self, stream: object) -> None:
        del self._wanted[stream]

    def poll(self, timeout_ms: int = -1) -> list[tuple[object, int]]:
        self._board.pay()
        readable = self._board.wait_for_input(None if timeout_ms < 0 else 1000 * timeout_ms)
        ready = _POLLOUT | (_POLLIN if readable else 0)
        return [(stream, events & ready) for stream, events in self._wanted.items() if events & ready]

    ipoll = poll


def describe(error: BaseException) -> str:
    """An exception's traceback, as the REPL prints it. A board would show no frames of this package."""
    text = io.StringIO()
    if ON_MICROPYTHON:
        sys.print_exception(error, text)  # type: ignore[attr-defined]
    else:
        __import__("traceback").print_exception(error, file=text)
    return "\n".join(line for line in text.getvalue().split("\n") if "/virtual/chip/" not in line)


def _os_for_cpython(flash_bytes: int) -> "dict[str, Any]":
    """MicroPython's file functions, on the working directory."""

    def ilistdir(path: str = ".") -> "Iterator[tuple[str, int, int, int]]":
        for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
            yield entry.name, _DIRECTORY if entry.is_dir() else _FILE, 0, entry.stat().st_size

    def statvfs(path: str) -> tuple[int, ...]:
        sizes = [os.stat(f"{folder}/{name}").st_size for folder, _, names in os.walk(".") for name in names]
        blocks = flash_bytes // 4096
        free = max(0, blocks - sum(size // 4096 + 1 for size in sizes))
        return 4096, 4096, blocks, free, free, 0, 0, 0, 0, 255

    return {"ilistdir": ilistdir, "statvfs": statvfs, "rename": os.replace}


def install(board: Board, machine: Machine) -> None:
    """Make `import` give the stand-ins from now on, and send `print` to the console."""
    console, hardware = _TextConsole(board), board.hardware
    real_print = print

    def print_to_console(*values: object, sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
        text = io.StringIO()
        real_print(*values, sep=sep, end=end, file=text)
        (file or console).write(text.getvalue())

    def print_exception(error: BaseException, file: "Any" = None) -> None:
        (file or console).write(describe(error))

    def kbd_intr(byte: int) -> None:
        board.uart.interrupt_byte = byte

    identity = {
        "_machine": hardware["machine"],
        "version": tuple(hardware["version"] or sys.implementation.version),
    }
    stand_ins: dict[str, Any] = {
        "machine": machine,
        "time": _Overlay(time, **Time(board).names()),
        "select": _Overlay(None, poll=lambda: _Poll(board), POLLIN=_POLLIN, POLLOUT=_POLLOUT),
        "os": _Overlay(os, **({} if ON_MICROPYTHON else _os_for_cpython(hardware["flash_bytes"]))),
        "sys": _Overlay(
            sys,
            stdin=console,
            stdout=console,
            stderr=console,
            platform="esp32",
            implementation=_Overlay(sys.implementation, **identity),
            print_exception=print_exception,
        ),
    }
    if ON_MICROPYTHON:
        stand_ins["micropython"] = _Overlay(__import__("micropython"), kbd_intr=kbd_intr)
    else:
        stand_ins["gc"] = _Overlay(gc, mem_free=lambda: 0, collect=lambda: 0)
    sys.modules.update(stand_ins)
    builtins.print = print_to_console  # type: ignore[assignment]
