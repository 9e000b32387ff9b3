"""A board at MicroPython's raw REPL, through mpremote. The firmware is stopped meanwhile."""

import base64
import contextlib
import hashlib
import io
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from sonometer.archive import fields
from sonometer.device import ports
from sonometer.errors import DeviceError

_ATTEMPTS = 6  # a board that reboots on opening misses the first Ctrl-C
_ATTEMPT_S = 2
_TIMEOUT_S = 30
_CHUNK_BYTES = 3072
_PART = "deploy.part"

_HELPERS = """
import binascii, hashlib, os, sys
def digests(path):
    try:
        if os.stat(path)[0] & 0x4000:
            return [each for name in os.listdir(path) for each in digests(path + "/" + name)]
    except OSError:
        return []
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(1024):
            digest.update(data)
    return [(path, binascii.hexlify(digest.digest()).decode())]
def read(path, size):
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except OSError:
        return None
def place(part, path):
    folders = path.split("/")[:-1]
    for depth in range(len(folders)):
        try:
            os.mkdir("/".join(folders[: depth + 1]))
        except OSError:
            pass
    os.rename(part, path)
"""
_IDENTITY = (
    "sys.platform, tuple(sys.implementation.version[:3]),"
    " getattr(sys.implementation, '_machine', ''), getattr(sys.implementation, '_mpy', 0)"
)


def digest(data: bytes) -> str:
    """What `Remote.digests` gives for a file of these bytes."""
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True)
class Interpreter:
    """The MicroPython on a board. `mpy` encodes the compiled files that it loads."""

    platform: str
    version: tuple[int, ...]
    machine: str
    mpy: int

    @property
    def version_text(self) -> str:
        """Such as 1.26.1."""
        return ".".join(map(str, self.version))


class Remote:
    """Use it in a `with` block.

    The board is reset at the end, whatever happened, so its firmware runs again.
    """

    def __init__(self, port: str) -> None:
        self._port = port

    def __enter__(self) -> Self:
        try:
            self._transport = SerialTransport(self._port, ports.BAUD, timeout=_TIMEOUT_S)
        except TransportError as error:
            ports.close_port(ports.open_port(self._port))  # which says why, where mpremote does not
            raise self._lost(error) from error
        try:
            self._enter_raw_repl()
        except BaseException:
            ports.close_port(self._transport.serial)
            raise
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with contextlib.suppress(TransportError, OSError), contextlib.redirect_stdout(io.StringIO()):
            if kind:  # a command may be half sent
                self._transport.enter_raw_repl(soft_reset=False, timeout_overall=_ATTEMPT_S)
            self._transport.exec_raw_no_follow("import machine, time; time.sleep_ms(100); machine.reset()")
        ports.close_port(self._transport.serial)

    def interpreter(self) -> Interpreter:
        """Ask the board what it runs."""
        self.run("import sys")
        platform, version, machine, mpy = self._value(_IDENTITY)
        return Interpreter(
            fields.text(platform), tuple(map(fields.whole, version)), fields.text(machine), fields.whole(mpy)
        )

    def prepare(self) -> None:
        """Define the functions that the file operations need. An old MicroPython may not understand them."""
        self.run(_HELPERS)

    def digests(self, paths: list[str]) -> dict[str, str]:
        """The SHA-256 of each file at or under some paths."""
        return dict(self._value(f"[each for path in {paths!r} for each in digests(path)]"))

    def read(self, path: str, most_bytes: int) -> bytes | None:
        """The start of a file, or None if there is none."""
        data = self._value(f"read({path!r}, {most_bytes})")
        return data if isinstance(data, bytes) else None

    def write(self, path: str, data: bytes, on_bytes: Callable[[int], None]) -> None:
        """Replace a file in one step, once its copy is known to be right.

        mpremote's own copy sends escaped bytes, which takes twice as long as base64.
        """
        self.run(f"file = open({_PART!r}, 'wb')")
        for start in range(0, len(data), _CHUNK_BYTES):
            chunk = data[start : start + _CHUNK_BYTES]
            self.run(f"file.write(binascii.a2b_base64({base64.b64encode(chunk)!r}))")
            on_bytes(len(chunk))
        moved = f"digests({_PART!r})[0][1] == {digest(data)!r} and not place({_PART!r}, {path!r})"
        if not self._value(f"file.close() or {moved}"):
            raise DeviceError(
                f"{path} was damaged on its way to the board.",
                "Try another cable, and run the same command again.",
            )

    def remove(self, paths: list[str]) -> None:
        """Delete files."""
        self.run(f"for path in {paths!r}: os.remove(path)")

    def run(self, code: str) -> None:
        """Execute code on the board."""
        with self._explaining():
            self._transport.exec(code)

    def _value(self, expression: str) -> Any:
        with self._explaining():
            return self._transport.eval(f"({expression})")

    def _enter_raw_repl(self) -> None:
        """First get a prompt at all, and then a fresh interpreter that has none of the firmware loaded."""
        with self._explaining():
            for _ in range(_ATTEMPTS):
                with contextlib.suppress(TransportError):
                    self._transport.enter_raw_repl(soft_reset=False, timeout_overall=_ATTEMPT_S)
                    self._transport.enter_raw_repl(soft_reset=True, timeout_overall=_TIMEOUT_S)
                    return
        raise DeviceError(
            f"MicroPython does not answer on {self._port}.",
            "Press the board's reset button and try again. A new board needs MicroPython first: "
            "download its image "
            "from micropython.org/download and add `--flash IMAGE --erase`.",
        )

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        """Turn mpremote's failures into ours, and keep what it prints about them off stdout."""
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                yield
        except TransportExecError as error:
            raise _failure(fields.text(error.error_output.strip().rpartition("\n")[2])) from error
        except (TransportError, OSError, ValueError, SyntaxError, struct.error) as error:
            raise self._lost(error) from error

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(
            f"The connection to {self._port} broke ({fields.text(str(error))[:100]}).",
            "Check the cable and run the same command again, which mends whatever was left half done.",
        )


def _failure(last_line: str) -> DeviceError:
    if last_line == "OSError: 28" or "ENOSPC" in last_line:
        return DeviceError(
            "The board's flash is full.",
            "Copy its log with `mpremote cp -r :log .`, delete the oldest files of it with `mpremote rm`, "
            "and run the same command again.",
        )
    return DeviceError(
        f"The board failed with {last_line}.",
        "Run the same command again. If it recurs, flash the stock MicroPython image with --flash.",
    )
