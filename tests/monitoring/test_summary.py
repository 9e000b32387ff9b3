import math
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonometer.analysis import clock, events, tables, windows
from sonometer.analysis.as_json import summaries_json
from sonometer.analysis.figures import Reference, Request
from sonometer.analysis.periods import DayParts, Period
from sonometer.analysis.resample import resample
from sonometer.analysis.summary import summarise
from sonometer.errors import InputError
from sonometer.series import Instrument
from sonometer_core import nc
from tests.monitoring.made import band_columns, rows, series, utc

MIDNIGHT = utc(2026, 1, 5)


def summary(source, by=None, timezone="UTC", **request):
    period = Period.parse(by) if isinstance(by, str) else by
    return summaries_json([summarise(source, Request(period, timezone=timezone, **request))])


def column(result, key):
    return [period[key] for period in result["periods"]]


def near(expected):
    return pytest.approx(expected, abs=0.0051)


def test_a_gap_lowers_the_coverage_and_not_the_level():
    result = summary(
        series(rows(MIDNIGHT, [60] * 30, 60), rows(utc(2026, 1, 5, 2), [60, None], 1800)), "hour"
    )
    assert (result["LAeq"], result["L90"], result["duration_s"]) == (60, 60, 3600)
    assert result["coverage"] == pytest.approx(1 / 3, abs=1e-6)
    assert column(result, "LAeq") == [60, None, 60]
    assert column(result, "coverage") == [0.5, 0, 0.5]


def test_a_row_across_an_edge_is_shared_by_time():
    result = summary(series(rows(utc(2026, 1, 5, 0, 20), [50, 70, 50], 1800, LASmax=[55, 75, 56])), "hour")
    assert column(result, "duration_s") == [2400, 3000]
    assert column(result, "LAeq") == near(
        [10 * math.log10((3e5 + 1e7) / 4), 10 * math.log10((2e7 + 3e5) / 5)]
    )
    assert column(result, "LASmax") == [75, 75]


@pytest.mark.parametrize(
    ("zone", "first_day", "hours"),
    [
        ("Europe/Lisbon", (2026, 3, 28), [24, 23, 24]),
        ("Europe/Lisbon", (2026, 10, 24), [24, 25, 24]),
        ("America/Sao_Paulo", (2018, 11, 3), [24, 23, 24]),  # midnight is skipped
        ("America/Sao_Paulo", (2018, 2, 16), [24, 25, 24]),
        ("America/Havana", (2026, 10, 31), [24, 25, 24]),  # midnight comes twice
        ("Australia/Lord_Howe", (2026, 10, 3), [24, 23.5, 24]),
        ("+05:45", (2026, 1, 1), [24, 24, 24]),
    ],
)
def test_a_day_is_as_long_as_the_local_clock_makes_it(zone, first_day, hours):
    start = datetime(*first_day, tzinfo=clock.parse_zone(zone)).astimezone(MIDNIGHT.tzinfo)
    source = series(rows(start, [50] * int(2 * sum(hours)), 1800))
    days = summary(source, "day", zone)
    assert column(days, "duration_s") == [3600 * h for h in hours]
    assert column(days, "coverage") == [1, 1, 1]
    assert column(days, "night_s") == [3600 * (h - 16) for h in hours]
    assert len(summary(source, "hour", zone)["periods"]) == math.ceil(sum(hours))


def test_the_repeated_hour_is_two_periods():
    result = summary(series(rows(utc(2026, 10, 25), [40, 50], 3600)), "hour", "Europe/Lisbon")
    assert column(result, "start") == ["2026-10-25T01:00:00+01:00", "2026-10-25T01:00:00+00:00"]
    assert column(result, "LAeq") == [40, 50]


def test_a_wall_clock_that_steps_back_is_merged_and_said_to_be():
    hour = rows(datetime(2026, 10, 25, 1), [40] * 60, 60)
    result = summary(series(hour, hour), "hour", "Asia/Tokyo")
    assert (column(result, "start"), result["duration_s"], result["coverage"]) == (
        ["2026-10-25T01:00:00"],
        7200,
        1,
    )
    assert any("--timezone" in note for note in result["notes"])


def test_weeks_begin_on_monday_and_months_on_the_first():
    source = series(rows(utc(2026, 1, 30), [40] * 32, 86400))
    assert column(summary(source, "week"), "start")[0] == "2026-01-26T00:00:00+00:00"
    assert column(summary(source, "month"), "duration_s") == [2 * 86400, 28 * 86400, 2 * 86400]


def a_day_of(day_db, evening_db, night_db):
    return [night_db] * 7 + [day_db] * 12 + [evening_db] * 4 + [night_db]


def test_lden_is_taken_in_local_time():
    result = summary(series(rows(utc(2026, 1, 5, 3), a_day_of(65, 62, 58), 3600)), "day", "America/Sao_Paulo")
    lden_db = 10 * math.log10((12 * 10**6.5 + 4 * 10**6.7 + 8 * 10**6.8) / 24)
    for figures in (result, *result["periods"]):
        assert [figures[key] for key in ("Lday", "Levening", "Lnight", "Lden")] == near([65, 62, 58, lden_db])


def test_two_hours_give_ldn():
    source = series(rows(MIDNIGHT, [50] * 7 + [60] * 15 + [50] * 2, 3600))
    result = summary(source, day_parts=DayParts.parse("7,22"))
    assert [result[key] for key in ("Lday", "Levening", "Lnight", "Lden", "Ldn")] == [60, None, 50, None, 60]


def test_the_hours_may_have_minutes_and_end_at_midnight():
    result = summary(series(rows(MIDNIGHT, [50], 86400)), day_parts=DayParts.parse("06:30, 20h, 24"))
    assert [result[key] / 3600 for key in ("day_s", "evening_s", "night_s")] == [13.5, 4, 6.5]


def test_lden_needs_every_part_and_warns_of_a_thin_one():
    assert summary(series(rows(utc(2026, 1, 5, 7), [50] * 16, 3600)))["Lden"] is None
    thin = summary(series(rows(utc(2026, 1, 5, 7), [50] * 17, 3600)))
    assert thin["Lden"] == near(56.395)
    assert "Only 1 h of night was measured, and stands for all of it." in thin["notes"]


def test_days_that_begin_in_the_morning_keep_a_night_whole():
    source = series(rows(utc(2026, 1, 5, 7), [60] * 16 + [40] * 8 + [60] * 16 + [50] * 8, 3600))
    assert column(summary(source, Period(clock.DAY_US, 7 * clock.HOUR_US)), "Lnight") == [40, 50]


@pytest.mark.parametrize("text", ["7", "19,7,23", "7,7,23", "7,19,7", "7,19,25", "a,b,c", "1,2,3,4", ""])
def test_hours_out_of_order_are_refused(text):
    with pytest.raises(InputError, match="day, evening and night"):
        DayParts.parse(text)


@pytest.mark.parametrize("text", ["7min", "0s", "fortnight", "-1h", "1.5h", "2d"])
def test_a_period_must_divide_a_day(text):
    with pytest.raises(InputError, match="not a period"):
        Period.parse(text)


def test_too_many_periods_are_refused():
    with pytest.raises(InputError, match="2026-01-05 to 2027-01-05"):
        summary(series(rows(MIDNIGHT, [40]), rows(utc(2027, 1, 5), [40])), "1s")


def test_percentiles_agree_with_numpy_and_say_what_they_are_of():
    levels_db = np.random.default_rng(1).normal(45, 6, 1003).round(2)
    result = summary(series(rows(MIDNIGHT, levels_db.tolist())))
    expected = np.percentile(levels_db, [90, 50, 10], method="inverted_cdf")
    assert [result[key] for key in ("L10", "L50", "L90")] == near(expected)
    assert result["percentiles_of"] == "LAeq,1s"


def test_minute_summaries_weigh_sixty_seconds_in_percentiles():
    result = summary(series(rows(MIDNIGHT, [40] * 10, 60), rows(utc(2026, 1, 5, 1), [70] * 50)))
    assert (result["L10"], result["percentiles_of"]) == (40, "LAeq,1s and LAeq,60s")
    assert any("Rows last up to 1 min" in note for note in result["notes"])


def test_a_lone_total_has_no_percentiles():
    assert summary(series(rows(MIDNIGHT, [40], 600)))["L50"] is None


def test_time_above_compares_in_tenths():
    source = series(rows(MIDNIGHT, [35.0, 35.04, 35.05, 35.1, 40.0, 40.1, None]))
    result = summary(source, reference=Reference(35, 40))
    assert (result["above_reference_s"], result["above_limit_s"]) == (4, 1)


def test_excluded_rows_enter_nothing_and_are_reported():
    frame = rows(MIDNIGHT, [40, 94, 40], LASmax=[41, 94, 42], excluded=[False, True, False])
    result = summary(series(frame))
    assert (result["LAeq"], result["LASmax"], result["duration_s"], result["excluded_s"]) == (40, 42, 2, 1)
    assert result["events"][0]["level"] == 42
    assert summary(series(frame[1]))["LAeq"] is None


def test_overloaded_rows_count_unless_dropped():
    source = series(rows(MIDNIGHT, [40, 120], overload=[False, True]))
    kept, dropped = summary(source), summary(source, drop_overloaded=True)
    assert (kept["LAeq"], kept["overload_s"], kept["events"][0]["overload"]) == (116.99, 1, True)
    assert "lower bounds" in kept["notes"][0]
    assert ["LAeq", "≥117.0 dB"] in tables.overview([summarise(source)]).rows
    assert dropped["LAeq"] == 40
    assert "Left out: 1 s overloaded" in dropped["notes"][0]


def test_undated_rows_count_only_in_the_total():
    source = series(rows(MIDNIGHT, [40] * 9), rows(None, [60]))
    result = summary(source, "hour")
    assert (result["LAeq"], result["undated_s"], result["coverage"]) == (near(50.374), 1, 1)
    assert (column(result, "LAeq"), result["Lnight"]) == ([40], 40)
    assert summary(source, start=MIDNIGHT)["LAeq"] == 40


def test_each_row_is_judged_by_the_floor_then_in_force():
    setups = tuple(Instrument(is_node=True, floor_db=db, floor_is_measured=True) for db in (33.0, 25.0))
    frame = rows(MIDNIGHT, [40.9, 41.0, 40.9, 32.9], setup=[0, 0, 1, 1])
    result = summary(series(frame, instrument=setups[1], setups=setups), reference=Reference(35))
    assert result["near_floor_s"] == 2
    assert any("50.0 % of the time" in note for note in result["notes"])
    assert any("reference is near" in note for note in result["notes"])
    assert summary(series(frame))["near_floor_s"] is None


def test_a_window_sets_the_time_that_coverage_is_of():
    source = series(rows(MIDNIGHT, [40, 50, 60], 3600))
    result = summary(source, "hour", start=datetime(2026, 1, 5, 1, 30), end=datetime(2026, 1, 5, 4, 30))
    assert (result["duration_s"], result["coverage"]) == (5400, 0.5)
    assert (column(result, "LAeq"), column(result, "coverage")) == ([50, 60], [1, 1])


def test_a_spectrum_alone_is_rated_and_has_no_duration():
    frame = rows(None, [None], duration_s=None, **band_columns(nc.curve(31).values()))
    result = summary(series(frame), "day")
    assert (result["NC"], result["NC_normative"], result["octaves"]["63"]) == (31, 35, 58)
    assert [result[key] for key in ("duration_s", "LAeq", "L50", "coverage", "tones")] == [None] * 5
    assert result["periods"] == result["events"] == []


def test_thirds_give_octaves_and_the_tones_of_each_period():
    flat, hum = band_columns([30] * 26, "third"), band_columns([30] * 26, "third") | {"LZeq_250": 39}
    result = summary(
        series(rows(MIDNIGHT, [40], 3600, **flat), rows(utc(2026, 1, 5, 1), [40], 3600, **hum)), "1h"
    )
    assert column(result, "tones") == [[], [250]]
    assert result["tones"] == []
    assert result["octaves"]["1000"] == 34.77


def test_digital_silence_is_null_and_still_dilutes_a_mean():
    assert summary(series(rows(MIDNIGHT, [-math.inf] * 3, LZeq_63=-math.inf)))["L50"] is None
    assert summary(series(rows(MIDNIGHT, [-math.inf, 60])))["LAeq"] == 56.99


def test_an_event_is_its_peak_and_what_lies_within_10_db():
    levels_db = [40] * 10 + [72, 80, 75, 70, 66, 61, 56] + [40] * 10 + [65] * 30 + [40] * 10
    first, second = summary(series(rows(MIDNIGHT, levels_db)), events=2)["events"]
    exposure_db = 10 * math.log10(10**7.2 + 10**8 + 10**7.5 + 10**7)
    assert (first["time"], first["level"], first["duration_s"]) == ("2026-01-05T00:00:11+00:00", 80, 4)
    assert first["LAE"] == near(exposure_db)
    assert (second["level"], second["duration_s"], second["LAE"]) == (65, 30, near(65 + 10 * math.log10(30)))


def test_an_event_in_an_undated_recording_is_placed_from_its_start():
    [event] = summary(series(rows(None, [40, 40, 80, 40], elapsed_s=[0, 1, 2, 3])))["events"]
    assert (event["time"], event["elapsed_s"], event["duration_s"]) == (None, 2, 1)


def test_an_event_cut_by_a_gap_has_no_length():
    source = series(rows(MIDNIGHT, [40, 80]), rows(utc(2026, 1, 5, 1), [79, 40]))
    assert [(e["level"], e["duration_s"], e["LAE"]) for e in summary(source)["events"]] == [
        (80, None, None),
        (79, None, None),
    ]


ROWS = st.lists(
    st.tuples(
        st.sampled_from([0, 0, 0, 7, 5000]), st.sampled_from([1, 60, 600, 4000]), st.integers(200, 900)
    ),
    min_size=2,
    max_size=40,
)


def irregular(made):
    """Rows of (gap before, duration, tenths of a decibel), around the hour that Lisbon repeats."""
    frames, start = [], utc(2026, 10, 24, 22, 30)
    for gap_s, duration_s, tenths in made:
        start += timedelta(seconds=gap_s)
        frames.append(rows(start, [tenths / 10], duration_s))
        start += timedelta(seconds=duration_s)
    return pl.concat(frames)


@settings(max_examples=20)
@given(ROWS, st.integers(3, 12), st.sampled_from(["15min", "hour", "3h", "day"]))
def test_batches_change_nothing_and_periods_add_up(made, batch_rows, by):
    frame = irregular(made)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(events, "REACH_ROWS", 4)
        whole = summary(series(frame), by, "Europe/Lisbon")
        assert summary(series(*frame.iter_slices(batch_rows)), by, "Europe/Lisbon") == whole
    seconds = sum(duration_s for _, duration_s, _ in made)
    energy = sum(duration_s * 10 ** (tenths / 100) for _, duration_s, tenths in made)
    measured = [period for period in whole["periods"] if period["duration_s"]]
    assert whole["LAeq"] == near(10 * math.log10(energy / seconds))
    assert sum(period["duration_s"] for period in measured) == pytest.approx(seconds)
    assert sum(p["duration_s"] * 10 ** (p["LAeq"] / 10) for p in measured) == pytest.approx(energy, rel=0.002)


@settings(max_examples=20)
@given(ROWS, st.integers(3, 12))
def test_resampling_keeps_the_energy_and_the_time(made, batch_rows):
    source = series(*irregular(made).iter_slices(batch_rows))
    hourly = resample(source, Period.parse("hour"), clock.parse_zone("Europe/Lisbon"))
    frame = windows.collect(hourly)
    assert frame["start"].is_unique().all()
    assert set(frame["duration_s"]) == {3600}
    assert summary(hourly)["LAeq"] == pytest.approx(summary(source)["LAeq"], abs=0.011)
    assert summary(hourly)["duration_s"] == pytest.approx(
        sum(duration_s for _, duration_s, _ in made), abs=0.01
    )
