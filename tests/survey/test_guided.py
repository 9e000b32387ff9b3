"""A person at a terminal, a virtual node, and a room that hums."""

from datetime import timedelta

import numpy as np
import pytest

from sonometer.device.link import NodeLink
from sonometer.rooms import load_room
from sonometer.virtual import VirtualNode, sounds
from tests.report import pdf
from tests.survey.terminal import Terminal

CALIBRATOR = sounds.tone(1000, 94)
# A-weighting is −8.6 dB at 250 Hz, so the hum alone reads 46.4 dB, and with the noise 47.8 dB.
ROOM = sounds.pink_noise(42) + np.tile(sounds.tone(250, 55), 5)
ROOM_DB = 47.8


def describe_the_room(terminal):
    terminal.answer("What is the room used for", "xyzzy")
    terminal.expect("No use fits")
    terminal.answer("What is the room used for", "dormitório")
    terminal.expect("1  Homes: Bedrooms")
    terminal.answer("Which one")
    terminal.answer("Length x width x height", "4,4 x 3,4 x 2,7")
    terminal.answer("part of the building", "sim")
    terminal.answer("Describe the job")
    terminal.answer("Title", "Quarto [red]#1")
    for question in ("Address", "Purpose", "Sound sources", "Furnishing", "People"):
        terminal.answer(question)
    terminal.answer(r"How many points\? \[3\]", "2")
    terminal.answer("from 3 to 100")
    terminal.answer("Seconds at each point")
    terminal.answer("Do you have a sound calibrator")
    terminal.answer("Its level")


def use_the_calibrator(terminal, node):
    terminal.expect("Fit the calibrator")
    node.play(CALIBRATOR)
    terminal.type("\n")
    terminal.expect("Take the calibrator off")
    node.play(ROOM)


def measure(terminal, name, repeat="n"):
    terminal.answer("Put the microphone at")
    terminal.expect(r"Measuring, +\d+ s left +LAeq,1s +\d\d\.\d dB")
    level_db = float(terminal.expect(rf"LAeq,30s,{name} = ([\d.]+) dB")[1])
    terminal.answer("Repeat it", repeat)
    return level_db


def test_a_guided_survey_survives_ctrl_c_and_ends_in_a_report_of_the_hum(tmp_path, cli, micropython):
    with VirtualNode(ROOM, speed="host", sensitivity_error_db=-0.9) as node:
        command = ("survey", "quarto.toml", "--port", node.url, "--wait", 3)
        with Terminal(tmp_path, *command) as terminal:
            describe_the_room(terminal)
            use_the_calibrator(terminal, node)
            terminal.answer("Where, in metres", "1.2 x 2.1 x 1.5")
            assert measure(terminal, "p1") == pytest.approx(ROOM_DB, abs=0.3)
            terminal.answer("Where, in metres")
            terminal.answer("Put the microphone at")
            terminal.expect("Measuring, ")
            terminal.type("\x03")
            assert terminal.exit_code() == 130
            assert "The same command resumes it" in terminal.screen
            assert "Traceback" not in terminal.screen
        assert [point.name for point in load_room(tmp_path / "quarto.toml").points] == ["p1"]

        with Terminal(tmp_path, *command) as terminal:
            terminal.expect("Point 2 of 3")
            node.play(sounds.pink_noise(60))
            terminal.answer("Where, in metres")
            terminal.answer("Put the microphone at")
            terminal.expect(r"LAeq,30s,p2 = (59\.[7-9]|60\.[0-3]) dB")
            node.play(ROOM)
            terminal.answer("Repeat it", "y")
            measure(terminal, "p2")
            terminal.answer("Where, in metres")
            measure(terminal, "p3")
            terminal.answer("residual sound")
            use_the_calibrator(terminal, node)
            terminal.answer("keep its distance")
            terminal.answer("rain, thunder or wind")
            assert terminal.exit_code() == 0, terminal.screen
            assert "used for" not in terminal.screen
            assert "INADEQUATE" in terminal.screen
        with NodeLink(node.url) as link:
            assert link.settings()["bands"] == "octave"

    assert sorted(file.name for file in tmp_path.iterdir()) == ["quarto-archive", "quarto.pdf", "quarto.toml"]
    room = load_room(tmp_path / "quarto.toml")
    assert (room.use, room.length_m, room.building_source) == ("residence/bedroom", 4.4, True)
    assert room.points[0].position == (1.2, 2.1, 1.5)
    assert room.points[0].start.utcoffset() == timedelta(hours=-3)
    assert room.calibration.after_db == pytest.approx(94, abs=0.1)

    result = cli("evaluate", tmp_path / "quarto.toml", "--json").json
    assert (result["verdict"], result["conforming"], result["tones"]) == ("inadequate", False, [250])
    assert result["LAeq"] == pytest.approx(ROOM_DB, abs=0.3)  # so the repeated point is gone
    assert result["LASmax"] < ROOM_DB + 0.8  # and so is the decay of the calibrator

    first_page = pdf.pages(tmp_path / "quarto.pdf")[0]
    assert all(
        text in first_page for text in ("TRIAGEM", "Quarto [red]#1", "Inadequado", "som tonal em 250 Hz")
    )
