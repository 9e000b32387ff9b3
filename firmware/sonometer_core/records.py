"""Records: rows of small integers, packed column by column into the body of a chunk.

A column is stored as its lowest value and an offset for each row. Every eight rows get just enough bits for
theirs, so a slammed door is dear only while it lasts. A chunk of seconds also carries its own summary, so
that making room on a full flash is only a matter of copying. docs/log-format.md fixes the bytes.
"""

import math
import struct
from array import array

from sonometer_core import bands, chunks, decibels, settings

try:
    from collections.abc import Sequence
except ImportError:
    pass

MAX_ROWS = 60

# Column codes. Every row begins with FLAGS, LOST and LAeq; a row of minutes ends with DURATION.
FLAGS = 0
LOST = 1  # hundredths of a second that were not measured
DURATION = 2  # seconds
LEVEL_CODES = {name: 8 + place for place, name in enumerate(settings.LEVELS)}
BAND_CODES = {"octave": 64, "third": 128}  # plus the band's number, 10 lg of its frequency
LEADING_CODES = bytes((FLAGS, LOST, LEVEL_CODES["LAeq"]))
_MAXIMA = (LEVEL_CODES["LASmax"], LEVEL_CODES["LAFmax"], LEVEL_CODES["LCpeak"])

# Flags
OVERLOAD = 1
DEAD = 2
CALIBRATING = 4
POINT = 8
WRONG_RATE = 16
EXCLUDED = DEAD | CALIBRATING | WRONG_RATE

LOST_PER_S = 100
NO_LEVEL = 0
ZERO_DB = 500  # a level is stored in tenths of a decibel above -50 dB

GROUP_ROWS = 8  # which fill a whole number of bytes, whatever their width
DESCRIPTOR_BYTES = 6  # a column's base, and four bits for the width of each group
COLUMNS_AT = chunks.HEADER_BYTES + 2


def band_code(bandwidth: str, nominal_hz: float) -> int:
    """The code of a band's column."""
    return BAND_CODES[bandwidth] + round(10 * math.log10(nominal_hz))


def column_codes(levels: Sequence[str], bandwidth: str | None) -> bytes:
    """The columns of a node that logs these broadband levels and, if any, these bands."""
    codes = [FLAGS, LOST] + sorted({LEVEL_CODES[name] for name in levels})
    if bandwidth:
        codes += [band_code(bandwidth, hz) for hz in bands.MEASURED_HZ[bandwidth]]
    return bytes(codes)


def store_level(level_db: float) -> int:
    """A level as it is stored. One that is NaN, infinite or under -50 dB is no level."""
    return int(level_db * 10 + (ZERO_DB + 0.5)) if -50 < level_db < 350 else NO_LEVEL


def duration_s(chunk: chunks.Chunk) -> int:
    """The seconds that a chunk stands for; none for a chunk without rows."""
    kind = chunks.kind_of(chunk)
    if kind == chunks.MINUTES:
        return sum(unpack_column(chunk, chunk[chunks.HEADER_BYTES + 1] - 1))
    return chunk[chunks.HEADER_BYTES] if kind == chunks.SECONDS else 0


def codes_of(chunk: chunks.Chunk) -> bytes:
    """The codes of a chunk's columns."""
    return bytes(chunk[COLUMNS_AT : COLUMNS_AT + chunk[chunks.HEADER_BYTES + 1]])


def summary_of(chunk: chunks.Chunk) -> tuple[int, ...]:
    """The row that stands for a whole chunk of seconds."""
    count = chunk[chunks.HEADER_BYTES + 1]
    return struct.unpack_from(f"<{count}H", chunk, values_at(chunks.MINUTES, count))


def values_at(kind: int | None, columns: int) -> int:
    """Where a chunk's packed values begin: after the codes, the descriptors and any summary."""
    return COLUMNS_AT + columns * (1 + DESCRIPTOR_BYTES + (2 if kind == chunks.SECONDS else 0))


def unpack_column(chunk: chunks.Chunk, column: int) -> list[int]:
    """One column's values. The host has a vectorised decoder as well."""
    rows, count = chunk[chunks.HEADER_BYTES], chunk[chunks.HEADER_BYTES + 1]
    at, values = values_at(chunks.kind_of(chunk), count), []
    for earlier in range(column + 1):
        place = COLUMNS_AT + count + DESCRIPTOR_BYTES * earlier
        descriptor = chunk[place : place + DESCRIPTOR_BYTES]
        for first in range(0, rows, GROUP_ROWS):
            held, width = min(GROUP_ROWS, rows - first), _width(descriptor, first)
            end = at + (held * width + 7) // 8
            if earlier == column:
                base, bits = descriptor[0] | descriptor[1] << 8, int.from_bytes(chunk[at:end], "little")
                values += [base + (bits >> row * width & (1 << width) - 1) for row in range(held)]
            at = end
    return values


def _width(descriptor: Sequence[int], first_row: int) -> int:
    group = first_row // GROUP_ROWS
    return descriptor[2 + group // 2] >> group % 2 * 4 & 15


def _describe(values: Sequence[int], descriptor: memoryview) -> int:
    """Fill in a column's descriptor, and give the bytes that its offsets need."""
    base, size = min(values), 0
    descriptor[0], descriptor[1] = base & 0xFF, base >> 8
    for first in range(0, len(values), GROUP_ROWS):
        group, width = values[first : first + GROUP_ROWS], 0
        span = max(group) - base
        while span >> width:
            width += 1
        descriptor[2 + first // 16] |= width << (first & 8) // 2
        size += (len(group) * width + 7) // 8
    return size


def _pack_column(values: Sequence[int], descriptor: memoryview, out: bytearray, at: int) -> int:
    """Write the values' offsets, lowest bit first, and give where they end."""
    base, bits, held = descriptor[0] | descriptor[1] << 8, 0, 0
    for first in range(0, len(values), GROUP_ROWS):
        width = _width(descriptor, first)
        for value in values[first : first + GROUP_ROWS] if width else ():
            bits |= value - base << held
            held += width
            while held >= 8:
                out[at] = bits & 0xFF
                at += 1
                bits >>= 8
                held -= 8
    if held:
        out[at] = bits
    return at + (held > 0)


class Summary:
    """One row for several: energy means and maxima over the time that was measured and is fit for use."""

    def __init__(self, codes: bytes) -> None:
        self._codes = codes
        self._totals = array("f", [0.0] * len(codes))
        self._weights = array("H", [0] * len(codes))
        self.clear()

    def clear(self) -> None:
        """Start again."""
        for column in range(len(self._codes)):
            self._totals[column] = self._weights[column] = 0
        self.duration_s = self._used_flags = self._all_flags = 0

    def add(self, row: Sequence[int], duration_s: int = 1) -> None:
        """Take in the next row."""
        self.duration_s += duration_s
        self._all_flags |= row[0]
        weight = duration_s * LOST_PER_S - row[1]
        if row[0] & EXCLUDED or row[2] == NO_LEVEL or weight <= 0:
            return
        self._used_flags |= row[0]
        codes, totals, weights, to_energy = self._codes, self._totals, self._weights, decibels.to_energy
        for column in range(2, len(codes)):
            stored = row[column]
            if stored == NO_LEVEL:
                continue
            weights[column] += weight
            if codes[column] not in _MAXIMA:
                totals[column] += weight * to_energy((stored - ZERO_DB) / 10)
            elif stored > totals[column]:
                totals[column] = stored

    def row(self) -> list[int]:
        """The summary. Excluded time counts as lost; its flags show only if there is no other time."""
        measured = self._weights[2]
        row = [self._used_flags if measured else self._all_flags, self.duration_s * LOST_PER_S - measured]
        for column in range(2, len(self._codes)):
            total, weight = self._totals[column], self._weights[column]
            if weight and self._codes[column] not in _MAXIMA:
                row.append(store_level(decibels.to_level(total / weight)))
            else:
                row.append(int(total))
        return row


class Table:
    """Up to `MAX_ROWS` consecutive rows on their way into one chunk, in memory that is allocated once."""

    def __init__(self, codes: bytes, idle: "Table | None" = None) -> None:
        """A table borrows the memory of an `idle` one if that is enough. Each has a column to spare."""
        self.codes = codes
        self.rows = 0
        fits = idle and len(idle.cells) >= MAX_ROWS * len(codes)
        self.cells: array[int] = (
            idle.cells if idle and fits else array("H", range(MAX_ROWS * (len(codes) + 1)))
        )

    def add(self, row: Sequence[int]) -> None:
        """Append a row. It counts only once it is whole, so an interruption leaves the table sound."""
        at = self.rows
        for value in row:
            self.cells[at] = value
            at += MAX_ROWS
        self.rows += 1

    def row(self, number: int) -> list[int]:
        """A row that was added."""
        return [self.cells[number + column * MAX_ROWS] for column in range(len(self.codes))]

    def pack(self, stamp: chunks.Stamp, summary: Sequence[int] | None = None) -> chunks.Chunk:
        """The rows as a chunk: of seconds if their summary is given, and otherwise of minutes."""
        kind, rows, count = chunks.SECONDS if summary else chunks.MINUTES, self.rows, len(self.codes)
        cells, descriptors = memoryview(self.cells), memoryview(bytearray(DESCRIPTOR_BYTES * count))
        at = size = values_at(kind, count)
        for column in range(count):
            size += _describe(cells[column * MAX_ROWS :][:rows], descriptors[column * DESCRIPTOR_BYTES :])
        chunk = bytearray(size + chunks.CHECK_BYTES)
        for column in range(count):
            values, descriptor = cells[column * MAX_ROWS :][:rows], descriptors[column * DESCRIPTOR_BYTES :]
            at = _pack_column(values, descriptor, chunk, at)
        layout = bytes((rows, count)) + self.codes + descriptors
        chunk[chunks.HEADER_BYTES : chunks.HEADER_BYTES + len(layout)] = layout
        if summary:
            struct.pack_into(f"<{count}H", chunk, values_at(chunks.MINUTES, count), *summary)
        return chunks.seal(kind, stamp, chunk)
