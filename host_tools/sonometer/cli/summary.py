"""`sonometer summary`."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli import _monitoring
from sonometer.cli._monitoring import Above, DropOverloaded, End, Hours, Start, Use
from sonometer.cli._options import Json
from sonometer.cli._output import console, print_json
from sonometer.cli._source_options import Sources, with_source_options
from sonometer.errors import InputError
from sonometer.readers.options import SourceOptions

if TYPE_CHECKING:
    from sonometer.analysis.figures import Summary
    from sonometer.analysis.periods import DayParts, Period
    from sonometer.analysis.tables import Table


@with_source_options
def command(
    sources: Sources,
    options: SourceOptions,
    by: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="hour, day, week, month, or a length such as 15min.")
    ] = None,
    start: Start = None,
    end: End = None,
    hours: Hours = _monitoring.USUAL_HOURS,
    whole_nights: Annotated[
        bool, typer.Option("--whole-nights", help="Begin periods in the morning, so that no night is split.")
    ] = False,
    use: Use = None,
    above: Above = None,
    events: Annotated[int, typer.Option(min=0, max=100, metavar="N", help="How many events to list.")] = 5,
    drop_overloaded: DropOverloaded = False,
    as_json: Json = False,
) -> None:
    """Levels of an archive or of any meter's logs, in total and by hour or day."""
    from sonometer.analysis.as_json import summaries_json
    from sonometer.analysis.figures import Request
    from sonometer.analysis.periods import DayParts
    from sonometer.analysis.summary import summarise

    day_parts = DayParts.parse(hours)
    period = _period(by, day_parts, whole_nights)
    window = _monitoring.parse_window(start, end, options)
    reference = _monitoring.parse_reference(use, above)
    request = Request(period, day_parts, *window, options.timezone, reference, events, drop_overloaded)
    with _monitoring.reading(sources, options, window) as opened:
        summaries = [summarise(series, request) for series in opened]
    _monitoring.require_rows(summaries)
    if as_json:
        print_json(summaries_json(summaries))
    else:
        _show(summaries)
    _monitoring.print_notes([(summary.name, summary.notes) for summary in summaries])


def _period(by: str | None, day_parts: "DayParts", whole_nights: bool) -> "Period | None":
    from sonometer.analysis.periods import Period

    if by is None:
        if whole_nights:
            raise InputError(
                "--whole-nights moves the start of periods, and there are none.", "Add --by day."
            )
        return None
    return dataclasses.replace(Period.parse(by), shift_us=day_parts.day_us if whole_nights else 0)


def _show(summaries: Sequence["Summary"]) -> None:
    from sonometer.analysis import tables

    several = len(summaries) > 1
    _print(tables.overview(summaries))
    _print(tables.spectra(summaries))
    for summary in summaries:
        for table in (tables.events(summary), tables.periods(summary)):
            _print(table, f"{summary.name}: " if several else "")
    if several:
        _print(tables.comparison(summaries))


def _print(table: "Table", prefix: str = "") -> None:
    """Aligned columns that are never wrapped or cut, however narrow the terminal."""
    from rich.cells import cell_len

    if not table.rows:
        return
    widths = [max(map(cell_len, column)) for column in zip(table.headings, *table.rows, strict=True)]
    gap = " " if sum(widths) + 2 * (len(widths) - 1) > console().width else "  "

    def line(cells: Sequence[str]) -> str:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
        rest = (pad + cell for cell, pad in zip(cells[1:], pads[1:], strict=True))
        return gap.join([cells[0] + pads[0], *rest]).rstrip()

    console().print(prefix + table.title, style="bold", soft_wrap=True)
    console().print(line(table.headings), style="dim", soft_wrap=True)
    print(*map(line, table.rows), "", sep="\n")
