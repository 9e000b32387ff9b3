from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from sonometer.analysis import clock, reduce, windows
from sonometer.errors import InputError
from tests.monitoring.made import rows, series, utc

LISBON = clock.parse_zone("Europe/Lisbon")


def test_a_row_weighs_its_duration_times_its_coverage():
    frame = rows(utc(2026, 1, 1), [60, 70], duration_s=[18, 2], coverage=[0.5, 0.5])
    assert reduce.energy_mean(frame) == pytest.approx(62.788, abs=0.001)  # 10 lg((9e6 + 1e7) / 10)
    assert reduce.measured_s(frame) == 10


def test_a_missing_level_is_not_silence():
    frame = rows(utc(2026, 1, 1), [50, None, 50], LZeq_63=[None, 40, None], LZeq_125=None)
    assert reduce.energy_mean(frame) == pytest.approx(50)
    assert reduce.spectrum(frame, [63, 125]) == {63: pytest.approx(40)}
    assert reduce.maximum(frame) is None
    assert reduce.energy_mean(frame.clear()) is None
    assert reduce.energy_mean(rows(utc(2026, 1, 1), [50], coverage=0)) is None


def test_a_bare_spectrum_has_levels_and_no_duration():
    frame = rows(None, [None], duration_s=None, LZeq_63=31.5)
    assert reduce.spectrum(frame, [63]) == {63: pytest.approx(31.5)}
    assert reduce.measured_s(frame, "LZeq_63") == 0


def test_a_window_takes_its_share_of_a_row_across_its_edge():
    frame = rows(utc(2026, 7, 1, 11), [40, 50, 60], step_s=60)
    start, end = datetime(2026, 7, 1, 12, 0, 45), datetime(2026, 7, 1, 12, 2)
    clipped = windows.clip(frame, start, end, LISBON)
    assert clipped.select("start", "duration_s").rows() == [
        (utc(2026, 7, 1, 11, 0, 45), 15),
        (utc(2026, 7, 1, 11, 1), 60),
    ]
    assert windows.touches(frame, start, end, LISBON).to_list() == [True, True, False]


def test_an_empty_window_collects_to_an_empty_frame():
    source = windows.within(series(rows(utc(2026, 1, 1), [40])), utc(2027, 1, 1), None, UTC)
    assert reduce.measured_s(windows.collect(source)) == 0


def test_a_window_says_that_it_left_undated_rows_out():
    source = series(rows(utc(2026, 1, 1), [40]), rows(None, [50, 50]))
    assert windows.collect(windows.within(source, utc(2026, 1, 1), None, UTC)).height == 1
    assert source.notes == ["Rows left out for want of a date: 2."]


def test_collecting_stops_at_its_limit():
    with pytest.raises(InputError, match="more than 2 rows"):
        windows.collect(series(rows(utc(2026, 1, 1), [40] * 3)), max_rows=2)


@pytest.mark.parametrize("name", ["Europe/Lisbon", "America/Sao_Paulo", "Australia/Lord_Howe", "+05:45"])
def test_wall_clocks_agree_with_zoneinfo_all_year(name):
    zone = clock.parse_zone(name)
    stamps = [utc(2018, 1, 1) + timedelta(minutes=30 * i) for i in range(365 * 48)]
    expected = [stamp.astimezone(zone).replace(tzinfo=None) for stamp in stamps]
    assert clock.wall_clock(pl.Series([*stamps, None]), zone).to_list() == [*expected, None]
    assert clock.zone_name(zone) == name


def test_a_repeated_local_time_must_be_given_its_offset():
    frame = rows(utc(2026, 10, 25), [40])
    with pytest.raises(InputError, match=r"01:30:00\+01:00 or 2026-10-25T01:30:00\+00:00"):
        clock.on_clock_of(frame, datetime(2026, 10, 25, 1, 30), LISBON)


def test_a_day_whose_midnight_is_skipped_starts_at_one():
    zone = clock.parse_zone("america/sao paulo")
    assert clock.on_clock_of(rows(utc(2018, 1, 1), [40]), datetime(2018, 11, 4), zone) == utc(2018, 11, 4, 3)


@pytest.mark.parametrize("name", ["Europe/Lisboa", "../etc/passwd", "+25:00", "", "Europe"])
def test_an_unknown_zone_is_refused(name):
    with pytest.raises(InputError, match="no time zone"):
        clock.parse_zone(name)
