"""The REPL's side of the console: the prompt, the raw REPL and raw paste, as mpremote speaks them.

The port's own REPL reads the process's terminal, and would bypass the simulated wire, clock and watchdog.
"""

import builtins
import struct

from sonometer.virtual.chip import modules
from sonometer.virtual.chip.board import SOFT_RESET, Board
from sonometer.virtual.chip.uart import CTRL_C

_CTRL_A, _CTRL_B, _CTRL_D, _CTRL_E = b"\x01", b"\x02", b"\x04", b"\x05"
_CANCEL = bytes([CTRL_C])
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n"
_WINDOW_BYTES = 128


def _show(value: object) -> None:
    if value is not None:
        print(repr(value))


class Repl:
    """Runs what the host types, in the globals that `main.py` left."""

    def __init__(self, board: Board, banner: str) -> None:
        self._board = board
        self._write = board.uart.write
        self._banner = banner.encode() + b'\r\nType "help()" for more information.\r\n'
        self._globals = {"__name__": "__main__"}
        builtins.__repl_print__ = _show  # type: ignore[attr-defined]

    def run_file(self, path: str) -> None:
        """Run a start-up script, if it exists."""
        try:
            with open(path, "rb") as file:
                source = file.read()
        except OSError:
            return
        self._write(self._execute(source, path, "exec"))

    def serve(self) -> None:
        """Answer the host until the chip is reset."""
        while True:
            if self._board.kept["raw_repl"]:
                self._serve_raw()
            else:
                self._serve_prompt()
            self._board.kept["raw_repl"] = not self._board.kept["raw_repl"]

    def _read(self) -> bytes:
        self._board.wait_for_input()
        return self._board.uart.read(1)

    def _execute(self, source: bytes, name: str, mode: str) -> bytes:
        """Run code, during which Ctrl-C interrupts, and give the traceback if there is one."""
        uart = self._board.uart
        uart.interrupt_byte = CTRL_C
        try:
            exec(compile(source.decode(), name, mode), self._globals)
        except (Exception, KeyboardInterrupt) as error:
            return modules.describe(error).encode().replace(b"\n", b"\r\n")
        except SystemExit:
            self._soft_reset()
        finally:
            uart.interrupt_byte = -1
        return b""

    def _soft_reset(self) -> None:
        self._write(b"MPY: soft reboot\r\n")
        self._board.reset(SOFT_RESET)

    def _serve_prompt(self) -> None:
        """One line at a time, until Ctrl-A asks for the raw REPL."""
        self._write(self._banner + b">>> ")
        line = b""
        while True:
            byte = self._read()
            if byte == _CTRL_A and not line:
                return self._write(b"\r\n")
            if byte == _CTRL_D and not line:
                self._write(b"\r\n")
                self._soft_reset()
            elif byte in (b"\r", _CANCEL, _CTRL_B):
                self._write(b"\r\n" + (self._banner if byte == _CTRL_B else b""))
                if byte == b"\r" and line.strip():
                    self._write(self._execute(line, "<stdin>", "single"))
                self._write(b">>> ")
                line = b""
            elif byte in (b"\x08", b"\x7f") and line:
                self._write(b"\x08\x1b[K")
                line = line[:-1]
            elif b" " <= byte <= b"~":
                self._write(byte)
                line += byte

    def _serve_raw(self) -> None:
        """Code up to each Ctrl-D, until Ctrl-B asks for the prompt."""
        self._write(_RAW_BANNER + b">")
        source = bytearray()
        while True:
            byte = self._read()
            if byte == _CTRL_B:
                return self._write(b"\r\n")
            if byte == _CTRL_A and source == _CTRL_E + b"A":
                self._answer(self._pasted())
            elif byte == _CTRL_A:
                self._write(_RAW_BANNER + b">")
            elif byte == _CTRL_D and source:
                self._write(b"OK")
                self._answer(bytes(source))
            elif byte == _CTRL_D:
                self._write(b"OK\r\n")
                self._soft_reset()
            elif byte != _CANCEL:
                source.extend(byte)
                continue
            source = bytearray()

    def _pasted(self) -> bytes:
        """Receive code in raw-paste mode, granting the host a window at a time. Ctrl-C abandons it."""
        self._write(b"R\x01" + struct.pack("<H", _WINDOW_BYTES) + _CTRL_A)
        source = bytearray()
        while True:
            byte = self._read()
            if byte in (_CTRL_D, _CANCEL):
                self._write(_CTRL_D)
                return bytes(source) if byte == _CTRL_D else b"raise KeyboardInterrupt"
            source.extend(byte)
            if len(source) % _WINDOW_BYTES == 0:
                self._write(_CTRL_A)

    def _answer(self, source: bytes) -> None:
        failure = self._execute(source, "<stdin>", "exec")
        self._write(_CTRL_D + failure + _CTRL_D + b">")
