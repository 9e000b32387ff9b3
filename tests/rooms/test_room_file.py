import codecs
import dataclasses
import re
from datetime import UTC, date, datetime, time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonometer import rooms
from sonometer.errors import InputError
from sonometer.readers.options import SourceOptions
from sonometer.rooms import Exclusion, Point, Room, evaluate_room, load_room, save_room
from tests.rooms.made import OCTAVES, THIRDS, point, three, write_room

POINT = """
[[points]]
name = "{}"
duration_s = 30
LAeq = 34.1
LASmax = 38.5
bands = {{ "31.5" = 55.5, "63" = 48.5, "125" = 41.2, "250" = 35.6, "500" = 31.5, "1000" = 27.3, \
"2000" = 23.9, "4000" = 20.1, "8000" = 17.4 }}
"""
CLEAN = """\
use = "residence/bedroom"
method = "detailed"
area_m2 = 12.5
building_source = false
title = "Dormitório – São João"

[instrument]
class = 1
noise_floor_db = 18.5

[calibration]
before_db = 93.9
after_db = 94.4
""" + "".join(map(POINT.format, ("p1", "p2", "p3")))

DECIMAL = r"= (\d+)\.(\d)"


@pytest.mark.parametrize(
    "saved",
    [
        pytest.param(codecs.BOM_UTF8 + CLEAN.encode(), id="byte-order mark"),
        pytest.param(CLEAN.replace("\n", "\r\n").encode(), id="Windows line ends"),
        pytest.param(CLEAN.replace("\n", "\r\n").encode("cp1252"), id="Windows-1252"),
        pytest.param(CLEAN.encode("utf-16"), id="UTF-16"),
        pytest.param(re.sub(DECIMAL, r'= "\1,\2"', CLEAN).encode(), id="decimal commas"),
        pytest.param(re.sub(DECIMAL, r"= \1,\2", CLEAN).encode(), id="bare decimal commas"),
        pytest.param(CLEAN.replace("= 34.1", '= "34,1 dB(A)"').encode(), id="units"),
        pytest.param(re.sub(r'"([\d.]+)" =', r"\1 =", CLEAN).encode(), id="bare bands"),
        pytest.param(CLEAN.replace('"8000"', '"8 kHz"').replace('31.5"', '31,5"').encode(), id="8 kHz"),
        pytest.param(CLEAN.replace('"detailed"', "“Detalhado”").encode(), id="curly quotes"),
        pytest.param(CLEAN.replace("false", "False").replace(" = ", "\xa0= ").encode(), id="pasted"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(cli, tmp_path, saved):
    path = tmp_path / "room.toml"
    path.write_bytes(CLEAN.encode())
    clean = cli("evaluate", path, "--json").json
    assert (clean["verdict"], clean["LAeq"], clean["title"]) == ("adequate", 34.1, "Dormitório – São João")
    path.write_bytes(saved)
    assert cli("evaluate", path, "--json").json == clean


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"use": "residence/bathroom"}, 'use is "residence/bathroom"'),
        ({"use": None}, "use is missing"),
        ({"points": None}, "no points"),
        ({"points": three(LAeq=float("nan"))}, 'points.p1.LAeq is "nan"'),
        ({"points": three(LAeq=float("inf"))}, "points.p1.LAeq"),
        ({"points": three(LAeq=341)}, "points.p1.LAeq is 341 dB"),
        ({"points": three(LAeq=-34.1)}, "points.p1.LAeq is -34.1 dB"),
        ({"points": three(LAeq=True)}, "points.p1.LAeq"),
        ({"points": three(LAeq=None)}, "points.p1.LAeq is missing"),
        ({"points": three(LASmax=30), "building_source": True}, "points.p1.LASmax is 30.0 dB, under"),
        ({"points": three(duration_s=-1)}, "points.p1.duration_s"),
        ({"points": three(bands={"500": None})}, "points.p1.bands lacks the bands of 500 Hz"),
        ({"points": three(bands=None), "method": "detailed"}, "points.p1.bands lacks the bands of 63, 125"),
        ({"points": three(bands=THIRDS | {"80": None})}, "points.p1.bands lacks the bands of 80 Hz"),
        ({"points": three(bands={"500": float("nan")})}, "points.p1.bands.500"),
        ({"points": three(bands={"700": 30})}, "points.p1.bands.700 is not an octave"),
        ({"points": three(bands={"1k": 30})}, "1000 Hz band twice"),
        ({"points": three(bands={"63": "22 dB(A)"})}, "must be unweighted"),
        ({"points": three(bands=[48, 41])}, "points.p1.bands"),
        ({"points": three(name="a")}, 'the name "a"'),
        ({"points": three(exclude=[[1, 2]])}, "points.p1.exclude applies only"),
        ({"points": three(start="17/03/2026 14:00")}, "points.p1.start"),
        ({"points": three(start=time(14), end=time(14, 0, 10))}, "points.p1.end does not fit"),
        ({"points": three(start=time(14)), "date": None}, "points.p1.start has no day"),
        ({"points": three(position=[5, 1]), "length_m": 4}, "points.p1.position is outside"),
        ({"points": [{"file": "gone.csv"}]}, "points.p1.file: "),
        ({"points": point()}, "double brackets"),
        ({"points": [point()] * 501}, "more than 500 points"),
        ({"method": "quick"}, 'method cannot be "quick"'),
        ({"area_m2": 0}, "area_m2"),
        ({"area_m2": "1.200"}, "thousands or decimals"),
        ({"building_source": "perhaps"}, "building_source"),
        ({"timezone": "America/Sao_Pablo"}, "America/Sao_Paulo"),
        ({"instrument": {"class": 3}}, "instrument.class"),
        ({"instrument": {"type": 1}}, "both a class and a type"),
        ({"instrument": {"tests": ["hum"]}}, "instrument.tests"),
        ({"instrument": "XL2"}, "Start it with the line [instrument]"),
        ({"calibration": {"after_db": 0.2}}, "calibration.after_db"),
        ({"correction": {"level_db": -2}}, "correction.reason is missing"),
        ({"format": 2}, "Update sonometer"),
        ({"aera_m2": 12}, "Did you mean area_m2?"),
        ({"volume": 30}, "Did you mean volume_m3?"),
        ({"points": three(laeq=30)}, "points.p1.laeq is not a key.\nDid you mean LAeq?"),
        ({"calibration": {"after": 94}}, "Did you mean after_db?"),
        ({"calibration": {"building_source": True}}, "It belongs at the top"),
        ({"noise_floor": 18}, "Did you mean noise_floor_db, under [instrument]?"),
        ({"residual": {"LAeq": 30, "similar": True}}, "similar_room"),
    ],
)
def test_a_bad_value_gets_a_message_that_names_its_key(cli, tmp_path, keys, message):
    outcome = cli("evaluate", write_room(tmp_path, **keys), "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert "room.toml" in outcome.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "use is missing"),
        ('title = "a"\nuse = residence/bedroom', "Line 2"),
        ('[[points]]\nfile = "C:\\Users\\ana\\p1.csv"', "forward slashes"),
        ('[[points]]\nfile = "logs\\table.csv"', "forward slashes"),
        ("[[points]]\nLAeq = 30\nLAeq = 31", "Start each point"),
        ("a = " + "[" * 5000, "not a room file"),
        ("#" * (2**20 + 1), "limit of 1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_not_toml_is_refused(tmp_path, content, message):
    (tmp_path / "room.toml").write_text(content)
    with pytest.raises(InputError, match=message):
        load_room(tmp_path / "room.toml")


def test_missing_bands_do_not_matter_to_the_simplified_method(tmp_path):
    path = write_room(tmp_path, method="simplified", points=three(bands={"500": None}))
    assert evaluate_room(load_room(path)).verdict == "adequate"


SCALARS = st.one_of(
    st.booleans(), st.floats(), st.integers(), st.text(max_size=8), st.datetimes(), st.times()
)
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3), max_leaves=4)
ROOM_KEYS = [field.name for field in dataclasses.fields(Room)]
POINT_KEYS = [field.name for field in dataclasses.fields(Point)]


@given(st.sampled_from(ROOM_KEYS), st.sampled_from(POINT_KEYS), VALUES)
def test_any_value_of_any_key_gives_a_verdict_or_a_message(tmp_path_factory, room_key, point_key, value):
    for keys in ({room_key: value}, {"points": [point(**{point_key: value}), point(), point()]}):
        try:
            outcome = evaluate_room(load_room(write_room(tmp_path_factory.getbasetemp(), **keys))).verdict
        except InputError as error:
            outcome = error.remedy
        assert outcome


def test_a_saved_room_loads_as_it_was(tmp_path):
    start = datetime(2026, 3, 17, 14, tzinfo=UTC)
    logged = Point(
        name='by the "window"',
        position=(1.5, 2.0, 1.2),
        file=(tmp_path / "logs" / "a.txt", tmp_path.parent / "b.txt"),
        options=SourceOptions(date_order="dmy", channel=2, date=date(2026, 3, 17)),
        start=start,
        end=time(14, 1),
        exclude=(Exclusion(start=5.0, end=9.5, reason="door"), Exclusion(start=start, end=time(14, 0, 3))),
    )
    typed = Point(
        name="p2", LAeq=0.0, duration_s=30, bands={float(hz): db for hz, db in OCTAVES.items()} | {31.5: 0}
    )
    room = Room(
        use="residence/bedroom",
        title="Quarto\nnº 2 \\ [x] \x1b",
        occupied=False,
        date=date(2026, 3, 17),
        instrument=rooms.Meter(class_=2, tests=("overload",), noise_floor_bands={63: 10}),
        calibration=rooms.FieldCalibration(before_db=94),
        correction=rooms.Correction(level_db=0, reason="none"),
        points=(logged, typed),
        residual=rooms.Residual(similar_room=True, points=(Point(name="r1", file=(tmp_path / "logs",)),)),
    )
    for each in (Room(use="hotel/room"), room):
        save_room(each, tmp_path / "room.toml")
        assert load_room(tmp_path / "room.toml") == each
    assert 'file = ["logs/a.txt", "../b.txt"]' in (tmp_path / "room.toml").read_text(encoding="utf-8")


def test_the_starter_file_works_as_it_is_and_with_every_line_in_use(cli, tmp_path):
    path = tmp_path / "room.toml"
    assert cli("evaluate", "--new", path).code == 0
    result = cli("evaluate", path, "--json").json
    assert (result["verdict"], result["screening"]) == ("adequate", True)

    assert cli("evaluate", "--new", path).code == 2
    path.write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", path.read_text(encoding="utf-8")), encoding="utf-8")
    room = load_room(path)
    assert (len(room.points), room.instrument.class_, room.correction.level_db) == (4, 1, -2)


def test_the_docs_name_every_key():
    page = (Path(__file__).parents[2] / "docs" / "rooms.md").read_text(encoding="utf-8")
    records = (Room, Point, rooms.Meter, rooms.Weather, rooms.Author, rooms.Correction, rooms.Residual)
    keys = {field.name.removesuffix("_") for record in records for field in dataclasses.fields(record)}
    assert {key for key in keys if not re.search(rf"`\[*{key}\b", page)} == {"path", "options"}
