"""Each second once, at its right time, with what is known of its instrument."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from sonometer.archive import is_archive, open_archive
from sonometer.archive.synthetic import write_archive
from sonometer.errors import InputError
from sonometer_core import records
from tests.archive.logs import EPOCH_S, event, minutes, read, seconds, setup, stamp, write

T0 = datetime.fromtimestamp(EPOCH_S, UTC)


def offsets_s(rows):
    return (rows["start"].dt.epoch("s") - EPOCH_S).to_list()


def test_unflushed_records_count_once_when_the_flash_has_them_too(tmp_path):
    early, whole = seconds([40, 41], stamp()), seconds([40, 41, 42], stamp())
    series, rows = read(write(tmp_path, [setup(stamp()), early], [whole, seconds([43], stamp(4))], [whole]))
    assert rows["LAeq"].to_list() == [40, 41, 42, 43]
    assert offsets_s(rows) == [1, 2, 3, 4]
    assert series.notes == []


def test_records_pulled_before_a_power_cut_are_not_confused_with_later_ones(tmp_path):
    """The next boot takes up the same index, as those records never reached flash."""
    later = stamp(boot=2, token=22, epoch_s=EPOCH_S + 100)
    write(tmp_path, [setup(stamp()), setup(later), seconds([50, 51], later)], [seconds([40, 41], stamp())])
    series, rows = read(tmp_path)
    assert rows.select("boot", "LAeq").rows() == [(1, 40), (1, 41), (2, 50), (2, 51)]
    assert series.notes == []


def test_a_wiped_node_that_counts_from_one_again_is_not_a_repeat(tmp_path):
    again = stamp(token=5, epoch_s=EPOCH_S + 500)
    series, rows = read(
        write(tmp_path, [setup(stamp()), seconds([40], stamp())], [setup(again), seconds([50], again)])
    )
    assert list(zip(offsets_s(rows), rows["LAeq"], strict=True)) == [(1, 40), (501, 50)]
    assert list(series.notes) == []


def test_setting_the_clock_dates_that_boot_and_no_other(tmp_path):
    first, second = stamp(epoch_s=0), stamp(boot=2, token=22, epoch_s=0, before_s=2)
    clock_set = event(second._replace(uptime_s=3, epoch_s=EPOCH_S), event="clock", step_s=None)
    log = [setup(first), seconds([30, 31], first), setup(second), seconds([40, 41], second), clock_set]
    series, rows = read(write(tmp_path, log))
    assert list(zip(offsets_s(rows), rows["LAeq"], strict=True)) == [(1, 40), (2, 41), (None, 30), (None, 31)]
    (note,) = series.notes
    assert note.startswith("2 s have no date") and "boot 1" in note


def test_a_step_back_keeps_every_record_in_order_and_is_reported(tmp_path):
    log = [setup(stamp()), seconds([40] * 5, stamp()), seconds([50] * 3, stamp(6, epoch_s=EPOCH_S - 3))]
    series, rows = read(write(tmp_path, log))
    assert offsets_s(rows) == [1, 2, 3, 3, 4, 4, 5, 5]
    (note,) = series.notes
    assert "-3 s at 2026-01-01 00:00:03" in note and "twice" in note


def test_a_clock_set_back_after_a_power_cut_is_reported(tmp_path):
    later = stamp(boot=2, token=22, epoch_s=EPOCH_S + 20, before_s=50)
    log = [setup(stamp()), seconds([40] * 50, stamp()), setup(later), seconds([50] * 5, later)]
    (note,) = read(write(tmp_path, log))[0].notes
    assert "-30 s at 2026-01-01 00:00:21" in note and "twice" in note


def test_a_summary_stands_in_only_where_seconds_are_gone(tmp_path):
    pulled = [setup(stamp()), seconds([40] * 60, stamp()), seconds([51] * 20, stamp(61))]
    later = [minutes([40, 50, 60], stamp()), minutes([40], stamp()), seconds([70] * 5, stamp(181))]
    series, rows = read(write(tmp_path, pulled, later))
    expected = [(1, 40)] * 60 + [(60, 50), (60, 60)] + [(1, 70)] * 5
    assert rows.select("duration_s", "LAeq").rows() == expected
    assert offsets_s(rows)[59:63] == [60, 61, 121, 181]
    (note,) = series.notes
    assert note.startswith("2.0 min of seconds were overwritten")
    assert "2026-01-01 00:01:01 to 2026-01-01 00:03:01 UTC" in note


def test_time_that_is_gone_altogether_is_reported(tmp_path):
    last = stamp(boot=3, token=33, epoch_s=EPOCH_S + 900, before_s=62 + 50)
    log = [
        setup(stamp()),
        seconds([40], stamp(11)),
        seconds([40] * 2, stamp(61)),
        setup(last),
        seconds([40], last),
    ]
    series, _ = read(write(tmp_path, log))
    (note,) = series.notes
    assert note.startswith(f"{10 + 49 + 50} s of the node's log are missing") and "before boot 3" in note


def test_each_record_is_traced_to_its_calibration_and_floor(tmp_path):
    entry = {
        "kind": "adjustment",
        "method": "calibrator",
        "reference_db": 94,
        "reading_db": 92.5,
        "time_s": EPOCH_S,
    }
    check = entry | {"kind": "check", "reading_db": 94.2, "time_s": EPOCH_S + 9}
    floor = {"level_db": 31.5, "bands_db": {"50": 30, "63": 30, "80": 30, "100": 20}}
    codes, after = records.column_codes(["LAeq"], "octave"), stamp(3, setup=1)
    log = [setup(stamp(), microphone="inmp441", typical_floor_db=33), seconds([40, 40], stamp(), codes=codes)]
    log += [event(after, calibration=entry), setup(after, name="hall", calibration=entry, floor=floor)]
    log += [seconds([41], after, codes=codes), event(stamp(4, setup=1), calibration=check)]
    series, rows = read(write(tmp_path, log))
    before, adjusted = (series.setups[number] for number in rows["setup"][1:])
    assert (before.microphone, before.calibration, before.floor_db, before.floor_is_measured) == (
        "inmp441",
        None,
        33,
        False,
    )
    assert (adjusted.calibration.reading_db, adjusted.calibration.time, adjusted.floor_db) == (92.5, T0, 31.5)
    assert adjusted.floor_bands_db == {63: pytest.approx(34.77, abs=0.005)}
    assert (series.name, series.instrument) == ("hall", adjusted)
    assert [each.kind for each in series.calibrations] == ["adjustment", "check"]


def test_flags_exclude_rows_and_a_dead_microphone_has_no_level(tmp_path):
    flagged = [
        (records.OVERLOAD, 120),
        (records.CALIBRATING, 94),
        (records.DEAD, -999),
        (records.WRONG_RATE, 40),
    ]
    log = [seconds([db], stamp(place), flag) for place, (flag, db) in enumerate(flagged, 1)]
    series, rows = read(write(tmp_path, [setup(stamp()), *log]))
    assert rows.select("LAeq", "overload", "excluded", "dead").rows() == [
        (120, True, False, False),
        (94, False, True, False),
        (None, False, True, True),
        (40, False, True, False),
    ]
    list(series.batches())
    assert [note[:14] for note in series.notes] == ["The microphone", "The sample rat"]


def test_octaves_and_thirds_in_one_log_read_as_octaves_unless_a_window_holds_only_thirds(tmp_path):
    octaves, thirds = (
        records.column_codes(["LAeq"], "octave"),
        records.column_codes(["LAeq", "LCeq"], "third"),
    )
    write(
        tmp_path,
        [setup(stamp()), seconds([40], stamp(), codes=octaves), seconds([30], stamp(2), codes=thirds)],
    )
    series, rows = read(tmp_path)
    assert (series.bandwidth, series.levels) == ("octave", ("LAeq", "LCeq"))
    assert rows["LZeq_8000"].to_list() == pytest.approx([40, 34.77], abs=0.005)
    assert rows["LCeq"].to_list() == [None, 30]
    series, rows = read(tmp_path, start=T0 + timedelta(seconds=2))
    assert (series.bandwidth, rows["LZeq_12500"].to_list()) == ("third", [30])
    (series,) = open_archive(tmp_path, end=T0)
    assert list(series.batches()) == []


def test_one_archive_holds_many_nodes_and_any_part_of_it_can_be_opened(tmp_path):
    write_archive(tmp_path, 0.1, node_id="aa", name="\x1b[31mkitchen")
    write_archive(tmp_path, 0.05, node_id="bb", bands="third")
    assert [(series.name, series.bandwidth) for series in open_archive(tmp_path)] == [
        ("[31mkitchen", "octave"),
        ("bb", "third"),
    ]
    first, second = sorted((tmp_path / "node-aa").iterdir())
    renamed = second.rename(tmp_path / "copied.bin")
    assert all(map(is_archive, (tmp_path, first.parent, first, renamed)))
    assert len(read([first, renamed])[1]) == 8640
    assert read(renamed)[0].instrument.serial == "aa"


def test_batches_are_bounded_and_follow_one_another(tmp_path):
    (series,) = open_archive(write_archive(tmp_path, 2.5))
    frames = list(series.batches())
    assert len(frames) == 3 and len({tuple(frame.schema.items()) for frame in frames}) == 1
    assert offsets_s(pl.concat(frames)) == list(range(216_000))


def test_a_large_archive_is_read_afresh_once_it_has_changed(tmp_path):
    log = [[seconds([40], stamp(uptime_s))] for uptime_s in range(1, 41)]
    assert len(read(write(tmp_path, *log))[1]) == len(read(tmp_path)[1]) == 40
    assert len(read(write(tmp_path, [*log[0], seconds([40], stamp(41))]))[1]) == 41


def test_a_place_without_records_gets_a_message(tmp_path):
    assert not is_archive(tmp_path) and not is_archive(tmp_path / "absent")
    with pytest.raises(InputError, match="does not exist"):
        open_archive(tmp_path / "absent")
    (tmp_path / "a.slm").write_bytes(b"Date;Time;LAeq\n")
    with pytest.raises(InputError, match=r"no records.*15 bytes at 0 in a\.slm"):
        open_archive(tmp_path)
    with (tmp_path / "a.slm").open("wb") as file:
        file.truncate(257 << 20)
    with pytest.raises(InputError, match="over 256 MiB"):
        open_archive(tmp_path)


def test_a_file_that_changes_under_a_reader_is_not_misread(tmp_path):
    (series,) = open_archive(write(tmp_path, [seconds([40, 45], stamp())]))
    write(tmp_path, [seconds([50, 55], stamp())])
    with pytest.raises(InputError, match="changed while"):
        list(series.batches())
