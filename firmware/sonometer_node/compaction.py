"""What is kept of seconds that must make way: a row for each minute, and the notes."""

from sonometer_core import chunks, records

try:
    from collections.abc import Iterable, Iterator
except ImportError:
    pass

_MINUTE_S = 60
_SHORT_S = 45  # a shorter row takes in the next chunk even if that makes it more than a minute


class _Run:
    """Summaries of chunks that follow one another with the same columns, set-up and clock."""

    def __init__(self, stamp: chunks.Stamp, codes: bytes, idle: records.Table) -> None:
        self._first = self._next = stamp
        self._codes = codes
        self._table = records.Table(codes + bytes((records.DURATION,)), idle)
        self._minute = records.Summary(codes)
        self._point = 0

    def takes(self, stamp: chunks.Stamp, codes: bytes) -> bool:
        return stamp == self._next and codes == self._codes and self._table.rows < records.MAX_ROWS - 1

    def add(self, chunk: chunks.Chunk) -> None:
        row, duration_s = records.summary_of(chunk), records.duration_s(chunk)
        so_far_s, point = self._minute.duration_s, row[0] & records.POINT
        if point != self._point or (so_far_s >= _SHORT_S and so_far_s + duration_s > _MINUTE_S):
            self._end_minute()
        self._point = point
        self._minute.add(row, duration_s)
        self._next = chunks.advanced(self._next, duration_s)

    def pack(self) -> chunks.Chunk:
        self._end_minute()
        return self._table.pack(self._first)

    def _end_minute(self) -> None:
        if self._minute.duration_s:
            self._table.add(self._minute.row() + [self._minute.duration_s])
            self._minute.clear()


def compact(source: Iterable[bytes], from_index: int, idle: records.Table) -> Iterator[chunks.Chunk]:
    """The chunks that stand for those of a file of seconds, built in the memory of an `idle` table.

    What lies before `from_index` is left out: a power cut came between its summary and the file's removal.
    """
    run = None
    for chunk in source:
        kind, stamp = chunks.kind_of(chunk), chunks.stamp_of(chunk)
        if kind is None or stamp.index < from_index:
            continue
        if run and not (kind == chunks.SECONDS and run.takes(stamp, records.codes_of(chunk))):
            yield run.pack()
            run = None
        if kind == chunks.SECONDS:
            run = run or _Run(stamp, records.codes_of(chunk), idle)
            run.add(chunk)
        else:
            yield chunk
    if run:
        yield run.pack()
