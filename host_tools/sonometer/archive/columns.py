"""Unpacking the columns of many chunks at once. sonometer_core.records does one chunk, on the node."""

import numpy as np
from numpy.typing import NDArray

from sonometer_core import chunks, records

Ints = NDArray[np.int64]
Stored = NDArray[np.uint16]

_GROUPS = 8
CELLS = _GROUPS * records.GROUP_ROWS  # that a chunk is unpacked into, whatever its number of rows
_HALF = records.GROUP_ROWS // 2  # so many values of up to 15 bits always lie within 64
_PADDING = 2 * CELLS + 8  # a short chunk is read as if it were full


class Words:
    """Bytes, seen as the 64 bits that begin at each offset."""

    def __init__(self, data: bytes) -> None:
        padded = data + bytes(_PADDING + 7)
        self.at: NDArray[np.uint64] = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
        self.bytes = np.frombuffer(padded, np.uint8)

    def runs(self, offsets: Ints, size: int) -> NDArray[np.uint8]:
        """A row of so many bytes from each offset."""
        return np.lib.stride_tricks.sliding_window_view(self.bytes, size)[offsets]


class Packed:
    """Chunks of one kind and with the same number of columns, at these offsets."""

    def __init__(self, words: Words, offsets: Ints, kind: int, columns: int) -> None:
        self._words = words
        descriptors = words.runs(offsets + records.COLUMNS_AT + columns, columns * records.DESCRIPTOR_BYTES)
        descriptors = descriptors.reshape(len(offsets), columns, records.DESCRIPTOR_BYTES)
        self._bases = descriptors[..., :2].view("<u2")[..., 0]
        self._widths = np.empty((len(offsets), columns, _GROUPS), np.uint8)
        self._widths[..., 0::2], self._widths[..., 1::2] = (
            descriptors[..., 2:] & 15,
            descriptors[..., 2:] >> 4,
        )
        rows = words.bytes[offsets + chunks.HEADER_BYTES].astype(np.int64)
        held = (rows[:, np.newaxis] - records.GROUP_ROWS * np.arange(_GROUPS)).clip(0, records.GROUP_ROWS)
        self._sizes = self._widths * held.astype(np.uint8)[:, np.newaxis] + 7 >> 3
        self._offsets = offsets
        self._values_at = records.values_at(kind, columns)

    def sizes(self) -> Ints:
        """The size that each chunk's descriptors imply."""
        sizes: Ints = self._sizes.reshape(len(self._offsets), -1).sum(axis=1, dtype=np.int64)
        return self._values_at + sizes + chunks.CHECK_BYTES

    def columns(self, wanted: slice = slice(None)) -> list[Stored]:
        """Each wanted column as (chunks, CELLS) values. Those past a chunk's last row are meaningless."""
        ends = self._sizes.reshape(len(self._offsets), -1).cumsum(axis=1, dtype=np.int32)
        starts = ends.reshape(self._sizes.shape) - self._sizes
        first = (self._offsets + self._values_at)[:, np.newaxis]
        return [
            self._unpack(first + starts[:, column], self._widths[:, column], self._bases[:, column])
            for column in range(self._widths.shape[1])[wanted]
        ]

    def _unpack(self, starts: Ints, widths: NDArray[np.uint8], bases: Stored) -> Stored:
        values = np.zeros((len(starts), _GROUPS, 2, _HALF), np.uint16)
        if widths.any():
            shifts = widths.astype(np.uint64)
            masks = (np.uint16(1) << widths) - np.uint16(1)
            for half, skipped_bits in enumerate((0 * widths, _HALF * widths)):
                bits = self._words.at[starts + (skipped_bits >> 3)] >> (skipped_bits & 7)
                for row in range(_HALF):
                    values[:, :, half, row] = bits.astype(np.uint16) & masks
                    bits >>= shifts
        return values.reshape(len(starts), CELLS) + bases[:, np.newaxis]
