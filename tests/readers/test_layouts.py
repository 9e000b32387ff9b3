"""Each layout holds the same invented four seconds: 40, 50, 60 and 50 dB, with bands 10 dB lower."""

import csv
from datetime import timedelta

import pytest

from sonometer.analysis import clock
from tests.readers.logs import LAYOUTS, START, Read

LAEQ = 54.81  # 10 lg((10^4 + 10^5 + 10^6 + 10^5) / 4)

# The files, and which of LAeq, LASmax, bands and dates they have.
CASES = [
    ("xl2_123_Log.txt xl2_RTA_Log.txt", "LAeq max bands dates"),
    ("xl2_123_Log.txt xl2_RTA_Log.txt xl2_123_Report.txt xl2_RTA_Report.txt", "LAeq max bands dates"),
    ("xl2_123_Report.txt", "LAeq max dates"),
    ("xl2_RTA_Report.txt", "bands dates"),
    ("bk_LoggedSpectra.txt bk_LoggedBB.txt", "LAeq max bands dates"),
    ("cirrus_global.csv cirrus_octaves.csv", "LAeq max bands dates"),
    ("cirrus_general.csv", "LAeq max bands dates"),
    ("larson_davis.csv", "LAeq max bands dates"),
    ("convergence.xls", "LAeq dates"),
    ("reed.txt", "LAeq dates"),
    ("cem.txt", "LAeq dates"),
    ("svantek.csv", "LAeq max bands dates"),
    ("rion.rnd", "LAeq dates"),
    ("norsonic.txt", "LAeq bands dates"),
    ("01db.txt", "LAeq max dates"),
    ("portuguese.csv", "LAeq dates"),
    ("spanish.tsv", "LAeq max dates"),
    ("french.csv", "LAeq dates"),
    ("unix.csv", "LAeq dates"),
    ("spaces.txt", "LAeq dates"),
    ("phone.csv", "LAeq"),
]


@pytest.mark.parametrize(("files", "holds"), CASES, ids=[files for files, _ in CASES])
def test_each_layout_reads_with_no_options(files, holds):
    found = Read(*(LAYOUTS / name for name in files.split()))
    assert sum(found.durations) == 4
    if "LAeq" in holds:
        assert found.mean() == pytest.approx(LAEQ, abs=0.03)
    else:
        assert found.levels == [None]
    assert ("LASmax" in found.series.levels) == ("max" in holds)
    if "max" in holds:
        assert found.rows["LASmax"].max() == 62
    assert bool(found.series.bands_hz) == ("bands" in holds)
    for column in (name for name in found.rows.columns if name.startswith("LZeq_")):
        assert found.mean(column) == pytest.approx(LAEQ - 10, abs=0.03)
    if "dates" in holds:
        assert clock.to_local(found.starts[0], clock.local_zone(found.series)).replace(tzinfo=None) == START
    assert not found.rows["overload"].any() and not found.rows["excluded"].any()


def test_an_xl2_says_what_it_is_and_where():
    found = Read(LAYOUTS / "xl2_123_Log.txt")
    meter = found.series.instrument
    assert (meter.make, meter.model, meter.serial) == ("NTi Audio", "XL2", "A2A-00000-E0")
    assert found.starts[0].replace(tzinfo=None) == START + timedelta(hours=3)
    assert 'LAeq from "LAeq_dt"' in found.notes


def test_a_lone_spectrum_has_no_time_and_no_laeq():
    found = Read(LAYOUTS / "cirrus_overall.csv")
    assert (found.starts, found.durations, found.levels) == ([None], [None], [None])
    assert found.series.bandwidth == "octave"
    assert found.mean("LZeq_63") == pytest.approx(44.8)


def test_the_samples_meet_their_answers(shared, cli):
    folder = shared / "meter-logs"
    results = {}
    with (folder / "expected.csv").open(encoding="utf-8") as answers:
        for answer in csv.DictReader(answers):
            files = answer["files"].split(" + ")
            found = results[files[0]] = cli("summary", *(folder / name for name in files), "--json").json
            for name in ("duration_s", "LAeq"):
                expected = pytest.approx(float(answer[name]), abs=0.01) if answer[name] else None
                assert found[name] == expected, files
    assert len(results) == 11
    assert results["made/bk_LoggedBB.txt"]["bands"]["1000"] == 29.33
    assert results["made/larson-davis_Time History.csv"]["bands"]["100"] == pytest.approx(28.4, abs=0.05)
    assert results["2016-06-28_SLM_002_123_Log.txt"]["start"] == "2016-06-28T20:05:08"
    cirrus = results["det_global_1000ms_semicolon_1dec.csv"]
    assert (cirrus["LASmax"], cirrus["octaves"]["500"]) == (37.2, 35.57)
    spectrum = results["overall_oct_za_semicolon_1dec.csv"]
    assert (spectrum["NC"], spectrum["NC_normative"]) == (31, 35)


@pytest.mark.parametrize(("take", "laeq", "lasmax"), [("000", 94.0, 94.0), ("004", 36.4, 36.5)])
def test_an_xl2s_logs_agree_with_its_reports(shared, take, laeq, lasmax):
    logs, reports = (
        Read(*(shared / "recordings").glob(f"*_{take}_*{kind}.txt")) for kind in ("Log", "Report")
    )
    assert (len(logs.rows), reports.durations, logs.starts[0]) == (10, [10], reports.starts[0])
    for found in (logs, reports):
        assert found.mean() == pytest.approx(laeq, abs=0.06)
        assert found.rows["LASmax"].max() == pytest.approx(lasmax)
    assert logs.mean("LZeq_1000") == pytest.approx(reports.mean("LZeq_1000"), abs=0.06)
