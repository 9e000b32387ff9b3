"""CSV exports: plain for programs, or as a spreadsheet set to Brazilian Portuguese opens it."""

import codecs
import contextlib
import csv
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sonometer import atomic
from sonometer.analysis import clock
from sonometer.exports import about
from sonometer.exports.about import Node
from sonometer.exports.table import LEADING, OFFSET_HOURS, OFFSET_US, Table, name_cell, restamped, rows_of
from sonometer.series import Series

_BLOCK_BYTES = 16 << 20
_LONGEST_LINE = 16 << 20
_STAMP_LENGTH = 19  # without fraction and offset, in either dialect


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str
    stamp_format: str
    stamp_pattern: str
    line_end: str
    offset_column: bool  # a spreadsheet takes no stamp with an offset for a date
    signature: bytes = b""


PLAIN = Dialect(
    ",", ".", "%Y-%m-%dT%H:%M:%S", r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,6})?([+-]\d\d:\d\d)?", "\n", False
)
BRAZILIAN = Dialect(
    ";", ",", "%d/%m/%Y %H:%M:%S", r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d(,\d{1,6})?", "\r\n", True, codecs.BOM_UTF8
)


def write(table: Table, path: Path, dialect: Dialect) -> int:
    """Write all nodes, one after another. The first row's last cell describes them."""
    rows = 0
    with atomic.replacing(path) as scratch, scratch.open("wb") as file:
        file.write(dialect.signature)
        for node in table.nodes:
            for frame in table.frames(node):
                description = None if rows else about.encode(table.nodes)
                cells = frame.select(
                    pl.lit(name_cell(node)).alias("node"),
                    _stamp_text(frame, dialect).alias("start"),
                    *table.columns,
                    *([OFFSET_HOURS] if dialect.offset_column else []),
                    about=pl.when(pl.int_range(pl.len()) == 0).then(pl.lit(description, pl.String)),
                )
                cells.cast({pl.Boolean: pl.Int8}).write_csv(
                    file,
                    include_header=not rows,
                    separator=dialect.separator,
                    decimal_comma=dialect.decimal == ",",
                    line_terminator=dialect.line_end,
                )
                rows += frame.height
    return rows


def _stamp_text(frame: pl.DataFrame, dialect: Dialect) -> pl.Expr:
    text = pl.col("local_start").dt.to_string(dialect.stamp_format + "%.f")
    if dialect.offset_column:
        return text.str.replace(".", dialect.decimal, literal=True)
    offsets = {us: _offset_text(us) for us in frame["offset_us"].drop_nulls().unique()}
    return text + pl.col("offset_us").replace_strict(offsets, default="", return_dtype=pl.String)


def _offset_text(offset_us: int) -> str:
    hours, minutes = divmod(abs(offset_us) // (60 * clock.SECOND_US), 60)
    return f"{'-' if offset_us < 0 else '+'}{hours:02}:{minutes:02}"


@dataclass(frozen=True)
class _Opening:
    dialect: Dialect
    headings: list[str]
    description: str


def _opening(path: Path) -> _Opening | None:
    """The first two lines, if they are as `write` left them."""
    with path.open("rb") as file:
        header = file.readline(4096).removeprefix(codecs.BOM_UTF8).rstrip()
        dialect = BRAZILIAN if header.startswith(b"node;") else PLAIN
        if not header.startswith(dialect.separator.join(LEADING).encode()) or not header.endswith(b"about"):
            return None
        first = file.readline(_LONGEST_LINE)
    with contextlib.suppress(UnicodeError, csv.Error):
        # The description is cut off first, as it may be longer than the csv module allows a cell to be.
        cells, marker, rest = first.decode().rstrip().partition(f'"{{""{about.KEY}""')
        headings, row = csv.reader([header.decode(), cells or " "], delimiter=dialect.separator)
        if marker and len(row) == len(headings) and re.fullmatch(f"({dialect.stamp_pattern})?", row[1]):
            return _Opening(dialect, headings, (marker + rest)[1:-1].replace('""', '"'))
    return None


def recognises(path: Path) -> bool:
    """Whether a file is a CSV export."""
    return _opening(path) is not None


def read(path: Path) -> list[Series]:
    """The series of a CSV export."""
    opening = _opening(path)
    if opening is None:
        raise about.changed(path, "its first lines are not an export's")
    nodes = about.decode(opening.description, path)
    return [node.with_rows(path, functools.partial(_frames, path, opening, node, nodes)) for node in nodes]


def _frames(path: Path, opening: _Opening, node: Node, nodes: list[Node]) -> Iterator[pl.DataFrame]:
    dialect = opening.dialect
    types = {name: kind if kind == pl.Float32 else pl.Float64() for name, kind in node.schema.items()}
    types |= {"start": pl.String(), "utc_offset_h": pl.Float64()}
    for block in _blocks(path):
        frame = pl.read_csv(
            block,
            has_header=False,
            schema={name: types.get(name, pl.String()) for name in opening.headings},
            separator=dialect.separator,
            decimal_comma=dialect.decimal == ",",
        )
        if frame["coverage"].has_nulls():  # perhaps blank lines
            named = pl.col("node").str.strip_chars().fill_null("") != ""
            frame = frame.filter(named | pl.any_horizontal(pl.exclude("node").is_not_null()))
        frame = rows_of(node, nodes, frame, path)
        yield restamped(node, _with_stamps(frame, dialect, node.utc), path)


def _blocks(path: Path) -> Iterator[bytes]:
    """Whole lines after the header. No cell of an export holds a line end."""
    with path.open("rb") as file:
        file.readline()
        while block := file.read(_BLOCK_BYTES) + file.readline(_LONGEST_LINE):
            if not block.isspace():
                yield block


def _with_stamps(frame: pl.DataFrame, dialect: Dialect, utc: bool) -> pl.DataFrame:
    """Parse the stamps. Only whole seconds have a quick parser; what follows them seldom changes."""
    text = pl.col("start")
    frame = frame.with_columns(
        local_start=text.str.head(_STAMP_LENGTH).str.to_datetime(
            dialect.stamp_format, time_unit="us", cache=False
        ),
        tail=text.str.slice(_STAMP_LENGTH),
    )
    tails = frame["tail"].drop_nulls().unique()
    parts = tails.str.extract_groups(r"^([.,]\d{1,6})?(?:([+-])(\d\d):(\d\d))?$").struct.unnest()
    if not (
        parts.select(pl.concat_str(pl.all(), ignore_nulls=True)).to_series() == tails.str.replace(":", "")
    ).all():
        raise pl.exceptions.ComputeError("column start has a value that is not a time")
    fractions_us = parts["1"].str.slice(1).str.pad_end(6, "0").cast(pl.Int64).fill_null(0)
    minutes = (parts["2"] + parts["3"]).cast(pl.Int64) * 60 + (parts["2"] + parts["4"]).cast(pl.Int64)

    def by_tail(values: pl.Series) -> pl.Expr:
        return pl.col("tail").replace_strict(tails, values, default=None, return_dtype=pl.Int64)

    offset_us = by_tail(minutes * 60 * clock.SECOND_US) if utc else pl.lit(None, pl.Int64)
    return frame.with_columns(
        local_start=pl.col("local_start") + by_tail(fractions_us).cast(pl.Duration("us")),
        offset_us=OFFSET_US if dialect.offset_column else offset_us,
    )
