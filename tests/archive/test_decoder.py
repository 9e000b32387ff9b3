"""The format's bytes, its size, and the decoder under damage."""

import csv
import struct
import tempfile
import zlib
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonometer.archive import open_archive
from sonometer.archive.catalogue import scan_bytes
from sonometer.archive.synthetic import room_levels, write_archive
from sonometer.errors import InputError
from sonometer_core import chunks, records
from sonometer_core.settings import DEFAULTS
from tests.archive.logs import CODES, EPOCH_S, event, minutes, pack, read, seconds, setup, stamp, write

GOLDEN = Path(__file__).parent / "golden.slm"
DEFAULT_CODES = records.column_codes(DEFAULTS["levels"], "octave")


def golden_log():
    entry = {
        "kind": "check",
        "method": "calibrator",
        "reference_db": 94,
        "reading_db": 94.2,
        "time_s": EPOCH_S,
    }
    rows = [
        [row == 7, 12 * (row == 0), *(800 + row * column % 37 for column in range(11))] for row in range(60)
    ]
    return [
        setup(stamp(), name="golden", microphone="inmp441", full_scale_db=123.01, typical_floor_db=33),
        minutes([35.5, 41.2], stamp()),
        pack(rows, DEFAULT_CODES, stamp(121)),
        event(stamp(181), event="calibration", calibration=entry),
        seconds([float("nan")], stamp(181), records.DEAD, DEFAULT_CODES),
    ]


def test_the_golden_file_is_still_what_is_written():
    assert b"".join(golden_log()) == GOLDEN.read_bytes()


def test_the_golden_file_still_reads_the_same():
    series, rows = read(GOLDEN)
    assert (series.name, series.instrument.serial, series.calibrations[0].reading_db) == (
        "golden",
        "ab12",
        94.2,
    )
    assert rows["duration_s"].to_list() == [60, 60] + [1] * 61
    assert rows["start"][2].isoformat() == "2026-01-01T00:02:01+00:00"
    assert rows["LAeq"].to_list() == pytest.approx([35.5, 41.2] + [30] * 60 + [None])
    assert rows["LZeq_8000"][2:62].to_list() == pytest.approx([30 + row * 10 % 37 / 10 for row in range(60)])
    assert rows["coverage"][2] == pytest.approx(0.88)
    assert rows["overload"].arg_true().to_list() == [9]


def chunks_of(levels_db):
    """As a node writes them: the flush costs part of each minute's first second."""
    stored = np.round(levels_db * 10 + 500).astype(int).tolist()
    rows = [[0, 12 * (place % 60 == 0), *levels] for place, levels in enumerate(stored)]
    return [pack(rows[at : at + 60], DEFAULT_CODES, stamp(at + 1)) for at in range(0, len(rows) - 59, 60)]


def test_room_like_data_takes_at_most_12_bytes_a_second():
    levels_db = room_levels(np.random.default_rng(0), EPOCH_S, 6000, "octave")
    assert (sum(map(len, chunks_of(levels_db))) + 600) / 6000 <= 12  # with a file's set-up


def test_a_real_rooms_levels_take_at_most_12_bytes_a_second(shared):
    def table(kind, wanted):
        text = (shared / "meter-logs" / f"2016-06-28_SLM_002_{kind}_Log.txt").read_text("latin-1")
        lines = [[cell.strip() for cell in line] for line in csv.reader(text.splitlines(), delimiter="\t")]
        heading = next(line for line in lines if wanted[0] in line)
        data = [line for line in lines if len(line) > 5 and line[1].startswith("2016-")][:180]
        return np.array([[float(line[heading.index(name)]) for name in wanted] for line in data])

    broadband = table("123", ["LAeq_dt", "LZFmax_dt", "LZFmax_dt"])  # the only maximum that it logged
    names = [f"{hz:.1f}" for hz in records.bands.THIRDS_HZ if 50 <= hz <= 10000]
    thirds = table("RTA_3rd", names).reshape(-1, 8, 3)
    levels_db = np.hstack([broadband, 10 * np.log10((10 ** (thirds / 10)).sum(axis=2))])
    bytes_per_s = sum(map(len, chunks_of(levels_db))) / 180 + 0.1
    print(bytes_per_s)
    assert bytes_per_s <= 12


def test_a_synthetic_archive_has_the_bytes_that_a_node_would_write(tmp_path):
    (path,) = write_archive(tmp_path, 0.01).glob("*/*")
    data = path.read_bytes()
    for _, chunk in list(scan_bytes(data))[1:]:
        rows = zip(*(records.unpack_column(chunk, column) for column in range(13)), strict=True)
        assert pack(rows, DEFAULT_CODES, chunks.stamp_of(chunk)) == chunk


_level = st.one_of(st.integers(0, 3999), st.integers(800, 803))
_rows = st.lists(
    st.tuples(st.sampled_from([0, 1, 8]), st.integers(0, 100), _level, _level), min_size=1, max_size=60
)


@given(st.lists(_rows, min_size=1, max_size=4))
def test_any_rows_come_back_as_they_went_in(tables):
    starts = np.cumsum([1, *map(len, tables)]).tolist()
    log = [pack(rows, CODES, stamp(start)) for rows, start in zip(tables, starts, strict=False)]
    with tempfile.TemporaryDirectory() as folder:
        _, frame = read(write(Path(folder), log))
    flags, lost, level, highest = np.array([row for rows in tables for row in rows]).T
    for name, stored in (("LAeq", level), ("LASmax", highest)):
        assert (frame[name].cast(pl.Float64) * 10 + 500).round().fill_null(0).to_list() == stored.tolist()
    assert np.allclose(frame["coverage"], 1 - lost / 100)
    assert frame["overload"].to_list() == (flags == 1).tolist()
    assert [value for chunk in log for value in records.unpack_column(chunk, 2)] == level.tolist()


def spoil(rng, chunk):
    at, noise = int(rng.integers(len(chunk))), rng.bytes(int(rng.integers(1, 40)))
    return [
        chunk[:at] + bytes([chunk[at] ^ 1 << int(rng.integers(8))]) + chunk[at + 1 :],
        chunk[: max(at, 1)],
        chunk[:at] + chunk[at + 1 :],
        chunk[: max(at, 2)] + noise + b"!" + chunk[max(at, 2) + 1 : -1],
        chunk[:4] + struct.pack("<H", len(chunk) + at + 1) + chunk[6:],
        b"\xff" * len(chunk),
        chunks.MAGIC * len(chunk),
    ][rng.integers(7)]


@pytest.mark.parametrize("rounds", [80, pytest.param(3000, marks=pytest.mark.soak)])
def test_damage_costs_only_its_own_chunks_and_is_reported(tmp_path, rounds):
    rng = np.random.default_rng(3)
    log = [setup(stamp()), *chunks_of(room_levels(rng, EPOCH_S, 360, "octave"))]
    _, whole = read(write(tmp_path, log))
    for _ in range(rounds):
        hit = set(rng.integers(len(log), size=rng.integers(1, 4)).tolist())
        spoilt = [spoil(rng, chunk) if place in hit else chunk for place, chunk in enumerate(log)]
        series, rows = read(write(tmp_path, spoilt))
        # A byte cut off the end may be supplied by whatever follows, and the chunk is then whole.
        hit = {place for place in hit if log[place] not in b"".join(spoilt)}
        assert rows.equals(whole.filter(~((pl.col("uptime_s") - 1) // 60 + 1).is_in(list(hit))))
        assert not hit or series.notes[0].startswith("Damaged parts")


@pytest.mark.parametrize("rounds", [150, pytest.param(3000, marks=pytest.mark.soak)])
def test_nonsense_under_a_good_checksum_never_crashes_or_harms_its_neighbours(tmp_path, rounds):
    rng = np.random.default_rng(5)
    other = stamp(boot=9, token=99)
    sound = [setup(other, "cd34"), seconds([40, 41], other)]
    for _ in range(rounds):
        chunk = bytearray(golden_log()[rng.integers(5)][:-4])
        for at in rng.integers(2, min(len(chunk), rng.choice([32, 60, 999])), size=rng.integers(1, 4)):
            chunk[at] = rng.choice([0, 1, 2, 255, rng.integers(256)])
        chunk = chunk[: max(28, rng.choice([len(chunk)] * 3 + [rng.integers(len(chunk))]))]
        chunk[4:6] = struct.pack("<H", len(chunk) + 4)
        write(tmp_path, [golden_log()[0], chunk + struct.pack("<I", zlib.crc32(chunk)), *sound])
        frames = {series.instrument.serial: list(series.batches()) for series in open_archive(tmp_path)}
        assert pl.concat(frames["cd34"]).filter(boot=9)["LAeq"].to_list() == [40, 41]


_json = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["kind", "time_s", "level_db", "bands_db", "63"]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=80)
@given(
    st.dictionaries(st.sampled_from(["node_id", "name", "floor", "calibration", "problems", "board"]), _json)
)
def test_no_set_up_is_trusted(content):
    with tempfile.TemporaryDirectory() as folder:
        series, rows = read(write(Path(folder), [setup(stamp(), **content), seconds([40], stamp())]))
    assert rows["LAeq"].to_list() == [40]
    assert series.name.isprintable() and all(note.isprintable() for note in series.notes)


def test_later_formats_are_skipped_with_a_note_and_later_columns_ignored(tmp_path):
    later = bytearray(seconds([50], stamp(2))[:-4])
    later[2] = 2
    later += struct.pack("<I", zlib.crc32(later))
    series, rows = read(
        write(tmp_path, [setup(stamp()), seconds([40], stamp(), codes=CODES + b"\x30"), later])
    )
    assert rows["LASmax"].to_list() == [40]
    assert series.notes == ["1 chunks in a newer format were skipped: upgrade sonometer to read them."]
    with pytest.raises(InputError, match="newer format"):
        open_archive(write(tmp_path, [later]))
