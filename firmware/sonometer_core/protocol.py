"""The lines that host and node exchange on the console. docs/protocol.md lists the commands.

A request starts with `#`, so that it is only a comment if it reaches MicroPython's REPL instead.
"""

import binascii

VERSION = 1
REQUEST = b"#"
REPLY = b"="

MAX_REQUEST_BYTES = 250  # the node's input ring holds 260
MAX_STAGED_BYTES = 1024  # longer arguments travel in pieces
MAX_READ_BYTES = 768  # a reply passes through the heap several times over
MAX_POINT_S = 300
MAX_CALIBRATING_S = 600
MAX_ADJUSTMENT_DB = 20  # from the datasheet's sensitivity

_CHECK_BYTES = 9


def _check(body: bytes) -> bytes:
    return f" {binascii.crc32(body):08x}".encode()


def frame(mark: bytes, number: int, text: str) -> bytes:
    """A whole line: the mark, the request's number, the text and a CRC-32 of those."""
    body = mark + f"{number} ".encode() + text.encode()
    return body + _check(body) + b"\r\n"


def unframe(mark: bytes, line: bytes) -> tuple[int, str] | None:
    """The number and text of a line without its ending; None if it is damaged or is no such line."""
    body = line[:-_CHECK_BYTES]
    if body[:1] != mark or line[-_CHECK_BYTES:] != _check(body):
        return None
    try:
        number, text = body[1:].decode().split(" ", 1)
        return int(number), text
    except ValueError:
        return None
