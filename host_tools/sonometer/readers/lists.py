"""Short lists as people type them: levels, bands with their levels, and tasks with their hours."""

import itertools
import re
from collections.abc import Sequence

from sonometer.errors import InputError
from sonometer.readers import dates, headings, text
from sonometer_core import bands

_UNIT = re.compile(r"(?i)(?<=\d)[ \t]*db ?(\([aczl]\)|[aczl]\b)?")
_COMMENT = re.compile(r"#(?!N/[AD]|[A-Z/0]+[!?]).*|^```.*")  # a spreadsheet's #DIV/0! is no comment
_SPACED = re.compile(r"(?i)[ \t]*([=:])[ \t]*|(?<=\d)[ \t]+(?=(?:k?hz|k|h|min|s)\b)")


def items(typed: str) -> list[str]:
    """The items of a line. Spaces and semicolons part them, and so do commas that cannot be decimal."""
    typed = _SPACED.sub(lambda found: found[1] or "", _UNIT.sub("", typed.replace('"', " ")))
    found: list[str] = []
    for word in re.split(r"[\s;]+", typed):
        word = word.strip(",")
        is_list = "." in word or re.fullmatch(r"-?\d{2,3}(,-?\d{2,3}){2,}", word)
        found += word.split(",") if is_list else [word]
    return [item for item in found if item]


def listed_in(content: str, *, pairs: bool = False) -> list[str] | None:
    """The items of a file that is a plain list, under a heading or not; None if it is some other table.

    With `pairs`, a line of two numbers is a level and its hours.
    """
    lines = [line for raw in content.split("\n") if (line := _COMMENT.sub("", raw).strip(" \t;,"))]
    above = list(itertools.takewhile(lambda line: not re.match(r"\W*\d|#", line), lines[:5]))
    lines = lines[len(above) :]
    candidates = [re.split(r"[\t;,]", line) for line in above if not line.startswith("sep=")]
    names = max(reversed(candidates), key=lambda row: (len(row), any(map(_is_symbol, row))), default=[""])
    if any(re.search(r"[\t;,]\s*-?\d", line) for line in above):
        return None  # values that are named in a first column
    rows = [items(line) for line in lines]
    if pairs and rows:
        return _pairs(rows, names)
    if (
        not rows
        or len(names) > 1
        or not all(re.match(r"[^\w=:]*\d[^:/]*$", item) for row in rows for item in row)
    ):
        return None
    return None if _is_keyed(rows) else [item for row in rows for item in row]


def _is_symbol(name: str) -> bool:
    return headings.parse(name).statistic is not None


def _pairs(rows: list[list[str]], names: list[str]) -> list[str] | None:
    if any(dates.kind_of(item) in ("date", "both") for row in rows[:5] for item in row):
        return None
    if all(":" in item for row in rows for item in row):
        return [item for row in rows for item in row]
    rows = [row[0].split(",") if len(row) == 1 else row for row in rows]
    if len(names) > 2 or any(len(row) != 2 for row in rows) or headings.says(names[0], headings.TIME):
        return None
    level_is_second = len(names) == 2 and headings.parse(names[1]).is_level
    unit_s = dates.unit_s(names[0 if level_is_second else -1]) if len(names) == 2 else None
    tasks = [row[::-1] if level_is_second else row for row in rows]
    return [
        f"{level}:{number * unit_s}s" if unit_s and (number := text.to_number(hours)) else f"{level}:{hours}"
        for level, hours in tasks
    ]


def _is_keyed(rows: list[list[str]]) -> bool:
    """Whether a first column numbers the rows, or names their bands, and so is no level."""
    if len(rows) < 3 or min(map(len, rows)) < 2:
        return False
    firsts = [row[0] for row in rows]
    keys = [text.to_number(first) or 0 for first in firsts]
    counts_up = keys[0] <= 10 and len({b - a for a, b in itertools.pairwise(keys)}) == 1
    return counts_up or headings.has_bands(firsts)


def parse_levels(typed: Sequence[str]) -> list[float]:
    """Levels, each named by its place if it is wrong."""
    return [text.parse_level(item, f"Level {place}") for place, item in enumerate(typed, 1)]


def parse_bands(typed: Sequence[str]) -> dict[float, float]:
    """A spectrum from items such as 63=48 and 1k=35,2."""
    spectrum_db: dict[float, float] = {}
    for item in typed:
        label, equals, level = item.partition("=")
        if not equals:
            raise InputError(
                f'"{text.printable(item)}" does not name its band.',
                "Write HZ=LEVEL, as in 63=48 125=41,2 1k=35.",
            )
        try:
            hz = bands.nominal_hz(text.parse_frequency(label, "A band"))
        except ValueError as error:
            raise InputError(
                f"{error}.", "Give nominal frequencies, such as 31.5, 63, 125 or 1000."
            ) from None
        if hz in spectrum_db:
            raise InputError(f"The {bands.key(hz)} Hz band is given twice.", "Give each band once.")
        spectrum_db[hz] = text.parse_level(level, f"The level at {bands.key(hz)} Hz")
    return dict(sorted(spectrum_db.items()))


def parse_task(item: str) -> tuple[float, float]:
    """A level and its hours, from 85:4, 85:0,5, 85:1:30 or 85:30min."""
    level, _, length = item.partition(":")
    hours = text.to_number(length)
    if hours is None:
        seconds = dates.duration_s(re.sub(r"(?i)(h\d\d)$", r"\1min", length))
        hours = None if seconds is None else seconds / 3600
    if hours is None or hours < 0:
        raise InputError(
            f'"{text.printable(item)}" does not say how long the level lasts.',
            "Write LEVEL:HOURS, as in 85:4, 92:0,5 or 100:15min.",
        )
    return text.parse_level(level, f'The level in "{text.printable(item)}"'), hours
