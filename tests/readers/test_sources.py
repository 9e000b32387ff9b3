"""Several sources at once, our own files, and the options."""

import shutil

import polars as pl
import pytest

from sonometer.archive.synthetic import write_archive
from sonometer.errors import InputError
from sonometer.readers.options import flag
from sonometer.sources import OPTION_KEYS, SourceOptions, open_source, open_sources
from tests.readers.logs import LAYOUTS, Read, at, table


def test_files_that_follow_one_another_are_one_log(save, tmp_path):
    paths = [save(table(at(60, 61), [60, 61]), "a.csv"), save(table(at(0, 1)), "b.csv")]
    assert Read(*paths).levels == Read(tmp_path, paths[0]).levels == [40, 41, 60, 61]


def test_two_meters_at_the_same_time_stay_apart(save):
    paths = [save(table(at(0, 1)), "hall.csv"), save(table(at(0, 1), [60, 61]), "yard.csv")]
    assert [series.name for series in open_sources(paths)] == ["hall", "yard"]
    with pytest.raises(InputError, match=r"hall, yard(?s:.*)--node hall"):
        open_source(paths)
    assert Read(*paths, node="Yard").levels == [60, 61]


def test_a_spectrum_from_another_time_is_not_joined(save):
    spectrum = save(table(at(600, 601), ["1,2,3"] * 2, "time,500 Hz,1 kHz,2 kHz"), "bands.csv")
    assert len(open_sources([save(table(at(0, 1))), spectrum])) == 2


def test_a_join_keeps_rows_that_one_file_lacks(save, small_blocks):
    spectrum = table(at(*range(5, 310)), [f"{n % 50},2,3" for n in range(5, 310)], "time,500 Hz,1 kHz,2 kHz")
    found = Read(save(table(at(*range(300)))), save(spectrum, "bands.csv"))
    assert found.starts == at(*range(310))
    assert found.levels == [40 + n % 37 for n in range(300)] + [None] * 10
    assert found.rows["LZeq_500"].to_list() == [None] * 5 + [n % 50 for n in range(5, 310)]


@pytest.mark.parametrize("heading", ["Sensor", "Cômodo"])
def test_a_column_of_places_gives_a_series_for_each(save, heading):
    path = save(table(at(0, 0, 1, 1), ["hall,40", "yard,60", "hall,41", "yard,61"], f"time,{heading},LAeq"))
    assert [series.name for series in open_sources([path])] == ["hall", "yard"]
    found = Read(path, node="yard")
    assert (found.levels, found.durations) == ([60, 61], [1, 1])


def test_an_archive_and_a_log_stand_side_by_side(tmp_path):
    archive = write_archive(tmp_path / "archive", days=0.001, name="bedroom")
    found = open_sources([LAYOUTS / "reed.txt", archive], SourceOptions(timezone="Asia/Tokyo"))
    assert [(series.name, series.timezone) for series in found] == [
        ("bedroom", "Asia/Tokyo"),
        ("reed", "Asia/Tokyo"),
    ]
    with pytest.raises(InputError, match="Choose among: bedroom"):
        open_sources([archive], SourceOptions(node="kitchen"))


@pytest.mark.parametrize("flags", [(), ("--brazilian",)])
def test_our_export_still_reads_after_a_spreadsheet_rearranged_it(tmp_path, cli, flags):
    archive = write_archive(tmp_path / "archive", days=0.001, name="bedroom")
    assert cli("export", archive, "--to", tmp_path / "a.csv", "--timezone", "-03:00", *flags).code == 0
    separator = ";" if flags else ","
    cells = pl.read_csv(tmp_path / "a.csv", separator=separator, infer_schema=False)
    cells.select(cells.columns[::-1]).write_csv(tmp_path / "b.tsv", separator="\t")
    original, again = Read(archive), Read(tmp_path / "b.tsv")
    assert (again.starts, again.durations, again.levels) == (
        original.starts,
        original.durations,
        original.levels,
    )
    assert again.rows["coverage"].to_list() == pytest.approx(original.rows["coverage"].to_list(), abs=1e-3)
    assert again.mean("LZeq_63") == pytest.approx(original.mean("LZeq_63"))


def test_a_missing_file_and_an_empty_folder_are_bad_input(tmp_path, cli):
    for path, cause in ((tmp_path / "none.csv", "does not exist"), (tmp_path, "holds neither")):
        outcome = cli("summary", path)
        assert outcome.code == 2 and cause in outcome.err


@pytest.mark.parametrize("command", ["summary", "plot", "export", "calc cetesb"])
def test_every_command_has_every_flag(cli, command):
    shown = cli(*command.split(), "--help").out
    assert [key for key in OPTION_KEYS if flag(key) not in shown] == []


def test_a_room_file_is_told_the_key_and_not_the_flag(save):
    path = save(table(["03/04/2026 10:00:00", "03/04/2026 10:00:01"]))
    with pytest.raises(InputError, match='date_order = "dmy"'):
        open_source([path], SourceOptions.from_mapping({"name": "p1"}))
    with pytest.raises(InputError, match=r'points\[0\]\.stamps is "middle"'):
        SourceOptions.from_mapping({"stamps": "middle"}, "points[0]")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("timezone", "Mars/Olympus"),
        ("interval_s", "0"),
        ("date", "21/05"),
        ("channel", "1.5"),
        ("encoding", "rot13"),
    ],
)
def test_a_wrong_option_is_bad_input(cli, tmp_path, key, value):
    outcome = cli("summary", shutil.copy(LAYOUTS / "reed.txt", tmp_path), flag(key), value)
    assert outcome.code == 2 and value in outcome.err
