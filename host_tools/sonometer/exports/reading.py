"""Reading our own exports back. One that a spreadsheet saved again is read as any meter's log."""

from pathlib import Path

from sonometer.exports import csv_file, parquet, workbook
from sonometer.series import Series


def is_export(path: Path) -> bool:
    """Whether a file or folder is as `write_export` left it, judged by its first bytes."""
    if path.is_file():
        return csv_file.recognises(path) or parquet.recognises(path) or workbook.recognises(path)
    return path.is_dir() and parquet.recognises(path)


def open_export(path: Path) -> list[Series]:
    """A series for each node of an export."""
    if parquet.recognises(path):
        return parquet.read(path)
    return workbook.read(path) if workbook.recognises(path) else csv_file.read(path)
