"""Where log files are: ARCHIVE/node-ID/*.slm, or wherever mpremote put them."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from sonometer_core import chunks

MAX_FILE_BYTES = 1 << 28  # sixteen times the largest flash
_UNFLUSHED_NAME = re.compile(r"t\d{8,}-[0-9a-f]{8}-\d{10}\.slm")
_FOLDER_PREFIX = "node-"
_DEPTH = 2


def node_folder(archive: Path, node_id: str) -> Path:
    """The folder of one node, which may itself be given as the archive."""
    name = _FOLDER_PREFIX + node_id
    return archive if archive.name == name else archive / name


def unflushed_name(first: chunks.Stamp) -> str:
    """The name under which the records that were still in a node's RAM are kept."""
    return f"t{first.boot:08d}-{first.token:08x}-{first.uptime_s:010d}{chunks.SUFFIX}"


def is_unflushed(path: Path) -> bool:
    """Whether a file has such a name."""
    return _UNFLUSHED_NAME.fullmatch(path.name) is not None


def log_files(path: Path, depth: int = _DEPTH) -> Iterator[Path]:
    """The file itself, or the log files in a folder and two levels below it, less hidden ones."""
    if not path.is_dir():
        yield path
        return
    with os.scandir(path) as scan:
        entries = sorted((entry for entry in scan if not entry.name.startswith(".")), key=lambda e: e.name)
    for entry in entries:
        if entry.name.lower().endswith(chunks.SUFFIX) and entry.is_file():
            yield Path(entry.path)
        elif depth and entry.is_dir() and os.access(entry.path, os.R_OK):
            yield from log_files(Path(entry.path), depth - 1)


def is_archive(path: Path | str) -> bool:
    """Whether a path is a node's log file, or a folder that holds some."""
    path = Path(path)
    if path.is_dir():
        return next(log_files(path), None) is not None
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix.lower() == chunks.SUFFIX or file.read(3) == chunks.MAGIC + bytes([chunks.VERSION])
