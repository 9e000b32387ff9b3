"""Which column is which, and which rows are measurements."""

import math

import pytest

from sonometer.errors import InputError
from sonometer.readers import headings
from tests.readers.logs import LAYOUTS, at, table

OCTAVES = "63,125,250,500,1000,2000,4000,8000"
A_WEIGHTING = (-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1)


@pytest.mark.parametrize(
    ("heading", "meaning"),
    [
        ("LAeq,1s [dB]", ("eq", "A", None, None)),
        ("L_Aeq", ("eq", "A", None, None)),
        ("LA eq", ("eq", "A", None, None)),
        ("LAeq 15 min", ("eq", "A", None, None)),
        ("Leq (C)", ("eq", "C", None, None)),
        ("LAeqT", ("eq", "A", None, None)),
        ("Niveau de la salle (dB)", (None, None, None, None)),
        ("LAmax slow", ("max", "A", "S", None)),
        ("LCPKmax", ("peak", "C", None, None)),
        ("LAF", ("spot", "A", "F", None)),
        ("1/3 LAeq 12,5", ("eq", "A", None, 12.5)),
        ("LZeq_31.5", ("eq", "Z", None, 31.5)),
        ("LZeq_O 1kHz", ("eq", "Z", None, 1000)),
        ("Leq 1k25", ("eq", None, None, 1250)),
    ],
)
def test_a_heading_is_understood(heading, meaning):
    found = headings.parse(heading)
    assert (found.statistic, found.weighting, found.speed, found.band_hz) == meaning


@pytest.mark.parametrize(
    "heading",
    ["LAF10,0", "LA50", "L90 dB-A", "LAE", "LAIeq", "LAeqI", "LAFT3eq", "LCeq-LAeq", "LAFmin", "Lden",
     "Limit dBA", "LZeq (16 Hz-250 Hz)", "Level dBFS", "LAeq Histogram (SR) [dB] L10"],
)  # fmt: skip
def test_other_quantities_are_never_taken_for_leq(heading):
    assert headings.parse(heading).statistic == "other"


def test_two_likely_columns_need_a_choice(read):
    log = table(at(0, 1), ["40,43,60,63", "41,44,61,64"], "time,Hall LAeq,Hall LASmax,Yard LAeq,Yard LASmax")
    with pytest.raises(InputError, match=r'"Hall LAeq", "Yard LAeq"(?s:.*)--column "Hall LAeq"'):
        read(log)
    for column in ("yard laeq", "4"):
        found = read(log, column=column)
        assert (found.levels, found.rows["LASmax"].to_list()) == ([60, 61], [63, 64])


def test_an_unknown_heading_is_not_guessed(read):
    log = table(at(0, 1), heading="time,price")
    with pytest.raises(InputError, match="--column price"):
        read(log)
    with pytest.raises(InputError, match='no column of levels called "cost"'):
        read(log, column="cost")
    assert read(log, column="price").levels == [40, 41]


def test_an_unstated_weighting_is_said_and_can_be_given(read):
    log = table(at(0, 1), heading="time,Leq")
    assert "A was assumed. If not, give --weighting C" in read(log).notes
    assert "assumed" not in read(log, weighting="A").notes
    for found in (read(log, weighting="C"), read("Frequency weighting: C\n\n" + log)):
        assert (found.levels, found.rows["LCeq"].to_list()) == ([None, None], [40, 41])


def test_an_unweighted_level_is_no_laeq(read):
    with pytest.raises(InputError, match="unweighted"):
        read(table(at(0, 1), heading="time,LZeq"))


def test_rows_in_another_weighting_are_left_out(read):
    found = read(table(at(0, 1, 2), ["40,dBA", "70,dBC", "42,dBA"], "time,Value,Unit"))
    assert found.levels == [40, 42]
    assert "another weighting were left out: line 3" in found.notes


def running_means(levels):
    energies = [10 ** (db / 10) for db in levels]
    return [round(10 * math.log10(sum(energies[:n]) / n), 1) for n in range(1, len(levels) + 1)]


def test_a_cumulative_column_is_known_by_its_values(read):
    levels = [50 + (n * 7) % 11 for n in range(1, 61)]
    means = running_means(levels)
    both = [f"{mean},{db}" for mean, db in zip(means, levels, strict=True)]
    assert read(table(at(*range(60)), both, "time,Leq dBA,SPL dBA")).levels == levels
    with pytest.raises(InputError, match='"LAeq" is cumulative'):
        read(table(at(*range(60)), means))
    assert read(table(at(*range(60)), means), column="LAeq").levels == means


def test_a_short_cumulative_column_is_known_by_the_one_it_averages(read):
    levels = [50, 62, 45, 58, 51, 47]
    both = [f"{mean},{db}" for mean, db in zip(running_means(levels), levels, strict=True)]
    assert read(table(at(*range(6)), both, "time,LAeq,LAF")).levels == levels


def test_an_xl2_log_with_only_the_cumulative_level_is_refused(read):
    log = (LAYOUTS / "xl2_123_Log.txt").read_text(encoding="utf-8").replace("LAeq_dt", "LAE_dt")
    with pytest.raises(InputError, match="cumulative"):
        read(log)


def test_unlabelled_bands_that_add_up_to_the_laeq_are_a_weighted(read):
    weighted = [round(db + a, 1) for db, a in zip((70, 62, 55, 45, 38, 32, 28, 25), A_WEIGHTING, strict=True)]
    laeq = round(10 * math.log10(sum(10 ** (db / 10) for db in weighted)), 1)
    log = table(at(0, 1), [",".join(map(str, [laeq, *weighted]))] * 2, f"time,LAeq,{OCTAVES}")
    assert read(log).mean("LZeq_63") == pytest.approx(70)
    assert read(log, band_weighting="Z").mean("LZeq_63") == pytest.approx(43.8)


def test_negative_bands_are_read_however_they_are_written(read):
    found = read(table(at(0), ["1,−2.5,(2.5),2.5-"], "time,duration,500 Hz,1 kHz,2 kHz"))
    assert found.rows.select("^LZeq.*$").row(0) == (-2.5, -2.5, -2.5)


def test_spectra_of_several_points_need_a_choice(read):
    spectra = f"Point,{OCTAVES}\nnorth,{','.join(['41'] * 8)}\nsouth,{','.join(['47'] * 8)}\n"
    with pytest.raises(InputError, match="several spectra"):
        read(spectra)
    assert read(spectra, column="south").mean("LZeq_500") == pytest.approx(47)


@pytest.mark.parametrize(
    "mark", ["", "-.-", "---", "NaN", "n/a", "#N/A", "inf", "0.0", "-999", "999.9", "oops"]
)
def test_a_missing_value_is_a_gap_and_not_silence(read, mark):
    found = read(table(at(0, 1, 2, 3), [mark, 50, mark, 50]))
    assert (found.starts, found.levels, found.durations) == (at(1, 3), [50, 50], [1, 1])
    assert "2 rows, the first at line 2" in found.notes
    assert ('"oops"' in found.notes) == (mark == "oops")


@pytest.mark.parametrize("levels", [[452, 467, 431, 444], [-41.2, -38.5, -45.1, -40.7]])
def test_levels_in_another_unit_are_refused(read, levels):
    with pytest.raises(InputError, match="cannot be a sound pressure level"):
        read(table(at(0, 1, 2, 3), levels))


@pytest.mark.parametrize(
    ("heading", "off", "on", "flag"),
    [
        ("Momentary Overload", "0", "1", "overload"),
        ("OVLD", "No", "Yes", "overload"),
        ("Over", "----", "Over", "overload"),
        ("Sobrecarga", "não", "sim", "overload"),
        ("Status", "OK", "Overload", "overload"),
        ("Exclude", "0", "1", "excluded"),
        ("Pause", "", "*", "excluded"),
        ("Valid", "true", "false", "excluded"),
        ("Marker", "", "Exclude", "excluded"),
    ],
)
def test_the_meters_marks_are_kept(read, heading, off, on, flag):
    found = read(table(at(0, 1, 2), [f"40,{off}", f"90,{on}", f"42,{off}"], f"time,LAeq,{heading}"))
    assert found.rows[flag].to_list() == [False, True, False]
    assert not found.rows["excluded" if flag == "overload" else "overload"].any()


def test_an_overload_mark_in_place_of_a_level(read):
    found = read(table(at(0, 1, 2), [40, "OL", 42]))
    assert (found.levels, found.rows["overload"].to_list()) == ([40, None, 42], [False, True, False])


T0, T1, T2, T3 = at(0, 1, 2, 3)


@pytest.mark.parametrize(
    "log",
    [
        f"time,LAeq\nOverall,99\n{T0},40\n{T1},41\nSubtotal,99\n{T2},42\nMax,99\n",
        f"type,time,LAeq\n,{T0},40\n,{T1},41\nTotal,{T0},99\n,{T2},42\n",
        f"time,duration,LAeq\n{T0},3,99\n{T0},1,40\n{T1},1,41\n{T2},1,42\n",
        f"time,duration,LAeq\n{T0},1,40\n{T1},1,41\n{T2},1,42\n{T0},3,99\n",
        f"time,LAeq\n{T0},40\n{T1},41\n{T2},42\n\nSummary\ntime,LAeq\n{T0},99\n",
        f"time,LAeq\n{T0},40\n{T1},41\n{T2},42\n\ntime,LCpeak\n{T3},99\n",
        f"start,LAeq,LCpeak\n{T0},99,99\n\ntime,LAeq\n{T0},40\n{T1},41\n{T2},42\n",
    ],
    ids=range(7),
)
def test_summaries_among_the_rows_are_left_out(read, log):
    found = read(log)
    assert (found.levels, found.durations) == ([40, 41, 42], [1, 1, 1])


def test_a_list_without_times_counts_each_row_once(read):
    found = read("LAeq\n40,5\n50\n60,5\n")
    assert (found.levels, found.durations) == ([40.5, 50, 60.5], [None] * 3)
    assert read("n,LAeq\n1,40\n2,50\n3,60\n", interval_s=10).durations == [10] * 3


def test_a_column_can_state_the_weighting(read):
    assert read(table(at(0, 1), ["40,C", "41,C"], "time,NoiseLevel,Weighting")).series.levels == ("LCeq",)


def test_a_count_is_not_a_flag(read):
    found = read(table(at(0, 1), ["40,3,2", "41,3,2"], "time,LAeq,Seconds over limit,Pause count"))
    assert not found.rows["overload"].any() and not found.rows["excluded"].any()


@pytest.mark.parametrize("names", [("LAeq", "LCpeak"), ("500", "1000", "2000")])
def test_a_row_for_each_quantity_is_not_averaged(read, names):
    times = [time for time in at(0, 1, 2) for _ in names]
    with pytest.raises(InputError, match='one for each quantity in "what"'):
        read(table(times, [f"{name},47.5" for name in names] * 3, "time,what,level"))


def test_the_lines_of_an_fft_are_not_bands(read):
    lines_hz = range(50, 2001, 50)
    found = read(
        table(at(0, 1), ["50" + ",30" * 40] * 2, "time,LAeq," + ",".join(f"{hz} Hz" for hz in lines_hz))
    )
    assert found.series.bands_hz == () and "hertz were not used" in found.notes
    with pytest.raises(InputError, match="not octaves or thirds"):
        read(table(lines_hz, heading="Frequency (Hz),dB"))


def test_levels_may_start_far_down_the_file(read):
    found = read(table(at(*range(702)), [","] * 700 + ["50,55"] * 2, "time,LAeq,LASmax"))
    assert (found.starts, found.rows["LASmax"].to_list()) == (at(700, 701), [55, 55])


def test_a_row_of_units_is_not_taken_for_the_headings(read):
    found = read(table(at(0, 1), ["40,21,0", "41,21,1"], "time,LAeq,Air,Overload\nlocal,dB,°C,yes/no"))
    assert found.rows["overload"].to_list() == [False, True]


def test_levels_that_happen_to_spell_bands_are_levels(read):
    levels = {63: 44.1, 125: 36.2, 250: 31.5, 500: 25.0, 1000: 20.0, 2000: 18.1, 4000: 14.2}
    found = read("Type,Value\nLAeq,30.1 dB\n" + "".join(f"{hz}Hz,{db} dB\n" for hz, db in levels.items()))
    assert {hz: round(found.mean(f"LZeq_{hz}"), 1) for hz in found.series.bands_hz} == levels


def test_thirds_listed_after_octaves_keep_their_lowest_bands(read):
    octaves, thirds = [63, 125, 250], [40, 50, 63, 80, 100, 125, 160, 200, 250]
    rows = [f"{hz}Hz,48.8 dB\n" for hz in octaves] + [f"{hz}Hz,44.0 dB\n" for hz in thirds]
    found = read("Type,Value\n" + "".join(rows))
    assert {hz: found.mean(f"LZeq_{hz}") for hz in found.series.bands_hz} == pytest.approx(
        dict.fromkeys(thirds, 44.0)
    )


def test_a_row_counter_is_not_suggested_as_the_level(read):
    with pytest.raises(InputError, match="--column field1"):
        read(table(at(0, 1, 2), ["1,44.2", "2,41.0", "3,47.9"], "created_at,entry_id,field1"))
