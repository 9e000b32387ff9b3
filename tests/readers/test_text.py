import unicodedata

import pytest

from sonometer.errors import InputError
from sonometer.readers import text

WORDS = 'title = "Dormitório – São João"\nLAeq = "34,1"\n'


@pytest.mark.parametrize(
    "data",
    [
        *(WORDS.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        WORDS.replace("\n", "\r\n").encode(),
        WORDS.replace("\n", "\r").encode(),
        unicodedata.normalize("NFD", WORDS).encode(),
        WORDS.encode().replace("ó".encode(), "ó".encode("cp1252")),
    ],
    ids=range(10),
)
def test_text_reads_the_same_however_it_was_saved(save, data):
    assert text.read_text(save(data)) == WORDS


def test_what_is_not_a_small_text_file_is_refused(save, tmp_path):
    cases = {
        "does not exist": tmp_path / "none",
        "is a folder": tmp_path,
        "not a text file": save(b"RIFF\0\0\0\0WAVE\x01\0\0\0", "a"),
        "limit of 1 MiB": save(b"x" * (text.MAX_TEXT_BYTES + 1), "b"),
    }
    for cause, path in cases.items():
        with pytest.raises(InputError, match=cause):
            text.read_text(path)


@pytest.mark.parametrize("typed", [34.1, "34.1", " 34,1 ", "34.1 dB(A)", "34,1dBA", "+3.41e1", "３４.１"])
def test_a_level_may_be_typed_in_many_ways(typed):
    assert text.parse_level(typed) == pytest.approx(34.1)


def test_signs_groups_and_frequencies():
    assert text.parse_level("−2,8 dB") == -2.8
    assert text.parse_number("1.234,5") == text.parse_number("1,234.5") == 1234.5
    assert [text.parse_frequency(typed) for typed in ("31,5", "1k", "1.25 kHz", 63)] == [31.5, 1000, 1250, 63]


@pytest.mark.parametrize(
    "typed", ["", "nan", "inf", float("nan"), "1e999", True, "3_4", "34,1,2", [34], "341"]
)
def test_what_is_no_level_is_named(typed):
    with pytest.raises(InputError, match=r"^points\[0\]\.LAeq is"):
        text.parse_level(typed, "points[0].LAeq")


def test_text_in_a_message_cannot_steer_the_terminal():
    assert text.printable("a\x1b[2Jb\n" + "c" * 100, 12) == "a [2Jb cccc…"
