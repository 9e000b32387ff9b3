"""Fetching what is new in a node's log into an archive. Nothing is ever deleted from the node.

The archive holds a copy of each of the node's files, so a pull resumes from the sizes of what it has.
Records still in the node's RAM go into a file of their own, which is removed once the copies hold them too.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from sonometer import atomic
from sonometer.archive import files, remarks
from sonometer.archive.catalogue import Catalogue, read_catalogue, scan_bytes
from sonometer.archive.timeline import Timeline, covered_s
from sonometer.device.link import NodeLink, Refused
from sonometer.device.replies import LogFile
from sonometer.errors import InputError
from sonometer_core import chunks, records

Progress = Callable[[int, int], None]

_OVERLAP_BYTES = 12  # fetched again, to see that the node's file still begins as the copy does
_SAVE_EVERY_BYTES = 16384
_CLOCK_TOLERANCE_S = 5
_MAX_PASSES = 10


@dataclass(frozen=True)
class Pulled:
    """What one pull brought."""

    node_id: str
    name: str
    folder: Path
    new_records: int  # seconds
    new_summaries: int  # minutes that stand in for seconds which the archive lacks
    fetched_bytes: int
    overwritten_s: int  # newly found to survive only as summaries
    lost_s: int  # newly found to be gone altogether
    notes: tuple[str, ...]


def pull(
    link: NodeLink, archive: Path, progress: Progress | None = None, *, set_clock: bool = False
) -> Pulled:
    """Bring the archive up to the node's last finished second.

    An unset clock is set, which dates the records of this boot; one that is set is corrected only on request.
    `progress` is told the bytes done and the bytes in all.
    """
    if archive.exists() and not archive.is_dir():
        raise InputError(
            f"{archive} is a file, not a folder.", "Give a folder for the archive; it will be made."
        )
    folder = files.node_folder(archive, link.node_id)
    folder.mkdir(parents=True, exist_ok=True)
    catalogue, before = _survey(folder)
    notes = _look_after_clock(link, set_clock)
    fetcher = _Fetcher(link, folder, catalogue, progress)
    fetcher.copy_files()
    notes += _look_after_clock(link, False) if link.time() is None else []  # it lost power meanwhile
    # In this order no second can slip from RAM to flash unseen.
    fetcher.copy_unflushed()
    fetcher.copy_files()
    catalogue, after = _survey(folder)
    _remove_superseded(catalogue, after)

    new = after.new_since(before)
    summaries = after.summaries(new)
    known = {(span.boot, span.uptime_s) for span in before.missing()}
    lost = [span for span in after.missing() if (span.boot, span.uptime_s) not in known]
    notes += remarks.summarised(after.spans(summaries)) + remarks.missing(lost)
    notes += remarks.undated(after.spans(new[new["epoch_s"] == 0]))
    notes += remarks.damaged(catalogue, catalogue.damage) + remarks.too_new(len(catalogue.too_new))
    status = link.status()
    notes += remarks.faults(records.DEAD if status.microphone_dead else 0)
    notes += [f"The node reports: {problem}." for problem in status.problems]
    if link.was_stopped:
        notes.append("The node had been stopped, as mpremote leaves it, and was started again.")
    return Pulled(
        node_id=link.node_id,
        name=status.name,
        folder=folder,
        new_records=after.held_s - before.held_s,
        new_summaries=len(summaries),
        fetched_bytes=fetcher.fetched_bytes,
        overwritten_s=int(summaries["duration_s"].sum()),
        lost_s=sum(span.duration_s for span in lost),
        notes=tuple(notes),
    )


def _survey(folder: Path) -> tuple[Catalogue, Timeline]:
    catalogue = read_catalogue(files.log_files(folder))
    return catalogue, Timeline(catalogue, catalogue.chunks, catalogue.notes)


def _look_after_clock(link: NodeLink, correct: bool) -> list[str]:
    node_time = link.time()
    ahead_s = 0 if node_time is None else (node_time - datetime.now(UTC)).total_seconds()
    if node_time is not None and not correct:
        if abs(ahead_s) <= _CLOCK_TOLERANCE_S:
            return []
        off = f"{remarks.duration(round(abs(ahead_s)))} {'ahead of' if ahead_s > 0 else 'behind'}"
        return [f"The node's clock is {off} this computer's; `sonometer pull --set-clock` corrects it."]
    try:
        step_s = link.set_clock()
    except Refused as refusal:
        return [f"The clock was not set. {refusal.cause}"]
    if step_s is None:
        return [
            "The node's clock was unset. It is set now, which dates the records since the node last started."
        ]
    return [f"The node's clock was stepped by {step_s:+.0f} s."] if step_s else []


class _Fetcher:
    """Copies files, and counts the bytes."""

    def __init__(self, link: NodeLink, folder: Path, catalogue: Catalogue, progress: Progress | None) -> None:
        self.fetched_bytes = 0
        self._link = link
        self._folder = folder
        self._progress = progress
        self._total_bytes = 0
        # How much of each copy is sound. The rest, be it cut short or damaged, is fetched again.
        self._held = {path: path.stat().st_size for path in catalogue.paths}
        for damage in reversed(catalogue.damage):
            self._held[catalogue.paths[damage.file]] = damage.offset

    def copy_files(self) -> None:
        """Copy all that the node has on flash; seconds first, as they are the next to be overwritten."""
        for _ in range(_MAX_PASSES):
            wanted = [file for file in self._link.files() if file.size != self._held.get(self._path(file), 0)]
            self._total_bytes = self.fetched_bytes + sum(file.size - self._resume_at(file) for file in wanted)
            wanted.sort(key=lambda file: file.letter != chunks.SECONDS_FILE)
            overtaken = [file for file in wanted if not self._copy(file)]
            if not overtaken:  # otherwise their summaries are new since the list was made
                return

    def copy_unflushed(self) -> None:
        """Copy the records in the node's RAM."""
        try:
            data = self._link.unflushed()
        except Refused as refusal:
            if refusal.code != "gone":
                raise
            return  # they have been flushed meanwhile, or the power was cut
        self.fetched_bytes += len(data)
        if sound := _sound_chunks(data):
            _save(self._folder / files.unflushed_name(chunks.stamp_of(sound[0])), data, grows=False)

    def _path(self, file: LogFile) -> Path:
        return self._folder / chunks.file_name(file.letter, file.number, file.token)

    def _resume_at(self, file: LogFile) -> int:
        held = self._held.get(self._path(file), 0)
        return max(0, held - _OVERLAP_BYTES) if held <= file.size else 0

    def _copy(self, file: LogFile) -> bool:
        """False if the file was overwritten meanwhile. However it ends, what was fetched is kept."""
        path = self._path(file)
        held = path.read_bytes()[: self._held[path]] if path in self._held else b""
        data, saved = bytearray(held[: self._resume_at(file)]), len(held)
        try:
            while len(data) < file.size:
                offset, piece = len(data), self._link.read(file, len(data))
                if held[offset : offset + len(piece)] != piece[: max(0, len(held) - offset)]:
                    self._total_bytes += offset + len(piece)
                    held, data, saved = b"", bytearray(), file.size - 1  # only a whole copy may replace it
                else:
                    data += piece
                self._count(len(piece))
                if len(data) - saved >= _SAVE_EVERY_BYTES:
                    self._keep(path, data, file)
                    saved = len(data)
        except Refused as refusal:
            if refusal.code != "gone":
                raise
            return False
        finally:
            if len(data) > saved or len(data) == file.size:
                self._keep(path, data, file)
        return True

    def _keep(self, path: Path, data: bytearray, file: LogFile) -> None:
        """Save a copy. One that is unfinished ends with its last whole chunk, or it would look damaged."""
        copy = bytes(data)
        if len(copy) < file.size:
            copy = copy[: max((offset + len(chunk) for offset, chunk in scan_bytes(copy)), default=0)]
        if len(copy) == file.size or len(copy) > self._held.get(path, 0):
            _save(path, copy, grows=True)
            self._held[path] = len(copy)

    def _count(self, size: int) -> None:
        self.fetched_bytes += size
        if self._progress:
            self._progress(self.fetched_bytes, max(self._total_bytes, self.fetched_bytes))


def _sound_chunks(data: bytes) -> list[bytes]:
    return [chunk for _, chunk in scan_bytes(data)]


def _save(path: Path, data: bytes, grows: bool) -> None:
    """Write a copy if it differs. If a growing file has lost chunks, the old copy is kept as well."""
    old = path.read_bytes() if path.exists() else b""
    if data == old:
        return
    if grows and not data.startswith(old) and not set(_sound_chunks(old)) <= set(_sound_chunks(data)):
        atomic.write_bytes(path.with_stem(f"{path.stem}-kept-{zlib.crc32(old):08x}"), old)
    atomic.write_bytes(path, data)


def _remove_superseded(catalogue: Catalogue, timeline: Timeline) -> None:
    """Remove each file of unflushed records whose every second has since come from flash."""
    table = catalogue.chunks
    unflushed = np.isin(table["file"], list(catalogue.kept))
    flushed = timeline.seconds((table["kind"] == chunks.SECONDS) & ~unflushed)
    with_notes = {note.file for note in catalogue.notes}
    for file in catalogue.kept.keys() - with_notes - set(catalogue.too_new):
        pieces = timeline.whole(table["file"] == file)
        if len(pieces) and (covered_s(pieces, flushed) == pieces["rows"]).all():
            catalogue.paths[file].unlink()
