"""The log on flash: a ring of files of seconds, and a longer one of their summaries.

Files are only ever appended to or removed. littlefs commits a file when it is closed, so a power cut leaves
each as it was after its last whole write, and what a host has already pulled never changes.
"""

import os

from sonometer_core import chunks, records
from sonometer_node.compaction import compact
from sonometer_node.port import ilistdir

try:
    from collections.abc import Callable, Generator
except ImportError:
    pass

FOLDER = "log"
# Whole blocks of 4,096 bytes, less littlefs's pointers. A file is closed before the chunk that would not fit.
FILE_BYTES = 16 * 4096 - 128
SPARE_BYTES = 12 * 4096  # for the copy that each append makes of a last block, settings, and a redeploy
DAY_S = 86400
_BATCH_BYTES = 1024  # of summaries in one write: each write erases, and each byte waits in RAM


class LogFile:
    """One file of the log."""

    def __init__(self, letter: str, number: int, token: int, size: int = 0) -> None:
        self.letter = letter
        self.number = number
        self.token = token
        self.size = size

    def path(self) -> str:
        """Where the file is."""
        return FOLDER + "/" + chunks.file_name(self.letter, self.number, self.token)

    def read(self, offset: int, size: int) -> bytes:
        """Some of the file's bytes."""
        with open(self.path(), "rb") as file:
            file.seek(offset)
            return file.read(size)

    def sound_chunks(self) -> Generator[bytes, None, None]:
        """The file's chunks, less any that are damaged or past a place that cannot be read."""
        try:
            with open(self.path(), "rb") as file:

                def read(offset: int, size: int) -> bytes:
                    file.seek(offset)
                    return file.read(size)

                for _, chunk in chunks.scan(read):
                    yield chunk
        except OSError:
            return

    def first_index(self) -> int | None:
        """The index of the file's first second, which its first chunk tells."""
        try:
            header = self.read(0, chunks.HEADER_BYTES)
        except OSError:
            return None
        whole = len(header) == chunks.HEADER_BYTES and header[:2] == chunks.MAGIC
        return chunks.stamp_of(header).index if whole else None


class Ring:
    """The files of one kind, oldest first, and where they end."""

    def __init__(self, letter: str, files: list[LogFile]) -> None:
        self.letter = letter
        self.files = [file for file in files if file.letter == letter]
        self.next_index = self.last_boot = 0
        self.setup: chunks.Chunk | None = None  # the latest set-up chunk, which also heads each new file
        self.closed = False  # the newest file is not to grow
        for file in reversed(self.files):
            for chunk in file.sound_chunks():
                self.note(chunk)
            if self.last_boot:
                break

    def note(self, chunk: chunks.Chunk) -> None:
        """Take account of a chunk that is on flash."""
        kind = chunks.kind_of(chunk)
        if kind is not None:
            stamp = chunks.stamp_of(chunk)
            self.next_index = max(self.next_index, stamp.index + records.duration_s(chunk))
            self.last_boot = max(self.last_boot, stamp.boot)
            if kind == chunks.SETUP:
                self.setup = chunk

    def has_room(self, size: int) -> bool:
        """Whether the newest file can take so many more bytes."""
        return bool(self.files) and not self.closed and self.files[-1].size + size <= FILE_BYTES

    def size(self) -> int:
        """The bytes in all the files."""
        return sum(file.size for file in self.files)

    def held_s(self, from_file: int = 0) -> int:
        """The seconds that the files from one on stand for."""
        for file in self.files[from_file:]:
            first = file.first_index()
            if first is not None:
                return max(0, self.next_index - first)
        return 0

    def remove_oldest(self) -> None:
        """Delete a file."""
        os.remove(self.files.pop(0).path())


class Store:
    """Appends chunks, and makes room for them. `on_progress` is called throughout, to feed a watchdog."""

    def __init__(self, token: int, summary_days: int, on_progress: Callable[[], None]) -> None:
        self._token = token
        self._summary_s = summary_days * DAY_S
        self._on_progress = on_progress
        files = _list_files()
        self._last_number = files[-1].number if files else 0
        self.seconds = Ring(chunks.SECONDS_FILE, files)
        self.minutes = Ring(chunks.MINUTES_FILE, files)
        self.seconds.next_index = max(self.seconds.next_index, self.minutes.next_index)
        self.last_boot = max(self.seconds.last_boot, self.minutes.last_boot)
        self.total_bytes = self.free_bytes = 0
        self._stale = True  # `free_bytes` is only an estimate
        try:
            self._measure()
        except OSError:
            pass  # the first flush will fail too, and be reported

    def files(self) -> list[LogFile]:
        """Every file, by number."""
        return sorted(self.seconds.files + self.minutes.files, key=lambda file: file.number)

    def is_overwriting(self) -> bool:
        """Whether seconds are making way for new ones."""
        return bool(self.minutes.files) and self.free_bytes < 2 * FILE_BYTES + SPARE_BYTES

    def append(self, new: list[chunks.Chunk]) -> None:
        """Commit chunks in one write, less any seconds that are already there; or raise OSError."""
        ring = self.seconds
        next_index, fresh = ring.next_index, []
        for chunk in new:
            index, duration_s = chunks.stamp_of(chunk).index, records.duration_s(chunk)
            if not duration_s or index >= next_index:
                fresh.append(chunk)
                next_index = max(next_index, index + duration_s)
        if fresh:
            self._write(ring, fresh)

    def make_room(self, idle: records.Table) -> None:
        """Free what the newest file needs. The oldest seconds go first, unless summaries are in surplus.

        The newest file itself goes only if it could not be written. Summaries are built in the `idle` table.
        """
        seconds = self.seconds
        while True:
            if self._stale:
                self._measure()
            begun_bytes = seconds.files[-1].size if seconds.has_room(0) else 0
            if self.free_bytes + begun_bytes >= FILE_BYTES + SPARE_BYTES:
                return
            if len(seconds.files) > (0 if seconds.closed else 1) and not self._summaries_in_surplus():
                self._summarise_oldest(idle)
            elif self.minutes.files:
                self.minutes.remove_oldest()
            else:
                return
            self._stale = True

    def _write(self, ring: Ring, new: list[chunks.Chunk]) -> None:
        size = sum(len(chunk) for chunk in new)
        if not ring.has_room(size):
            self._last_number += 1
            self._stale = True
            ring.files.append(LogFile(ring.letter, self._last_number, self._token))
        target = ring.files[-1]
        if not target.size and ring.setup and chunks.kind_of(new[0]) != chunks.SETUP:
            new = [chunks.moved(ring.setup, chunks.stamp_of(new[0]).index)] + new
            size += len(new[0])
        ring.closed = True  # stays so if the write fails, which may leave a torn chunk
        try:
            with open(target.path(), "ab") as file:
                for chunk in new:
                    file.write(chunk)
                    self._on_progress()
        except OSError:
            self._stale = True
            self._forget_if_empty(ring)
            raise
        ring.closed = False
        target.size += size
        self.free_bytes -= size
        for chunk in new:
            ring.note(chunk)

    def _forget_if_empty(self, ring: Ring) -> None:
        """After a failed write, count what reached the file all the same."""
        target = ring.files.pop()
        target.size = os.stat(target.path())[6]
        if not target.size:
            os.remove(target.path())
            return
        ring.files.append(target)
        for chunk in target.sound_chunks():
            ring.note(chunk)

    def _measure(self) -> None:
        """Count the free space. This walks every block, so it is done only when files come and go."""
        block_bytes, _, total, free = os.statvfs(".")[:4]
        self.total_bytes, self.free_bytes = block_bytes * total, block_bytes * free
        self._stale = False
        self._on_progress()

    def _summaries_in_surplus(self) -> bool:
        """Summaries may have a third of the flash, and more for as long as their days need it."""
        large = self.minutes.size() * 3 > self.total_bytes
        return large and self.minutes.held_s(1) + self.seconds.held_s() >= self._summary_s

    def _summarise_oldest(self, idle: records.Table) -> None:
        ring, source, batch = self.minutes, self.seconds.files[0].sound_chunks(), []
        try:
            for chunk in compact(source, ring.next_index, idle):
                if not (chunks.kind_of(chunk) == chunks.SETUP and chunks.same_setup(chunk, ring.setup)):
                    batch.append(chunk)
                if sum(len(chunk) for chunk in batch) > _BATCH_BYTES:
                    self._write(ring, batch)
                    batch = []
            if batch:
                self._write(ring, batch)
        except OSError:
            pass  # there is no room even for a summary; the host reports the seconds as lost
        finally:
            source.close()
        self.seconds.remove_oldest()


def _list_files() -> list[LogFile]:
    try:
        os.mkdir(FOLDER)
    except OSError:
        pass  # it is there already
    files = []
    try:
        for entry in ilistdir(FOLDER):
            if parts := chunks.parse_file_name(entry[0]):
                file = LogFile(*parts)
                file.size = entry[3] if len(entry) > 3 else os.stat(file.path())[6]
                files.append(file)
    except OSError:
        pass  # the first write will fail too, and be reported
    return sorted(files, key=lambda file: file.number)
