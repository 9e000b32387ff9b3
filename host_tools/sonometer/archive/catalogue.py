"""What some log files hold: their sound chunks, and the damage between those. No rows are unpacked yet."""

import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sonometer.archive import files
from sonometer.archive.columns import Ints, Packed, Words
from sonometer.archive.fields import Fields
from sonometer.errors import InputError
from sonometer_core import chunks, records

_HEAD = np.dtype(
    [("magic", "S2"), ("version", "u1"), ("kind", "u1"), ("size", "<u2"), ("setup", "<u2")]
    + [(name, "<u4") for name in chunks.Stamp._fields[1:]]
    + [("rows", "u1"), ("columns", "u1")]
)
_PLACE = [("file", "<u4"), ("offset", "<u4"), ("layout", "<u4"), ("check", "<u4")]
CHUNK = np.dtype(_HEAD.descr[2:] + _PLACE)

Chunks = NDArray[np.void]
_WHERE = ["file", "offset", "size"]
_BATCH_BYTES = 1 << 21  # of files that are looked at together


@dataclass(frozen=True)
class Note:
    """A set-up or an event."""

    kind: int
    stamp: chunks.Stamp
    content: Fields
    file: int


@dataclass(frozen=True)
class Damage:
    """Bytes that are no sound chunk."""

    file: int
    offset: int
    size: int


@dataclass
class Catalogue:
    """The chunks of some files. `chunks` has those with rows, as CHUNK records."""

    paths: list[Path] = field(default_factory=list)
    chunks: Chunks = field(default_factory=lambda: np.zeros(0, CHUNK))
    layouts: dict[bytes, int] = field(default_factory=dict)  # column codes, numbered
    durations_s: dict[tuple[int, int], list[int]] = field(
        default_factory=dict
    )  # of minutes, by file and offset
    notes: list[Note] = field(default_factory=list)
    damage: list[Damage] = field(default_factory=list)
    too_new: list[int] = field(default_factory=list)  # a file's number for each chunk of a later format
    kept: dict[int, bytes] = field(default_factory=dict)  # files that a pull may remove while they are read


def scan_bytes(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The offset and bytes of each sound chunk."""
    return chunks.scan(lambda offset, size: data[offset : offset + size])


def read_catalogue(paths: Iterable[Path]) -> Catalogue:
    """Check every chunk of these files."""
    catalogue = Catalogue(list(paths))
    found, batch, batch_bytes = [catalogue.chunks], {}, 0
    for number, path in enumerate(catalogue.paths):
        if path.stat().st_size > files.MAX_FILE_BYTES:
            raise InputError(
                f"{path} is over {files.MAX_FILE_BYTES >> 20} MiB, far more than any node's log file.",
                "Move it out of the archive, or give the node's own files instead.",
            )
        batch[number] = path.read_bytes()
        batch_bytes += len(batch[number])
        if files.is_unflushed(path):
            catalogue.kept[number] = batch[number]
        if batch_bytes > _BATCH_BYTES or number == len(catalogue.paths) - 1:
            found.append(_list_chunks(catalogue, batch))
            batch, batch_bytes = {}, 0
    catalogue.chunks = np.concatenate(found)
    catalogue.damage.sort(key=lambda damage: (damage.file, damage.offset))
    return catalogue


def _sound_offsets(catalogue: Catalogue, file: int, data: bytes) -> list[int]:
    """Where a file's sound chunks are. A month has 43,000, so this hops along until it meets damage."""
    offsets, view, end, crc32 = [], memoryview(data), 0, zlib.crc32
    while data.startswith(chunks.MAGIC, end) and len(data) - end >= chunks.MIN_BYTES:
        size = data[end + 4] | data[end + 5] << 8
        whole = chunks.MIN_BYTES <= size <= chunks.MAX_BYTES and end + size <= len(data)
        if not (whole and crc32(view[end : end + size]) == chunks.CRC_RESIDUE):
            break
        offsets.append(end)
        end += size
    hopped = end
    for offset, chunk in scan_bytes(data[hopped:]):
        if hopped + offset > end:
            catalogue.damage.append(Damage(file, end, hopped + offset - end))
        offsets.append(hopped + offset)
        end = hopped + offset + len(chunk)
    if end < len(data):
        catalogue.damage.append(Damage(file, end, len(data) - end))
    return offsets


def _list_chunks(catalogue: Catalogue, batch: dict[int, bytes]) -> Chunks:
    """The chunks with rows in some files. The other kinds go straight into the catalogue."""
    by_file = [_sound_offsets(catalogue, file, data) for file, data in batch.items()]
    counts = [len(offsets) for offsets in by_file]
    table = np.zeros(sum(counts), CHUNK)
    table["file"], table["offset"] = np.repeat(list(batch), counts), list(chain.from_iterable(by_file))
    words = Words(b"".join(batch.values()))
    places = np.repeat(np.cumsum([0, *map(len, batch.values())])[:-1], counts) + table["offset"]
    heads = words.runs(places, _HEAD.itemsize).view(_HEAD)[:, 0]
    for name, *_ in _HEAD.descr[2:]:
        table[name] = heads[name]
    table["check"] = words.at[places + table["size"] - chunks.CHECK_BYTES]
    has_rows = (heads["version"] == chunks.VERSION) & np.isin(table["kind"], (chunks.SECONDS, chunks.MINUTES))
    for file, offset, size in table[_WHERE][~has_rows].tolist():
        _take_note(catalogue, Damage(file, offset, size), batch[file][offset : offset + size])
    table, places = table[has_rows], places[has_rows]
    sound = _consistent(catalogue, table, words, places)
    catalogue.damage += [Damage(*where) for where in table[_WHERE][~sound].tolist()]
    return table[sound]


def _take_note(catalogue: Catalogue, where: Damage, chunk: bytes) -> None:
    kind = chunks.kind_of(chunk)
    if kind not in (chunks.SETUP, chunks.EVENT):
        catalogue.too_new.append(where.file)
    elif (content := _json_object(chunks.body_of(chunk))) is None:
        catalogue.damage.append(where)
    else:
        catalogue.notes.append(Note(kind, chunks.stamp_of(chunk), content, where.file))


def _json_object(body: chunks.Chunk) -> Fields | None:
    try:
        content = json.loads(body.decode(errors="replace"))
    except (ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def _consistent(catalogue: Catalogue, table: Chunks, words: Words, places: Ints) -> NDArray[np.bool_]:
    """Number the layouts, and tell whose columns add up: a checksum shows only that a chunk is as written."""
    sound = np.zeros(len(table), np.bool_)
    least_bytes = records.COLUMNS_AT + (1 + records.DESCRIPTOR_BYTES) * table["columns"].astype(np.int64)
    (left,) = np.nonzero(
        (table["rows"] >= 1) & (table["rows"] <= records.MAX_ROWS) & (table["size"] > least_bytes)
    )
    while len(left):
        kind, columns = table[["kind", "columns"]][left[0]].tolist()
        group = left[(table["kind"][left] == kind) & (table["columns"][left] == columns)]
        codes = words.runs(places[group] + records.COLUMNS_AT, columns)
        layout, group = codes[0].tobytes(), group[(codes == codes[0]).all(axis=1)]
        left = np.setdiff1d(left, group, assume_unique=True)
        if _is_layout(kind, layout):
            table["layout"][group] = catalogue.layouts.setdefault(layout, len(catalogue.layouts))
            group = group[Packed(words, places[group], kind, columns).sizes() == table["size"][group]]
            sound[group] = True
            if kind == chunks.MINUTES and len(group):
                (durations_s,) = Packed(words, places[group], kind, columns).columns(slice(-1, None))
                for place, row in zip(group, durations_s.tolist(), strict=True):
                    file, offset, rows = table[["file", "offset", "rows"]][place].tolist()
                    catalogue.durations_s[file, offset] = row[:rows]
                    sound[place] = min(row[:rows]) > 0
    return sound


def _is_layout(kind: int, codes: bytes) -> bool:
    timed = (
        codes[-1:] == bytes([records.DURATION]) if kind == chunks.MINUTES else records.DURATION not in codes
    )
    return timed and codes.startswith(records.LEADING_CODES) and len(set(codes)) == len(codes)
