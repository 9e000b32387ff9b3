"""`sonometer export`."""

from pathlib import Path
from typing import Annotated

import typer

from sonometer.cli import _monitoring
from sonometer.cli._monitoring import End, Start
from sonometer.cli._options import Json
from sonometer.cli._output import print_json
from sonometer.cli._source_options import Sources, with_source_options
from sonometer.readers.options import SourceOptions


@with_source_options
def command(
    sources: Sources,
    options: SourceOptions,
    to: Annotated[Path, typer.Option(metavar="FILE", help="A name that ends in .csv, .xlsx or .parquet.")],
    every: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="Average into rows of this length, such as 1min or hour."),
    ] = None,
    start: Start = None,
    end: End = None,
    brazilian: Annotated[
        bool, typer.Option("--brazilian", help="CSV with semicolons, decimal commas and the day first.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write levels as CSV, xlsx, or Parquet partitioned by node and day."""
    from sonometer.analysis import clock, windows
    from sonometer.analysis.periods import Period
    from sonometer.analysis.resample import resample
    from sonometer.exports import write_export

    period = None if every is None else Period.parse(every)
    window = _monitoring.parse_window(start, end, options)
    with _monitoring.reading(sources, options, window) as opened:
        chosen = []
        for series in opened:
            zone = clock.local_zone(series, options.timezone)
            inside = windows.within(series, *window, zone)
            chosen.append(resample(inside, period, zone) if period else inside)
        rows = write_export(chosen, to, timezone=options.timezone, brazilian=brazilian, sources=sources)
    if as_json:
        print_json({"file": str(to), "rows": rows})
    else:
        print(f"Wrote {rows:,} row{'s' * (rows != 1)} to {to}")
    _monitoring.print_notes([(series.name, series.notes) for series in chosen])
