"""Records on their way to flash: gathered in RAM, copied to the journal, and written a minute at a time."""

import json

from sonometer_core import chunks, records
from sonometer_node import journal
from sonometer_node.store import Store

try:
    from collections.abc import Mapping, Sequence
except ImportError:
    pass

_MAX_WAITING_BYTES = 8192  # of chunks that flash will not take


class Batch:
    """Rows and notes in the order they came, packed into chunks as those fill."""

    def __init__(self, codes: bytes, stamp: chunks.Stamp) -> None:
        self.stamp = stamp  # of the next row
        self.sealed: list[chunks.Chunk] = []
        self._first = stamp
        self.table = records.Table(codes)
        self._summary = records.Summary(codes)
        self._point = 0

    def add(self, row: Sequence[int]) -> None:
        """Append a second. A point measurement gets chunks of its own, so no summary straddles its ends."""
        if self.table.rows == records.MAX_ROWS or row[0] & records.POINT != self._point:
            self.seal()
        if not self.table.rows:
            self._first, self._point = self.stamp, row[0] & records.POINT
        self.table.add(row)
        self._summary.add(row)
        self.stamp = chunks.advanced(self.stamp, 1)

    def note(self, kind: int, content: Mapping[str, object]) -> None:
        """Append a set-up or an event."""
        self.seal()
        self.sealed.append(
            chunks.frame(kind, self.stamp, json.dumps(content, separators=(",", ":")).encode())
        )

    def open_chunks(self) -> list[chunks.Chunk]:
        """The rows that are not yet sealed, as a chunk if there are any."""
        return [self.table.pack(self._first, self._summary.row())] if self.table.rows else []

    def seal(self) -> None:
        """End the open chunk."""
        self.sealed += self.open_chunks()
        self.table.rows = 0
        self._summary.clear()

    def mend(self) -> None:
        """Bring the summary and the stamp back in line with the rows, after `add` was interrupted."""
        self._summary.clear()
        for number in range(self.table.rows):
            self._summary.add(self.table.row(number))
        if self.table.rows:
            self.stamp = chunks.advanced(self._first, self.table.rows)


class Recorder:
    """The log of one boot. It starts with whatever the last boot left in the journal."""

    def __init__(self, store: Store, codes: bytes, token: int) -> None:
        self.store = store
        self.columns = len(codes)
        self.unflushed_s = 0
        self.frozen: list[chunks.Chunk] = []  # the unflushed chunks as a host last asked for them
        self.error: OSError | None = None  # why the last flush failed
        boot, index = store.last_boot, store.seconds.next_index
        left = _left_in_journal(index)
        if left:
            boot, index = max(boot, left.stamp.boot), left.stamp.index
        self.batch = Batch(codes, chunks.Stamp(0, boot + 1, token, index, 1, 0))
        self.batch.sealed = left.sealed if left else []
        self._journal = journal.Journal(codes)

    def add(self, row: Sequence[int]) -> None:
        """Log the second that has just ended."""
        stamp = self.batch.stamp
        self.batch.add(row)
        self._journal.add(stamp, row)
        self.unflushed_s += 1

    def is_due(self, flush_s: int) -> bool:
        """Whether to flush: it is time, or the journal could not protect another record."""
        return self.unflushed_s >= flush_s or self._journal.is_full()

    def set_epoch(self, epoch_s: int) -> None:
        """Date the rows from here on. Flush before the next one: the journal has only one stamp."""
        self.batch.seal()
        self.batch.stamp = chunks.Stamp(*(tuple(self.batch.stamp)[:5] + (epoch_s,)))

    def next_setup(self) -> None:
        """Give the rows from here on a new set-up number. Flush before the next one."""
        self.batch.seal()
        self.batch.stamp = chunks.Stamp((self.batch.stamp.setup + 1) & 0xFFFF, *tuple(self.batch.stamp)[1:])

    def freeze(self) -> int:
        """Hold the unflushed chunks as they are now, until the next flush, and give their size."""
        self.frozen = []  # free the last ones first
        self.frozen = self.batch.sealed + self.batch.open_chunks()
        return sum(len(chunk) for chunk in self.frozen)

    def flush(self) -> None:
        """Write everything to flash. If it will not go, the newest of it waits in RAM for the next time."""
        self.frozen = []
        self.batch.seal()
        waiting = self.batch.sealed
        self.error = self._write(waiting) and self._write(waiting)  # the first failure may have been for room
        while sum(len(chunk) for chunk in waiting) > _MAX_WAITING_BYTES:
            waiting.pop(_least_needed(waiting))
        self._journal.clear()
        self.unflushed_s = 0

    def _write(self, waiting: list[chunks.Chunk]) -> OSError | None:
        """Room is made after the write, when the memory of the chunks is free again."""
        failure = None
        try:
            self.store.append(waiting)
            waiting.clear()
        except OSError as error:
            failure = error
        try:
            self.store.make_room(self.batch.table)
        except OSError as error:
            failure = error
        return failure


def _least_needed(waiting: list[chunks.Chunk]) -> int:
    """The place of the oldest seconds, or failing those of the oldest note."""
    for place, chunk in enumerate(waiting):
        if chunks.kind_of(chunk) == chunks.SECONDS:
            return place
    return 0


def _left_in_journal(from_index: int) -> Batch | None:
    """The journal's rows that did not reach flash."""
    found = journal.recover()
    if not found:
        return None
    stamp, codes, rows = found
    batch = Batch(codes, stamp)
    for row in rows:
        if batch.stamp.index < from_index:
            batch.stamp = chunks.advanced(batch.stamp, 1)
        else:
            batch.add(row)
    batch.seal()
    return batch if batch.sealed else None
