"""Text as people save it, and numbers as they type them."""

import codecs
import functools
import math
import re
import unicodedata
from pathlib import Path

from sonometer.errors import InputError

MAX_TEXT_BYTES = 1 << 20
LENIENT = "sonometer.lenient"  # the `errors` of every decoder of users' text

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DASHES = str.maketrans(dict.fromkeys("−–—‒‐‑", "-"))
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"([+-]?\d{1,3}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_DECIBELS = re.compile(r"\s*db\s*(\(?[aczl]\)?|\(?lin\)?|spl)?$", re.IGNORECASE)
_HERTZ = re.compile(r"\s*(k?)\s*(hz)?$", re.IGNORECASE)


def detect_encoding(head: bytes, named: str | None = None) -> str:
    """The encoding of a file that begins with `head`: as marked, as named, or else UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if named:
        return check_encoding(named)
    # Text in UTF-16 that is mostly digits and Latin letters has a zero in every other byte.
    even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > min(len(head), 4096) / 4 and min(even, odd) <= max(even, odd) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are Windows-1252, whether a whole file has them or one edited word."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    wrong = error.object[error.start : error.end]
    return wrong.decode("cp1252", errors="replace") if error.encoding == "utf-8" else "\ufffd", error.end


codecs.register_error(LENIENT, _as_windows_1252)


def check_encoding(name: str) -> str:
    """Python's own name for a text encoding."""
    try:
        b"\0\0\0\0".decode(name, errors="replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(
            f"{printable(name)} is not a text encoding.",
            "Give one such as utf-8, cp1252, cp850 or shift-jis.",
        ) from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text in `data`, with composed accents and lines that end in a line feed."""
    text = data.decode(detect_encoding(data, encoding), errors=LENIENT)
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    return unicodedata.normalize("NFC", text)


def read_text(path: Path, *, max_bytes: int = MAX_TEXT_BYTES, encoding: str | None = None) -> str:
    """The text of a small file, however it was saved."""
    require_file(path)
    with path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise too_large(path.name, max_bytes, "Check that it is the file you meant.")
    text = decode(data, encoding)
    if "\0" in text:
        raise InputError(f"{path} is not a text file.", "Save it as plain text, in UTF-8 if you can choose.")
    return text


def require_file(path: Path) -> None:
    """Refuse a path at which there is nothing to read."""
    if path.is_dir():
        raise InputError(f"{path} is a folder.", "Name a file in it.")
    if not path.exists():
        raise InputError(f"{path} does not exist.", "Check the path and its spelling.")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device, not a file.", "Save its contents to a file first.")


def too_large(what: str, max_bytes: int, remedy: str) -> InputError:
    """The error for something past a limit of size."""
    size, unit = next(
        (size, unit)
        for size, unit in ((30, "GiB"), (20, "MiB"), (10, "KiB"), (0, "bytes"))
        if max_bytes >> size
    )
    return InputError(f"{what} is larger than the limit of {max_bytes / (1 << size):g} {unit}.", remedy)


def printable(text: str, limit: int = 60) -> str:
    """A user's text made fit for a message: one short line that cannot steer a terminal."""
    shown = "".join(char if char.isprintable() else " " for char in text[: limit + 1]).strip()
    return shown if len(text) <= limit else shown[: limit - 1] + "…"


def fold(text: str) -> str:
    """Text for comparing: lower case, no accents, single spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())


def to_number(text: str) -> float | None:
    """The finite number that a text spells, with a decimal point or comma; None if it spells none."""
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).strip()
    if _PLAIN.fullmatch(text):
        number = float(text.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(text):
        number = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    else:
        return None
    return number if math.isfinite(number) else None


@functools.lru_cache(maxsize=8192)
def to_level(text: str) -> float | None:
    """As `to_number`, with a unit such as dB(A) allowed after the number."""
    return to_number(_DECIBELS.sub("", text.strip())) if len(text) < 64 else None


def to_frequency(text: str) -> float | None:
    """The hertz that a text such as "31,5", "1k" or "1.25 kHz" spells; None if it spells none."""
    text = text.strip()
    unit = _HERTZ.search(text) if len(text) < 64 else None
    number = to_number(text[: unit.start()]) if unit else None
    if unit is None or number is None or number <= 0:
        return None
    return number * 1000 if unit[1] else number


def parse_number(value: object, what: str = "a number") -> float:
    """A finite number from what was typed. `what` names it in the error."""
    number = None
    if isinstance(value, str):
        number = to_number(value)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = to_number(repr(value) if type(value) is int else repr(float(value)))
    if number is None:
        raise _not_a("number", value, what, "34.1 or 34,1")
    return number


def parse_level(
    value: object, what: str = "a level", *, lowest_db: float = -200.0, highest_db: float = 200.0
) -> float:
    """A level in decibels from what was typed: 34.1, "34,1" or "34.1 dB(A)"."""
    level_db = to_level(value) if isinstance(value, str) else parse_number(value, what)
    if level_db is None:
        raise _not_a("level", value, what, "34.1 or 34,1")
    if not lowest_db <= level_db <= highest_db:
        raise InputError(
            f"{what} is {level_db:g} dB, outside the possible {lowest_db:g} to {highest_db:g} dB.",
            "Check it for a missing decimal mark.",
        )
    return level_db


def parse_frequency(value: object, what: str = "a frequency") -> float:
    """A frequency in hertz from what was typed: 63, "31,5", "1k" or "1.25 kHz"."""
    frequency_hz = to_frequency(value) if isinstance(value, str) else parse_number(value, what)
    if frequency_hz is None or frequency_hz <= 0:
        raise _not_a("frequency", value, what, "63, 31.5 or 1k")
    return frequency_hz


def _not_a(kind: str, value: object, what: str, examples: str) -> InputError:
    return InputError(
        f'{what} is "{printable(str(value))}", which is not a {kind}.', f"Write it like {examples}."
    )
