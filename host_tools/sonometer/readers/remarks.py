"""What a pass over a log met on its way, counted and put into words."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from sonometer.readers.options import SourceOptions

_TEXTS = {
    "summary": "Totals or summaries were left out: {rows}.",
    "outside": "A summary or another table after the log was left out: {rows}.",
    "stamp": 'Rows with no readable stamp, such as "{example}", were left out: {rows}.',
    "long": "Rows with more fields than headings were left out: {rows}.",
    "level": 'Cells that are not levels, such as "{example}", count as not measured: {rows}.',
    "impossible": "Numbers that cannot be levels, such as {example}, count as not measured: {rows}.",
    "weighting": "Levels whose unit shows another weighting were left out: {rows}.",
    "empty": "Rows without a level count as gaps: {rows}.",
    "offsets": "The offset from UTC changes at line {line}. Days and hours follow the first offset unless "
    "you give {timezone}.",
    "newest": "The newest row comes first.",
    "stray": "A stray date, such as {example}, was mended to fit the rows around it: {rows}.",
    "disorder": "Rows out of order were sorted by time: {rows}.",
    "twice": "Rows that appear twice count once: {rows}.",
    "shared": "Rows with the same stamp share the time up to the next: {rows}. If they should not, give "
    "{interval}.",
    "uneven": "Rows are of unequal length, and each counts until the next stamp: {rows}. "
    "If the longer steps are gaps, give {interval}.",
    "gap": "Gaps are not averaged in: {count:,} found, the first at line {line}.",
    "back": "The clock steps back an hour at line {line}, as when daylight saving ends; both hours were "
    "kept. "
    "To place them exactly, give {timezone}.",
    "forward": "An hour is missing at line {line}, as when daylight saving starts. If that is why, give "
    "{timezone}.",
    "unchanged": "The clock does not step back at line {line}, where daylight saving ends in this zone. If "
    "the "
    "meter kept one time all year, give its offset, as in {offset}.",
    "overload": "The meter marked rows as overloaded: {rows}.",
    "excluded": "The meter marked rows as excluded or paused: {rows}.",
}


@dataclass
class Remarks:
    """The oddities of one pass, each with its count, its first line and its first example."""

    options: SourceOptions
    said: list[str] = field(default_factory=list)
    _found: dict[str, tuple[int, int, str]] = field(default_factory=dict)

    def add(self, kind: str, lines: pl.Series | Sequence[int], example: str = "") -> None:
        if len(lines):
            count, line, first_example = self._found.get(kind, (0, lines[0], example))
            # Several cells of one row are reported one column at a time.
            is_same_row = kind in ("level", "impossible") and count and line == lines[0]
            self._found[kind] = (
                max(count, len(lines)) if is_same_row else count + len(lines),
                line,
                first_example,
            )

    def notes(self) -> list[str]:
        spell = self.options.spell
        flags = {
            "timezone": spell("timezone", "ZONE"),
            "offset": spell("timezone", "+01:00"),
            "interval": spell("interval_s", "SECONDS"),
        }
        return self.said + [
            _TEXTS[kind].format(
                rows=f"line {line}" if count == 1 else f"{count:,} rows, the first at line {line}",
                count=count,
                line=line,
                example=example,
                **flags,
            )
            for kind, (count, line, example) in sorted(self._found.items(), key=lambda item: item[1][1])
            if not (kind == "offsets" and self.options.timezone)
        ]
