"""TOML as people type it."""

import re
import tomllib

from sonometer.errors import InputError
from sonometer.readers.text import printable

# Mendings for a line that is not TOML, and that can mean only one thing.
_MENDINGS = (
    (re.compile(r"(=\s*)([-−]?\d+,\d+)(?=\s*([,}#]|$))"), r'\1"\2"'),  # a bare decimal comma
    (re.compile(r"(=\s*)(True|TRUE|False|FALSE)(?=\s*(#|$))"), r'\1"\2"'),
    (re.compile(r"[\u00a0\u202f]"), " "),
    (re.compile(r'^([^"]*=\s*)[“”]([^"“”]*)[“”]'), r'\1"\2"'),  # a word processor's quotes
)
_MAX_MENDED_LINES = 1000
_MAX_MENDED_CHARACTERS = 20_000_000  # the file is parsed again after each mending

_HINTS = (
    (r"overwrite|twice|Duplicate", "A key may appear once in its table. Start each point with [[points]]."),
    (r"Unescaped|hex value|Escaped", "Write a path with forward slashes, or in 'single quotes'."),
)


def parse(text: str) -> dict[str, object]:
    """The tables of a room file."""
    lines = text.split("\n")
    mendings_left = min(_MAX_MENDED_LINES, _MAX_MENDED_CHARACTERS // (len(text) + 1))
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            problem, _, place = str(error).partition(" (at ")
        except (RecursionError, ValueError):
            raise InputError("It is not a room file.", "Check that it is the file you meant.") from None
        found = re.match(r"line (\d+)", place)
        index = int(found[1]) - 1 if found else len(lines) - 1
        mended = _mend(lines[index])
        if mended == lines[index] or not mendings_left:
            raise _syntax_error(problem, index + 1, lines[index])
        lines[index] = mended
        mendings_left -= 1


def _mend(line: str) -> str:
    for pattern, replacement in _MENDINGS:
        line = pattern.sub(replacement, line)
    return line


def _syntax_error(problem: str, number: int, line: str) -> InputError:
    remedy = next(
        (hint for pattern, hint in _HINTS if re.search(pattern, problem)),
        'Write key = value, with text in "quotes". `sonometer evaluate --new room.toml` writes an example.',
    )
    shown = f": {printable(line)}" if line.strip() else "."
    return InputError(f"Line {number} is not valid TOML ({printable(problem).lower()}){shown}", remedy)
