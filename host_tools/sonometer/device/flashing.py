"""Writing a MicroPython image to a board with esptool."""

import struct
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from sonometer.device.chips import CHIPS, Chip
from sonometer.errors import DeviceError, InputError

_MOST_BYTES = 16 << 20
_IMAGE_MAGIC = 0xE9
_TABLE_AT, _TABLE_BYTES = 0x8000, 0xC00
_PARTITION = struct.Struct("<2sBBII16sI")
_PARTITION_MAGIC = b"\xaa\x50"
_APPLICATION = 0
_STOCK_FILESYSTEM_AT = 0x200000
_BAUD = 460800
_GET_IMAGE = "Download the .bin file (not .app-bin or .uf2) for the chip from micropython.org/download."


def check_image(image: Path, chip: Chip, erase: bool) -> None:
    """Refuse a file that would leave the board unable to start, or would lose its log unasked."""
    if not image.is_file():
        raise InputError(f"There is no file {image}.", _GET_IMAGE)
    size = image.stat().st_size
    with image.open("rb") as file:
        head = file.read(_TABLE_AT + _TABLE_BYTES)
    if not _TABLE_AT + _TABLE_BYTES <= size <= _MOST_BYTES or head[0] != _IMAGE_MAGIC:
        raise InputError(f"{image.name} is not an ESP32 image.", _GET_IMAGE)
    chip_id = struct.unpack_from("<H", head, 12)[0]
    if chip_id != chip.image_id:
        other = next(
            (f"the {each.title}" for each in CHIPS.values() if each.image_id == chip_id), "another chip"
        )
        raise InputError(f"{image.name} is for {other}, not the {chip.title}.", _GET_IMAGE)
    partitions = _partitions(head[_TABLE_AT - chip.image_offset :][:_TABLE_BYTES])
    applications_at = [start for _, kind, start, _ in partitions if kind == _APPLICATION]
    if not applications_at or chip.image_offset + size <= min(applications_at):
        raise InputError(f"{image.name} is only a part of an image.", _GET_IMAGE)
    # MicroPython takes the partition called vfs, and failing that whatever follows the last one.
    named_at = [start for label, _, start, _ in partitions if label == b"vfs"]
    filesystem_at = named_at[0] if named_at else max(end for *_, end in partitions)
    if not erase and (filesystem_at != _STOCK_FILESYSTEM_AT or chip.image_offset + size > filesystem_at):
        raise InputError(
            f"{image.name} lays the flash out differently from the stock image, which would destroy the log.",
            "Pull the log first, then add --erase. The node will need calibrating again.",
        )


def flash(port: str, image: Path, chip: Chip, erase: bool, on_line: Callable[[str], None]) -> None:
    """Write a checked image. Without `erase` the filesystem, and so the log and the calibration, is kept."""
    command = [
        sys.executable,
        "-P",
        "-u",
        "-m",
        "esptool",
        f"--chip={chip.name}",
        f"--port={port}",
        f"--baud={_BAUD}",
    ]
    command += [
        "write-flash",
        *(["--erase-all"] if erase else []),
        hex(chip.image_offset),
        str(image.resolve()),
    ]
    said = [""]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    ) as esptool:
        for line in esptool.stdout or ():
            if line := line.strip():
                said.append(line)
                on_line(line)
    if esptool.returncode:
        reason = next((line for line in said if "error" in line.lower()), said[-1])
        raise DeviceError(
            f"esptool could not flash the board: {reason}",
            "Hold the board's BOOT button while you press and release its reset button, then try again.",
        )


def _partitions(table: bytes) -> list[tuple[bytes, int, int, int]]:
    """The label, type, start and end of each entry of an ESP-IDF partition table."""
    return [
        (label.rstrip(b"\0"), kind, start, start + size)
        for magic, kind, _, start, size, label, _ in _PARTITION.iter_unpack(table)
        if magic == _PARTITION_MAGIC
    ]
