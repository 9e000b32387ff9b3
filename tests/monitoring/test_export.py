import csv
import dataclasses
import zipfile
from datetime import date, datetime

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sonometer.analysis import windows
from sonometer.errors import InputError
from sonometer.exports import csv_file, workbook, write_export
from sonometer.exports.reading import is_export, open_export
from sonometer.series import Calibration, Instrument
from tests.monitoring.made import band_columns, rows, series, utc

FORMATS = {"csv": ("out.csv", False), "brazilian": ("out.csv", True), "xlsx": ("out.xlsx", False)}
FORMATS["parquet"] = ("out.parquet", False)

AWKWARD_NAMES = ["=1+1", "'=1+1", "@SUM(A1)", "-2", "a;=b", "<r>x</r>", "../../up", 'São "x", %41', "0012e2"]
AWKWARD_NAMES += ["C:\\con.", "NULL", "2026-01-01", "a_x0041_b", "*[x]?"]


@pytest.fixture(params=FORMATS)
def export(request, tmp_path):
    name, brazilian = FORMATS[request.param]

    def write(*sources):
        write_export(sources, tmp_path / name, brazilian=brazilian)
        return tmp_path / name

    return write


def node():
    """Across the hour that São Paulo's clocks repeated, with every kind of column and an undated row."""
    calibration = Calibration("adjustment", "calibrator", utc(2018, 2, 1, 9), 94.0, 93.2)
    instrument = Instrument(
        "sonometer",
        serial="a0b1",
        is_node=True,
        calibration=calibration,
        floor_db=33.0,
        floor_bands_db={63: 30.5},
    )
    columns = {"boot": 7, "setup": 1, **band_columns([50.1, 45, 40, 35, 30, 25, 20, -1.5])}
    dated = rows(
        utc(2018, 2, 18, 1, 30),
        [40.1, None, 55.55, 61.2],
        step_s=1800,
        coverage=[1, 0, 0.96, 1],
        LASmax=[45.2, None, 60, 120],
        overload=[False, False, False, True],
        excluded=[False, True, False, False],
        **columns,
    )
    undated = rows(None, [33.3], LASmax=35, **columns)
    return series(
        dated,
        undated,
        timezone="America/Sao_Paulo",
        instrument=instrument,
        setups=(Instrument(), instrument),
        calibrations=(calibration,),
    )


def meter():
    frame = rows(
        datetime(2026, 3, 1, 23, 59, 59, 750_000), [50, 51, 52], 0.125, **band_columns(range(26), "third")
    )
    return series(frame, name="meter")


def assert_same(read, written):
    assert_frame_equal(
        windows.collect(read), windows.collect(written), check_column_order=False, check_exact=True
    )
    assert dataclasses.replace(read, batches=None) == dataclasses.replace(written, batches=None)


def test_an_export_reads_back_the_same(export, monkeypatch):
    monkeypatch.setattr(csv_file, "_BLOCK_BYTES", 1500)
    spectrum = series(rows(None, [None], duration_s=None, **band_columns(range(8))), name="spectrum")
    path = export(node(), meter(), spectrum)
    assert is_export(path)
    hall, other, bare = open_export(path)
    assert_same(hall, node())
    assert_same(other, meter())
    assert_frame_equal(windows.collect(bare), windows.collect(spectrum), check_column_order=False)


def test_awkward_names_come_back_and_touch_nothing_else(export, tmp_path):
    path = export(*(series(rows(utc(2026, 1, 1), [i]), name=name) for i, name in enumerate(AWKWARD_NAMES)))
    levels = {read.name: windows.collect(read)["LAeq"].item() for read in open_export(path)}
    assert levels == {name: i for i, name in enumerate(AWKWARD_NAMES)}
    assert list(tmp_path.iterdir()) == [path]


def test_nodes_of_one_name_stay_apart(export):
    path = export(*(series(rows(utc(2026, 1, 1), [40]), name=name) for name in ("Hall", "hall")))
    assert sorted(read.name for read in open_export(path)) == ["Hall", "hall (2)"]


def test_plain_csv_has_local_times_with_their_offsets(tmp_path):
    assert write_export([node()], tmp_path / "out.csv") == 5
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert [row["start"] for row in table[:2]] == ["2018-02-17T23:30:00-02:00", "2018-02-17T23:00:00-03:00"]
    assert [row["LAeq"] for row in table] == ["40.1", "", "55.55", "61.2", "33.3"]


def test_brazilian_csv_is_as_a_spreadsheet_there_writes_it(tmp_path):
    write_export([node()], tmp_path / "out.csv", brazilian=True)
    lines = (tmp_path / "out.csv").read_bytes().split(b"\r\n")
    assert lines[0].startswith(b"\xef\xbb\xbfnode;start;duration_s;coverage;LAeq;LASmax;")
    assert lines[1].startswith(b"hall;17/02/2018 23:30:00;1800,0;1,0;40,1;45,2;")


@pytest.mark.parametrize("brazilian", [False, True])
@pytest.mark.parametrize("separator", ",;")
def test_no_cell_is_a_formula_whichever_separator_opens_it(tmp_path, brazilian, separator):
    names = ["=A1", "+A1", "-A1", "@A1", "\t=A1", "x;=A1", "x,=A1", "x\n=A1"]
    sources = [series(rows(utc(2026, 1, 1), [40]), name=name, timezone="UTC") for name in names]
    write_export(sources, tmp_path / "out.csv", brazilian=brazilian)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell.strip() for row in csv.reader(file, delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_a_workbook_holds_no_formula_or_link(tmp_path):
    sources = [
        series(rows(utc(2026, 1, 1), [40]), name=name) for name in ("=A1", "{=A1}", "http://example.org")
    ]
    write_export(sources, tmp_path / "out.xlsx")
    sheet = zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert "{=A1}" in sheet
    assert "<f" not in sheet
    assert "hyperlink" not in sheet


def test_too_many_rows_for_a_sheet_are_refused_with_a_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 4)
    with pytest.raises(InputError, match=r"(?s)holds 4 rows.*--every"):
        write_export([node()], tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


def test_duckdb_reads_the_partitions_as_they_are(tmp_path):
    write_export([node(), meter()], tmp_path / "out.parquet")
    query = f"""SELECT node, day, count(*), max(LAeq), min(epoch(start))
        FROM '{tmp_path}/out.parquet/**/*.parquet' GROUP BY ALL ORDER BY node, day"""
    assert duckdb.sql(query).fetchall() == [
        ("hall", date(2018, 2, 17), 3, pytest.approx(55.55), utc(2018, 2, 18, 1, 30).timestamp()),
        ("hall", date(2018, 2, 18), 1, pytest.approx(61.2), utc(2018, 2, 18, 3).timestamp()),
        ("hall", None, 1, pytest.approx(33.3), None),
        ("meter", date(2026, 3, 1), 2, 51, None),
        ("meter", date(2026, 3, 2), 1, 52, None),
    ]


@pytest.mark.parametrize(("name", "read"), [("001234", "#001234"), ('São "x"/%41', 'São "x"/%41')])
def test_duckdb_takes_a_name_for_text(tmp_path, name, read):
    write_export([series(rows(utc(2026, 1, 1), [40]), name=name)], tmp_path / "out.parquet")
    assert duckdb.sql(f"SELECT node FROM '{tmp_path}/out.parquet/**/*.parquet'").fetchall() == [(read,)]


def test_all_parquet_files_have_one_schema_of_types_that_spark_has(tmp_path):
    write_export([node(), meter()], tmp_path / "out.parquet")
    first, *others = map(pl.read_parquet_schema, (tmp_path / "out.parquet").rglob("*.parquet"))
    assert all(schema == first for schema in others)
    stamps = {pl.Datetime("us", "UTC"), pl.Datetime("us")}
    assert set(first.values()) <= {pl.Float32, pl.Float64, pl.Int64, pl.Boolean, pl.String, *stamps}


def test_one_folder_of_a_parquet_export_reads_alone(tmp_path):
    write_export([node(), meter()], tmp_path / "out.parquet")
    [day] = open_export(tmp_path / "out.parquet" / "node=meter" / "day=2026-03-02")
    assert windows.collect(day)["LAeq"].to_list() == [52]


def test_a_second_export_leaves_nothing_of_the_first(export):
    export(node())
    assert [read.name for read in open_export(export(meter()))] == ["meter"]


def test_a_failed_export_leaves_the_earlier_one(export, tmp_path):
    def failing():
        yield rows(utc(2026, 1, 1), [40])
        raise InputError("The source broke.", "Mend it.")

    path = export(meter())
    with pytest.raises(InputError, match="broke"):
        export(dataclasses.replace(series(rows(None, [40])), batches=failing))
    assert_same(open_export(path)[0], meter())
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_with_other_files_is_never_replaced(tmp_path):
    write_export([meter()], tmp_path / "out.parquet")
    (tmp_path / "out.parquet" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="other than an export"):
        write_export([node()], tmp_path / "out.parquet")
    assert (tmp_path / "out.parquet" / "notes.txt").read_text() == "mine"


def test_a_source_is_never_overwritten_under_any_name(tmp_path):
    log = tmp_path / "logs" / "log.csv"
    log.parent.mkdir()
    log.write_text("mine")
    (tmp_path / "link.csv").hardlink_to(log)
    for path, source in [(log, log), (tmp_path / "link.csv", log), (log, log.parent)]:
        with pytest.raises(InputError, match="would overwrite"):
            write_export([meter()], path, sources=[source])
    assert log.read_text() == "mine"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("55.55", "loud"),
        ("55.55", "5555"),
        ("55.55", "NaN"),
        ("0.96", "96"),
        ("1800.0,0.96", ",0.96"),
        ("23:30:00-03:00", "23:30:00"),
        ("23:30:00-03:00", "23:30:00 PM"),
        ("\nhall,2018-02-18", "\nother,2018-02-18"),
        ('""nodes""', '""knots""'),
    ],
)
def test_an_edited_export_is_refused_and_not_misread(tmp_path, old, new):
    path = tmp_path / "out.csv"
    write_export([node()], path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match="changed or damaged"):
        windows.collect(open_export(path)[0])


def test_blank_lines_and_other_line_ends_change_nothing(tmp_path):
    path = tmp_path / "out.csv"
    write_export([node()], path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b",\n", b",\r\n\r\n  \r\n"))
    assert_same(open_export(path)[0], node())


def test_a_truncated_export_is_refused(tmp_path):
    path = tmp_path / "out.csv"
    write_export([node()], path)
    path.write_text(path.read_text().rpartition("33.3")[0] + "3")
    with pytest.raises(InputError, match="changed or damaged"):
        windows.collect(open_export(path)[0])


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    path = tmp_path / "out.csv"
    write_export([node()], path)
    path.write_text(path.read_text().replace('export"":1', 'export"":2'))
    with pytest.raises(InputError, match="later sonometer"):
        open_export(path)


@pytest.mark.parametrize(
    "content", [b"", b"PAR1", b"PK\x03\x04", b"node,start,duration_s,coverage,LAeq,about\n"]
)
def test_other_files_are_not_exports(tmp_path, content):
    (tmp_path / "part-0.parquet").write_bytes(content)
    assert not is_export(tmp_path / "part-0.parquet")
    assert not is_export(tmp_path)
