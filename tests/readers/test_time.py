"""Dates, the length of rows, their order, and daylight saving."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from sonometer.errors import InputError
from tests.readers.logs import START, at, table

LISBON = ZoneInfo("Europe/Lisbon")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        '"%B %d, %Y %I:%M:%S %p"',
        "%a %b %d %H:%M:%S %Y",
        "%H:%M:%S %d/%m/%Y",
        "%Y%m%dT%H%M%S",
        "%Y-%m-%d_%H:%M:%S",
        "%d mai %Y %Hh%Mm%Ss",
        "%d/%m/%Y %H.%M.%S",
    ],
)
def test_the_spelling_of_stamps_does_not_matter(read, spelling):
    assert read(table([time.strftime(spelling) for time in at(0, 1, 2)])).starts == at(0, 1, 2)


@pytest.mark.parametrize("decimals", [6, 10])
def test_a_spreadsheets_day_numbers_are_dates(read, decimals):
    days = [(time - datetime(1899, 12, 30)) / timedelta(days=1) for time in at(0, 1, 2)]
    assert read(table([f"{day:.{decimals}f}" for day in days])).starts == at(0, 1, 2)


def test_an_ambiguous_date_names_the_flag_that_settles_it(read):
    log = table(["03/04/2026 10:00:00", "03/04/2026 10:00:01"])
    with pytest.raises(InputError, match=r"03/04/2026 is ambiguous(?s:.*)--date-order dmy"):
        read(log)
    assert [read(log, date_order=order).starts[0].month for order in ("dmy", "mdy")] == [4, 3]
    assert read(log.replace("time", "time (mm/dd/yyyy)")).starts[0].month == 3
    assert read(log.replace("03/", "04/")).starts[0].month == 4


def test_a_log_that_runs_through_midnight_settles_its_dates(read):
    assert read(table(["03/04/2026 23:59:59", "04/04/2026 00:00:00"])).starts[0].month == 4
    assert read(table(["03/04/2026 23:59:59", "03/05/2026 00:00:00"])).starts[0].month == 3


def test_a_date_far_down_the_file_settles_the_order(read, small_blocks):
    times = at(*range(300), start=datetime(2026, 3, 4, 10)) + at(0, 1, start=datetime(2026, 3, 20, 10))
    assert read(table([time.strftime("%m/%d/%Y %H:%M:%S") for time in times])).starts == times


def test_an_order_that_cannot_be_is_refused(read):
    with pytest.raises(InputError, match="--date-order"):
        read(table(["21/05/2025 10:00:00", "21/05/2025 10:00:01"]), date_order="mdy")


@pytest.mark.parametrize("stamps", [["59:40.1", "59:41.1"], ["day 3 late", "day 4 early"]])
def test_stamps_that_cannot_be_read_are_refused(read, stamps):
    with pytest.raises(InputError, match="not a date or time"):
        read(table(stamps))


def test_times_without_dates_run_through_midnight(read):
    log = table(["23:59:58", "23:59:59", "00:00:00"])
    assert (read(log).starts, read(log).durations) == ([None] * 3, [1] * 3)
    expected = at(-2, -1, 0, start=datetime(2025, 5, 22))
    assert read(log, date="2025-05-21").starts == read("Date: 21/05/2025\n\n" + log).starts == expected


def test_stamps_can_mark_the_end(read):
    assert read(table(at(10, 20)), stamps="end").starts == at(0, 10)
    assert read(table(at(10, 20), heading="End time,LAeq")).starts == at(0, 10)
    assert read(table(at(10, 14), ["10,40", "4,41"], "Hora final,Duração,LAeq")).starts == at(0, 10)


@pytest.mark.parametrize(
    ("stamps", "durations"),
    [
        ((0, 1, 2, 3, 600, 601, 602), [1] * 7),
        ((0, 60, 180, 240, 420, 480), [60] * 6),
        ((0, 1, 2, 3, 4, 14, 24, 34), [1] * 4 + [10] * 4),
        ((0, 60, 120, 180, 181, 182, 183, 184), [60] * 3 + [1] * 5),
        ((0, 60, 120, 180, 195, 255, 315), [60, 60, 60, 15, 60, 60, 60]),
        ((0, 1.02, 1.97, 3.01, 4), [1] * 5),
        ((0, 7, 10, 29, 40), [7, 3, 19, 11, 7]),
        ((0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3), [0.25] * 11),
        ((0, 1, 2, 3, 3, 5, 6, 7), [1] * 8),
    ],
    ids=["gap", "rows lost", "slower", "faster", "short row", "jitter", "irregular", "shared", "rounded"],
)
def test_the_length_of_rows_follows_from_the_stamps(read, stamps, durations):
    assert read(table(at(*stamps))).durations == pytest.approx(durations)


def test_rows_that_share_a_stamp_follow_one_another(read):
    assert read(table(at(0, 0, 1, 1, 2, 2))).starts == at(0, 0.5, 1, 1.5, 2, 2.5)


@pytest.mark.parametrize(
    ("heading", "lengths"),
    [
        ("Duration", ("00:10:00", "00:05:00")),
        ("Duration (min)", (10, 5)),
        ("Durée", ("10 min", "300 s")),
        ("Length", (10, 5)),
    ],
)
def test_stated_lengths_weigh_the_rows(read, heading, lengths):
    found = read(table(at(0, 600), [f"{lengths[0]},50", f"{lengths[1]},60"], f"time,{heading},LAeq"))
    assert found.durations == [600, 300]
    assert found.mean() == pytest.approx(56.02, abs=0.005)  # 10 lg((2 · 10^5 + 10^6) / 3)


def test_a_running_clock_is_not_a_length(read):
    rows = [f"00:00:0{n + 1},40" for n in range(5)]
    assert read(table(at(*range(5)), rows, "time,Elapsed,LAeq")).durations == [1] * 5


def test_a_single_row_needs_its_length(read):
    with pytest.raises(InputError, match="--interval"):
        read(table(at(0)))
    assert read(table(at(0)), interval_s="0,5").durations == [0.5]


def test_rows_out_of_order_are_sorted_and_repeats_count_once(read):
    seconds = [3, 4, 5, 0, 1, 2, 3, 4]
    found = read(table(at(*seconds), [40 + s for s in seconds]))
    assert (found.levels, found.durations) == ([40, 41, 42, 43, 44, 45], [1] * 6)
    assert "appear twice" in found.notes


@pytest.mark.parametrize("row", [0, 3, 7])
@pytest.mark.parametrize("days", [-9000, -1, 31])
def test_a_stray_date_is_mended(read, row, days):
    times = at(*range(8))
    times[row] += timedelta(days=days)
    found = read(table(times))
    assert (found.starts, found.levels) == (at(*range(8)), list(range(40, 48)))
    assert f"was mended to fit the rows around it: line {row + 2}" in found.notes


def test_a_clock_that_lost_its_time_for_a_row_is_mended(read):
    assert read(table([*at(0, 1), datetime(1970, 1, 1), *at(3, 4)])).starts == at(*range(5))


def test_a_real_pause_of_days_is_no_stray(read):
    times = at(0, 1, 2, 86400, 86401, 86402, 3 * 86400)
    assert read(table(times)).starts == times


def across_the_change(day, step_s):
    """Four hours of instants around a change of the clocks in Lisbon, and what a wall clock showed."""
    instants = at(*range(0, 4 * 3600, step_s), start=datetime(*day, tzinfo=UTC) - timedelta(hours=1))
    return instants, [time.astimezone(LISBON).replace(tzinfo=None) for time in instants]


@pytest.mark.parametrize("step_s", [60, 1800, 3600])
@pytest.mark.parametrize("day", [(2025, 3, 30), (2025, 10, 26)], ids=["spring", "autumn"])
def test_daylight_saving_loses_no_hour_and_adds_none(read, small_blocks, day, step_s):
    instants, walls = across_the_change(day, step_s)
    unplaced, placed = read(table(walls)), read(table(walls), timezone="Europe/Lisbon")
    stated = read(table([time.astimezone(LISBON).isoformat() for time in instants]))
    assert (unplaced.starts, placed.starts, stated.starts) == (walls, instants, instants)
    assert unplaced.durations == placed.durations == stated.durations == [step_s] * len(walls)
    assert "--timezone" in unplaced.notes and "--timezone" in stated.notes


def test_a_clock_put_back_by_hand_is_told_from_an_overlap(read):
    times = at(*range(0, 3600, 600)) * 2
    assert read(table(times)).durations == [600] * 12
    assert read(table(times, [40, 41, 42, 43, 44, 45] * 2)).durations == [600] * 6


def test_a_meter_that_ignores_daylight_saving_is_found_out(read):
    log = table(at(0, 1800, 3600, 5400, 7200, start=datetime(2025, 3, 30)))
    with pytest.raises(InputError, match="01:30:00 does not exist in Europe/Lisbon"):
        read(log, timezone="Europe/Lisbon")
    assert "does not step back" in read(log.replace("03-30", "10-26"), timezone="Europe/Lisbon").notes


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_long_log_reads_in_pieces_as_it_would_whole(read, request, newest_first):
    seconds = [*range(150), *range(400, 1000, 10), *range(1000, 1200)]
    times = at(*seconds)
    times[100] = times[100].replace(year=2001)
    lines = table(times).splitlines()
    lines[200:200] = ["", "Subtotal,77"]
    log = "\n".join([lines[0], *(lines[:0:-1] if newest_first else lines[1:])])
    whole = read(log)
    request.getfixturevalue("small_blocks")
    pieces = read(log)
    assert sum(1 for _ in pieces.series.batches()) > 3
    assert pieces.starts == at(*seconds) and sum(pieces.durations) == 150 + 600 + 200
    assert pieces.rows.equals(whole.rows)


def test_a_long_log_that_goes_far_back_is_refused(read, small_blocks):
    with pytest.raises(InputError, match="line 302: the time goes far back"):
        read(table(at(*range(1000, 1300), *range(300))))


def test_a_stated_offset_holds_whatever_zone_is_shown(read):
    found = read(table([f"{time}-03:00" for time in at(0, 1)]), timezone="Asia/Tokyo")
    assert (found.starts[0], found.series.timezone) == (START.replace(hour=17, tzinfo=UTC), "Asia/Tokyo")


def test_elapsed_time_in_any_unit(read):
    for heading, stamps in (
        ("Time (mm:ss)", ["00:30", "01:00"]),
        ("Tempo (min)", [0.5, 1]),
        ("Elapsed (min)", [0.5, 1]),
        ("t [ms]", [0, 30000]),
    ):
        assert read(table(stamps, heading=f"{heading},LAeq")).durations == [30, 30]


def test_a_time_in_pieces_is_refused(read):
    with pytest.raises(InputError, match="spread over columns"):
        read(table(["21,14,30", "21,14,31"], heading="day,hour,minute,LAeq"))


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("Data,Horário", "21/05/2025,{} - {}"),
        ("Date,Interval", "21/05/2025,{}-{}"),
        ("Período", "21/05/2025 {} às {}"),
        ("Time", "2025-05-21 {}-{}"),
        ("Date,Time", "2025-05-21 00:00:00,{} - {}"),
        ("Date,Time", "2025-05-21,{}:00 – {}:00"),
    ],
)
def test_a_range_gives_a_rows_start_and_length(read, heading, spelling):
    spans = [("07:00", "08:00"), ("08:00", "08:30"), ("10:00", "12:00"), ("22:00", "00:00")]
    found = read(table([spelling.format(*span) for span in spans], heading=f"{heading},LAeq"))
    assert found.starts == [datetime(2025, 5, 21, hour) for hour in (7, 8, 10, 22)]
    assert found.durations == [3600, 1800, 7200, 7200]


def test_an_offset_from_utc_is_no_range(read):
    found = read(table([f"2025-05-21 14:{minute}-03:00" for minute in range(30, 34)]))
    assert found.starts[0] == datetime(2025, 5, 21, 17, 30, tzinfo=UTC)
    assert found.durations == [60] * 4


@pytest.mark.parametrize("periods", [["07:00 - 19:00"] * 4, ["07:00 - 19:00", "19:00 - 07:00"] * 2])
def test_a_range_beside_a_time_is_only_a_label(read, periods):
    times = [datetime(2025, 5, 21, 8) + timedelta(hours=12 * n) for n in range(4)]
    cells = [f"{time:%Y-%m-%d},{period},{time:%H:%M}" for time, period in zip(times, periods, strict=True)]
    assert read(table(cells, heading="Date,Period,Time,LAeq")).starts == times
