"""The log's framing: checksummed chunks, and the names of the files that hold them.

docs/log-format.md fixes the bytes.
"""

import binascii
import struct
from collections import namedtuple

try:
    from collections.abc import Callable, Iterator

    Chunk = bytes | bytearray
except ImportError:
    pass

MAGIC = b"\xa7\x53"
VERSION = 1

# Kinds of chunk. The first two hold rows (see records.py), the others one JSON object.
SECONDS = 1
MINUTES = 2
SETUP = 3
EVENT = 4

_HEADER = "<2sBBHHIIIII"
HEADER_BYTES = 28
CHECK_BYTES = 4
MIN_BYTES = HEADER_BYTES + CHECK_BYTES
MAX_BYTES = 8192
CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any message that ends with its own
_SEARCH_BYTES = 256

SECONDS_FILE = "s"
MINUTES_FILE = "m"
SUFFIX = ".slm"

# Where a chunk's first row stands.
#   setup     counts the changes of calibration or floor within a boot
#   boot      counts the node's starts
#   token     is drawn at random for each boot, so that a wiped node's boots never pass for earlier ones
#   index     counts the seconds that the log has ever held
#   uptime_s  counts the seconds of this boot
#   epoch_s   is the Unix time at uptime 0, or 0 while the clock is unset
Stamp = namedtuple("Stamp", ("setup", "boot", "token", "index", "uptime_s", "epoch_s"))


def advanced(stamp: Stamp, seconds: int) -> Stamp:
    """The stamp of the row so many seconds later."""
    setup, boot, token, index, uptime_s, epoch_s = stamp
    return Stamp(setup, boot, token, index + seconds, uptime_s + seconds, epoch_s)


def seal(kind: int, stamp: Stamp, chunk: bytearray) -> Chunk:
    """Fill in the header and the checksum around a body that is already in place."""
    struct.pack_into(_HEADER, chunk, 0, MAGIC, VERSION, kind, len(chunk), *stamp)
    struct.pack_into("<I", chunk, len(chunk) - CHECK_BYTES, binascii.crc32(memoryview(chunk)[:-CHECK_BYTES]))
    return chunk


def frame(kind: int, stamp: Stamp, body: Chunk) -> bytes:
    """A whole chunk around a body."""
    return bytes(seal(kind, stamp, bytearray(bytes(HEADER_BYTES) + body + bytes(CHECK_BYTES))))


def kind_of(chunk: Chunk) -> int | None:
    """A chunk's kind, or None if a later version of the format wrote it."""
    return chunk[3] if chunk[2] == VERSION else None


def stamp_of(chunk: Chunk) -> Stamp:
    """Where a chunk stands in its log."""
    return Stamp(*struct.unpack_from(_HEADER, chunk)[4:])


def body_of(chunk: Chunk) -> Chunk:
    """What a chunk carries."""
    return chunk[HEADER_BYTES:-CHECK_BYTES]


def moved(note: Chunk, index: int) -> bytes:
    """A copy of a note, to stand before the row with this index. It keeps its own time."""
    setup, boot, token, _, uptime_s, epoch_s = stamp_of(note)
    return frame(note[3], Stamp(setup, boot, token, index, uptime_s, epoch_s), body_of(note))


def same_setup(chunk: Chunk, other: Chunk | None) -> bool:
    """Whether two chunks belong to the same set-up of the same boot."""
    return other is not None and tuple(stamp_of(chunk))[:3] == tuple(stamp_of(other))[:3]


def scan(read: Callable[[int, int], bytes]) -> Iterator[tuple[int, bytes]]:
    """The offset and bytes of each sound chunk that `read(offset, size)` gives. What lies between is damage.

    A damaged chunk's length is not trusted: the search goes on from its second byte.
    """
    offset = 0
    while len(start := read(offset, 6)) == 6:
        size = start[4] | start[5] << 8
        if start[:2] == MAGIC and MIN_BYTES <= size <= MAX_BYTES:
            chunk = read(offset, size)
            if len(chunk) == size and binascii.crc32(chunk) == CRC_RESIDUE:
                yield offset, chunk
                offset += size
                continue
        found = read(offset + 1, _SEARCH_BYTES).find(MAGIC)
        offset += 1 + found if found >= 0 else _SEARCH_BYTES


def file_name(letter: str, number: int, token: int) -> str:
    """The name of a log file, from its kind, its serial number and the token of the boot that began it."""
    return f"{letter}{number:08d}-{token:08x}{SUFFIX}"


def parse_file_name(name: str) -> tuple[str, int, int] | None:
    """The kind, number and token in a log file's name; None for any other name."""
    try:
        parts = name[0], int(name[1:9]), int(name[10:18], 16)
    except (ValueError, IndexError):
        return None
    return parts if parts[0] in (SECONDS_FILE, MINUTES_FILE) and file_name(*parts) == name else None
