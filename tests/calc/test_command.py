import io
import shlex
import sys

import polars as pl
import pytest

from sonometer.archive import open_archive
from sonometer.archive.synthetic import write_archive
from tests.readers.logs import LAYOUTS, at, table

READINGS = "53 62 51 55 64 64 63 66 65 65 65 65 66 77 75 78 79 80 78 78 78 67 66 79 78 68 79 80 82 82"
NC_30 = "57 48 41 35 32 29 28 27"


@pytest.fixture
def calc(cli):
    return lambda typed, *more: cli("calc", *shlex.split(typed), *more)


@pytest.mark.parametrize(
    ("typed", "level"),
    [
        ("add 67 87 87 91", 93.55),
        ("add 67,87,87,91", 93.55),
        ("add 60,5, 60,5", 63.51),
        ("add '60 dB(A)' 60 dB", 63.01),
        ("add -3,5 −3.5", -0.49),
        ("equal 70,5 4", 76.52),
        ("equal -10 1000", 20),
        ("subtract 60 53", 59.03),
        ("subtract 33,3 30,3", 30.28),
        ("subtract 33,2 30,3", None),
        ("aweight 63=86,2 1k=60", 63.01),
        ("aweight 31,5=99,4 '1 kHz = 60 dB'", 63.01),
        ("daily 80:6 90:1,5 100:30min", 89.48),
        ("daily 80:6h 90:1:30 100:0.5", 89.48),
        ("daily 90:1h30", 82.73),
        ("weekly 85 85 85 85 85 85 85", 86.46),
        (f"cetesb {READINGS}", 74.24),
    ],
)
def test_typed_values(calc, typed, level):
    assert calc(typed, "--json").json["level"] == level
    assert f"{level or 30.18:.2f} dB" in calc(typed).out


def test_the_steps_of_a_sum_are_shown_on_request(calc):
    assert "87.04" not in calc("add 67 87 87 91").out
    assert "67.00 87.00 20.00 0.04 87.04" in " ".join(calc("add 67 87 87 91 --steps").out.split())
    steps = calc("add 67 87 87 91 --steps --json").json["steps"]
    assert [step["total"] for step in steps] == [87.04, 90.03, 93.55]


def test_subtraction_says_how_far_it_can_be_trusted(calc):
    assert "no reliable value" in calc("subtract 60 57.1").out
    assert calc("subtract 60 57.1 --json").json["upper_bound"] == 56.98
    assert "negligible" not in calc("subtract 60 50").out
    assert "negligible" in calc("subtract 60 49.9").out


@pytest.mark.parametrize(
    ("typed", "rating"),
    [
        (NC_30.replace("35", "34,9"), (30, 30, 63)),
        (NC_30.replace("35", "35,1"), (31, 35, 500)),
        ("31.5=99 63=50 125=40 250=41,1 500=30 1k=20 2k=20 4k=20 8k=20", (31, 35, 250)),
        ("90 90 90 90 90 90 90 91", (None, None, 8000)),
    ],
)
def test_nc(calc, typed, rating):
    found = calc(f"nc {typed} --json").json
    assert (found["NC"], found["NC_normative"], found["band"]) == rating


def test_a_spectrum_off_the_curves_is_flagged(calc):
    assert "Under NC 15" in calc("nc 0 0 0 0 0 0 0 -5").out
    assert "Over NC 70" in calc("nc 90 90 90 90 90 90 90 90").out


def test_the_cetesb_worksheet(calc):
    found = calc(f"cetesb {READINGS} --json").json
    assert (found["L10"], found["L90"], found["energy_mean"], len(found["worksheet"])) == (80, 62, 76.01, 16)
    lines = [line.split() for line in calc(f"cetesb {READINGS}").out.splitlines()]
    assert ["80", "2", "4", "6.7", "13.3", "L10"] in lines and [
        "62",
        "1",
        "27",
        "3.3",
        "90.0",
        "L90",
    ] in lines


@pytest.mark.parametrize(
    ("name", "content", "level"),
    [
        ("cetesb", READINGS, 74.24),
        ("cetesb", READINGS.replace(" ", ","), 74.24),
        ("cetesb", "# portão\r\nNível\r\n" + READINGS.replace(" ", ",0\r\n"), 74.24),
        ("cetesb", "n,LAF\n" + "".join(f"{n},{db}\n" for n, db in enumerate(READINGS.split(), 1)), 74.24),
        ("cetesb", "".join(f"{n}\t{db}\n" for n, db in enumerate(READINGS.split(), 1)), 74.24),
        ("cetesb", table(at(*range(0, 450, 15)), READINGS.split()), 74.24),
        ("add", "source;LAeq\nfan;67\npump;87\nmill;87\nsaw;91\n", 93.55),
        ("aweight", "63=86,2\n1000=60\n", 63.01),
        ("aweight", "Hz;dB\n250;68,6\n500;63,2\n1000;60\n", 64.77),
        ("daily", "80:6\n90:1,5\n100:0,5\n", 89.48),
        ("daily", "LAeq,hours\n80,6\n90,1.5\n100,0.5\n", 89.48),
        ("daily", "minutos;nível\n360;80\n90;90\n30;100\n", 89.48),
        ("daily", "task,LAeq,duration (h)\ndesk,80,6\nlathe,90,1.5\nsaw,100,0.5\n", 89.48),
        ("daily", table(at(0, 7200), [85, 85]), 81.99),
        ("daily", "Monday\n\nLAeq,hours\ndB,h\n80,6\n90,1.5\n100,0.5\n", 89.48),
        ("daily", "task,LAeq,hours\nsaw,100,0.5\nlathe,90,1.5\ndesk,80,6\n", 89.48),
        ("weekly", "85\n85\n85\n85\n85\n", 85),
    ],
    ids=range(17),
)
def test_values_from_a_file(calc, tmp_path, name, content, level):
    path = tmp_path / "values.txt"
    path.write_bytes(content.encode("cp1252"))
    assert calc(name, path, "--json").json["level"] == level
    path.write_bytes(content.encode("utf-16"))
    assert calc(name, "--file", path, "--json").json["level"] == level


def test_a_spreadsheets_error_is_not_taken_for_a_comment(calc, tmp_path):
    path = tmp_path / "tasks.csv"
    path.write_text("LAeq,hours\n#DIV/0!,6\n90,2\n", encoding="utf-8")
    assert "#DIV/0!" in calc("daily", path).err


def test_values_from_standard_input(calc, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"60\n60\n")))
    assert calc("add - 63,01 --json").json["level"] == 66.02


def test_a_log_stands_for_its_level_or_its_spectrum(calc):
    assert calc("equal", LAYOUTS / "reed.txt", 10, "--json").json["level"] == 64.81
    assert calc("nc", LAYOUTS / "cirrus_octaves.csv", "--json").json["band"] == 8000


def test_a_nodes_log_is_sampled_every_ten_seconds(calc, tmp_path):
    archive = write_archive(tmp_path / "archive", days=600 / 86400)
    seconds = pl.concat(open_archive(archive)[0].batches())["LAeq"]
    for flags, rows in (("", seconds), ("--timezone UTC --start '2026-01-01 00:05'", seconds[300:])):
        found = calc(f"cetesb {flags} --json", archive).json
        sampled = [row["level"] for row in found["worksheet"] for _ in range(row["count"])]
        assert sampled == pytest.approx(sorted(rows.gather_every(10), reverse=True), abs=1e-4)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("add", "no values"),
        ("add 60 loud", 'Level 2 is "loud"'),
        ("add 60 nan", "not a level"),
        ("add 60 6000", "outside the possible"),
        ("add 60 --setps", "no option --setps"),
        ("add none.csv", "does not exist"),
        ("add 53,5,62,1", "not a level"),
        ("equal 60 0", "whole number"),
        ("equal 60 2,5", "whole number"),
        ("equal 60", "Two values"),
        ("subtract 50 55", "above the total"),
        ("aweight 60 60", "does not name its band"),
        ("aweight 70=60", "70 Hz is not"),
        ("aweight 1000=60 1k=61", "given twice"),
        ("nc 50 40 30", "eight octaves"),
        ("nc 63=50 125=40", "lacks 250"),
        ("daily 85", "how long"),
        ("daily 85:-1", "how long"),
        ("daily 85:0", "no time"),
        ("daily 85:20 80:4,1", "more than a day"),
        ("cetesb " + READINGS[3:], "there are 29"),
    ],
)
def test_bad_input_gets_its_cause(calc, typed, cause):
    outcome = calc(typed)
    assert (outcome.code, outcome.out) == (2, "") and cause in outcome.err
