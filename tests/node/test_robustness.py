"""Broken files, a flash that others have filled, and a console fed with rubbish, on real MicroPython."""

import json

import pytest

from tests.node.rigs import Rig, unix_s

GOOD = {"microphone": "im69d130", "sensitivity_dbfs": -36, "name": "sótão"}
BROKEN = [
    b"",
    b"{",
    b"[1]",
    b"\xff\xfe{\x00",
    b"[" * 4000,
    b'{"bands": 3}',
    b'{"flush_s": "60"}',
    b"\0" * 9000,
]
BROKEN += [b'{"levels": [[]]}', b'{"equaliser": [1, {}]}', b'{"equaliser": {}}', b'{"name": "\xff"}']


def files(name, content, **more):
    return {"files": {name: content.hex()}, **more}


def test_a_broken_settings_file_leaves_the_last_good_settings_in_force(micropython, tmp_path):
    good = b"\xef\xbb\xbf" + json.dumps(GOOD | {"from_a_later_version": 1}, ensure_ascii=False).encode()
    cases = [files("settings.json", content) for content in (b"{", good, *BROKEN)]
    rig = Rig(tmp_path)
    never_good, sound, *broken = rig.run("boots", cases=cases)
    assert "the defaults are in force" in never_good["problems"][0]
    assert sound["problems"] == ["settings.json: from_a_later_version is not a setting, and was ignored"]
    for content, status in zip(BROKEN, broken, strict=True):
        assert "the last good settings are in force" in status["problems"][0], content
        assert (status["name"], status["full_scale_db"], status["unflushed_s"]) == ("sótão", 133.01, 2)
    assert any("settings.json was not used" in note for note in rig.read()[0].notes)


def test_a_calibration_holds_only_if_it_is_sound_and_for_this_microphone(micropython, tmp_path):
    sound = {"microphone": "im69d130", "full_scale_db": 131.5}
    contents = [
        sound,
        sound | {"microphone": "inmp441"},
        sound | {"full_scale_db": "x"},
        sound | {"floor": 3},
    ]
    cases = [files("settings.json", json.dumps(GOOD).encode())]
    cases += [files("calibration.json", json.dumps(content).encode()) for content in contents]
    statuses = Rig(tmp_path).run("boots", cases=[*cases, files("calibration.json", b'{"full')])
    assert [status["full_scale_db"] for status in statuses] == [133.01, 131.5] + [133.01] * 4
    assert [len(status["problems"]) for status in statuses] == [0, 0, 0, 1, 1, 1]


def test_a_flash_full_of_other_files_does_not_stop_the_node(micropython, tmp_path):
    rig = Rig(tmp_path, flash_bytes=160 << 10)
    cases = [files("settings.json", b"{}"), {"fill": True, "seconds": 3000, "free": True}, {"seconds": 200}]
    _, full, freed = rig.run("boots", cases=cases)
    assert full["uptime_s"] > 3000 and full["waiting_bytes"] <= 8192
    assert freed["problems"] == []
    series, rows = rig.read()
    rig.check_levels(rows, unix_s(rows))
    assert rows.filter(boot=2)["uptime_s"].max() >= 3000, "the newest records outlast the shortage"
    assert len(rows.filter(boot=3)) >= 200
    assert len(rows.filter(boot=2)) >= 3000 or any("missing" in note for note in series.notes)


@pytest.mark.parametrize("rounds", [600, pytest.param(10_000, marks=pytest.mark.soak)])
def test_nothing_on_the_console_stops_the_node_or_reaches_its_files(micropython, tmp_path, rounds):
    rig = Rig(tmp_path)
    result = rig.run("console_fuzz", rounds=rounds, block=9600, seed=1)
    print(result)
    assert {"done", "invalid", "unknown", "gone"} <= set(result["outcomes"])
    assert "failed" not in result["outcomes"]
    assert set(result["files"]) <= {"log", "settings.json", "settings.good.json", "calibration.json"}
    assert result["problems"] == []
    series, rows = rig.read()
    assert not any("Damaged" in note for note in series.notes)
    rig.check_levels(rows.filter(duration_s=1), unix_s(rows.filter(duration_s=1)))
