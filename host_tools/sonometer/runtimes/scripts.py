"""Running a script beside the firmware's packages, in any of the three Pythons that they must work on."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from sonometer.errors import DeviceError
from sonometer.paths import FIRMWARE_DIR
from sonometer.runtimes import unix

Runtime = Literal["cpython", "micropython", "ulab"]


def command(runtime: Runtime, heap_bytes: int | None = None) -> list[str]:
    """The command to which a script and its arguments are added. Only the unix port's heap can be capped."""
    if runtime == "cpython":
        return [sys.executable, "-P", "-X", "utf8"]
    if runtime == "ulab":
        from sonometer.runtimes.wasm import ulab_command

        return ulab_command()
    micropython = unix.micropython_command()
    if micropython is None:
        raise DeviceError(
            "MicroPython's unix port is published only for Linux on x86-64 and macOS on ARM.",
            f"Set {unix.SETTING} to a build of your own, or use --engine host.",
        )
    return micropython + (["-X", f"heapsize={heap_bytes}"] if heap_bytes else [])


def environment(paths: Sequence[Path] = ()) -> dict[str, str]:
    """This process's environment, with the firmware and `paths` importable in every runtime."""
    folders = [str(folder) for folder in (FIRMWARE_DIR, *paths)]
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(folders),
        "MICROPYPATH": os.pathsep.join([*folders, ".frozen"]),
    }


def failure(runtime: Runtime, errors: bytes) -> DeviceError:
    """The error for a runtime that stopped, from what it printed."""
    if runtime == "micropython" and b"invalid micropython decorator" in errors:
        return DeviceError(
            "This MicroPython has no viper, which the fixed engine needs. No build for 64-bit ARM has it.",
            f"Use --engine ulab or --engine host, or set {unix.SETTING} to a build for x86-64.",
        )
    return DeviceError(
        f"The {runtime} runtime stopped:\n{errors.decode(errors='replace').strip()[-2000:]}",
        "Reinstall sonometer; if it happens again, report this message.",
    )


def run_script(
    runtime: Runtime,
    source: str | Path,
    *arguments: object,
    paths: Sequence[Path] = (),
    heap_bytes: int | None = None,
    timeout_s: float = 240,
) -> str:
    """Run a script, given as its text or its path, and return what it printed."""
    with tempfile.TemporaryDirectory() as scratch:
        script = source if isinstance(source, Path) else Path(scratch) / "script.py"
        if isinstance(source, str):
            script.write_text(source, encoding="utf-8")
        done = subprocess.run(
            [*command(runtime, heap_bytes), str(script), *map(str, arguments)],
            env=environment(paths),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout_s,
        )
    if done.returncode:
        raise failure(runtime, done.stdout + done.stderr)
    return done.stdout.decode().replace("\r\n", "\n")
