"""A copy of the unflushed records in the RTC's memory, which outlives a watchdog reset but not a power cut.

    CRC-32 of the rest, stamp of the first row, number of columns, their codes, rows

A value takes one byte, its step from the row before plus 127; or, if that will not fit, 255 and two bytes.
"""

import binascii
import struct

import machine

from sonometer_core.chunks import Stamp

try:
    from collections.abc import Iterator, Sequence
except ImportError:
    pass

_CAPACITY = 2048
_HEADER = "<HIIIIIB"
_CODES_AT = 4 + struct.calcsize(_HEADER)
_ESCAPE = 255


class Journal:
    """Writes the copy."""

    def __init__(self, codes: bytes) -> None:
        self._codes = codes
        self._memory = machine.RTC().memory
        self._data = bytearray(_CAPACITY)
        self._size = 0
        self._previous: Sequence[int] = ()

    def is_full(self) -> bool:
        """Whether another row might not fit."""
        return self._size + 3 * len(self._codes) > _CAPACITY

    def add(self, stamp: Stamp, row: Sequence[int]) -> None:
        """Keep one more row, if there is room. Until `clear`, rows follow on from the first one's stamp."""
        if self.is_full():
            return
        data, size = self._data, self._size
        if not size:
            struct.pack_into(_HEADER, data, 4, *(tuple(stamp) + (len(row),)))
            size = _CODES_AT + len(row)
            data[_CODES_AT:size] = self._codes
            self._previous = bytes(len(row))
        for value, previous in zip(row, self._previous):
            step = value - previous + 127
            if 0 <= step < _ESCAPE:
                data[size] = step
                size += 1
            else:
                data[size], data[size + 1], data[size + 2] = _ESCAPE, value & 0xFF, value >> 8
                size += 3
        self._size, self._previous = size, row
        used = memoryview(data)[:size]
        struct.pack_into("<I", data, 0, binascii.crc32(used[4:]))
        self._memory(used)

    def clear(self) -> None:
        """Forget the rows, once they are on flash."""
        self._size = 0
        self._memory(b"")


def recover() -> tuple[Stamp, bytes, Iterator[list[int]]] | None:
    """The first stamp, the column codes and the rows that the last boot left, if it left any intact."""
    data = bytes(machine.RTC().memory())
    if len(data) <= _CODES_AT or struct.unpack_from("<I", data)[0] != binascii.crc32(data[4:]):
        return None
    fields = struct.unpack_from(_HEADER, data, 4)
    rows_at = _CODES_AT + fields[-1]
    return Stamp(*fields[:-1]), data[_CODES_AT:rows_at], _rows(data, rows_at, fields[-1])


def _rows(data: bytes, at: int, columns: int) -> Iterator[list[int]]:
    row = [0] * columns
    while at < len(data):
        for column in range(columns):
            if data[at] == _ESCAPE:
                row[column] = data[at + 1] | data[at + 2] << 8
                at += 3
            else:
                row[column] += data[at] - 127
                at += 1
        yield row
