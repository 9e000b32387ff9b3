"""`sonometer demo`."""

from pathlib import Path
from typing import Annotated

import typer

from sonometer.cli import _output


def command(
    out: Annotated[Path, typer.Option(help="The folder for the results. Nothing in it is replaced.")] = Path(
        "sonometer-demo"
    ),
    lang: Annotated[str, typer.Option(metavar="pt|en", help="The report's language.")] = "en",
) -> None:
    """Survey a synthesised room on the virtual node, to a verdict and a report. Needs no hardware."""
    from sonometer.rooms.display import show_evaluation
    from sonometer.survey.demo import free_places, run_demo

    places = free_places(out)
    evaluation = run_demo(places, lang)
    console = _output.console()
    console.print()
    show_evaluation(evaluation)
    console.print(
        f"\nRoom file: {places.room}\nArchive: {places.archive}\nReport: {places.report}", soft_wrap=True
    )
