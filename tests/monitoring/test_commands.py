import csv
from datetime import datetime, timedelta

import numpy as np
import pytest
from PIL import Image

from sonometer.archive.synthetic import write_archive
from tests.monitoring.made import utc

CONTRACT = {
    "duration_s",
    "LAeq",
    "LASmax",
    "L10",
    "L50",
    "L90",
    "bands",
    "octaves",
    "NC",
    "NC_normative",
    "periods",
}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A quarter of an hour of two nodes, across midnight in São Paulo."""
    path = tmp_path_factory.mktemp("archive")
    start = utc(2026, 3, 2, 2, 50)
    write_archive(path, 1 / 96, start=start, name="[bold]hall")
    write_archive(path, 1 / 96, start=start, name="street", node_id="00000000beef", bands="third", seed=1)
    return path


@pytest.fixture
def log(tmp_path):
    """Half an hour at 30 dB and half an hour at 50 dB."""
    stamps = (datetime(2026, 3, 1, 22, 30) + timedelta(seconds=10 * i) for i in range(360))
    lines = [f"{stamp},{30 if stamp.hour == 22 else 50}" for stamp in stamps]
    (tmp_path / "log.csv").write_text("\n".join(["time,LAeq", *lines]))
    return tmp_path / "log.csv"


def test_summary_prints_the_agreed_keys_at_the_top_level(cli, log):
    result = cli("summary", log, "--by", "hour", "--use", "residence/bedroom", "--json").json
    assert set(result) >= CONTRACT
    assert (result["duration_s"], result["LAeq"], result["LASmax"], result["bands"]) == (
        3600,
        47.03,
        None,
        None,
    )
    assert [period["LAeq"] for period in result["periods"]] == [30, 50]
    assert (result["reference_db"], result["limit_db"], result["above_reference_s"]) == (35, 40, 1800)


def test_summary_shows_tables_and_says_what_it_read(cli, log):
    outcome = cli("summary", log, "--by", "hour", "--above", "40,5", "--hours", "7,22")
    lines = [line.split() for line in outcome.out.splitlines()]
    assert ["Percentiles", "of", "LAeq,10s"] in lines
    assert ["Lnight", "22:00–07:00", "47.0", "dB"] in lines
    assert ["2026-03-01", "23:00", "50.0%", "50.0", "50.0", "50.0", "50.0", "100%"] in lines
    assert 'Read LAeq from "LAeq"' in outcome.err


def test_nodes_stand_side_by_side_and_are_not_averaged(cli, archive):
    arguments = ("summary", archive, "--by", "day", "--timezone", "America/Sao_Paulo")
    result = cli(*arguments, "--json").json
    assert set(result) >= CONTRACT
    assert result["LAeq"] is None
    nodes = {node["name"]: node for node in result["nodes"]}
    assert [period["start"][:10] for period in nodes["street"]["periods"]] == ["2026-03-01", "2026-03-02"]
    assert cli(*arguments, "--node", "street", "--json").json["LAeq"] == nodes["street"]["LAeq"]
    lines = [line.split() for line in cli(*arguments).out.splitlines()]
    assert ["Start", *nodes] in lines
    assert ["Hz", *nodes] in lines


@pytest.mark.parametrize("target", ["out.csv", "out.csv --brazilian", "out.xlsx", "out.parquet"])
def test_an_export_has_the_summary_of_its_archive(cli, archive, tmp_path, target):
    def summary(source, *flags):
        nodes = cli("summary", source, "--by", "5min", "--json", *flags).json["nodes"]
        return {node["name"]: node | {"notes": None} for node in nodes}

    name, *flags = target.split()
    zone = ("--timezone", "America/Sao_Paulo")
    assert cli("export", archive, "--to", tmp_path / name, *flags, *zone, "--json").json["rows"] == 1800
    assert summary(tmp_path / name) == summary(archive, *zone)


def test_export_averages_a_chosen_time(cli, log, tmp_path):
    cli("export", log, "--to", tmp_path / "out.csv", "--every", "hour", "--start", "2026-03-01 22:45")
    with (tmp_path / "out.csv").open() as file:
        table = [(row["start"], row["coverage"], row["LAeq"]) for row in csv.DictReader(file)]
    assert table == [("2026-03-01T22:00:00", "0.25", "30.0"), ("2026-03-01T23:00:00", "0.5", "50.0")]


def test_a_png_has_charts_for_each_node(cli, archive, tmp_path):
    assert cli("plot", archive, "--to", tmp_path / "out.png").code == 0
    pixels = np.asarray(Image.open(tmp_path / "out.png").convert("RGB"))
    on_the_line = (pixels == (0x1F, 0x4E, 0x79)).all(axis=2)
    assert all(half.sum() > 1000 for half in np.array_split(on_the_line, 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("summary --by fortnight", "not a period"),
        ("summary --start 01/03/2026", "year first"),
        ("summary --start 2026-03-02 --end 2026-03-02", "is not after"),
        ("summary --start 2027-01-01", "No row lies"),
        ("summary --use bedrom", "residence/bedroom"),
        ("summary --use residence/bedroom --above 40", "Give one"),
        ("summary --whole-nights", "--by day"),
        ("plot --to out.pdf", ".html or .png"),
        ("plot --to out.html --end 2020-01-01", "No row lies"),
        ("export --to out.json", ".csv or .xlsx or .parquet"),
        ("export --to out.xlsx --brazilian", "CSV alone"),
        ("export --to out.csv --end 2020-01-01", "no rows"),
        ("export --to log.csv", "would overwrite"),
    ],
)
def test_bad_input_gets_its_remedy_and_writes_nothing(cli, log, monkeypatch, arguments, message):
    monkeypatch.chdir(log.parent)
    before = log.read_bytes()
    outcome = cli(*arguments.split(), log)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert list(log.parent.iterdir()) == [log]
    assert log.read_bytes() == before


def test_a_meters_lone_spectrum_is_summarised_and_drawn(cli, shared, tmp_path):
    source = shared / "meter-logs" / "overall_oct_za_semicolon_1dec.csv"
    result = cli("summary", source, "--json").json
    assert (result["NC"], result["NC_normative"], result["duration_s"]) == (31, 35, None)
    assert cli("plot", source, "--to", tmp_path / "out.html").code == 0
    assert "Spectrum over the NC curves" in (tmp_path / "out.html").read_text(encoding="utf-8")
