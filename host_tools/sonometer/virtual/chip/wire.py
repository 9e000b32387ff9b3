"""Messages between the chip and the world around it: a JSON object, console bytes and audio, over a pipe.

The chip asks and the world answers, strictly in turn. The world sets the pace by being slow to answer.
"""

import json
import struct
import sys

try:
    from typing import IO, Any
except ImportError:
    pass

BUFFER_FRAMES = 256  # of one DMA buffer
BUFFERS_PER_REPLY = 8
TURN_US = 45_000  # the longest that the chip runs without asking; a little more than one reply's audio

_HEADER = "<III"
# MicroPython writes UTF-8 anyway, and cannot read a character that is escaped as a pair.
_AS_UTF8: "dict[str, Any]" = {} if sys.implementation.name == "micropython" else {"ensure_ascii": False}


def send(pipe: "IO[bytes]", message: "dict[str, Any]", console: bytes = b"", audio: bytes = b"") -> None:
    """Write one message."""
    text = json.dumps(message, **_AS_UTF8).encode()
    pipe.write(struct.pack(_HEADER, len(text), len(console), len(audio)) + text + console + audio)


def receive(pipe: "IO[bytes]") -> "tuple[dict[str, Any], bytes, bytes]":
    """Wait for one message. EOFError means that the other side has gone."""
    text, console, audio = (_read(pipe, size) for size in struct.unpack(_HEADER, _read(pipe, 12)))
    return json.loads(text), console, audio


def _read(pipe: "IO[bytes]", size: int) -> bytes:
    data = pipe.read(size) if size else b""
    if len(data) < size:
        raise EOFError
    return data
