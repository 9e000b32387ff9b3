"""Readers of what a person gives, at a prompt or in a flag. `what` names the value in errors."""

import re

from sonometer.errors import InputError
from sonometer.readers.text import parse_level, parse_number, printable
from sonometer.rooms import Room
from sonometer.survey.state import Position
from sonometer_core import procedure

MAX_POINTS = 100
MAX_SECONDS = 300  # what a node holds in RAM
MAX_LENGTH_M = 500


def count(text: str, what: str, lowest: int, highest: int) -> int:
    """A whole number in a range."""
    number = parse_number(text, what)
    if number != int(number) or not lowest <= number <= highest:
        raise InputError(f"{what} cannot be {number:g}.", f"Give a whole number from {lowest} to {highest}.")
    return int(number)


def area_m2(text: str, what: str) -> float:
    """A floor area, with or without its unit."""
    return _in_range(re.sub(r"\s*m[2²]$", "", text), what, 1, MAX_LENGTH_M**2)


def height_m(text: str, what: str) -> float | None:
    """The height of a room, or nothing."""
    return _in_range(text.removesuffix("m"), what, 1, MAX_LENGTH_M) if text else None


def calibrator_db(text: str, what: str) -> float:
    """The level that a calibrator makes."""
    return parse_level(text, what, lowest_db=70, highest_db=130)


def size_m(text: str, what: str) -> Position:
    """Length, width and perhaps height."""
    return _lengths_m(text, what, 0.5, "4.2 x 3 x 2.6")


def position_m(text: str, what: str, room: Room) -> Position:
    """A place in the room, from one of its corners."""
    position = _lengths_m(text, what, 0, "1.5 x 2 x 1.2")
    if procedure.clearance_m(position, (room.length_m, room.width_m, room.height_m)) < 0:
        raise InputError(
            f"{what} is {printable(text)}, which is outside the room.",
            "Give metres from one corner: along the length, along the width, then the height.",
        )
    return position


def _lengths_m(text: str, what: str, lowest_m: float, example: str) -> Position:
    bare = text.lower().replace("m", " ").strip()
    parts = re.split(r",?\s*[x×;*\s]\s*", bare)
    if len(parts) == 1 and "." in bare:  # beside decimal points, a comma can only separate
        parts = bare.split(",")
    if len(parts) not in (2, 3):
        raise InputError(
            f'{what} cannot be "{printable(text)}".', f"Give two or three lengths in metres, like {example}."
        )
    return tuple(_in_range(part, what, lowest_m, MAX_LENGTH_M) for part in parts)


def _in_range(text: str, what: str, lowest: float, highest: float) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text.strip()):
        raise InputError(
            f"The mark in {text} may set off thousands or decimals.", f"Write {what} like 1200 or 1.2."
        )
    number = parse_number(text, what)
    if not lowest <= number <= highest:
        raise InputError(f"{what} cannot be {number:g}.", f"Give a number from {lowest:g} to {highest:g}.")
    return number
