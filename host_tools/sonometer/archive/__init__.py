"""Nodes' logs on the host: an archive that `pull` keeps, or log files copied any other way.

files → catalogue (sound chunks) → timeline (each second once, dated) → columns → frames
"""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from sonometer.archive.files import is_archive

if TYPE_CHECKING:
    from sonometer.series import Series

__all__ = ["is_archive", "open_archive"]


def open_archive(
    path: Path | str | Iterable[Path | str], *, start: datetime | None = None, end: datetime | None = None
) -> "list[Series]":
    """A series for each node in an archive, a node's folder, or some log files.

    `start` and `end`, which need a time zone, skip the chunks that lie wholly outside them. The bands and
    set-ups are then those of the rest.
    """
    from sonometer.archive.reader import read_series

    paths = [Path(path)] if isinstance(path, Path | str) else [Path(each) for each in path]
    return read_series(paths, start, end)
