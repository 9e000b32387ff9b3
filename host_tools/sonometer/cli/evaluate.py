"""`sonometer evaluate`."""

import enum
import glob
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sonometer.cli._options import Json
from sonometer.cli._output import print_json
from sonometer.errors import InputError

if TYPE_CHECKING:
    from sonometer.rooms import Evaluation


class _Language(enum.StrEnum):
    PT = "pt"
    EN = "en"


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="ROOM.toml...", help="Room files, or folders of them.")
    ],
    report: Annotated[
        Path | None, typer.Option(help="Write the report to this PDF; for several rooms, into this folder.")
    ] = None,
    lang: Annotated[
        _Language | None,
        typer.Option(
            case_sensitive=False, help="Left out, the report is in Portuguese and the terminal in English."
        ),
    ] = None,
    details: Annotated[
        bool, typer.Option("--details", help="With several rooms, show each in full too.")
    ] = False,
    new: Annotated[bool, typer.Option("--new", help="Write a commented room file to start from.")] = False,
    as_json: Json = False,
) -> None:
    """Judge rooms by ABNT NBR 10152, each from its room file."""
    from sonometer import rooms

    if new:
        _write_starters(files, as_json)
        return
    paths = [path for file in files for path in _room_files(file)]
    is_many = len(paths) > 1 or files[0].is_dir()
    reports = _report_paths(paths, report, is_many)
    evaluations = [rooms.evaluate_room(rooms.load_room(path)) for path in paths]
    for evaluation in evaluations:
        _show_notes(evaluation)
    if not as_json:
        _show(evaluations, lang or "en", is_many, details)
    for evaluation, path in zip(evaluations, reports, strict=False):
        _write_report(evaluation, path, lang or "pt")
    if as_json:
        from sonometer.rooms.as_json import evaluation_json

        objects = [evaluation_json(evaluation, lang or "en") for evaluation in evaluations]
        print_json({"rooms": objects} if is_many else objects[0])


def _write_starters(paths: Sequence[Path], as_json: bool) -> None:
    from sonometer.rooms import write_starter

    for path in paths:
        write_starter(path)
        print(f"Wrote {path}. Fill it in, then run `sonometer evaluate` on it.", file=sys.stderr)
    if as_json:
        print_json({"files": [str(path) for path in paths]})


def _room_files(path: Path) -> list[Path]:
    """A file, the room files of a folder, or those that a pattern fits: Windows leaves patterns to us."""
    if path.is_dir():
        found = sorted(
            file for file in path.iterdir() if file.suffix.lower() == ".toml" and file.name[0] != "."
        )
        if not found:
            raise InputError(f"{path} has no room files.", "Name a .toml file, or a folder that has some.")
        return found
    return [path] if path.exists() else [Path(name) for name in sorted(glob.glob(str(path)))] or [path]


def _report_paths(rooms: Sequence[Path], report: Path | None, is_many: bool) -> list[Path]:
    if report is None:
        return []
    is_pdf = report.suffix.lower() == ".pdf"
    if not is_many and not report.is_dir():
        if not is_pdf:
            raise InputError(f"--report {report} does not end in .pdf.", "Give a name such as report.pdf.")
        return [report]
    if is_pdf or report.is_file():
        raise InputError(
            f"--report {report} is one file, and each room has a report of its own.",
            "Give a folder: each report is named after its room file.",
        )
    paths = [report / f"{room.stem}.pdf" for room in rooms]
    if len({path.name.casefold() for path in paths}) < len(paths):
        raise InputError(
            "Two room files have the same name, and so would their reports.",
            "Rename one, or evaluate them one at a time.",
        )
    return paths


def _show_notes(evaluation: "Evaluation") -> None:
    """What the readers assumed, once for all the points that share it."""
    from sonometer.readers.text import printable

    points: dict[str, list[str]] = {}
    for point in (*evaluation.points, *(evaluation.specific.points if evaluation.specific else ())):
        for note in dict.fromkeys(point.notes):
            points.setdefault(note, []).append(point.name)
    for note, names in points.items():
        print(printable(f"note: {', '.join(names)}: {note}", 2000), file=sys.stderr)


def _show(evaluations: Sequence["Evaluation"], language: str, is_many: bool, details: bool) -> None:
    from sonometer.rooms import display

    for evaluation in evaluations if details or not is_many else ():
        display.show_evaluation(evaluation, language)
        print(end="\n" * is_many)
    if is_many:
        display.show_table(evaluations, language)


def _write_report(evaluation: "Evaluation", path: Path, language: str) -> None:
    from sonometer.report import write_report

    for note in write_report(evaluation, path, str(language)):
        print(f"note: {note}", file=sys.stderr)
    print(f"Wrote {path}", file=sys.stderr)
