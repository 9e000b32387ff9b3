"""A NOR flash chip as a littlefs block device.

It counts wear, takes time, and can lose power in mid-write.
"""

import io
import sys

try:
    from collections.abc import Callable
    from typing import BinaryIO
except ImportError:
    pass

BLOCK_BYTES = 4096

# Winbond W25Q timings.
_ERASE_US = 45_000
_SLOW_ERASE_US = 400_000
_SLOW_ERASE_EVERY = 100
_PAGE_BYTES = 256
_PROGRAM_US = 500
_READ_US = 20

_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6  # requests to `ioctl`
_ERASED = b"\xff" * BLOCK_BYTES


class PowerCut(BaseException):
    """The power has gone. Firmware cannot catch that, so this is no `Exception`."""


def in_memory(size_bytes: int) -> io.BytesIO:
    """Storage for a blank chip."""
    return io.BytesIO(b"\xff" * size_bytes)


class Flash:
    """Keeps its bytes in a file. `spend(us, erasing)` is told how long each operation takes."""

    def __init__(
        self, storage: "BinaryIO", seed: int = 0, spend: "Callable[[int, bool], None] | None" = None
    ) -> None:
        self.spend = spend
        self.on_cut: Callable[[], None] | None = None
        self.erases = self.writes = 0
        self.wear = [0] * (storage.seek(0, 2) // BLOCK_BYTES)
        self._storage = storage
        self._state = seed
        self._powered = True
        self._until_cut = 0

    def mount(self, at: str = "/") -> bool:
        """Put littlefs at a path, in place of whatever is there. True if the chip had to be formatted."""
        if sys.implementation.name != "micropython":
            raise NotImplementedError("littlefs needs MicroPython")
        vfs = __import__("vfs")
        self._storage.seek(0)
        blank = self._storage.read(BLOCK_BYTES) == _ERASED == self._storage.read(BLOCK_BYTES)
        if blank:
            vfs.VfsLfs2.mkfs(self)
        filesystem = vfs.VfsLfs2(self)
        for _, path in vfs.mount():
            if at in (path, "/"):
                vfs.umount(path)
        vfs.mount(filesystem, at)
        return blank

    def cut_after(self, operations: int) -> None:
        """Lose power in the middle of that write or erase from now, counting from 1. Zero calls it off."""
        self._until_cut = operations

    def restore(self) -> None:
        """Bring the power back. The filesystem must be mounted again."""
        self._powered, self._until_cut = True, 0

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        """Fill the buffer."""
        self._seek(block, offset)
        self._storage.readinto(buffer)  # type: ignore[attr-defined]
        if self.spend:
            self.spend(_READ_US + len(buffer) // 10, False)

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        """Program bytes that have been erased."""
        self._seek(block, offset)
        self.writes += 1
        if self._is_cut():
            done = self._random(len(buffer))
            self._storage.write(bytes(buffer[:done]) + bytes([buffer[done] | self._random(256)]))
            self._die()
        self._storage.write(buffer)
        if self.spend:
            self.spend(_PROGRAM_US * ((len(buffer) - 1) // _PAGE_BYTES + 1), False)

    def ioctl(self, request: int, argument: int) -> int:
        """Erase a block, or say how large the chip is."""
        if request == _ERASE:
            self._erase(argument)
        return {_BLOCK_COUNT: len(self.wear), _BLOCK_SIZE: BLOCK_BYTES}.get(request, 0)

    def _erase(self, block: int) -> None:
        self._seek(block, 0)
        self.erases += 1
        self.wear[block] += 1
        if self._is_cut():
            self._half_erase(block)
            self._die()
        self._storage.write(_ERASED)
        if self.spend:
            self.spend(_ERASE_US if self._random(_SLOW_ERASE_EVERY) else _SLOW_ERASE_US, True)

    def _half_erase(self, block: int) -> None:
        """An erase lifts all cells at once, so a torn one leaves ones anywhere in the block."""
        data = bytearray(self._storage.read(BLOCK_BYTES))
        stride = 1 << self._random(10)
        for place in range(self._random(stride), BLOCK_BYTES, stride):
            data[place] |= self._random(256)
        self._seek(block, 0)
        self._storage.write(data)

    def _seek(self, block: int, offset: int) -> None:
        if not self._powered:
            raise PowerCut
        self._storage.seek(block * BLOCK_BYTES + offset)

    def _is_cut(self) -> bool:
        self._until_cut -= 1
        return self._until_cut == 0

    def _die(self) -> None:
        self._powered = False
        if self.on_cut:
            self.on_cut()
        raise PowerCut

    def _random(self, below: int) -> int:
        """A generator of its own, so that a seed gives the same run whatever else draws numbers."""
        self._state = (self._state * 1103515245 + 12345) & 0x7FFFFFFF
        return (self._state >> 8) % below
