"""A file that is not whole gets its cause and a remedy, and never a level that looks right."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonometer.audio import is_recording
from sonometer.audio.recording import open_recording
from sonometer.errors import InputError
from tests.audio.sounds import add_broadcast_chunk, as_an_xl2_writes_it, pink, sine, write


def refusal(cli, path, *options):
    outcome = cli("analyze", path, "--json", *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert len(outcome.err.strip().splitlines()) == 2  # a cause and a remedy
    return outcome.err


def with_data_size(path, size):
    data = path.read_bytes()
    at = data.index(b"data") + 4
    path.write_bytes(data[:at] + struct.pack("<I", size) + data[at + 4 :])
    return path


@pytest.mark.parametrize("form", ["WAV", "RF64", "FLAC"])
def test_a_truncated_file_is_refused_unless_its_part_is_asked_for(cli, tmp_path, form):
    path = write(tmp_path / "a", sine(1000, 80, 4) + pink(40, 4), format=form)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    message = refusal(cli, path)
    assert "truncated" in message
    assert "4.00 s" in message
    result = cli("analyze", path, "--partial", "--full-scale", 120, "--json").json
    assert 2 <= result["duration_s"] <= 2.4
    assert result["LAeq"] == pytest.approx(80, abs=0.05)
    assert "truncated" in result["notes"][0]


@pytest.mark.parametrize("kept_bytes", [3, 12, 30, 40, 44])
def test_a_file_cut_in_its_header(cli, tmp_path, kept_bytes):
    path = write(tmp_path / "a.wav", sine(1000, 80, 1))
    path.write_bytes(path.read_bytes()[:kept_bytes])
    assert "truncated" in refusal(cli, path, "--partial")


@pytest.mark.parametrize("form", ["WAV", "RF64", "FLAC"])
def test_a_file_without_samples(cli, tmp_path, form):
    assert "is empty" in refusal(cli, write(tmp_path / "a", np.zeros(0), format=form))


@pytest.mark.parametrize("stated_s", [0, 1])
def test_a_recorder_that_lost_power_before_it_finished_the_header(cli, tmp_path, stated_s):
    path = with_data_size(write(tmp_path / "a.wav", pink(60, 3)), stated_s * 48000 * 3)
    assert f"never finished: its header states {stated_s}.00 s, but it holds 3.00 s" in refusal(cli, path)


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFF000])
def test_a_file_written_to_a_pipe_is_whole(tmp_path, size):
    assert open_recording(with_data_size(write(tmp_path / "a.wav", sine(1000, 80, 1)), size)).frames == 48000


@pytest.mark.parametrize("pad", [b"", b"\0"])
@pytest.mark.parametrize(
    "after",
    [b"", b"LIST" + struct.pack("<I", 5000) + bytes(5000), b"TAG" + bytes(125), b"ID3\3" + b"\xff" * 5000],
)
def test_what_follows_an_odd_number_of_bytes_is_not_sound(tmp_path, pad, after):
    path = write(tmp_path / "a.wav", np.full(101, 0.1))
    path.write_bytes(path.read_bytes()[: 44 + 303] + pad + after)
    recording = open_recording(path)
    assert (recording.frames, recording.notes) == (101, [])


@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e30])
def test_a_sample_that_is_no_number_is_located(cli, tmp_path, value):
    samples = sine(1000, 80, 2)
    samples[72000] = value
    assert "at 1.500 s" in refusal(cli, write(tmp_path / "a.wav", samples, subtype="FLOAT"))


def test_damage_inside_a_flac_file(cli, tmp_path):
    path = write(tmp_path / "a.flac", pink(60, 4))
    data = bytearray(path.read_bytes())
    data[len(data) * 6 // 10] ^= 0x55
    path.write_bytes(data)
    assert "damaged" in refusal(cli, path)


def test_things_that_are_not_recordings(cli, tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("Date,LAeq\n" * 20)
    assert "is empty" in refusal(cli, tmp_path / "empty.wav")
    assert "not a recording" in refusal(cli, tmp_path / "text.wav")
    assert "does not exist" in refusal(cli, tmp_path / "missing.wav")
    assert "not a file" in refusal(cli, tmp_path)
    assert "AIFF, not WAV" in refusal(cli, write(tmp_path / "a.aiff", np.zeros(100)))
    assert "sample rate of 100 Hz" in refusal(cli, write(tmp_path / "slow.wav", np.zeros(100), 100))


def test_a_coarse_or_lossy_coding_is_pointed_out(tmp_path):
    recording = open_recording(write(tmp_path / "a.wav", sine(1000, 100, 1, 24000), 24000, "IMA_ADPCM"))
    assert "ADPCM" in recording.notes[0]
    samples = np.concatenate(list(recording.blocks(10000)))
    assert np.std(samples[:24000]) == pytest.approx(0.1, rel=0.02)


def test_recordings_are_known_by_their_contents_or_their_name(tmp_path):
    (tmp_path / "log.csv").write_text("Date,LAeq\n")
    (tmp_path / "empty.wav").touch()
    write(tmp_path / "take", np.zeros(10), format="FLAC")
    write(tmp_path / "take.dat", np.zeros(10), format="RF64")
    assert {path.name for path in [tmp_path, *tmp_path.iterdir()] if is_recording(path)} == {
        "empty.wav",
        "take",
        "take.dat",
    }


@pytest.mark.parametrize("stamp", ["", "0000-00-0000:00:00", "2026-13-0110:00:00", "1970-01-0100:00:00"])
def test_an_unset_or_impossible_date_is_no_date(tmp_path, stamp):
    assert (
        open_recording(add_broadcast_chunk(write(tmp_path / "a.wav", np.zeros(10)), stamp=stamp)).start
        is None
    )


@pytest.fixture(scope="module")
def small_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    files = [write(folder / form, pink(60, 0.05), format=form) for form in ("WAV", "RF64", "FLAC")]
    return folder / "damaged", [
        path.read_bytes() for path in (*files, as_an_xl2_writes_it(write(folder / "x.wav", np.zeros(99))))
    ]


@given(st.integers(0, 3), st.dictionaries(st.integers(0, 110), st.integers(0, 255), min_size=1, max_size=4))
def test_a_damaged_header_is_read_or_refused_but_never_a_crash(small_files, which, changes):
    path, originals = small_files
    path.write_bytes(bytes(changes.get(at, byte) for at, byte in enumerate(originals[which])))
    try:
        recording = open_recording(path)
        assert sum(map(len, recording.blocks(1000))) == recording.frames
    except InputError as error:
        assert error.remedy
