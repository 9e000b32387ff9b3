"""What `summary`, `plot` and `export` share: choosing a time, and the flags of the long-term figures."""

import contextlib
import dataclasses
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli._output import console
from sonometer.errors import InputError
from sonometer.readers.options import SourceOptions
from sonometer.readers.text import parse_level, printable

if TYPE_CHECKING:
    import polars as pl

    from sonometer.analysis.figures import Reference, Summary
    from sonometer.series import Series

Start = Annotated[
    str | None, typer.Option(metavar="TIME", help='From this local time: 2026-03-01 or "2026-03-01 22:00".')
]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this local time, and not including it.")]
Hours = Annotated[
    str,
    typer.Option(
        metavar="D,E,N", help="When day, evening and night begin. Two hours mean no evening, and Ldn."
    ),
]
Use = Annotated[
    str | None,
    typer.Option(
        "--use", metavar="USE", help="Count the time above this use's reference: see `sonometer uses`."
    ),
]
Above = Annotated[str | None, typer.Option(metavar="DB", help="Count the time above this level instead.")]
DropOverloaded = Annotated[
    bool, typer.Option("--drop-overloaded", help="Leave out overloaded rows, which otherwise count.")
]

USUAL_HOURS = "7,19,23"

Window = tuple[datetime | None, datetime | None]


def parse_window(start: str | None, end: str | None, options: SourceOptions) -> Window:
    """The times that --start and --end give."""
    from sonometer.analysis import clock

    window = (
        None if start is None else clock.parse_time(start),
        None if end is None else clock.parse_time(end),
    )
    first, last = _as_instants(window, options)
    if first and last and first.timestamp() >= last.timestamp():
        raise InputError(
            f"--end {end} is not after --start {start}.", "For one whole day, give the next day as --end."
        )
    return window


def _as_instants(window: Window, options: SourceOptions) -> Window:
    from sonometer.analysis import clock

    zone = clock.parse_zone(options.timezone) if options.timezone else clock.computer_zone()
    start, end = (moment and moment.replace(tzinfo=moment.tzinfo or zone) for moment in window)
    return start, end


def parse_reference(use: str | None, above: str | None) -> "Reference | None":
    """The level that --use or --above names."""
    from sonometer.analysis.figures import Reference

    if use is not None and above is not None:
        raise InputError("--use and --above both give the level to count the time above.", "Give one.")
    if above is not None:
        return Reference(parse_level(above, "--above"))
    if use is not None:
        from sonometer.rooms.uses import resolve_use
        from sonometer_core.verdict import TOLERANCE

        found = resolve_use(use, what="--use")
        return Reference(found.RLAeq, found.RLAeq + TOLERANCE, found.key, found.RLNC)
    return None


@contextlib.contextmanager
def reading(sources: Sequence[Path], options: SourceOptions, window: Window) -> Iterator[list["Series"]]:
    """The sources' series under distinct names. A terminal is shown how far the reading has come."""
    from sonometer.analysis.names import with_distinct_names
    from sonometer.sources import open_sources

    start, end = _as_instants(window, options)
    opened = with_distinct_names(open_sources(sources, options, start=start, end=end))
    if not sys.stderr.isatty():
        yield opened
        return

    from rich.text import Text

    def shown(series: "Series") -> "Series":
        def batches() -> Iterator["pl.DataFrame"]:
            rows = 0
            for frame in series.batches():
                rows += frame.height
                status.update(Text(f"{series.name}: {rows:,} rows"))
                yield frame

        return dataclasses.replace(series, batches=batches)

    with console(stderr=True).status("Reading") as status:
        yield [shown(series) for series in opened]


def require_rows(summaries: Sequence["Summary"]) -> None:
    """Refuse a source, or a choice of time, with nothing in it."""
    if any(summary.rows for summary in summaries):
        return
    request = summaries[0].request
    if request.start or request.end:
        raise InputError(
            "No row lies in the time from --start to --end.",
            "Run `sonometer summary` without them to see the dates, and check --timezone.",
        )
    raise InputError("The source holds no rows.", "Check that the meter was logging.")


def print_notes(notes_by_name: Sequence[tuple[str, Sequence[str]]]) -> None:
    """Say on stderr what was used, assumed and left out."""
    for name, notes in notes_by_name:
        prefix = f"note: {name}:" if len(notes_by_name) > 1 else "note:"
        for note in dict.fromkeys(notes):
            print(prefix, printable(note, 2000), file=sys.stderr)
