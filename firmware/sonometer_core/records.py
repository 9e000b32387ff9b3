"""Records: rows of small integers, packed column by column into the body of a chunk.

A column is stored as its lowest value and, for each row, an offset of just enough bits. A chunk of seconds
also carries its own summary, so that making room on a full flash is only a matter of copying.
docs/log-format.md fixes the bytes.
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

BASE_BITS = 12  # a column's descriptor has its base in these bits, and its width above them
_MAX_BASE = (1 << BASE_BITS) - 1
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


def duration_s(chunk: bytes) -> int:
    """The seconds that a chunk stands for; none for a chunk without rows."""
    kind = chunks.kind_of(chunk)
    if kind == chunks.MINUTES:
        return sum(unpack_column(chunk, chunk[chunks.HEADER_BYTES + 1] - 1))
    return chunk[chunks.HEADER_BYTES] if kind == chunks.SECONDS else 0


def codes_of(chunk: bytes) -> bytes:
    """The codes of a chunk's columns."""
    return chunk[COLUMNS_AT : COLUMNS_AT + chunk[chunks.HEADER_BYTES + 1]]


def summary_of(chunk: bytes) -> tuple[int, ...]:
    """The row that stands for a whole chunk of seconds."""
    count = chunk[chunks.HEADER_BYTES + 1]
    return struct.unpack_from(f"<{count}H", chunk, COLUMNS_AT + 3 * count)


def values_at(kind: int | None, columns: int) -> int:
    """Where a chunk's packed values begin: after the codes, the descriptors and any summary."""
    return COLUMNS_AT + columns * (5 if kind == chunks.SECONDS else 3)


def unpack_column(chunk: bytes, column: int) -> list[int]:
    """One column's values. The host has a vectorised decoder as well."""
    rows, count = chunk[chunks.HEADER_BYTES], chunk[chunks.HEADER_BYTES + 1]
    descriptors = struct.unpack_from(f"<{count}H", chunk, COLUMNS_AT + count)
    start = values_at(chunks.kind_of(chunk), count)
    start += sum((rows * (descriptor >> BASE_BITS) + 7) // 8 for descriptor in descriptors[:column])
    base, width = descriptors[column] & _MAX_BASE, descriptors[column] >> BASE_BITS
    bits = int.from_bytes(chunk[start : start + (rows * width + 7) // 8], "little")
    return [base + (bits >> row * width & (1 << width) - 1) for row in range(rows)]


def _pack_column(values: Sequence[int], out: bytearray) -> int:
    """Append the values' offsets, lowest bit first, and give the column's descriptor."""
    base = min(min(values), _MAX_BASE)
    span = max(values) - base
    width = 0
    while span >> width:
        width += 1
    if width:
        at = len(out)
        out.extend(bytes((len(values) * width + 7) // 8))
        bits = held = 0
        for value in values:
            bits |= value - base << held
            held += width
            while held >= 8:
                out[at] = bits & 0xFF
                at += 1
                bits >>= 8
                held -= 8
        if held:
            out[at] = bits
    return base | width << BASE_BITS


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
        codes, totals, weights = self._codes, self._totals, self._weights
        for column in range(2, len(codes)):
            stored = row[column]
            if stored == NO_LEVEL:
                continue
            weights[column] += weight
            if codes[column] not in _MAXIMA:
                totals[column] += weight * decibels.to_energy((stored - ZERO_DB) / 10)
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

    def __init__(self, codes: bytes) -> None:
        self.codes = codes
        self.rows = 0
        self._values = array("H", bytearray(2 * MAX_ROWS * len(codes)))

    def add(self, row: Sequence[int]) -> None:
        """Append a row. It counts only once it is whole, so an interruption leaves the table sound."""
        at = self.rows
        for value in row:
            self._values[at] = value
            at += MAX_ROWS
        self.rows += 1

    def row(self, number: int) -> list[int]:
        """A row that was added."""
        return [self._values[at] for at in range(number, len(self._values), MAX_ROWS)]

    def pack(self, stamp: chunks.Stamp, summary: Sequence[int] | None = None) -> bytes:
        """The rows as a chunk: of seconds if their summary is given, and otherwise of minutes."""
        values, offsets = memoryview(self._values), bytearray()
        words = [_pack_column(values[at : at + self.rows], offsets) for at in range(0, len(values), MAX_ROWS)]
        words.extend(summary or ())
        layout = bytes((self.rows, len(self.codes))) + self.codes + struct.pack(f"<{len(words)}H", *words)
        return chunks.frame(chunks.SECONDS if summary else chunks.MINUTES, stamp, layout + offsets)
