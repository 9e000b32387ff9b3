"""`sonometer analyze` as it is typed."""

import csv
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from sonometer.conformance import xl2
from sonometer_core import weighting
from tests.audio.sounds import as_an_xl2_writes_it, pink, sine, write

CALIBRATED = ("--full-scale", 120, "--json")


@pytest.fixture(params=["host", "fixed", "ulab"])
def engine(request):
    if request.param != "host":
        request.getfixturevalue({"fixed": "micropython", "ulab": "ulab"}[request.param])
    return request.param


def test_every_engine_reads_a_tone(cli, tmp_path, engine):
    faded = sine(250, 80, 2.51) * np.minimum(np.arange(120480) / 480, 1)
    result = cli("analyze", write(tmp_path / "a.wav", faded), "--engine", engine, *CALIBRATED).json
    a_db = 80 + weighting.a_weighting_db(250)
    expected = {"LAeq": a_db, "LAFmax": a_db, "LASmax": a_db - 0.37, "LCeq": 80, "LCpeak": 83.01}
    assert {name: result[name] for name in expected} == pytest.approx(expected, abs=0.15)
    assert list(result["bands"]) == ["63", "125", "250", "500", "1000", "2000", "4000", "8000"]
    assert result["bands"]["250"] == pytest.approx(80, abs=0.1)
    assert (result["duration_s"], result["overload"], result["engine"]) == (2.51, False, engine)
    assert (result["unit"], result["full_scale_db"], result["full_scale_from"]) == ("dB", 120, "flag")


def test_an_xl2s_take_needs_no_options(cli, shared, engine):
    take = xl2.load_take(shared / "recordings", xl2.PINK_NOISE)
    result = cli("analyze", take.path, "--bands", "third", "--engine", engine, "--json").json
    assert (result["full_scale_db"], result["full_scale_from"], result["notes"]) == (128.1, "file", [])
    assert {name: result[name] for name in take.levels_db} == pytest.approx(take.levels_db, abs=0.2)
    assert result["bands"] == pytest.approx(
        {hz: take.thirds_db[float(hz)] for hz in result["bands"]}, abs=0.3
    )


@pytest.mark.parametrize(
    ("name", "rate_hz", "subtype", "options"),
    [
        ("a.wav", 44100, "PCM_16", {}),
        ("a.wav", 32000, "PCM_32", {"format": "WAVEX"}),
        ("a.wav", 96000, "FLOAT", {"format": "RF64"}),
        ("a.WAV", 192000, "PCM_24", {"format": "RF64"}),
        ("a.wav", 48000, "DOUBLE", {"endian": "BIG"}),
        ("a.flac", 88200, "PCM_24", {}),
        ("gravação [1].raw", 48000, "PCM_16", {"format": "FLAC"}),
    ],
)
def test_formats_rates_and_depths(cli, tmp_path, name, rate_hz, subtype, options):
    path = write(tmp_path / name, sine(8000, 100, 1, rate_hz), rate_hz, subtype, **options)
    result = cli("analyze", path, *CALIBRATED).json
    assert (result["LAeq"], result["bands"]["8000"]) == pytest.approx((98.85, 100), abs=0.06)
    assert (result["duration_s"], result["sample_rate_hz"]) == (1, rate_hz)


def test_bands_that_the_rate_cannot_hold_are_null(cli, tmp_path):
    path = write(tmp_path / "a.wav", pink(60, 2, 16000), 16000)
    result = cli("analyze", path, "--bands", "third", *CALIBRATED).json
    assert [hz for hz, level_db in result["bands"].items() if level_db is None] == ["8000", "10000", "12500"]
    assert result["bands"]["6300"] == pytest.approx(60, abs=0.1)
    assert "bands from 8000 Hz are not measured" in result["notes"][0]
    assert "8000 Hz  not measured" in cli("analyze", path).out


def test_the_nodes_engines_take_only_48_khz(cli, tmp_path):
    outcome = cli("analyze", write(tmp_path / "a.wav", np.zeros(10), 44100), "--engine", "fixed")
    assert outcome.code == 2
    assert "--engine host" in outcome.err


def test_a_channel_is_chosen_and_never_mixed(cli, tmp_path):
    path = write(tmp_path / "a.wav", np.column_stack([sine(1000, 60, 1), sine(1000, 80, 1)]))
    first, second = cli("analyze", path, *CALIBRATED), cli("analyze", path, "--channel", 2, *CALIBRATED)
    assert (first.json["LAeq"], second.json["LAeq"]) == pytest.approx((60, 80), abs=0.02)
    assert "Channel 1 of 2" in first.err
    for channel in (0, 3):
        outcome = cli("analyze", path, "--channel", channel)
        assert (outcome.code, "from 1 to 2" in outcome.err) == (2, True)


def test_levels_without_a_full_scale_are_called_dbfs(cli, tmp_path):
    path = write(tmp_path / "a.wav", sine(1000, 100, 1))
    outcome = cli("analyze", path)
    assert "LAeq   -20.0 dBFS" in outcome.out
    assert "not sound pressure levels" in outcome.err
    result = cli("analyze", path, "--json").json
    assert (result["unit"], result["full_scale_db"], result["full_scale_from"]) == ("dBFS", None, None)
    assert cli("analyze", path, "--series", tmp_path / "s.csv").code == 2
    assert not (tmp_path / "s.csv").exists()


def test_the_flag_overrides_the_files_full_scale_and_says_so(cli, tmp_path):
    path = as_an_xl2_writes_it(write(tmp_path / "a.wav", sine(1000, 70, 1)), 130)
    assert cli("analyze", path, "--json").json["LAeq"] == pytest.approx(80, abs=0.02)
    outcome = cli("analyze", path, *CALIBRATED)
    assert outcome.json["LAeq"] == pytest.approx(70, abs=0.02)
    assert "states a full scale of 130 dB" in outcome.err


def test_a_decimal_comma_is_accepted(cli, tmp_path):
    path = write(tmp_path / "a.wav", sine(1000, 70, 1))
    assert cli("analyze", path, "--full-scale", "120,5", "--json").json["LAeq"] == pytest.approx(
        70.5, abs=0.02
    )


def test_an_xl2s_name_keeps_the_full_scale_through_a_conversion(cli, tmp_path):
    path = write(tmp_path / "x_Audio_FS125.0dB(PK)_00.flac", sine(1000, 70, 1))
    assert cli("analyze", path, "--json").json["LAeq"] == pytest.approx(75, abs=0.02)


@pytest.mark.parametrize("full_scale", ["nan", "inf", "1281", "-120"])
def test_an_impossible_full_scale_is_refused(cli, tmp_path, full_scale):
    outcome = cli("analyze", write(tmp_path / "a.wav", np.zeros(10)), "--full-scale", full_scale)
    assert (outcome.code, "scale" in outcome.err) == (2, True)


@pytest.mark.parametrize(("subtype", "sign"), [("PCM_16", 1), ("PCM_24", -1), ("FLOAT", 1.5)])
def test_clipping_is_an_overload(cli, tmp_path, subtype, sign):
    samples = sine(1000, 80, 1)
    samples[-1] = sign
    path = write(tmp_path / "a.wav", samples, subtype=subtype)
    assert cli("analyze", path, *CALIBRATED).json["overload"] is True
    assert "overload" in cli("analyze", path).out


def test_digital_silence_has_no_level(cli, tmp_path, engine):
    result = cli("analyze", write(tmp_path / "a.wav", np.zeros(48000)), "--engine", engine, *CALIBRATED).json
    assert {result[name] for name in ("LAeq", "LASmax", "LCpeak")} | set(result["bands"].values()) == {None}
    assert "digital silence" in result["notes"][0]


def test_a_single_sample_is_no_crash(cli, tmp_path, engine):
    assert cli("analyze", write(tmp_path / "a.wav", [0.5]), "--engine", engine, "--json").json["LAeq"] is None


def test_the_series_is_written_beside_the_totals(cli, tmp_path):
    samples = np.concatenate([sine(1000, 60, 1), sine(1000, 70, 1.25)])
    path = as_an_xl2_writes_it(write(tmp_path / "a.wav", samples))
    result = cli("analyze", path, "--series", tmp_path / "s.csv", "--json").json
    with (tmp_path / "s.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row["start"], float(row["duration_s"])) for row in rows] == [
        ("2026-03-01T22:15:00-03:00", 1),
        ("2026-03-01T22:15:01-03:00", 1.25),
    ]
    assert [float(row["LAeq"]) for row in rows] == pytest.approx([60, 70], abs=0.02)
    assert result["LAeq"] == pytest.approx(10 * np.log10((1e6 + 1.25e7) / 2.25), abs=0.02)


def test_the_series_never_replaces_the_recording(cli, tmp_path):
    path = write(tmp_path / "a.csv", sine(1000, 60, 1), format="WAV")
    before = path.read_bytes()
    assert cli("analyze", path, "--series", path, *CALIBRATED).code == 2
    assert path.read_bytes() == before


def test_tones_are_listed_on_request(cli, tmp_path):
    path = write(tmp_path / "a.wav", pink(40, 3) + sine(282, 60, 3))
    assert cli("analyze", path, *CALIBRATED).json["tones"] is None
    assert cli("analyze", path, "--tones", *CALIBRATED).json["tones"] == [282]
    assert "282 Hz    60.0 dB" in cli("analyze", path, "--tones", "--full-scale", 120).out


def test_a_terminal_is_shown_progress(cli, tmp_path, monkeypatch):
    path = write(tmp_path / "a.wav", sine(1000, 60, 2))
    assert "Measuring" not in cli("analyze", path).err
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    outcome = cli("analyze", path, *CALIBRATED)
    assert "Measuring" in outcome.err
    assert "100%" in outcome.err
    assert outcome.json["duration_s"] == 2


def test_memory_does_not_grow_with_length(cli, tmp_path):
    peaks = []
    for duration_s in (3, 3, 120):  # the first run pays for imports
        path = write(tmp_path / "a.wav", sine(1000, 60, duration_s, 8000), 8000)
        tracemalloc.start()
        assert cli("analyze", path, "--json").json["duration_s"] == duration_s
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 300_000  # its samples are 7.7 MB


def test_the_slow_libraries_are_not_imported(tmp_path):
    path = write(tmp_path / "a.wav", sine(1000, 60, 1))
    command = [sys.executable, "-X", "importtime", "-m", "sonometer", "analyze", path]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert [name for name in ("numpy", "scipy", "polars", "matplotlib") if f" {name}\n" in imported] == [
        "numpy"
    ]
