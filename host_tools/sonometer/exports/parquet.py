"""Parquet exports: a folder of `node=NAME/day=DATE/part-N.parquet`, as DuckDB, Spark and polars expect."""

import contextlib
import functools
import itertools
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from sonometer.errors import InputError
from sonometer.exports import about
from sonometer.exports.about import Node
from sonometer.exports.table import Table
from sonometer.series import Series

_NO_DAY = "__HIVE_DEFAULT_PARTITION__"
_ROWS_IN_A_FILE = 1_000_000
_PART = "part-*.parquet"
_DESKTOP_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")

# Readers guess a partition's type from its text, and would make 1200 of a node called 0012e2.
_NOT_TAKEN_FOR_TEXT = re.compile(
    rf"[+-]?([\d.][\d.e:_+\-t ]*[dfl]?|0[xb][\da-f]+|nan|inf|infinity)|null|epoch|{_NO_DAY}", re.IGNORECASE
)


def write(table: Table, path: Path) -> int:
    """Write the folder anew. It replaces an earlier export, and nothing else."""
    rows = 0
    with _replacing_folder(path) as scratch:
        for node in table.nodes:
            metadata = {about.KEY: about.encode([node])}
            for number, frame in enumerate(_days(table, node)):
                day = frame["local_start"].dt.date()[0] or _NO_DAY
                folder = scratch / f"node={_folder_name(node.series.name)}" / f"day={day}"
                folder.mkdir(parents=True, exist_ok=True)
                with (folder / _PART.replace("*", f"{number:05}")).open("xb") as file:
                    frame.write_parquet(file, metadata=metadata)
                    file.flush()
                    os.fsync(file.fileno())
                rows += frame.height
    return rows


def _folder_name(name: str) -> str:
    """Hive's escapes for ASCII signs. Spark decodes them a byte at a time, so accents stay as they are."""
    if _NOT_TAKEN_FOR_TEXT.fullmatch(name.lstrip("#")):
        name = f"#{name}"
    return re.sub(r"[^\w\-\x80-\U0010ffff]", lambda sign: f"%{ord(sign[0]):02X}", name)


def _days(table: Table, node: Node) -> Iterator[pl.DataFrame]:
    """A node's rows, a local day at a time."""
    start = (pl.col("local_start").dt.epoch("us") - pl.col("offset_us")).cast(pl.Datetime("us", "UTC"))
    day = pl.col("local_start").dt.date()
    pieces = (
        piece
        for frame in table.frames(node)
        for piece in frame.select(
            start.alias("start"), "local_start", *table.columns, run=day.rle_id()
        ).partition_by("run", include_key=False)
    )
    for _, same_day in itertools.groupby(pieces, lambda piece: piece.head(1).select(day).item()):
        held: list[pl.DataFrame] = []
        for piece in same_day:
            if sum(map(len, held)) >= _ROWS_IN_A_FILE:
                yield pl.concat(held)
                held = []
            held.append(piece)
        yield pl.concat(held)


@contextlib.contextmanager
def _replacing_folder(path: Path) -> Iterator[Path]:
    if path.exists() and not _holds_only_an_export(path):
        raise InputError(
            f"{path} exists, and holds something other than an export.", "Choose another name, or remove it."
        )
    path = path.resolve()
    scratch, old = (path.with_name(f".{path.name}.{os.getpid()}.{end}") for end in ("part", "old"))
    scratch.mkdir(parents=True)
    try:
        yield scratch
        if path.exists():
            path.rename(old)
        scratch.rename(path)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        for leftover in (scratch, old):
            shutil.rmtree(leftover, ignore_errors=True)


def _holds_only_an_export(path: Path) -> bool:
    files = {file for file in path.rglob("*") if not file.is_dir() and file.name not in _DESKTOP_LITTER}
    return path.is_dir() and files <= set(_parts(path)) and all(map(_description, files))


def _parts(path: Path) -> Iterator[Path]:
    """The files of a whole export, or of one node's or one day's folder."""
    if not path.is_dir():
        return iter([path])
    patterns = [f"node=*/day=*/{_PART}", f"day=*/{_PART}", _PART]
    return itertools.chain.from_iterable(map(path.glob, patterns))


def _description(file: Path) -> str | None:
    with file.open("rb") as stream, contextlib.suppress(pl.exceptions.PolarsError):
        if stream.read(4) == b"PAR1":
            stream.seek(0)
            return pl.read_parquet_metadata(stream).get(about.KEY)
    return None


def recognises(path: Path) -> bool:
    """Whether a folder or a file is, or is part of, a Parquet export."""
    return any(map(_description, _parts(path)))


def read(path: Path) -> list[Series]:
    """The series of a Parquet export. Names come from the files, never from the folders."""
    files_of: dict[str, list[Path]] = {}
    for file in sorted(_parts(path), key=lambda file: (file.parent.parent, len(file.name), file.name)):
        description = _description(file)
        if description is None:
            raise about.changed(file, "it does not describe its rows")
        files_of.setdefault(description, []).append(file)
    return [
        node.with_rows(path, functools.partial(_frames, files, node))
        for description, files in files_of.items()
        for node in about.decode(description, path)
    ]


def _frames(files: list[Path], node: Node) -> Iterator[pl.DataFrame]:
    for file in files:
        frame = pl.read_parquet(file.read_bytes())
        yield frame if node.utc else frame.with_columns(start="local_start")
