"""A file or a sheet as rows of text: its head in Python, for sniffing, and its body through polars."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sonometer.errors import InputError
from sonometer.readers import dates, text

MAX_FILE_BYTES = 8 << 30
MAX_LINE_BYTES = 1 << 20
HEAD_BYTES = 256 << 10
HEAD_ROWS = 600
BLOCK_BYTES = 4 << 20

LINE = "line"

# Columns that are lined up with spaces are read as if tabs stood between them.
_SPACES = {"  ": re.compile(r" {2,}"), " ": re.compile(r" +")}
_SEPARATORS = ("\t", ";", ",", "|", *_SPACES)
_BROKEN_CELL = re.compile(r'(?:^|(?<=[\t;,]))"[^"\n]*(?:\n[^"\n]*){1,4}"(?=[\t;,]|$)', re.MULTILINE)


@dataclass(frozen=True)
class Grid:
    """Rows of text. `chunks` gives them as UTF-8, a whole number of lines at a time, the head first."""

    name: str
    size_bytes: int
    chunks: Callable[[], Iterator[bytes]]
    separator: str
    rows: list[list[str]]  # the head, with its cells trimmed

    def blocks(self, first_row: int, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        """Some columns from a row of the head onward, as text named by `key`, with their line numbers."""
        chunks = self.chunks()
        body = _head_text(next(chunks)).split("\n", first_row)[-1].encode()
        line = first_row + 1
        for chunk in itertools.chain([body + next(chunks, b"")], chunks):
            block = self._split(chunk, sorted(columns))
            yield block.with_row_index(LINE, offset=line)
            line += len(block)

    def _split(self, chunk: bytes, columns: list[int]) -> pl.DataFrame:
        separator = self.separator
        if separator in _SPACES:
            chunk, separator = _tabbed(chunk.decode(), separator).encode(), "\t"
        if b'"' not in chunk:
            return _read(chunk, separator, columns, quote=None)
        if f'{separator} "'.encode() not in chunk:
            try:
                block = _read(chunk, separator, columns, quote='"')
                if len(block) == chunk.count(b"\n"):
                    return block
            except pl.exceptions.PolarsError:
                pass  # loose quotes, which Python's reader takes in its stride
        rows = [_cells(line, separator) for line in _head_text(chunk).split("\n")[:-1]]
        return frame_of(rows, columns)


def key(column: int) -> str:
    """The name that a column of the file has in a block."""
    return f"c{column}"


def cell(row: Sequence[str], column: int) -> str:
    """A row's cell, which is empty where the row is short."""
    return row[column] if column < len(row) else ""


def frame_of(rows: Sequence[Sequence[str]], columns: Sequence[int]) -> pl.DataFrame:
    """Rows that are already split, in the shape of a block."""
    cells = {key(column): [cell(row, column) or None for row in rows] for column in columns}
    return pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))


def open_text(path: Path, encoding: str | None) -> Grid:
    """A delimited text file in any encoding."""
    size_bytes = path.stat().st_size
    if size_bytes > MAX_FILE_BYTES:
        raise text.too_large(path.name, MAX_FILE_BYTES, "Split it, and give the parts together.")

    def chunks() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from _whole_lines(_as_utf8(file, encoding), path.name)

    return _sniff(text.printable(path.name, 100), size_bytes, chunks)


def open_bytes(name: str, data: bytes) -> Grid:
    """Tab-separated UTF-8 that is held in memory."""
    return _sniff(name, len(data), lambda: _whole_lines(_pieces(io.BytesIO(data)), name), "\t")


def _sniff(name: str, size: int, chunks: Callable[[], Iterator[bytes]], separator: str | None = None) -> Grid:
    head = next(chunks(), b"")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head[:4096])) > 8:
        raise InputError(
            f"{name} is not a table of text, a workbook or a recording.",
            "Unpack it if it is compressed, or export the log as CSV or xlsx with the meter's software.",
        )
    lines = _head_text(head).split("\n", HEAD_ROWS)[:-1]
    if not any(line.strip() for line in lines):
        raise InputError(f"{name} is empty.", "Export the log again.")
    separator = separator or _likeliest_separator(lines)
    return Grid(name, size, chunks, separator, [_cells(line, separator) for line in lines])


def _pieces(file: io.BufferedIOBase) -> Iterator[bytes]:
    size = HEAD_BYTES
    while piece := file.read(size):
        yield piece
        size = BLOCK_BYTES


def _as_utf8(file: io.BufferedReader, named: str | None) -> Iterator[bytes]:
    encoding = text.detect_encoding(file.peek(4096), named)
    decoder = codecs.getincrementaldecoder(encoding)(text.LENIENT)
    for piece in _pieces(file):
        is_plain = encoding.startswith("utf-8") and piece.isascii() and not decoder.getstate()[0]
        yield piece if is_plain else decoder.decode(piece).replace("\ufeff", "").encode(errors="replace")


def _whole_lines(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    rest = b""
    for number, piece in enumerate(pieces):
        if b"\0" in piece:  # fixed-width exports and full memory cards pad with these
            if number == 0 and not piece.strip(b"\0"):
                return
            piece = piece.replace(b"\0", b"")
        if b"\n" not in piece and piece.count(b"\r") > 1:
            piece = piece.replace(b"\r", b"\n")
        end = piece.rfind(b"\n") + 1
        if end:
            yield b"".join((rest, memoryview(piece)[:end]))  # one copy, where a slice would make two
            rest = b""
        rest += piece[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise text.too_large(f"A line of {name}", MAX_LINE_BYTES, "Check that it is a meter's log.")
    if rest.strip(b"\x1a \r"):
        yield rest.replace(b"\r", b"\n").rstrip(b"\n") + b"\n"


def _head_text(chunk: bytes) -> str:
    """A chunk with one line for each row, even where a quoted cell holds a line break."""
    return _BROKEN_CELL.sub(lambda found: found[0].replace("\n", " "), text.decode(chunk, "utf-8"))


def _tabbed(lines: str, spaces: str) -> str:
    return _SPACES[spaces].sub("\t", re.sub(r"(?m)^ +", "", lines))


def _cells(line: str, separator: str) -> list[str]:
    if separator in _SPACES:
        line, separator = _tabbed(line, separator), "\t"
    if '"' in line and len(line) < csv.field_size_limit():
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(separator)]


def _read(chunk: bytes, separator: str, columns: list[int], quote: str | None) -> pl.DataFrame:
    return pl.read_csv(
        chunk,
        has_header=False,
        separator=separator,
        quote_char=quote,
        schema={key(column): pl.String for column in range(columns[-1] + 1)},
        columns=columns,
        truncate_ragged_lines=True,
        extra_columns="ignore",
        missing_columns="insert",
        raise_if_empty=False,
    )


def _likeliest_separator(lines: list[str]) -> str:
    """The separator under which most of the text reads as numbers, dates and times."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in filled[:: max(1, len(filled) // 40)]]
    if sum(text.to_level(line) is not None for line in sample) >= max(1, len(sample) / 2):
        headings = [line for line in filled if text.to_level(line) is None]
        if not headings or "," not in headings[-1]:
            return ";"  # a single column, whose commas are decimal

    def score(separator: str) -> float:
        rows = [row for line in sample if len(row := _cells(line, separator)) > 1]
        if separator in _SPACES:  # titles and stamps have spaces too
            rows = [row for row in rows if any(text.to_number(c) is not None for c in row)]
            return _readable_length(rows) / 2 if len(rows) > 1 else 0
        return _readable_length(rows)

    return max(_SEPARATORS, key=score)


def _readable_length(rows: list[list[str]]) -> int:
    read = [c for row in rows for c in row if text.to_level(c) is not None or dates.kind_of(c)]
    return sum(len(c.replace(" ", "")) for c in read)
