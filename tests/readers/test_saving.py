"""A log reads the same however it was saved, or the message names the cause."""

import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonometer.errors import InputError
from sonometer.readers import grid, workbook
from sonometer.sources import open_sources
from tests.readers.logs import LAYOUTS, START, Read, at, table, write_workbook

CLEAN = "Início;Nível dB(A)\n21/05/2025 14:30:00;40,5\n21/05/2025 14:30:01;50\n21/05/2025 14:30:02;60,25\n"
LINES = CLEAN.splitlines()

SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "padded with zeros": CLEAN + "\0" * 500,
    "tabs": CLEAN.replace(";", "\t"),
    "bars": CLEAN.replace(";", " | "),
    "commas": CLEAN.replace(",", ".").replace(";", ","),
    "quoted commas": "".join('"' + line.replace(";", '", "') + '"\n' for line in LINES),
    "capitals": CLEAN.upper(),
    "title": "Sala 3;\nExportado em;22/05/2025 08:00\nLinhas;3\n\n" + CLEAN,
    "excel's hint": "sep=;\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n;\n\n"),
    "units row": "\n".join([LINES[0], "[dd/mm/aaaa];[dB]", *LINES[1:]]),
    "heading on two lines": CLEAN.replace("Nível dB(A)", '"Nível\ndB(A)"'),
    "units in cells": "\n".join([LINES[0], *(line + " dB(A)" for line in LINES[1:])]),
    "repeated headings": "\n".join([*LINES[:2], LINES[0], *LINES[2:]]),
    "columns reversed": "\n".join(";".join(line.split(";")[::-1]) for line in LINES),
    "no headings": "\n".join(LINES[1:]),
    "loose quote": CLEAN.replace(";50", ';50;a 5" woofer'),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_way_of_saving_does_not_matter(read, way):
    found = read(SAVED[way])
    assert (found.starts, found.levels, found.durations) == (at(0, 1, 2), [40.5, 50, 60.25], [1, 1, 1])


def test_another_code_page_can_be_named(read):
    assert (
        'LAeq from "Уровень"'
        in read(
            table(at(0, 1), heading="time,Уровень").encode("cp1251"), encoding="cp1251", column="уровень"
        ).notes
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,LAeq\n", "no rows of levels"),
        ("time,LAeq 1s,1/3 LAeq 63\n", "no rows of levels"),
        (bytes(range(256)) * 8, "not a table of text"),
        (b"PK\x03\x04 and then nothing", "cannot be read as a workbook"),
        (CLEAN.replace(";", ","), "more fields than the headings"),
        ("x" * (3 << 20), "A line of log.csv is larger than the limit of 1 MiB"),
    ],
    ids=range(7),
)
def test_what_is_no_log_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_one_row_with_a_decimal_comma_is_not_cut_short(read):
    found = read(table(at(0, 1, 2, 3), [40.5, "41,5", 42.5, 43.5]))
    assert found.levels == [40.5, 42.5, 43.5]
    assert "more fields than headings were left out: line 3" in found.notes


def test_a_file_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(grid, "MAX_FILE_BYTES", 64)
    with pytest.raises(InputError, match="limit of 64 bytes"):
        read(CLEAN)


def sheet(times, heading=("LAeq",), level=50.5):
    return [["Start Time", *heading], *([time, *[level] * len(heading)] for time in times)]


def test_a_workbooks_log_is_found_among_its_sheets(tmp_path):
    times = at(-2, -1, 0, 1, start=START.replace(hour=0, minute=0))  # a date cell at midnight has no time
    sheets = {
        "Settings": [["Operator", "Example"], ["Gain", 0]],
        "Total": [["Start Time", "Duration", "LAeq"], [times[0], "00:00:04", 50.5]],
        "LoggedBB": sheet(times),
        "LoggedSpectra": sheet(times, ("LZeq 500Hz", "LZeq 1kHz", "LZeq 2kHz"), 44),
    }
    found = Read(write_workbook(tmp_path / "meter.XLSX", sheets))
    assert (found.starts, found.levels, found.series.bands_hz) == (times, [50.5] * 4, (500, 1000, 2000))
    assert "only sums up the log" in found.notes and '"Settings"' in found.notes


def test_sheets_of_different_points_are_not_averaged_together(tmp_path):
    path = write_workbook(tmp_path / "room.xlsx", {"p1": sheet(at(0, 1)), "p2": sheet(at(90, 91), level=60)})
    assert [series.name for series in open_sources([path])] == ["room p1", "room p2"]
    assert Read(path, sheet="P2").levels == Read(path, sheet="2").levels == [60, 60]
    with pytest.raises(InputError, match="Its sheets are: p1, p2"):
        Read(path, sheet="p3")


def test_a_summary_sheet_does_not_stand_in_for_an_ambiguous_log(tmp_path):
    times = [f"03/04/2026 10:00:0{n}" for n in range(5)]
    path = write_workbook(tmp_path / "a.xlsx", {"Summary": [["LAeq", 70.1]], "Log": sheet(times)})
    with pytest.raises(InputError, match="--date-order"):
        Read(path)
    assert Read(path, date_order="dmy").levels == [50.5] * 5


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1 << 20)
    path = write_workbook(tmp_path / "a.xlsx", {"Log": sheet(at(0, 1))})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/sharedStrings.xml", " " * (2 << 20))
    with pytest.raises(InputError, match=r"Unpacked, a\.xlsx is larger than the limit of 1 MiB"):
        Read(path)


def test_a_zip_of_logs_is_not_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as file:
        file.writestr("log.csv", CLEAN)
    with pytest.raises(InputError, match="unpack it"):
        Read(tmp_path / "logs.zip")


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    cells = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(InputError, match="17,179,869,184 cells"):
        Read(write_workbook(tmp_path / "a.xlsx", {"Log": cells}))


PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b"\t",
    b'"',
    b"-",
    b":",
    b"99999999999",
    b"\xff",
    b"\x1b[2J",
    b"1e30",
    b"dB",
]


@settings(max_examples=50)
@given(
    st.sampled_from(sorted(LAYOUTS.iterdir())),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(PIECES)), min_size=1, max_size=4),
)
def test_damage_gives_rows_or_a_message(tmp_path_factory, layout, edits):
    data = layout.read_bytes()
    for place, length, piece in edits:
        cut = int(place * len(data))
        data = data[:cut] + piece + data[cut + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_bytes(data)
    try:
        found = Read(path)
    except InputError as error:
        assert "\x1b" not in str(error)
    else:
        assert "\x1b" not in found.notes
        assert all(s is None or s > 0 for s in found.durations)
