"""Surveys without prompts, and what they refuse."""

import pytest

from sonometer.device.link import NodeLink
from sonometer.errors import DeviceError, InputError
from sonometer.rooms import Room, load_room
from sonometer.rooms.room import FieldCalibration, Point
from sonometer.survey.dialogue import Dialogue
from sonometer.survey.questions import Flags
from sonometer.survey.running import places_for, run_survey
from sonometer.survey.state import Survey
from sonometer.virtual import VirtualNode, sounds

BEDROOM = ("--use", "residence/bedroom", "--size", "4x3x2.6")
TYPED = Point(name="p1", LAeq=30.0, duration_s=30.0)


class Hands(Dialogue):
    """Does something to the node before each sound."""

    def __init__(self, actions):
        super().__init__(prompts=False)
        self.sound_is_next = actions


def begun(path, points=(TYPED,), **plan):
    survey = Survey(path)
    vars(survey.plan).update(points=3, seconds=30, described=True, **plan)
    room = Room(
        use="residence/bedroom", area_m2=12, points=points, calibration=FieldCalibration(before_db=94)
    )
    survey.save(room)


def test_flags_alone_give_a_verdict_and_a_prepared_file_is_kept(tmp_path, cli, micropython):
    prepared = '# mine\nuse = "office/meeting-room"\narea_m2 = 20\n[author]\nname = "Example"\n'
    path = tmp_path / "room.toml"
    path.write_text(prepared)
    with VirtualNode(sounds.pink_noise(50), speed="host", clock=None) as node:
        options = ("--octaves", "--wait", 0, "--lang", "en", "--purpose", "Test", "--json")
        result = cli("survey", path, "--port", node.url, *options).json
    assert (result["verdict"], result["LAeq"]) == ("inadequate", pytest.approx(50, abs=0.3))
    assert "7.1" in [finding["clause"] for finding in result["findings"]]
    room = load_room(path)
    assert (room.author.name, room.purpose, room.clearances_kept) == ("Example", "Test", None)
    assert [point.position for point in room.points] == [()] * 3  # none is invented
    assert (tmp_path / "room.toml.1.bak").read_text() == prepared
    assert (tmp_path / "room.pdf").read_bytes().startswith(b"%PDF")


def test_a_residual_a_power_cut_and_a_drift(tmp_path, monkeypatch, micropython):
    path = tmp_path / "room.toml"
    points = tuple(Point(name=f"p{number}", LAeq=53.0, duration_s=30.0) for number in (1, 2, 3))
    begun(path, points, calibrate=True, thirds=False)
    start_point, started = NodeLink.start_point, []

    with VirtualNode(sounds.pink_noise(47), speed="host") as node:

        def start_and_once_cut_the_power(link, seconds):
            started.append(start_point(link, seconds))
            if len(started) == 1:
                node.cut_power()

        monkeypatch.setattr(NodeLink, "start_point", start_and_once_cut_the_power)
        hands = Hands(
            lambda name: node.play(sounds.tone(1000, 94.8) if name == "calibrator" else sounds.pink_noise(47))
        )
        evaluation = run_survey(places_for(path, None, None), Flags(residual=True), hands, node.url, 0, "en")

    assert len(started) == 4
    assert [(point.name, point.duration_s) for point in evaluation.specific.points] == [
        ("r1", 30),
        ("r2", 30),
        ("r3", 30),
    ]
    assert evaluation.specific.LAeq.level_db == pytest.approx(51.74, abs=0.15)  # 53 dB less 47 dB
    assert evaluation.room.calibration.after_db == pytest.approx(94.8, abs=0.1)
    assert evaluation.verdict == "invalid"


def test_a_dead_microphone_stops_the_survey_before_it_begins(tmp_path, cli, micropython):
    with VirtualNode(speed="host", faults=["zeros"]) as node:
        node.advance(4)
        outcome = cli("survey", tmp_path / "room.toml", *BEDROOM, "--port", node.url)
    assert (outcome.code, "sonometer doctor" in outcome.err) == (1, True)
    assert list(tmp_path.iterdir()) == []


def test_a_calibrator_left_on_is_never_measured_as_the_room(tmp_path, micropython):
    flags = Flags(use="residence/bedroom", area="12", calibrator="94", thirds=False)
    places = places_for(tmp_path / "room.toml", None, None)
    with (
        VirtualNode(sounds.tone(1000, 94), speed="host") as node,
        pytest.raises(DeviceError, match="still sounding"),
    ):
        run_survey(places, flags, Dialogue(prompts=False), node.url, 0, "en")
    assert Survey(places.room).plan.full_scale_db is None  # so that resuming adjusts again


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"node_id": "0123456789ab"}, "begun with node"),
        ({"full_scale_db": 121.0, "calibrate": True}, "adjusted after"),
    ],
)
def test_a_series_goes_on_only_with_its_own_node_and_gain(tmp_path, cli, micropython, plan, cause):
    begun(tmp_path / "room.toml", **plan)
    with VirtualNode(speed="host") as node:
        outcome = cli("survey", tmp_path / "room.toml", "--port", node.url)
    assert (outcome.code, cause in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ((), "--use"),
        (("--use", "residence/bedroom"), "--area"),
        (("--use", "residence/bedrom", "--area", 12), "residence/bedroom"),
        ((*BEDROOM, "--area", "nan"), "--area"),
        (("--use", "residence/bedroom", "--size", "4"), "--size"),
        ((*BEDROOM, "--position", "5x1x1"), "outside the room"),
        ((*BEDROOM, "--position", "1x1x1"), "once for each point"),
        ((*BEDROOM, "--calibrator", "940"), "--calibrator"),
        ((*BEDROOM, "--calibrator", "94", "--no-calibrator"), "contradict"),
        ((*BEDROOM, "--seconds", 29), "30"),
        ((*BEDROOM, "--report", "room.toml"), ".pdf"),
        ((*BEDROOM, "--lang", "es"), "pt or en"),
    ],
)
def test_bad_flags_are_refused_before_any_port_is_opened(tmp_path, cli, options, named):
    outcome = cli("survey", tmp_path / "room.toml", "--port", tmp_path / "no-port", *options)
    assert (outcome.code, named in outcome.err) == (2, True), outcome.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("room.toml", 'use = "residence/bedroom"\n[[points]]\nLAeq = 30\n'),
        ("room.toml", "[tool]\n"),
        ("room.pdf", "mine"),
    ],
)
def test_a_file_that_is_in_the_way_is_left_alone(tmp_path, cli, name, content):
    (tmp_path / name).write_text(content)
    assert cli("survey", tmp_path / "room.toml", *BEDROOM, "--port", tmp_path / "no-port").code == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == [content]


@pytest.mark.parametrize("content", ["", "[]", '{"format": 1}', '{"format": 2}'])
def test_a_damaged_plan_is_named(tmp_path, content):
    begun(tmp_path / "room.toml")
    (tmp_path / "room.toml.unfinished").write_text(content)
    with pytest.raises(InputError, match=r"room\.toml\.unfinished"):
        Survey(tmp_path / "room.toml")


def test_an_edit_made_during_a_survey_is_not_lost(tmp_path):
    path = tmp_path / "room.toml"
    begun(path)
    survey = Survey(path)
    path.write_text(edited := 'client = "Example"\n' + path.read_text())
    survey.save()
    assert survey.copy.read_text() == edited
