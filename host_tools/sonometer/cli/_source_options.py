"""The flags of every command that reads an archive, a recording or a meter's log."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from sonometer.readers.options import OPTION_KEYS, SourceOptions, flag

Sources = Annotated[
    list[Path],
    typer.Argument(metavar="SOURCE...", help="Archives, recordings, exports or any meter's logs."),
]

_HELP = {
    "date_order": ("dmy|mdy|ymd", "How to read a date such as 03/04/2026."),
    "date": ("YYYY-MM-DD", "The first day of a log that has only times."),
    "timezone": (
        "ZONE",
        "The local zone, such as America/Sao_Paulo or -03:00. A log's stamps are read in it.",
    ),
    "stamps": ("start|end", "Whether a row is stamped when it starts or when it ends."),
    "interval_s": ("SECONDS", "The length of each row."),
    "column": ("HEADING", "The column that holds LAeq, by heading or by number."),
    "weighting": ("A|C|Z", "The weighting of a level whose heading does not state it."),
    "band_weighting": ("A|C|Z", "The weighting of bands whose headings do not state it."),
    "sheet": ("NAME", "The sheet of a workbook, by name or by number."),
    "encoding": ("NAME", "The text encoding, if it is not Unicode or Windows-1252."),
    "node": ("NAME", "Read only this node."),
    "full_scale_db": ("DB", "For a recording: the level of a sample value of 1.0."),
    "channel": ("N", "For a recording: the channel, counting from 1."),
}


def with_source_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags in place of its parameter `options`, which receives them."""

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        options = SourceOptions.from_flags({key: arguments.pop(key, None) for key in OPTION_KEYS})
        command(options=options, **arguments)

    own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "options"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own] + [_parameter(key) for key in OPTION_KEYS]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def _parameter(key: str) -> inspect.Parameter:
    metavar, help_text = _HELP[key]
    option = typer.Option(flag(key), metavar=metavar, help=help_text, rich_help_panel="Reading a source")
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )
