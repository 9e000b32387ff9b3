"""The command line. Each command is a module here, and imports its libraries only when it runs."""

import importlib
import os
import sys
from collections.abc import Sequence

import typer

from sonometer.errors import SonometerError

# Each module holds a function `command`, or a typer `app` of subcommands.
_PANELS = {
    "Try it": ("demo", "simulate"),
    "Look after a node": ("deploy", "doctor", "status", "live", "config", "calibrate", "equaliser", "pull"),
    "Read levels": ("analyze", "summary", "plot", "export"),
    "Evaluate rooms": ("survey", "evaluate", "uses", "calc"),
}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sonometer {version('sonometer')}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """A sound level meter on ESP32, and room evaluation by ABNT NBR 10152."""


def _build_app(wanted: str | None) -> typer.Typer:
    """The whole application, or only the wanted command if there is one of that name."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    panels = {name: panel for panel, names in _PANELS.items() for name in names}
    for name in [wanted] if wanted in panels else panels:
        module = importlib.import_module(f"{__name__}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name, rich_help_panel=panels[name])
        else:
            app.command(name, rich_help_panel=panels[name])(module.command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 when it was done, 2 for bad input, 1 for a device or I/O failure."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows code page lacks signs such as ≤
    try:
        _build_app(arguments[0] if arguments else None)(arguments, prog_name="sonometer")
    except SonometerError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        print("Check the path, its permissions and the free space, then try again.", file=sys.stderr)
        sys.exit(1)
