from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from sonometer.audio import measure_recording, recording_series, series
from sonometer.conformance import xl2
from sonometer.errors import InputError
from sonometer.series import BROADBAND
from tests.audio.sounds import add_broadcast_chunk, as_an_xl2_writes_it, sine, write


def rows(path, **options):
    return pl.concat(recording_series(path, **options).batches())


def test_an_xl2s_file_gives_its_time_zone_and_instrument(tmp_path):
    found = recording_series(as_an_xl2_writes_it(write(tmp_path / "p1.wav", sine(500, 70, 2.5))))
    assert (found.name, found.timezone, found.levels, found.bandwidth) == ("p1", "-03:00", BROADBAND, "third")
    assert (found.instrument.model, found.instrument.serial) == ("XL2", "A2A-00000-E0")
    (frame,) = found.batches()
    assert frame["start"].to_list() == [
        datetime(2026, 3, 2, 1, 15, second, tzinfo=UTC) for second in range(3)
    ]
    assert frame["duration_s"].to_list() == [1, 1, 0.5]
    assert frame["LZeq_500"].to_list() == pytest.approx([70] * 3, abs=0.06)
    assert (frame.schema["LAeq"], frame.schema["start"]) == (pl.Float32, pl.Datetime("us", "UTC"))


def test_a_date_is_never_invented(tmp_path):
    path = write(tmp_path / "a.wav", sine(1000, 70, 2))
    assert rows(path, full_scale_db=120).select("start", "elapsed_s").rows() == [(None, 0), (None, 1)]
    assert rows(add_broadcast_chunk(path), full_scale_db=120)["start"][1] == datetime(2026, 3, 1, 22, 15, 1)


def test_dbfs_never_passes_for_a_sound_level(tmp_path):
    path = write(tmp_path / "a.wav", sine(1000, 70, 1))
    for read in (recording_series, measure_recording):
        with pytest.raises(InputError, match="full-scale"):
            read(path)
    assert measure_recording(path, full_scale_db=120).LAeq == pytest.approx(70, abs=0.01)


def test_silent_and_clipped_seconds_are_marked(tmp_path):
    samples = np.concatenate([sine(1000, 70, 1), np.zeros(48000), np.clip(sine(1000, 120, 1), -1, 1)])
    frame = rows(write(tmp_path / "a.wav", samples), full_scale_db=120)
    assert frame.select(pl.col("LAeq").is_null(), "excluded", "overload").rows() == [
        (False, False, False),
        (True, True, False),
        (False, False, True),
    ]


def test_a_long_recording_comes_in_batches_and_is_measured_once(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "_BATCH_ROWS", 2)
    path = write(tmp_path / "a.wav", sine(1000, 70, 5, 8000), 8000)
    found = recording_series(path, full_scale_db=120, bands="octave")
    assert [frame["elapsed_s"].to_list() for frame in found.batches()] == [[0, 1], [2, 3], [4]]
    assert found.bands_hz[-1] == 2000
    path.unlink()
    assert [len(frame) for frame, _ in zip(found.batches(), found.batches(), strict=True)] == [2, 2, 1]


def test_each_second_of_pink_noise_is_what_the_xl2_logged(shared):
    take = xl2.load_take(shared / "recordings", xl2.PINK_NOISE)
    (log,) = (shared / "recordings").glob("*004_123_Log.txt")
    table = [[cell.strip() for cell in line.split("\t")] for line in log.read_text().splitlines()]
    names, _units, *logged = (cells for cells in table if len(cells) > 20)
    frame = rows(take.path)
    assert len(frame) == 10
    for ours, theirs in (("LAeq", "LAeq_dt"), ("LCeq", "LCeq_dt"), ("LAFmax", "LAFmax_dt")):
        expected = [float(cells[names.index(theirs)]) for cells in logged[:10]]
        assert frame[ours].to_list() == pytest.approx(expected, abs=0.2)
