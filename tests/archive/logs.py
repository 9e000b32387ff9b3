"""Small logs, written with the node's own encoder."""

import json

import polars as pl

from sonometer.archive import open_archive
from sonometer_core import chunks, records

EPOCH_S = 1_767_225_600
CODES = records.column_codes(["LAeq", "LASmax"], None)


def stamp(uptime_s=1, *, boot=1, token=11, epoch_s=EPOCH_S, setup=0, before_s=0):
    """`before_s` is how many seconds earlier boots logged."""
    return chunks.Stamp(setup, boot, token, before_s + uptime_s - 1, uptime_s, epoch_s)


def pack(rows, codes, at):
    table, summary = records.Table(codes), records.Summary(codes)
    for row in rows:
        table.add(row)
        summary.add(row)
    return bytes(table.pack(at, summary.row()))


def seconds(levels_db, at, flags=0, codes=CODES):
    """Every level of a row is the same."""
    return pack([[flags, 0, *[records.store_level(db)] * (len(codes) - 2)] for db in levels_db], codes, at)


def minutes(levels_db, at, duration_s=60):
    table = records.Table(CODES + bytes([records.DURATION]))
    for db in levels_db:
        table.add([0, 0, records.store_level(db), records.store_level(db), duration_s])
    return bytes(table.pack(at))


def setup(at, node_id="ab12", **content):
    return chunks.frame(chunks.SETUP, at, json.dumps({"node_id": node_id, **content}).encode())


def event(at, **content):
    return chunks.frame(chunks.EVENT, at, json.dumps(content).encode())


def write(folder, *files):
    """A file for each list of chunks."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, content in enumerate(files, 1):
        (folder / chunks.file_name("s", number, 1)).write_bytes(b"".join(content))
    return folder


def read(path, **window):
    (series,) = open_archive(path, **window)
    return series, pl.concat(series.batches())
