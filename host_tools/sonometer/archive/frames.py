"""Pieces of a timeline as frames, about a day at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sonometer.archive import remarks
from sonometer.archive.catalogue import Catalogue, Chunks
from sonometer.archive.columns import CELLS, Ints, Packed, Stored, Words
from sonometer.archive.timeline import Pieces, uptimes_s
from sonometer.errors import InputError
from sonometer_core import bands, chunks, records

_BATCH_ROWS = 100_000
_Stored = dict[int, Stored]


@dataclass(frozen=True, repr=False)
class Rows:
    """Everything that is needed to unpack a series. `pieces` are in the order of its rows."""

    catalogue: Catalogue
    table: Chunks
    pieces: Pieces
    setups: NDArray[np.uint16]  # for each piece
    levels: Mapping[str, int]  # each level column's code
    notes: list[str]  # the series', to which faults are added as they are met

    def batches(self) -> Iterator[pl.DataFrame]:
        """The rows. A batch never ends where times overlap, so sorting each one is enough."""
        pieces = self.pieces
        starts_s = np.where(pieces["epoch_s"] > 0, pieces["epoch_s"] + uptimes_s(pieces), 1 << 40)
        last_rows_s = starts_s + (pieces["rows"] - 1) * (pieces["epoch_s"] > 0)
        clean = starts_s[1:] >= np.maximum.accumulate(last_rows_s)[:-1]
        cuts = np.append(np.flatnonzero(clean) + 1, len(pieces))
        rows_before = np.append(0, pieces["rows"].cumsum())[cuts]
        first = done = 0
        while first < len(pieces):
            place = min(int(np.searchsorted(rows_before, done + _BATCH_ROWS)), len(cuts) - 1)
            end, done = int(cuts[place]), rows_before[place]
            frame = self._frame(pieces[first:end], self.setups[first:end])
            in_order = clean[first : end - 1].all()
            yield frame if in_order else frame.sort("start", nulls_last=True, maintain_order=True)
            first = end

    def _frame(self, pieces: Pieces, setups: NDArray[np.uint16]) -> pl.DataFrame:
        used, slots = np.unique(pieces["chunk"], return_inverse=True)
        counts = pieces["rows"]
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        cells = np.repeat(slots * CELLS + pieces["row"], counts) + within
        stored = {code: values.take(cells) for code, values in self._unpack(self.table[used]).items()}
        uptimes = np.repeat(uptimes_s(pieces), counts) + within
        epochs_s = np.repeat(pieces["epoch_s"], counts)
        start = pl.Series((epochs_s + uptimes) * 1_000_000)
        if not pieces["epoch_s"].all():
            start = start.scatter(np.flatnonzero(epochs_s == 0), None)
        durations_s = np.repeat(pieces["duration_s"] / counts, counts)
        flags = stored[records.FLAGS]
        self.notes.extend(
            note for note in remarks.faults(np.bitwise_or.reduce(flags)) if note not in self.notes
        )
        coverage = 1 - stored[records.LOST] / (durations_s * records.LOST_PER_S)
        return pl.DataFrame(
            {
                "start": start.cast(pl.Datetime("us", "UTC")),
                "duration_s": durations_s,
                "coverage": coverage.clip(0, 1).astype(np.float32),
                **{name: _level(stored, code) for name, code in self.levels.items()},
                "overload": flags & records.OVERLOAD > 0,
                "excluded": flags & records.EXCLUDED > 0,
                "dead": flags & records.DEAD > 0,
                "point": flags & records.POINT > 0,
                "boot": np.repeat(self.table["boot"][pieces["chunk"]], counts),
                "uptime_s": uptimes,
                "setup": np.repeat(setups, counts),
            }
        )

    def _unpack(self, table: Chunks) -> _Stored:
        """Each column that any of these chunks has, as (chunks, CELLS) stored values."""
        words, offsets = self._load(table)
        all_codes = list(self.catalogue.layouts)
        stored: _Stored = {}
        for layout in np.unique(table["layout"]):  # a layout belongs to one kind
            group, codes = table["layout"] == layout, all_codes[layout]
            packed = Packed(words, offsets[group], int(table["kind"][group][0]), len(codes))
            for code, values in zip(codes, packed.columns(), strict=True):
                if len(values) == len(table):
                    stored[code] = values
                else:
                    stored.setdefault(code, np.zeros((len(table), CELLS), np.uint16))[group] = values
        return stored

    def _load(self, table: Chunks) -> tuple[Words, Ints]:
        """The bytes of these chunks, and where each begins among them."""
        offsets = table["offset"].astype(np.int64)
        parts, loaded = [], 0
        for file in np.unique(table["file"]).tolist():
            group = table["file"] == file
            first, end = int(offsets[group].min()), int((offsets[group] + table["size"][group]).max())
            parts.append(self._read(file, first, end).ljust(end - first, b"\0"))
            offsets[group] += loaded - first
            loaded += end - first
        words = Words(b"".join(parts))
        changed = words.at[offsets + table["size"] - chunks.CHECK_BYTES].astype(np.uint32) != table["check"]
        if changed.any():
            path = self.catalogue.paths[table["file"][changed][0]]
            raise InputError(f"{path} changed while it was being read.", "Run the command again.")
        return words, offsets

    def _read(self, file: int, first: int, end: int) -> bytes:
        if file in self.catalogue.kept:
            return self.catalogue.kept[file][first:end]
        with self.catalogue.paths[file].open("rb") as stream:
            stream.seek(first)
            return stream.read(end - first)


_THIRDS_OF_OCTAVE = {
    records.band_code("octave", hz): [records.band_code("third", third) for third in bands.thirds_of(hz)]
    for hz in bands.MEASURED_HZ["octave"]
}


def _decibels(stored: _Stored, code: int) -> NDArray[np.float32]:
    """A column in decibels, with NaN where it has no level."""
    if code not in stored:
        return np.full(len(stored[records.FLAGS]), np.nan, np.float32)
    levels_db = stored[code].astype(np.float32)
    levels_db -= records.ZERO_DB
    levels_db /= 10
    if not stored[code].all():
        levels_db[stored[code] == records.NO_LEVEL] = np.nan
    return levels_db


def _level(stored: _Stored, code: int) -> pl.Series:
    """A level column. An octave of rows that were logged in thirds is the sum of those."""
    levels_db = _decibels(stored, code)
    thirds = _THIRDS_OF_OCTAVE.get(code, [])
    if any(third in stored for third in thirds):
        energy = np.sum(
            [10 ** (_decibels(stored, third).astype(np.float64) / 10) for third in thirds], axis=0
        )
        levels_db = np.where(np.isnan(levels_db), 10 * np.log10(energy), levels_db).astype(np.float32)
    return pl.Series(levels_db, nan_to_null=True)
