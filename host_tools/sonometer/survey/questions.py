"""The survey's questions. A flag answers its question, and a resumed survey asks nothing twice."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from sonometer.errors import InputError
from sonometer.readers.text import printable
from sonometer.rooms import Room, find_uses, resolve_use
from sonometer.survey import answers, positions
from sonometer.survey.dialogue import Dialogue
from sonometer.survey.state import Position, Survey
from sonometer_core import procedure, references

_T = TypeVar("_T")


@dataclass(frozen=True, kw_only=True)
class Flags:
    """The answers that the command line gave, as they were typed."""

    use: str | None = None
    area: str | None = None
    size: str | None = None
    points: int | None = None
    positions: tuple[str, ...] = ()
    seconds: int | None = None
    calibrator: str | None = None
    no_calibrator: bool = False
    residual: bool | None = None
    thirds: bool | None = None
    building_source: bool | None = None
    title: str | None = None
    place: str | None = None
    purpose: str | None = None
    sources: str | None = None
    furnishing: str | None = None
    people: str | None = None


def take_flags(survey: Survey, flags: Flags, *, prompts: bool) -> None:
    """Check the flags and put them into the survey, before a node is opened or a file written."""
    room, plan = survey.room, survey.plan
    if flags.size is not None:
        room = _sized(room, answers.size_m(flags.size, "--size"))
    if flags.area is not None:
        room = replace(room, area_m2=answers.area_m2(flags.area, "--area"))
    if flags.use is not None or room.use:
        use = room.use if flags.use is None else flags.use
        room = replace(room, use=resolve_use(use, room.known_volume_m3, "--use").key)
    survey.room = replace(
        room,
        building_source=_first(flags.building_source, room.building_source),
        title=_first(flags.title, room.title),
        place=_first(flags.place, room.place),
        purpose=_first(flags.purpose, room.purpose),
        sources=_first(flags.sources, room.sources),
        furnishing=_first(flags.furnishing, room.furnishing),
        people=_first(flags.people, room.people),
    )
    if flags.calibrator is not None and flags.no_calibrator:
        raise InputError("--calibrator and --no-calibrator contradict each other.", "Give one of them.")
    if flags.calibrator is not None:
        plan.calibrate, plan.calibrator_db = True, answers.calibrator_db(flags.calibrator, "--calibrator")
    plan.calibrate = False if flags.no_calibrator else plan.calibrate
    plan.seconds = _first(flags.seconds, plan.seconds)
    plan.residual = _first(flags.residual, plan.residual)
    plan.thirds = _first(flags.thirds, plan.thirds)
    _take_points(survey, flags)
    if not prompts and not (room.use and room.known_area_m2):
        raise InputError(
            "Without prompts, a survey needs the room's use and its area.",
            "Give --use, and --area or --size. `sonometer uses` lists the uses.",
        )


def _first(given: _T | None, known: _T) -> _T:
    return known if given is None else given


def _take_points(survey: Survey, flags: Flags) -> None:
    plan = survey.plan
    plan.points = _first(flags.points, plan.points)
    if not flags.positions:
        return
    plan.positions = [answers.position_m(text, "--position", survey.room) for text in flags.positions]
    plan.points = _first(flags.points, len(plan.positions))
    if plan.points != len(plan.positions) or not procedure.MIN_POINTS <= plan.points <= answers.MAX_POINTS:
        raise InputError(
            f"The number of positions is {len(plan.positions)}, which does not fit the points to measure.",
            f"Give --position once for each point, of which there must be {procedure.MIN_POINTS} or more.",
        )


def ask_the_rest(survey: Survey, flags: Flags, dialogue: Dialogue) -> None:
    """Ask whatever is still open, saving after each answer."""
    if not survey.room.use:
        dialogue.heading("The room")
        survey.save(replace(survey.room, use=_ask_use(dialogue, survey.room.known_volume_m3)))
    if not survey.room.known_area_m2:
        survey.save(_ask_size(dialogue, survey.room, survey.plan.positions))
    if not survey.plan.described:
        _ask_description(survey, dialogue, flags.building_source is None)
    _ask_points(survey, dialogue)
    if survey.plan.calibrate is None:
        has_one = dialogue.prompts and dialogue.confirm("Do you have a sound calibrator?", True)
        if has_one:
            survey.plan.calibrator_db = dialogue.ask(
                "Its level in dB?", lambda text: answers.calibrator_db(text, "The level"), "94"
            )
        survey.plan.calibrate = has_one
    survey.save()


def _ask_use(dialogue: Dialogue, volume_m3: float | None) -> str:
    def search(words: str) -> list[references.Use]:
        if found := find_uses(words):
            return found
        raise InputError(f'No use fits "{printable(words)}".', "Try another word, or Enter for all of them.")

    while True:
        found = dialogue.ask("What is the room used for? A word or two, in English or Portuguese:", search)
        for number, use in enumerate(found, start=1):
            dialogue.say(
                f"{number:3}  {use.group['en']}: {use.name['en']} (LAeq {use.RLAeq} dB, NC {use.RLNC})"
            )
        read = partial(answers.count, what="The choice", lowest=0, highest=len(found))
        if chosen := dialogue.ask("Which one? 0 searches again.", read, "1"):
            return _for_volume(found[chosen - 1].key, volume_m3, dialogue)


def _for_volume(key: str, volume_m3: float | None, dialogue: Dialogue) -> str:
    """Temples and auditoriums have two rows of references, and the volume chooses."""
    sized = key if volume_m3 is None else references.key_for_volume(key, volume_m3)
    if sized != key:
        dialogue.warn(f"With {volume_m3:g} m³ the use is: {references.lookup(sized).name['en']}.")
    return sized


def _sized(room: Room, size_m: Position) -> Room:
    height_m = size_m[2] if len(size_m) == 3 else room.height_m
    return replace(room, length_m=size_m[0], width_m=size_m[1], height_m=height_m)


def _ask_size(dialogue: Dialogue, room: Room, given: list[Position]) -> Room:
    def read(text: str) -> Room:
        sized = _sized(room, answers.size_m(text, "The size")) if text else room
        for position in given:
            answers.position_m(spelt(position), "--position", sized)
        return sized

    room = dialogue.ask(
        "Length x width x height in metres, like 4.2 x 3 x 2.6 (Enter if it is no box):", read
    )
    if not room.known_area_m2:
        room = replace(
            room, area_m2=dialogue.ask("Floor area in m²:", partial(answers.area_m2, what="The area"))
        )
    if not room.height_m and not given:
        height_m = dialogue.ask(
            "Height in metres (Enter if unknown):", partial(answers.height_m, what="The height")
        )
        room = replace(room, height_m=height_m)
    return replace(room, use=_for_volume(room.use, room.known_volume_m3, dialogue))


def _ask_description(survey: Survey, dialogue: Dialogue, ask_source: bool) -> None:
    if ask_source:
        question = "Is the source part of the building, such as a lift or a pump?"
        survey.save(
            replace(survey.room, building_source=dialogue.confirm(question, survey.room.building_source))
        )

    def text(known: str, question: str) -> str:
        return known or dialogue.ask(question, str)

    room = survey.room
    complete = all((room.title, room.place, room.purpose, room.sources, room.furnishing, room.people))
    if dialogue.prompts and not complete and dialogue.confirm("Describe the job for the report now?", True):
        dialogue.say("Enter skips a question. The room file takes all of this later, too.")
        survey.save(room := replace(room, title=text(room.title, "Title:")))
        survey.save(room := replace(room, place=text(room.place, "Address:")))
        survey.save(room := replace(room, purpose=text(room.purpose, "Purpose of the measurement:")))
        survey.save(room := replace(room, sources=text(room.sources, "Sound sources, and how they run:")))
        survey.save(room := replace(room, furnishing=text(room.furnishing, "Furnishing and finishes:")))
        survey.save(replace(room, people=text(room.people, "People present:")))
    survey.plan.described = True
    survey.save()


def _ask_points(survey: Survey, dialogue: Dialogue) -> None:
    room, plan = survey.room, survey.plan
    needed = procedure.points_needed(room.known_area_m2 or 0)
    if plan.points is None:
        dialogue.heading("The points")
        dialogue.say(f"For {room.known_area_m2:g} m² the standard asks for {needed} points.")
        read = partial(
            answers.count, what="The number", lowest=procedure.MIN_POINTS, highest=answers.MAX_POINTS
        )
        plan.points = dialogue.ask("How many points?", read, str(min(needed, answers.MAX_POINTS)))
        survey.save()
    elif plan.points < needed:
        dialogue.warn(
            f"For {room.known_area_m2:g} m² the standard asks for {needed} points, not {plan.points}."
        )
    if plan.seconds is None:
        read = partial(
            answers.count, what="The time", lowest=procedure.MIN_DURATION_S, highest=answers.MAX_SECONDS
        )
        question = "Seconds at each point? More than 30 leaves room to cut an intrusive sound out."
        plan.seconds = dialogue.ask(question, read, str(procedure.MIN_DURATION_S))


def ask_position(survey: Survey, dialogue: Dialogue, index: int) -> tuple[Position, str]:
    """Where a point is, in coordinates or in words. A suggestion counts only once a person accepts it."""
    room, plan = survey.room, survey.plan
    if index < len(plan.positions):
        return plan.positions[index], ""
    if not dialogue.prompts:
        return (), ""
    if not (room.length_m and room.width_m):
        return (), dialogue.ask("Where will it be, in a few words?", str)
    suggested = positions.suggest(plan.points or 0, room.length_m, room.width_m, room.height_m)
    if index == 0 and not positions.keep_their_distances(
        suggested, (room.length_m, room.width_m, room.height_m)
    ):
        dialogue.warn("This room is too small for those distances: keep as much of them as you can.")
    question = "Where, in metres from one corner: along the length x along the width x height?"
    return dialogue.ask(
        question, lambda text: answers.position_m(text, "The position", room), spelt(suggested[index])
    ), ""


def ask_afterwards(survey: Survey, dialogue: Dialogue) -> None:
    """What only the person who was there can say. Without prompts it stays unstated."""
    if dialogue.prompts and survey.room.clearances_kept is None:
        kept = dialogue.confirm(
            "Did every point keep its distance from surfaces, furniture and the others?", True
        )
        survey.save(replace(survey.room, clearances_kept=kept))
    if dialogue.prompts and survey.room.weather.adverse is None:
        adverse = dialogue.confirm("Could rain, thunder or wind be heard in the room?", False)
        description = survey.room.weather.description or (dialogue.ask("Which?", str) if adverse else "")
        weather = replace(survey.room.weather, adverse=adverse, description=description)
        survey.save(replace(survey.room, weather=weather))


def spelt(position: Position) -> str:
    """A position as it is typed."""
    return " x ".join(f"{length_m:g}" for length_m in position)
