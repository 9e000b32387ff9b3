"""The folder that holds a virtual node's flash, for one run or between runs."""

import contextlib
import json
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from sonometer import atomic
from sonometer.device import bundle
from sonometer.errors import InputError
from sonometer.virtual.chip.flash import BLOCK_BYTES
from sonometer.virtual.process import Runtime

_LEAST_FLASH_BYTES = 16 * BLOCK_BYTES


class Storage:
    """`flash` is a littlefs image, or for CPython a plain folder.

    A new one gets the files of `first_files`.
    """

    def __init__(
        self, state: Path | None, runtime: Runtime, flash_bytes: int, settings: Mapping[str, object] | None
    ) -> None:
        """Without `settings` the board is blank: it has MicroPython and nothing else."""
        with contextlib.ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sonometer-node-")))
            folder = state.resolve() if state else scratch
            if folder.is_file():
                raise InputError(f"{state} is a file.", "Name a folder to keep the flash in.")
            folder.mkdir(parents=True, exist_ok=True)
            _lock(folder, stack)
            self.first_files = scratch / "first"
            _gather(self.first_files, settings)
            self.flash = folder / ("flash.bin" if runtime == "micropython" else "flash")
            self.is_new = not self.flash.exists()
            if self.is_new and runtime == "micropython":
                atomic.write_bytes(self.flash, b"\xff" * flash_bytes)
            elif self.is_new:
                shutil.copytree(self.first_files, self.flash)
            elif runtime == "micropython":
                _check_image(self.flash)
            self._held = stack.pop_all()

    def close(self) -> None:
        """Delete whatever is not to be kept."""
        with contextlib.suppress(OSError):
            self._held.close()


def _gather(folder: Path, settings: Mapping[str, object] | None) -> None:
    folder.mkdir()
    (folder / "boot.py").write_text("# MicroPython runs this at every start.\n", encoding="utf-8")
    if settings is not None:
        for name, source in bundle.build(None).items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(source)
        (folder / "settings.json").write_text(json.dumps(settings), encoding="utf-8")


def _check_image(image: Path) -> None:
    size = image.stat().st_size
    with image.open("rb") as file:
        superblocks = file.read(2 * BLOCK_BYTES)
    formatted_or_blank = b"littlefs" in superblocks or not superblocks.strip(b"\xff")
    if size < _LEAST_FLASH_BYTES or size % BLOCK_BYTES or not formatted_or_blank:
        raise InputError(
            f"{image} is not a virtual node's flash.", "Name another folder, or delete that file."
        )


def _lock(folder: Path, stack: contextlib.ExitStack) -> None:
    """Two chips on one flash would wreck it. The lock ends with this process, however that ends."""
    file = stack.enter_context((folder / "lock").open("wb"))
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        raise InputError(
            f"Another virtual node is using {folder}.", "Stop that one, or name another folder."
        ) from None
