"""What a WAV or RF64 header says that libsndfile does not pass on.

That library reads a file that was cut short as if it were whole, and it hides the Broadcast Wave chunk in
which an XL2 states its full-scale level.
"""

import re
import struct
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

_BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"RIFX": ">"}
_UNKNOWN_SIZES = (0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000)  # what programs state when they write to a pipe
_MOST_CHUNKS = 1000
_CHUNK_NAME = re.compile(rb"[A-Za-z_][ -~]{3}")
_TAG_BYTES = 1024  # so little after the last chunk is a tag or padding, not sound


@dataclass
class WaveHeader:
    """The sizes that tell whether a file is whole, and the Broadcast Wave fields (EBU Tech 3285)."""

    stated_bytes: int | None = None  # of samples; None where the header leaves it open
    present_bytes: int = 0  # of samples, as far as the file shows
    bytes_per_s: int = 0
    description: str = ""
    originator: str = ""
    origination: datetime | None = None


def is_wave(start: bytes) -> bool:
    """Whether a file's first twelve bytes are those of a WAV or RF64 file."""
    return start[:4] in _BYTE_ORDERS and start[8:12] == b"WAVE"


def read_wave_header(file: BinaryIO, file_bytes: int) -> WaveHeader:
    """Walk the chunks of a file that `is_wave`."""
    file.seek(0)
    order = _BYTE_ORDERS[file.read(4)]
    header, position, long_size, samples_at = WaveHeader(), 12, None, None
    for _ in range(_MOST_CHUNKS):
        file.seek(position)
        chunk = file.read(8 + 338).ljust(8 + 338, b"\0")
        (name, size), body = struct.unpack_from(order + "4sI", chunk), chunk[8:]
        is_chunk = _CHUNK_NAME.fullmatch(name) and (samples_at is None or position + size <= file_bytes)
        if not is_chunk:
            if samples_at is not None and file_bytes - position > _TAG_BYTES and name[:3] != b"ID3":
                header.present_bytes = file_bytes - samples_at  # the recorder never came back to the header
            break
        if name == b"ds64":
            long_size = struct.unpack_from("<Q", body, 8)[0]
        elif name == b"fmt ":
            header.bytes_per_s = struct.unpack_from(order + "I", body, 8)[0]
        elif name == b"bext":
            _read_broadcast_fields(body[:size], header)
        elif name == b"data" and samples_at is None:
            samples_at = position + 8
            size = size if long_size is None else long_size
            header.present_bytes = min(size, file_bytes - samples_at)
            if size in _UNKNOWN_SIZES and size > header.present_bytes:
                break
            header.stated_bytes = size
        position = min(_next_chunk(file, position + 8 + size), file_bytes)
    return header


def _next_chunk(file: BinaryIO, end: int) -> int:
    """A chunk of odd size should be followed by a zero byte, which some recorders leave out."""
    if end % 2 == 0 or end >= 2**62:
        return end
    file.seek(end)
    return end + (file.read(1) == b"\0")


def _read_broadcast_fields(body: bytes, header: WaveHeader) -> None:
    def text(start: int, end: int) -> str:
        return body[start:end].partition(b"\0")[0].decode("latin-1").strip()

    header.description, header.originator = text(0, 256), text(256, 288)
    if stamp := re.fullmatch(r"(\d{4})\D(\d\d)\D(\d\d)(\d\d)\D(\d\d)\D(\d\d)", text(320, 338), re.ASCII):
        year, month, day, hour, minute, second = map(int, stamp.groups())
        try:
            header.origination = (
                datetime(year, month, day, hour, minute, second) if 1970 < year < 2200 else None
            )
        except ValueError:
            header.origination = None
