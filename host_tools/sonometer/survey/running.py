"""A survey from its first question to its report."""

from dataclasses import dataclass
from pathlib import Path

from sonometer.device.link import NodeLink
from sonometer.errors import InputError, SonometerError
from sonometer.report import check_report_request, write_report
from sonometer.rooms import Evaluation, evaluate_room, load_room
from sonometer.survey import preparing, questions
from sonometer.survey.dialogue import Dialogue
from sonometer.survey.state import Survey, plan_path
from sonometer.survey.steps import Guide


@dataclass(frozen=True)
class Places:
    """The files of a survey."""

    room: Path
    archive: Path
    report: Path


def places_for(room: Path, archive: Path | None, report: Path | None) -> Places:
    """The archive and the report go beside the room file unless they are named."""
    usual = room.parent / f"{room.stem}.pdf"
    if report is None and usual.exists() and not room.exists():
        raise InputError(f"{usual} exists, and is left as it is.", "Name the report with --report.")
    if archive is not None and archive.exists() and not archive.is_dir():
        raise InputError(f"{archive} is not a folder.", "Give --archive a folder; it will be made.")
    return Places(room, archive or room.parent / f"{room.stem}-archive", report or usual)


def run_survey(
    places: Places, flags: questions.Flags, dialogue: Dialogue, port: str | None, wait_s: int, language: str
) -> Evaluation:
    """Take every step that the survey lacks, judge the room and write the report."""
    survey = Survey(places.room)
    check_report_request(places.report, language)
    questions.take_flags(survey, flags, prompts=dialogue.prompts)
    try:
        with NodeLink(port) as link:
            preparing.check_node(survey, link)
            if survey.is_resumed:
                dialogue.say(f"Resuming {places.room}. Points measured so far: {len(survey.room.points)}.")
            questions.ask_the_rest(survey, flags, dialogue)
            Guide(survey, link, dialogue, places.archive, wait_s).run()
        evaluation = evaluate_room(load_room(places.room))
        notes = write_report(evaluation, places.report, language)
    except (KeyboardInterrupt, SonometerError, OSError):
        if plan_path(places.room).exists():
            dialogue.heading(f"The survey is saved so far in {places.room}. The same command resumes it.")
        raise
    finally:
        if survey.copy:
            dialogue.say(f"What you had written in {places.room} is also kept in {survey.copy}.")
    survey.finish()
    for note in notes:
        dialogue.warn(note)
    return evaluation
