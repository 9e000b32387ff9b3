"""`sonometer survey`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sonometer.cli import _output
from sonometer.cli._options import Json, Port

_ROOM, _MEASURING, _REPORT = "The room", "Measuring", "For the report"

_WAIT_WITH_PROMPTS_S = 5
_WAIT_WITHOUT_PROMPTS_S = 15  # time to carry the node to the next point


def _option(help_text: str, panel: str, *names: str, metavar: str | None = None) -> object:
    return typer.Option(*names, help=help_text, rich_help_panel=panel, metavar=metavar, show_default=False)


def command(
    room: Annotated[Path, typer.Argument(help="The room file to write, or the one to resume.")] = Path(
        "room.toml"
    ),
    use: Annotated[str | None, _option("Such as residence/bedroom; see `sonometer uses`.", _ROOM)] = None,
    area: Annotated[str | None, _option("The floor area in m².", _ROOM, metavar="M2")] = None,
    size: Annotated[str | None, _option("In metres, such as 4.2x3x2.6.", _ROOM, metavar="LxWxH")] = None,
    building_source: Annotated[
        bool | None, _option("The source is part of the building, so LASmax counts.", _ROOM)
    ] = None,
    points: Annotated[
        int | None,
        typer.Option(
            min=3, max=100, help="Left out, as many as the area asks for.", rich_help_panel=_MEASURING
        ),
    ] = None,
    position: Annotated[
        list[str] | None, _option("Metres from a corner, once for each point.", _MEASURING, metavar="XxYxZ")
    ] = None,
    seconds: Annotated[
        int | None,
        typer.Option(min=30, max=300, help="At each point; 30 unless asked.", rich_help_panel=_MEASURING),
    ] = None,
    wait: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=3600,
            help="Seconds before each point: 5, or 15 without prompts.",
            rich_help_panel=_MEASURING,
        ),
    ] = None,
    calibrator: Annotated[
        str | None, _option("Adjust before and check after, at this level.", _MEASURING, metavar="DB")
    ] = None,
    no_calibrator: Annotated[bool, _option("Go on without one.", _MEASURING, "--no-calibrator")] = False,
    residual: Annotated[
        bool | None, _option("Measure each point again with the source off.", _MEASURING)
    ] = None,
    thirds: Annotated[
        bool | None,
        _option("Thirds, which tones need, unless the chip is too slow.", _MEASURING, "--thirds/--octaves"),
    ] = None,
    title: Annotated[str | None, _option("What the report is about.", _REPORT)] = None,
    place: Annotated[str | None, _option("The address.", _REPORT)] = None,
    purpose: Annotated[str | None, _option("Why the room is measured.", _REPORT)] = None,
    sources: Annotated[str | None, _option("The sound sources, and how they run.", _REPORT)] = None,
    furnishing: Annotated[str | None, _option("Furnishing and finishes.", _REPORT)] = None,
    people: Annotated[str | None, _option("Who is present.", _REPORT)] = None,
    report: Annotated[
        Path | None, _option("The PDF. Left out, it goes beside the room file.", _REPORT)
    ] = None,
    lang: Annotated[str, _option("The report's language; pt unless given.", _REPORT, metavar="pt|en")] = "pt",
    archive: Annotated[
        Path | None, typer.Option(help="Where the node's log goes. Left out, beside the room file.")
    ] = None,
    no_prompts: Annotated[
        bool, typer.Option("--no-prompts", "--yes", "-y", help="Ask nothing, as when there is no terminal.")
    ] = False,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Measure a room with a node, step by step, to a verdict by ABNT NBR 10152 and its report."""
    from sonometer.rooms.as_json import evaluation_json
    from sonometer.rooms.display import show_evaluation
    from sonometer.survey.dialogue import Dialogue
    from sonometer.survey.questions import Flags
    from sonometer.survey.running import places_for, run_survey

    flags = Flags(
        use=use,
        area=area,
        size=size,
        points=points,
        positions=tuple(position or ()),
        seconds=seconds,
        calibrator=calibrator,
        no_calibrator=no_calibrator,
        residual=residual,
        thirds=thirds,
        building_source=building_source,
        title=title,
        place=place,
        purpose=purpose,
        sources=sources,
        furnishing=furnishing,
        people=people,
    )
    dialogue = Dialogue(prompts=not no_prompts and sys.stdin is not None and sys.stdin.isatty())
    usual_wait_s = _WAIT_WITH_PROMPTS_S if dialogue.prompts else _WAIT_WITHOUT_PROMPTS_S
    places = places_for(room, archive, report)
    evaluation = run_survey(places, flags, dialogue, port, usual_wait_s if wait is None else wait, lang)
    if as_json:
        files = {"room_file": str(places.room), "report": str(places.report)}
        _output.print_json(evaluation_json(evaluation) | files)
        return
    _output.console().print()
    show_evaluation(evaluation)
    _output.console().print(f"\nRoom file: {places.room}\nReport: {places.report}", soft_wrap=True)
