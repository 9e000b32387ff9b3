"""Points from logs and recordings: windows, exclusions, overloads, intrusive sounds and tones."""

import math
import statistics
import tomllib
from datetime import UTC, datetime, time, timedelta

import numpy as np
import pytest
import soundfile
from pytest import approx

from sonometer.errors import InputError
from sonometer_core import nc
from tests.rooms.made import OCTAVES, START, codes, evaluate, found, point, write_log, write_room


def after(seconds):
    return START + timedelta(seconds=seconds)


def with_point(folder, room=None, **keys):
    """A room by the simplified method whose first point has these keys."""
    return evaluate(folder, **{"method": "simplified", "points": [keys, point(), point()], **(room or {})})


def slow_maxima(levels_db):
    """LASmax of seconds that are each steady, from the exponential average itself."""
    maxima_db, shown = [], 10 ** (levels_db[0] / 10)
    for level_db in levels_db:
        before, shown = shown, shown / math.e + 10 ** (level_db / 10) * (1 - 1 / math.e)
        maxima_db.append(round(10 * math.log10(max(before, shown)), 1))
    return maxima_db


def test_uncertainty_comes_from_the_one_second_values(tmp_path):
    logs = [[30, 36] * 15, [33] * 30, [35, 37, 39] * 10]
    columns = {f"LZeq {hz} Hz": level_db for hz, level_db in OCTAVES.items()}
    points = [
        {
            "file": write_log(
                tmp_path / f"{i}.csv",
                log,
                LASmax=[db + 1 for db in log],
                **columns | {"LZeq 63 Hz": [db + 20 for db in log]},
            )
        }
        for i, log in enumerate(logs)
    ]

    def expanded(values):
        return approx(2 * math.hypot(1, statistics.stdev(values) / math.sqrt(len(values))))

    result = evaluate(tmp_path, points=points)
    assert [each.levels.LAeq for each in result.points] == approx([33.963, 33, 37.302], abs=0.001)
    assert [each.U.LAeq for each in result.points] == [expanded(log) for log in logs]
    assert expanded(logs[0] + logs[1] + logs[2]) == result.U.LAeq
    assert expanded([37, 34, 40]) == result.U.LASmax
    assert (result.levels.rating.band_hz, result.U.NC, result.U.octaves_db[125]) == (
        63,
        approx(result.U.LAeq),
        approx(2),
    )


def test_short_rows_are_gathered_into_seconds_and_long_rows_are_remarked_on(tmp_path):
    result = with_point(tmp_path, file=write_log(tmp_path / "a.csv", [30, 40] * 150, step_s=0.1))
    assert (result.points[0].duration_s, result.points[0].U.LAeq) == (approx(30), approx(2))
    result = with_point(tmp_path, file=write_log(tmp_path / "b.csv", [30, 36, 33], step_s=10))
    assert (codes(result), result.points[0].U.LAeq) == (["long-rows"], approx(4))


@pytest.mark.parametrize(
    "window",
    [
        {"start": after(10), "end": after(40)},
        {"start": "2026-03-17 14:00:10", "end": "2026-03-17T14:00:40"},
        {"start": time(14, 0, 10), "end": "14:00:40"},
        {"start": 10, "end": 40},
        {
            "start": "2026-03-17T17:00:10Z",
            "end": "2026-03-17T14:00:40-03:00",
            "timezone": "America/Sao_Paulo",
        },
    ],
)
def test_a_window_holds_its_start_and_not_its_end(tmp_path, window):
    log = write_log(tmp_path / "a.csv", [70] * 10 + [33] * 30 + [70] * 10)
    first = with_point(tmp_path, file=log, **window).points[0]
    assert (first.levels.LAeq, first.duration_s) == (approx(33), 30)
    assert (first.start.time(), first.end.time()) == (time(14, 0, 10), time(14, 0, 40))


def test_times_of_day_run_past_midnight_and_need_a_day_in_a_long_log(tmp_path):
    log = write_log(tmp_path / "a.csv", [30] * 24 + [36] * 24, start=datetime(2026, 3, 16, 12), step_s=3600)
    window = {"file": log, "start": time(22), "end": time(7), "exclude": [[time(1), time(2)]]}
    first = with_point(tmp_path, **window).points[0]
    assert (first.levels.LAeq, first.duration_s) == (approx(36), 8 * 3600)
    with pytest.raises(InputError, match=r"points\.p1\.start is 22:00:00, which comes on several days"):
        with_point(tmp_path, {"date": None}, **window)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": after(3600)}, "runs from 2026-03-17T14:00:00 to 2026-03-17T14:01:00"),
        ({"start": time(14, 0, 30), "end": time(14, 0, 10)}, "end is not after its start"),
        ({"start": after(0).replace(tzinfo=UTC)}, "does not say which zone"),
        ({"exclude": [[70, 80]]}, "outside the point"),
        ({"exclude": [[20, 10]]}, "does not end after it starts"),
        ({"LAeq": 30}, "LAeq is given, but the point's file has its own"),
    ],
)
def test_times_that_cannot_be_meant_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        with_point(tmp_path, file=write_log(tmp_path / "a.csv", [33] * 60), **keys)


def test_a_second_across_the_edge_counts_in_part_and_a_long_row_not_at_all(tmp_path):
    seconds = write_log(tmp_path / "a.csv", [33] * 60, start=after(0.4))
    assert with_point(tmp_path, file=seconds, start=after(5), end=after(35)).points[0].duration_s == approx(
        30
    )

    minutes = write_log(tmp_path / "b.csv", [70, 33, 70], step_s=60)
    result = with_point(tmp_path, file=minutes, start=50, end=125)
    assert (result.points[0].levels.LAeq, result.points[0].duration_s) == (approx(33), 60)
    assert "15 s" in found(result, "straddling-rows").text["en"]
    with pytest.raises(InputError, match="rows of 60 s"):
        with_point(tmp_path, file=minutes, start=70, end=100)


def test_thirty_seconds_must_be_left_after_exclusions(tmp_path):
    log = write_log(tmp_path / "a.csv", [33] * 10 + [70] * 5 + [33] * 20)
    result = with_point(tmp_path, file=log, exclude=[[10, 15, "door"], [12, 14]])
    assert (result.verdict, result.points[0].levels.LAeq) == ("adequate", approx(33))
    assert (result.points[0].dropped[0].reason, result.points[0].dropped[0].level_db) == ("door", 70)
    assert "5 s" in found(result, "excluded").text["en"]
    assert with_point(tmp_path, file=log, exclude=[9.5, 15]).verdict == "invalid"


def test_overloaded_seconds_are_dropped_and_reported(tmp_path):
    levels_db, flags = [33] * 31 + [120] * 2, [0] * 31 + [1] * 2
    result = with_point(tmp_path, file=write_log(tmp_path / "a.csv", levels_db, Overload=flags))
    assert (result.points[0].levels.LAeq, result.points[0].duration_s) == (approx(33), 31)
    assert (found(result, "overload").clause, result.verdict) == ("7.6", "adequate")
    assert "2 s" in found(result, "overload").text["pt"]


def test_a_room_in_which_everything_overloaded_is_invalid(cli, tmp_path):
    points = [{"file": write_log(tmp_path / f"{i}.csv", [120] * 40, Overload=1)} for i in range(3)]
    path = write_room(tmp_path, points=points, building_source=True)
    result = cli("evaluate", path, "--json").json
    assert (result["verdict"], result["LAeq"], result["U"]["LAeq"]) == ("invalid", None, None)
    assert cli("evaluate", path).out.endswith("INVALID\n")


DOOR = [33] * 20 + [75] * 2 + [33] * 48


def test_an_intrusive_sound_is_suggested_with_its_tail_and_never_removed_unasked(tmp_path):
    log = write_log(tmp_path / "a.csv", DOOR, LASmax=slow_maxima(DOOR))
    result = with_point(tmp_path, {"building_source": True}, file=log)
    assert (result.verdict, result.points[0].duration_s) == ("inadequate", 70)
    assert [(span.start_s, span.end_s) for span in result.points[0].suggested] == [(20, 33)]

    line = found(result, "likely-intrusive").remedy["en"].partition(": ")[2]
    result = with_point(tmp_path, {"building_source": True}, file=log, **tomllib.loads(line))
    assert (result.verdict, result.points[0].suggested) == ("adequate", ())
    assert result.points[0].levels.LASmax < 34


def test_the_tail_of_an_excluded_sound_is_kept_out_of_the_maximum(tmp_path):
    log = write_log(tmp_path / "a.csv", DOOR, LASmax=slow_maxima(DOOR))
    result = with_point(tmp_path, file=log, exclude=[[20, 22]])
    assert (result.points[0].levels.LASmax < 34, result.points[0].duration_s) == (True, 68)
    assert "74.4 dB" in found(result, "tail").text["en"]


def test_a_sound_of_its_own_in_a_tail_still_counts(tmp_path):
    levels_db = [33] * 20 + [75] * 2 + [33] * 6 + [55] + [33] * 41
    log = write_log(tmp_path / "a.csv", levels_db, LASmax=slow_maxima(levels_db))
    first = with_point(tmp_path, file=log, exclude=[[20, 22]]).points[0]
    assert first.levels.LASmax == approx(53.5, abs=0.1)
    assert first.suggested[0].start_s == 28


def test_a_sound_that_swells_and_fades_is_not_taken_for_intrusive(tmp_path):
    levels_db = [round(35 + 7 * math.sin(second / 3), 1) for second in range(120)]
    assert with_point(tmp_path, file=write_log(tmp_path / "a.csv", levels_db)).points[0].suggested == ()


def test_one_stretch_of_a_file_is_not_three_points(tmp_path):
    log = write_log(tmp_path / "a.csv", [33] * 90)
    apart = [{"file": log, "start": start, "end": start + 30} for start in (0, 30, 60)]
    assert evaluate(tmp_path, points=apart).conforming
    result = evaluate(tmp_path, points=[apart[0], apart[1], {"file": log, "start": 45}])
    assert not result.conforming
    assert "p2 and p3" in found(result, "same-data").text["en"]


def test_a_log_with_too_few_bands_allows_only_the_simplified_method(tmp_path):
    log = write_log(
        tmp_path / "a.csv", [33] * 30, **{f"LZeq {hz} Hz": OCTAVES[hz] for hz in list(OCTAVES)[1:]}
    )
    result = with_point(tmp_path, {"method": None}, file=log)
    assert (result.method, result.conforming, found(result, "band-range").clause) == (
        "simplified",
        False,
        "5",
    )
    with pytest.raises(InputError, match=r"points\.p1\.file lacks the bands of 63 Hz"):
        with_point(tmp_path, {"method": "detailed"}, file=log)


def test_typed_values_fill_in_what_a_log_lacks(tmp_path):
    log = write_log(tmp_path / "a.csv", [34] * 30)
    result = with_point(
        tmp_path, {"method": None, "building_source": True}, file=log, LASmax=46, bands=OCTAVES
    )
    assert (result.method, result.verdict, result.levels.LASmax) == ("detailed", "inadequate", 46)


def test_a_spectrum_without_times_takes_its_level_and_duration_from_the_room_file(shared, tmp_path):
    spectrum = str(shared / "meter-logs" / "overall_oct_za_semicolon_1dec.csv")
    with pytest.raises(InputError, match=r"points\.p1\.file has no LAeq"):
        with_point(tmp_path, file=spectrum)
    assert "duration-unstated" in codes(with_point(tmp_path, file=spectrum, LAeq=35))
    first = with_point(tmp_path, file=spectrum, LAeq=35, duration_s=45).points[0]
    assert (first.levels.LAeq, first.duration_s, nc.missing_hz(first.levels.octaves_db)) == (35, 45, [])


def test_a_residual_can_come_from_the_same_log(tmp_path):
    log = write_log(tmp_path / "a.csv", [34.1] * 30 + [28.1] * 30)
    result = with_point(tmp_path, {"residual": {"file": log, "start": 30}}, file=log, end=30)
    assert (result.specific.LAeq.level_db, codes(result)) == (approx(32.84, abs=0.005), [])


def test_an_xl2s_log_and_recording_give_its_own_figures(shared, tmp_path):
    take = str(shared / "recordings" / "2026-02-06_SLM_004_")
    points = [
        {"file": [take + "123_Log.txt", take + "RTA_3rd_Log.txt"]},
        {"file": take + "Audio_FS128.1dB(PK)_00.wav"},
    ]
    result = evaluate(tmp_path, points=points)
    assert [each.kind for each in result.points] == ["log", "recording"]
    for each in result.points:
        assert (each.levels.LAeq, each.levels.LASmax) == approx((36.4, 36.5), abs=0.2)
    logged_db, recorded_db = (each.levels.octaves_db for each in result.points)
    assert recorded_db == approx({hz: logged_db[hz] for hz in nc.BANDS_HZ}, abs=0.3)
    assert (result.verdict, result.tones, len(result.instruments)) == ("invalid", (), 1)
    assert "other-meter" in codes(evaluate(tmp_path, points=points[:1], instrument={"serial": "B-77"}))


def hum(path, frequency_hz, seconds, sounding=slice(None)):
    """A tone of 42 dB in white noise of 30 dB, where a sample value of 1 is 100 dB."""
    rate_hz = 48_000
    samples = np.random.default_rng(1).normal(0, 10 ** (-70 / 20), seconds * rate_hz)
    tone = (
        math.sqrt(2) * 10 ** (-58 / 20) * np.sin(2 * np.pi * frequency_hz * np.arange(len(samples)) / rate_hz)
    )
    samples[sounding] += tone[sounding]
    soundfile.write(path, samples, rate_hz, subtype="PCM_24")
    return {"file": path.name, "full_scale_db": 100}


def test_a_hum_is_found_tonal_from_audio_and_the_fft_agrees(cli, tmp_path):
    recording = hum(tmp_path / "hum.wav", 250, 30)
    result = cli("evaluate", write_room(tmp_path, points=[recording, point(), point()]), "--json").json
    assert (result["tones"], result["verdict"]) == ([250], "adequate")
    assert result["points"][0]["octaves"]["250"] == approx(42, abs=0.2)
    (confirmed,) = (finding for finding in result["findings"] if finding["code"] == "tone-confirmed")
    assert (confirmed["clause"], confirmed["text"][-10:]) == ("Annex A", "at 250 Hz.")


def test_the_fft_finds_a_tone_between_two_bands(tmp_path):
    result = with_point(tmp_path, **hum(tmp_path / "hum.wav", 282, 5))
    assert result.points[0].tones_hz == ()
    assert [tone.hz for tone in result.tones] == [approx(282, abs=0.5)]
    assert "tone-by-fft" in codes(result)


def test_the_fft_leaves_out_what_the_user_excluded(tmp_path):
    recording = hum(tmp_path / "hum.wav", 282, 10, slice(5 * 48_000 + 100, 7 * 48_000 - 100))
    result = with_point(tmp_path, **recording, start=2)
    assert len(result.tones) == 1
    assert "exclude = [[5, " in found(result, "likely-intrusive").remedy["en"]
    assert with_point(tmp_path, **recording, start=2, exclude=[[5, 8]]).tones == ()
    with pytest.raises(InputError, match="Give seconds from the beginning"):
        with_point(tmp_path, **recording, start=START)


def test_recorded_dates_a_recording_that_has_no_date(tmp_path):
    recording = hum(tmp_path / "hum.wav", 250, 30)
    first = with_point(tmp_path, **recording, start=2, end=5, recorded=START).points[0]
    assert (first.start, first.end) == (after(2), after(5))
    with pytest.raises(InputError, match=r"recorded applies only to a point with a file"):
        with_point(tmp_path, LAeq=30, recorded=START)
