"""`sonometer plot`."""

import importlib
from pathlib import Path
from typing import Annotated

import typer

from sonometer.cli import _monitoring
from sonometer.cli._monitoring import Above, DropOverloaded, End, Hours, Start, Use
from sonometer.cli._options import Json
from sonometer.cli._output import print_json
from sonometer.cli._source_options import Sources, with_source_options
from sonometer.readers.options import SourceOptions


@with_source_options
def command(
    sources: Sources,
    options: SourceOptions,
    to: Annotated[Path, typer.Option(metavar="FILE", help="A name that ends in .html or .png.")],
    start: Start = None,
    end: End = None,
    hours: Hours = _monitoring.USUAL_HOURS,
    use: Use = None,
    above: Above = None,
    drop_overloaded: DropOverloaded = False,
    as_json: Json = False,
) -> None:
    """Draw history, heat map, spectrogram and spectrum, as a page that works offline or a PNG."""
    from sonometer.analysis.figures import Request
    from sonometer.analysis.periods import DayParts
    from sonometer.exports import check_destination

    suffix = check_destination(to, (".html", ".png"), sources)
    window = _monitoring.parse_window(start, end, options)
    reference = _monitoring.parse_reference(use, above)
    request = Request(None, DayParts.parse(hours), *window, options.timezone, reference, 10, drop_overloaded)
    writer = importlib.import_module("sonometer.plots.png" if suffix == ".png" else "sonometer.plots.page")
    with _monitoring.reading(sources, options, window) as opened:
        pictures = writer.gather_all(opened, request)
    _monitoring.require_rows([picture.summary for picture in pictures])
    writer.write(pictures, to)
    if as_json:
        print_json({"file": str(to), "bytes": to.stat().st_size})
    else:
        print(f"Wrote {to} ({to.stat().st_size / 1e6:.1f} MB)")
    _monitoring.print_notes([(picture.summary.name, picture.summary.notes) for picture in pictures])
