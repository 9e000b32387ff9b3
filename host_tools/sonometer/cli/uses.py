"""`sonometer uses`."""

from typing import Annotated

import typer

from sonometer.cli._options import Json
from sonometer.cli._output import print_json
from sonometer.errors import InputError


def command(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[WORD]...", help="English or Portuguese, with or without accents."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find a room's use in Table 3 of NBR 10152, with its reference levels."""
    from sonometer.readers.text import printable
    from sonometer.rooms import find_uses
    from sonometer.rooms.as_json import use_json
    from sonometer.rooms.display import show_uses

    wanted = " ".join(words or [])
    found = find_uses(wanted)
    if as_json:
        print_json({"uses": [use_json(use) for use in found]})
    elif found:
        show_uses(found)
    else:
        raise InputError(
            f'No use fits "{printable(wanted)}".',
            "Run `sonometer uses` to see all 48, and choose the one that is most like your room.",
        )
