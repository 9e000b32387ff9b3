"""The process that is the chip for one boot: real MicroPython where there is one, and otherwise CPython."""

import contextlib
import functools
import platform
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Literal

import sonometer
from sonometer.errors import DeviceError
from sonometer.runtimes.unix import SETTING, micropython_command
from sonometer.virtual.chip import wire

Runtime = Literal["micropython", "cpython"]

_START = "from sonometer.virtual.chip import boot; boot.main()"
_HEAP_BYTES = 2 << 20


def best_runtime() -> Runtime:
    """MicroPython, if this machine has one that can run the firmware."""
    command = micropython_command()
    return "micropython" if command and _has_viper(tuple(command)) else "cpython"


@functools.cache
def _has_viper(command: tuple[str, ...]) -> bool:
    """MicroPython makes no machine code for 64-bit ARM, such as a recent Mac's."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        return True
    trial = "@micropython.viper\ndef nothing(): pass"
    return subprocess.run([*command, "-c", trial], capture_output=True).returncode == 0


def _command(runtime: Runtime, heap_bytes: int | None) -> list[str]:
    if runtime == "cpython":
        return [sys.executable, "-P", "-c", f"import sys; sys.path.append(sys.argv[1]); {_START}"]
    command = micropython_command()
    if command is None:
        raise DeviceError(
            "There is no MicroPython on this computer.", f"Set {SETTING} to a build of its unix port."
        )
    start = f"import sys; sys.path[:] = sys.argv[1:]; {_START}"
    return [*command, "-X", f"heapsize={heap_bytes or _HEAP_BYTES}", "-c", start]


class ChipProcess:
    """It ends by itself when its pipes close, so it cannot outlive this process, however that dies."""

    def __init__(self, runtime: Runtime, heap_bytes: int | None) -> None:
        command = [*_command(runtime, heap_bytes), str(Path(sonometer.__file__).parents[1])]
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
            # Ctrl-C in the terminal is for the host, which then stops the node in good order.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid = self._process.pid

    def send(self, message: dict[str, Any], console: bytes = b"", audio: bytes = b"") -> None:
        """Answer the chip. If it has died, the next `receive` says so."""
        assert self._process.stdin
        with contextlib.suppress(OSError):
            wire.send(self._process.stdin, message, console, audio)
            self._process.stdin.flush()

    def receive(self) -> tuple[dict[str, Any], bytes]:
        """Wait for the chip's next message, and what it has written to its console."""
        assert self._process.stdout
        try:
            return wire.receive(self._process.stdout)[:2]
        except EOFError:
            status = self._process.wait()
        self._complaints.seek(0)
        complaint = self._complaints.read().decode(errors="replace").strip()[-1000:]
        raise DeviceError(
            f"The virtual node's process ended with status {status}. {complaint}".strip(),
            "If its state folder is damaged, start with another one.",
        )

    def kill(self) -> None:
        """End the process at once, from any thread."""
        self._process.kill()

    def close(self) -> None:
        """End the process and release its pipes."""
        self.kill()
        with contextlib.suppress(OSError), self._complaints, self._process:
            pass
