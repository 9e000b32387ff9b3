"""xlsx exports: one sheet of rows with real dates and numbers, and a hidden one that describes them."""

import contextlib
import functools
import itertools
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from sonometer import atomic
from sonometer.analysis import clock
from sonometer.errors import InputError
from sonometer.exports import about
from sonometer.exports.about import Node
from sonometer.exports.table import OFFSET_HOURS, OFFSET_US, Table, name_cell, restamped, rows_of
from sonometer.series import Series

if TYPE_CHECKING:
    from xlsxwriter import Workbook

MOST_ROWS = 1_048_575  # a sheet's limit, less the header
MOST_CELLS = 9_000_000  # these unpack to less than `check_size` allows, so the file can be read back

_CELL_CHARACTERS = 30_000
_DAYS_TO_1970 = 25_569  # from the day that spreadsheets count from
_AUTHOR = "sonometer export"


def write(table: Table, path: Path) -> int:
    """Write all nodes to one sheet, or refuse at once if they do not fit."""
    import xlsxwriter

    headings = ["node", "start", *table.columns, "utc_offset_h"]
    rows = _count_rows(table, min(MOST_ROWS, MOST_CELLS // len(headings)))
    with atomic.replacing(path) as scratch, scratch.open("wb") as file:
        book = xlsxwriter.Workbook(file, {"constant_memory": True})
        book.set_properties({"author": _AUTHOR})
        _write_rows(book, table, headings)
        sheet, description = book.add_worksheet("about"), about.encode(table.nodes)
        for row, first in enumerate(range(0, len(description), _CELL_CHARACTERS)):
            sheet.write_string(row, 0, description[first : first + _CELL_CHARACTERS])
        sheet.hide()
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError behind it
    return rows


def _count_rows(table: Table, most_rows: int) -> int:
    rows = 0
    for frame in itertools.chain.from_iterable(node.series.batches() for node in table.nodes):
        rows += frame.height
        if rows > most_rows:
            raise InputError(
                f"A workbook with these columns holds {most_rows:,} rows, and there are more.",
                "Average them with --every 1min, choose a time with --start and --end, "
                "or write .csv or .parquet.",
            )
    return rows


def _write_rows(book: "Workbook", table: Table, headings: list[str]) -> None:
    sheet = book.add_worksheet("levels")
    tenths = book.add_format({"num_format": "0.0"})
    for column, heading in enumerate(headings[2:], 2):
        sheet.set_column(column, column, max(9, len(heading) + 3), tenths if heading[0] == "L" else None)
    sheet.set_column(0, 0, 18)
    sheet.set_column(1, 1, 20, book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}))
    sheet.freeze_panes(1, 2)
    sheet.write_row(0, 0, headings, book.add_format({"bold": True, "bottom": 1}))
    row = 0
    for node in table.nodes:
        for frame in table.frames(node):
            cells = _cells(node, frame, table)
            writers = [
                sheet.write_string if kind == pl.String else sheet.write_number for kind in cells.dtypes
            ]
            for values in cells.iter_rows():
                row += 1
                for column, value in enumerate(values):
                    if value is not None:
                        writers[column](row, column, value)
    sheet.autofilter(0, 0, row, len(headings) - 1)


def _cells(node: Node, frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    cells = frame.select(
        pl.lit(name_cell(node)).alias("node"),
        pl.col("local_start").dt.epoch("us") / clock.DAY_US + _DAYS_TO_1970,
        *table.columns,
        OFFSET_HOURS,
    )
    # By way of text, 40.1 stays 40.1 in a double. A cell cannot hold the minus infinity of digital silence.
    singles = pl.col(pl.Float32).fill_nan(None).clip(-999, 999).cast(pl.String).cast(pl.Float64)
    return cells.with_columns(singles, pl.col(pl.Boolean).cast(pl.Int8))


def recognises(path: Path) -> bool:
    """Whether a file is an xlsx export that no spreadsheet has saved since."""
    with (
        contextlib.suppress(zipfile.BadZipFile, KeyError),
        zipfile.ZipFile(path) as package,
        package.open("docProps/core.xml") as properties,
    ):
        return f"<cp:lastModifiedBy>{_AUTHOR}<".encode() in properties.read(4096)
    return False


def read(path: Path) -> list[Series]:
    """The series of an xlsx export."""
    from python_calamine import CalamineError, CalamineWorkbook

    from sonometer.readers.workbook import check_size

    check_size(path)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            description = "".join(str(row[0]) for row in book.get_sheet_by_name("about").iter_rows())
            nodes = about.decode(description, path)
            rows = book.get_sheet_by_name("levels").iter_rows()
            headings = [str(cell) for cell in next(rows, [])]
            frames = []
            while block := list(itertools.islice(rows, 20_000)):
                columns = zip(headings, zip(*block, strict=True), strict=True)
                frames.append(pl.DataFrame([_column(name, cells) for name, cells in columns]))
    except (CalamineError, TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise about.changed(path, str(error).splitlines()[0]) from None
    return [node.with_rows(path, functools.partial(_frames, path, frames, node, nodes)) for node in nodes]


def _column(heading: str, cells: tuple[object, ...]) -> pl.Series:
    values = [None if cell == "" else cell for cell in cells]
    if heading == "start":
        stamps = [datetime.combine(v, datetime.min.time()) if type(v) is date else v for v in values]
        return pl.Series("local_start", stamps, pl.Datetime("us"))
    return pl.Series(heading, values, pl.String if heading in ("node", "bandwidth") else pl.Float64)


def _frames(path: Path, frames: list[pl.DataFrame], node: Node, nodes: list[Node]) -> Iterator[pl.DataFrame]:
    for frame in frames:
        yield restamped(node, rows_of(node, nodes, frame, path).with_columns(OFFSET_US), path)
