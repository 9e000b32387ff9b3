"""A whole survey on the virtual node, with nobody there."""

import itertools
import os
from pathlib import Path

from sonometer.errors import InputError
from sonometer.report import check_report_request
from sonometer.rooms import Evaluation, save_room
from sonometer.survey import demo_room
from sonometer.survey.dialogue import Dialogue
from sonometer.survey.questions import Flags, spelt
from sonometer.survey.running import Places, run_survey
from sonometer.survey.state import plan_path
from sonometer.virtual import VirtualNode, sounds

_MICROPHONE = "im69d130"  # the quietest that has a profile
_SENSITIVITY_ERROR_DB = -0.6  # something for the calibrator to put right
_WAIT_S = 3


class _Operator(Dialogue):
    """Does to a virtual node what a person would do to a real one."""

    def __init__(self, node: VirtualNode) -> None:
        super().__init__(prompts=False)
        self._node = node

    def sound_is_next(self, name: str) -> None:
        if name == "calibrator":
            self._node.play(sounds.tone(1000, demo_room.CALIBRATOR_DB))
        else:
            self._node.play(demo_room.sound_at(name) if name in demo_room.POINTS else sounds.silence())


def free_places(folder: Path) -> Places:
    """Names that nothing in the folder has, so that no run replaces a file: room.toml, then room-2.toml."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder.", "Give --out a folder; it will be made.")
    for number in itertools.count(1):
        mark = f"-{number}" if number > 1 else ""
        places = Places(folder / f"room{mark}.toml", folder / f"archive{mark}", folder / f"report{mark}.pdf")
        if not any(
            map(os.path.lexists, (places.room, plan_path(places.room), places.archive, places.report))
        ):
            break
    return places


def run_demo(places: Places, language: str) -> Evaluation:
    """Calibrate, measure three points, pull, judge and report, all as `sonometer survey` does."""
    check_report_request(places.report, language)
    flags = Flags(
        positions=tuple(spelt(position) for position, _, _ in demo_room.POINTS.values()),
        calibrator=str(demo_room.CALIBRATOR_DB),
    )
    node = VirtualNode(
        sounds.silence(),
        microphone=_MICROPHONE,
        settings={"bands": "third"},
        sensitivity_error_db=_SENSITIVITY_ERROR_DB,
        speed="host",
    )
    operator = _Operator(node)
    operator.say("Surveying a synthesised bedroom with a virtual node.")
    if node.runtime == "cpython":
        operator.warn("There is no MicroPython here, so the same firmware runs on CPython, more slowly.")
    else:
        operator.say("Its firmware runs unmodified in real MicroPython, faster than real time.")
    with node:
        save_room(demo_room.described(language), places.room)
        return run_survey(places, flags, operator, node.url, _WAIT_S, language)
