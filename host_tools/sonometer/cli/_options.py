"""Options that several commands share."""

from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Port = Annotated[
    str | None,
    typer.Option("--port", help="A serial device or a pyserial URL. Found automatically when left out."),
]
