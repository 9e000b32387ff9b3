"""Writing series as CSV, xlsx or Parquet, and reading those files back without loss."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sonometer.errors import InputError

if TYPE_CHECKING:
    from sonometer.series import Series

__all__ = ["check_destination", "write_export"]

SUFFIXES = (".csv", ".xlsx", ".parquet")


def write_export(
    series: Sequence["Series"],
    path: Path,
    *,
    timezone: str | None = None,
    brazilian: bool = False,
    sources: Sequence[Path] = (),
) -> int:
    """Write every row in the format that the suffix names, all or nothing, and return how many there were.

    `timezone` is the zone to write local times in. `sources` are the inputs, which are never overwritten.
    """
    from sonometer.exports import csv_file, parquet, workbook
    from sonometer.exports.table import Table

    suffix = check_destination(path, SUFFIXES, sources)
    if brazilian and suffix != ".csv":
        raise InputError(
            "--brazilian is for CSV alone.",
            "Leave it out: a spreadsheet shows an xlsx file's numbers and dates in its own language.",
        )
    table = Table(series, timezone)
    if suffix == ".csv":
        return csv_file.write(table, path, csv_file.BRAZILIAN if brazilian else csv_file.PLAIN)
    return workbook.write(table, path) if suffix == ".xlsx" else parquet.write(table, path)


def check_destination(path: Path, suffixes: Sequence[str], sources: Sequence[Path]) -> str:
    """The suffix of a path to write to, once it is known to be one of `suffixes` and to spare the sources."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(
            f"The name {path} does not say which format to write.", f"End it in {' or '.join(suffixes)}."
        )
    if path.is_dir() and suffix != ".parquet":
        raise InputError(f"{path} is a folder.", "Give the name of a file to write.")
    for source in sources:
        # A table in a folder of logs may be one of the logs; a picture there is not.
        if _holds(path, source) or (suffix in SUFFIXES and _holds(source, path)):
            raise InputError(
                f"Writing {path} would overwrite data that is being read from {source}.",
                "Choose another name, outside the source.",
            )
    return suffix


def _holds(outer: Path, inner: Path) -> bool:
    """Whether `inner` is `outer` or lies in it, under whatever names and links."""
    if not (outer.exists() and inner.exists()):
        return False
    inner = inner.resolve()
    return any(outer.samefile(place) for place in (inner, *inner.parents))
