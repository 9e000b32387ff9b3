"""Unpacking the columns of many chunks at once. sonometer_core.records does one chunk, on the node."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sonometer_core import chunks, records

Ints = NDArray[np.int64]

_WIDTHS = np.arange(16)[:, np.newaxis]
_BIT = _WIDTHS * np.arange(records.MAX_ROWS)  # where each row's value begins, for each width
_BYTE, _SHIFT = _BIT >> 3, (_BIT & 7).astype(np.uint32)
_MASK = ((1 << _WIDTHS) - 1).astype(np.uint32)
_PADDING = int(_BYTE.max()) + 4  # a short chunk is read as if it had every row


class Words:
    """Bytes, arranged so that the 32 bits at any offset can be gathered in one step."""

    def __init__(self, data: bytes) -> None:
        padded = data + bytes(_PADDING + 4)
        self.at: NDArray[np.uint32] = np.ndarray(len(padded) - 3, "<u4", padded, strides=(1,)).copy()


class Packed:
    """Chunks of one kind and with the same number of columns, at these offsets."""

    def __init__(self, words: Words, offsets: Ints, kind: int, columns: int) -> None:
        self._words = words
        rows = (words.at[offsets + chunks.HEADER_BYTES] & 0xFF).astype(np.int64)
        descriptors_at = offsets + records.COLUMNS_AT + columns
        descriptors = words.at[descriptors_at[:, np.newaxis] + 2 * np.arange(columns)] & 0xFFFF
        self._bases = descriptors & ((1 << records.BASE_BITS) - 1)
        self._widths = (descriptors >> records.BASE_BITS).astype(np.int64)
        sizes = (self._widths * rows[:, np.newaxis] + 7) // 8
        first = offsets + records.values_at(kind, columns)
        self._starts = first[:, np.newaxis] + sizes.cumsum(axis=1) - sizes
        self.sizes: Ints = first - offsets + sizes.sum(axis=1) + chunks.CHECK_BYTES  # as the columns imply

    def columns(self) -> Iterator[NDArray[np.uint32]]:
        """Each column as (chunks, MAX_ROWS) values. Those past a chunk's last row are meaningless."""
        for starts, widths, bases in zip(self._starts.T, self._widths.T, self._bases.T, strict=True):
            if not widths.any():
                yield np.broadcast_to(bases[:, np.newaxis], (len(bases), records.MAX_ROWS))
                continue
            places = _BYTE[widths]
            places += starts[:, np.newaxis]
            values = self._words.at.take(places)
            values >>= _SHIFT[widths]
            values &= _MASK[widths]
            values += bases[:, np.newaxis]
            yield values
