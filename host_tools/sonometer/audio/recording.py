"""One channel of a WAV, RF64 or FLAC file, read a block at a time."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import soundfile

from sonometer.audio import wave_header
from sonometer.audio.wave_header import WaveHeader
from sonometer.design.response import Floats
from sonometer.errors import InputError
from sonometer.readers.text import printable

LOWEST_RATE_HZ = 8000
HIGHEST_RATE_HZ = 384_000

_FORMATS = ("WAV", "WAVEX", "RF64", "FLAC")
_WHOLE_NUMBERS = ("PCM_16", "PCM_24", "PCM_32")
_FLOATS = ("FLOAT", "DOUBLE")
_LARGEST_SAMPLE = 2.0**32  # a float file may hold whole numbers, but nothing larger is sound
_MOST_VALUES_A_READ = 2**21  # of all channels together
_UNKNOWN_FRAMES = 2**62  # libsndfile gives more than this where a FLAC header states no length
_CONVERT = "Save it as WAV, RF64 or FLAC in an audio editor, without changing its gain."
_PARTIAL = "Copy the file again, or measure the part that is there with `sonometer analyze --partial`."

# An XL2 writes its full-scale level in the header and in the name, and its time zone in the header.
_STATED_FULL_SCALE = re.compile(r"0dBFS = (\d{1,3}(?:\.\d+)?) ?dBSPL")
_NAMED_FULL_SCALE = re.compile(r"_FS(\d{1,3}\.\d)dB\(PK\)")
_STATED_ZONE = re.compile(r"Time Zone: UTC([+-])([01]\d):([0-5]\d)")


@dataclass(frozen=True)
class Recording:
    """A file that has been found fit to measure. `notes` grow as it is read."""

    path: Path
    channel: int  # from 1
    channels: int
    rate_hz: int
    frames: int
    full_scale_db: float | None  # as the file states it
    start: datetime | None  # aware if the file states its zone
    recorder: str
    partial: bool = False  # damage ends the reading instead of failing it
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The file's name, fit to print."""
        return _name(self.path)

    @property
    def duration_s(self) -> float:
        """The length of the file."""
        return self.frames / self.rate_hz

    def note(self, text: str) -> None:
        """Tell the user something, once however often the file is read."""
        if text not in self.notes:
            self.notes.append(text)

    def blocks(self, frames: int, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """The samples from frame `start` to `stop`, with full scale 1.0. Only the last block is short."""
        stop = self.frames if stop is None else min(stop, self.frames)
        with _open(self.path) as file:
            for position in range(start, stop, frames):
                try:
                    block = self._read(file, position, min(frames, stop - position))
                except (soundfile.LibsndfileError, EOFError):
                    self._damaged(position)
                    return
                yield block

    def _read(self, file: soundfile.SoundFile, position: int, frames: int) -> Floats:
        if file.tell() != position:
            file.seek(position)
        whole_numbers = file.subtype in _WHOLE_NUMBERS  # numpy scales these faster than libsndfile
        block = np.empty(frames)
        step = _MOST_VALUES_A_READ // self.channels
        for part in np.split(block, range(step, frames, step)):
            values = file.read(len(part), dtype="int32" if whole_numbers else "float64", always_2d=True)
            if len(values) < len(part):
                raise EOFError
            np.multiply(values[:, self.channel - 1], 2.0**-31 if whole_numbers else 1.0, out=part)
        if not whole_numbers:
            self._check_floats(block, position)
        return block

    def _check_floats(self, block: Floats, position: int) -> None:
        sizes = np.abs(block)
        if not sizes.max() <= _LARGEST_SAMPLE:
            first = int(np.argmin(sizes <= _LARGEST_SAMPLE))
            raise InputError(
                f"{self.name} holds a sample that is NaN, infinite or impossibly large, "
                f"at {(position + first) / self.rate_hz:.3f} s.",
                "Export the recording again, or cut that part out.",
            )
        if sizes.max() > 1:
            self.note("Some samples lie beyond full scale (1.0). Their seconds count as overloaded.")

    def _damaged(self, position: int) -> None:
        cause = (
            f"{self.name} is truncated or damaged: "
            f"it cannot be read past {position / self.rate_hz:.2f} s of its {self.duration_s:.2f} s."
        )
        if not self.partial or position == 0:
            raise InputError(cause, _PARTIAL if position else "Copy the file again.") from None
        self.note(cause)


def open_recording(path: Path, channel: int | None = None, *, partial: bool = False) -> Recording:
    """Check a file and read its header. `channel` counts from 1; `partial` accepts a truncated file."""
    header = _header(path)
    notes = _check_whole(path, header, partial)
    with _open(path) as file:
        notes += _check_format(path, file) + _check_channel(path, file.channels, channel)
        channels, rate_hz, frames = file.channels, file.samplerate, file.frames

    stated = _STATED_FULL_SCALE.search(header.description) or _NAMED_FULL_SCALE.search(path.name)
    return Recording(
        path=path,
        channel=channel or 1,
        channels=channels,
        rate_hz=rate_hz,
        frames=frames,
        full_scale_db=float(stated[1]) if stated else None,
        start=_start(header),
        recorder=printable(header.originator),
        partial=partial,
        notes=notes,
    )


def _name(path: Path) -> str:
    return printable(path.name or str(path), 120)


def _header(path: Path) -> WaveHeader:
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(
            f"{printable(str(path), 200)} {problem}.", "Give the path of a WAV, RF64 or FLAC file."
        )
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{_name(path)} is empty (0 bytes).", "Copy or record it again.")
    with path.open("rb") as file:
        if not wave_header.is_wave(file.read(12)):
            return WaveHeader()
        header = wave_header.read_wave_header(file, size)
    if header.stated_bytes is None and not header.present_bytes:
        raise InputError(
            f"{_name(path)} is truncated: it ends before its first sample.", "Copy the file again."
        )
    return header


def _open(path: Path) -> soundfile.SoundFile:
    # Given a name, libsndfile goes by its suffix too. But on Windows it cannot use Python's descriptors.
    source = str(path.resolve()) if os.name == "nt" else os.open(path, os.O_RDONLY)
    try:
        return soundfile.SoundFile(source)
    except soundfile.LibsndfileError as error:
        reason = error.error_string.strip().rstrip(".")
        raise InputError(
            f"{_name(path)} is not a recording, or is truncated or damaged ({reason}).", _CONVERT
        ) from None


def _check_whole(path: Path, header: WaveHeader, partial: bool) -> list[str]:
    if header.stated_bytes in (None, header.present_bytes) or not header.bytes_per_s:
        return []
    stated_s, present_s = (
        size / header.bytes_per_s for size in (header.stated_bytes or 0, header.present_bytes)
    )
    sizes = f"its header states {stated_s:.2f} s, but it holds {present_s:.2f} s."
    if stated_s > present_s:
        cause = f"{_name(path)} is truncated: {sizes}"
        remedy = _PARTIAL if present_s else "Copy the file again."
    else:
        cause = f"{_name(path)} was never finished: {sizes}"
        remedy = "Mend it with `ffmpeg -ignore_length 1 -i IN.wav -c copy OUT.wav`, or in an audio editor."
    if not partial or not min(stated_s, present_s):
        raise InputError(cause, remedy)
    return [f"{cause} Only the first {min(stated_s, present_s):.2f} s are measured."]


def _check_format(path: Path, file: soundfile.SoundFile) -> list[str]:
    if file.format not in _FORMATS:
        raise InputError(f"{_name(path)} is {file.format}, not WAV, RF64 or FLAC.", _CONVERT)
    if file.frames == 0:
        raise InputError(f"{_name(path)} is empty: it holds no samples.", "Copy or record it again.")
    if file.frames > _UNKNOWN_FRAMES:
        raise InputError(
            f"{_name(path)} is empty or was never finished: its header states no length.", _CONVERT
        )
    if not LOWEST_RATE_HZ <= file.samplerate <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{_name(path)} has a sample rate of {file.samplerate} Hz.",
            f"Resample it to between {LOWEST_RATE_HZ} and {HIGHEST_RATE_HZ} Hz.",
        )
    if file.subtype not in _WHOLE_NUMBERS + _FLOATS:
        return [f"The samples are {file.subtype_info}, which adds noise and can hide clipping."]
    return []


def _check_channel(path: Path, channels: int, channel: int | None) -> list[str]:
    if channel is None:
        return [f"Channel 1 of {channels} was measured. --channel picks another."] if channels > 1 else []
    if not 1 <= channel <= channels:
        choice = f"a channel from 1 to {channels}" if channels > 1 else "channel 1, its only one"
        raise InputError(f"{_name(path)} has no channel {channel}.", f"Choose {choice}.")
    return []


def _start(header: WaveHeader) -> datetime | None:
    zone = _STATED_ZONE.search(header.description)
    if header.origination is None or zone is None:
        return header.origination
    offset = timedelta(hours=int(zone[2]), minutes=int(zone[3]))
    return header.origination.replace(tzinfo=timezone(offset if zone[1] == "+" else -offset))
