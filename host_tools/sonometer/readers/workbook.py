"""Workbooks: refusing those that would unpack past the limits, and turning sheets into grids."""

import datetime as dt
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from sonometer.errors import InputError
from sonometer.readers import grid, text
from sonometer.readers.options import SourceOptions

MAX_FILE_BYTES = 128 << 20
MAX_UNPACKED_BYTES = 512 << 20
MAX_CELLS = 20_000_000

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AS_CSV = "Save the sheet as CSV, which can be far larger."
_BREAKS = str.maketrans('\t\n\r"', "   ″")


def is_workbook(path: Path) -> bool:
    """Whether a file is a workbook by its first bytes. Several meters write plain text into .xls files."""
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLE)


def check_size(path: Path) -> None:
    """Refuse a workbook that is, or unpacks to, more than memory should hold."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise text.too_large(path.name, MAX_FILE_BYTES, _SAVE_AS_CSV)
    if not zipfile.is_zipfile(path):
        return
    try:
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" not in archive.namelist():  # other kinds state their size in other ways
                raise _unreadable(path, "it is not an xlsx file")
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise text.too_large(f"Unpacked, {path.name}", MAX_UNPACKED_BYTES, _SAVE_AS_CSV)
            # Reading a member also proves its stated size: one that understates it fails its checksum.
            cells = max((_cells_spanned(archive, member) for member in archive.infolist()), default=0)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise _unreadable(path, error) from None
    if cells > MAX_CELLS:
        raise InputError(
            f"A sheet of {path.name} spans {cells:,} cells, and the limit is {MAX_CELLS:,}.",
            f"Delete any stray cell far from the table. Or: {_SAVE_AS_CSV}",
        )


def _cells_spanned(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """The area up to a sheet's farthest cell, all of which is allocated however empty it is."""
    rows, columns, tail = 0, 0, b""
    with archive.open(member) as file:
        while piece := file.read(grid.BLOCK_BYTES):
            found = re.findall(rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', tail + piece)
            for letters in {letters for letters, _ in found}:
                columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(reversed(letters))))
            rows = max([rows, *map(int, {number for _, number in found})])
            tail = piece[-100:]
    return rows * columns


def sheets(path: Path, options: SourceOptions) -> Iterator[tuple[str, bytes]]:
    """The name and the tab-separated text of the chosen sheet, or of each that is not empty."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size(path)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            for name in _chosen(book.sheet_names, path, options):
                sheet = book.get_sheet_by_name(name)
                if sheet.start is not None:
                    lines = ("\t".join(map(_spell, row)) + "\n" for row in sheet.iter_rows())
                    yield name, "".join(lines).encode()
    except (CalamineError, OverflowError, ValueError) as error:
        raise _unreadable(path, error) from None


def _chosen(names: list[str], path: Path, options: SourceOptions) -> list[str]:
    if options.sheet is None:
        return names
    named = [name for name in names if text.fold(name) == text.fold(options.sheet)]
    numbered = [name for number, name in enumerate(names, 1) if str(number) == options.sheet]
    if not named and not numbered:
        raise InputError(
            f'{path.name} has no sheet "{text.printable(options.sheet)}".',
            f"Its sheets are: {text.printable(', '.join(names), 300)}.",
        )
    return (named or numbered)[:1]


def _spell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).translate(_BREAKS)


def _unreadable(path: Path, error: Exception | str) -> InputError:
    return InputError(
        f"{path.name} cannot be read as a workbook: {text.printable(str(error), 100)}.",
        "If it is a zip file, unpack it. Otherwise save it again as xlsx or CSV, without a password.",
    )
