"""What some log files hold: their sound chunks, and the damage between those. No rows are unpacked yet."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sonometer.archive import files
from sonometer.archive.columns import Packed, Words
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
_KINDS_WITH_ROWS = (chunks.SECONDS, chunks.MINUTES)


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


def read_catalogue(paths: Iterable[Path]) -> Catalogue:
    """Check every chunk of these files."""
    catalogue = Catalogue(list(paths))
    found = [catalogue.chunks]
    for number, path in enumerate(catalogue.paths):
        if path.stat().st_size > files.MAX_FILE_BYTES:
            raise InputError(
                f"{path} is over {files.MAX_FILE_BYTES >> 20} MiB, far more than any node's log file.",
                "Move it out of the archive, or give the node's own files instead.",
            )
        data = path.read_bytes()
        if files.is_unflushed(path):
            catalogue.kept[number] = data
        found.append(_scan(catalogue, number, data))
    catalogue.chunks = np.concatenate(found)
    catalogue.damage.sort(key=lambda damage: (damage.file, damage.offset))
    return catalogue


def _scan(catalogue: Catalogue, file: int, data: bytes) -> Chunks:
    heads, places, end = [], [], 0
    layouts = catalogue.layouts
    for offset, chunk in chunks.scan(lambda offset, size: data[offset : offset + size]):
        if offset > end:
            catalogue.damage.append(Damage(file, end, offset - end))
        end = offset + len(chunk)
        kind = chunks.kind_of(chunk)
        if kind in _KINDS_WITH_ROWS:
            heads.append(chunk[: _HEAD.itemsize])
            places.append((offset, layouts.setdefault(records.codes_of(chunk), len(layouts))))
        elif kind not in (chunks.SETUP, chunks.EVENT):
            catalogue.too_new.append(file)
        elif (content := _json_object(chunks.body_of(chunk))) is None:
            catalogue.damage.append(Damage(file, offset, len(chunk)))
        else:
            catalogue.notes.append(Note(kind, chunks.stamp_of(chunk), content, file))
    if end < len(data):
        catalogue.damage.append(Damage(file, end, len(data) - end))
    table = np.zeros(len(heads), CHUNK)
    if heads:
        head = np.frombuffer(b"".join(heads), _HEAD)
        for name, *_ in _HEAD.descr[2:]:
            table[name] = head[name]
        table["file"] = file
        table["offset"], table["layout"] = np.array(places).T
        table = _consistent(catalogue, table, data)
    return table


def _json_object(body: bytes) -> Fields | None:
    try:
        content = json.loads(body.decode(errors="replace"))
    except (ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def _consistent(catalogue: Catalogue, table: Chunks, data: bytes) -> Chunks:
    """The chunks whose columns add up. A checksum shows only that a chunk is as it was written."""
    words, offsets = Words(data), table["offset"].astype(np.int64)
    table["check"] = words.at[offsets + table["size"] - chunks.CHECK_BYTES]
    sound = (table["rows"] >= 1) & (table["rows"] <= records.MAX_ROWS)
    sound &= table["size"] >= records.COLUMNS_AT + 3 * table["columns"].astype(np.int64) + chunks.CHECK_BYTES
    all_codes = list(catalogue.layouts)
    for kind, layout in set(zip(table["kind"].tolist(), table["layout"].tolist(), strict=True)):
        codes, group = all_codes[layout], sound & (table["kind"] == kind) & (table["layout"] == layout)
        if _is_layout(kind, codes):
            sound[group] = Packed(words, offsets[group], kind, len(codes)).sizes == table["size"][group]
        else:
            sound[group] = False
    for place in np.flatnonzero(sound & (table["kind"] == chunks.MINUTES)):
        file, offset, size, columns = table[["file", "offset", "size", "columns"]][place].tolist()
        durations_s = records.unpack_column(data[offset : offset + size], columns - 1)
        catalogue.durations_s[file, offset] = durations_s
        sound[place] = min(durations_s) > 0
    catalogue.damage += [Damage(*place) for place in table[["file", "offset", "size"]][~sound].tolist()]
    return table[sound]


def _is_layout(kind: int, codes: bytes) -> bool:
    timed = (
        codes[-1:] == bytes([records.DURATION]) if kind == chunks.MINUTES else records.DURATION not in codes
    )
    return timed and codes.startswith(records.LEADING_CODES) and len(set(codes)) == len(codes)
