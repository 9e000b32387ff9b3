"""Power cuts on real MicroPython and littlefs; Ctrl-C and watchdog resets at any line."""

import numpy as np
import polars as pl
import pytest

from sonometer.archive import open_archive
from sonometer.archive.catalogue import read_catalogue
from tests.node.rigs import Rig, unix_s


def true_times_s(rows, began_s):
    return (
        rows["boot"].replace_strict(began_s, return_dtype=pl.Int64).to_numpy() + rows["uptime_s"].to_numpy()
    )


@pytest.mark.parametrize("cuts", [60, pytest.param(1000, marks=pytest.mark.soak)])
def test_power_cuts_lose_nothing_flushed_and_invent_nothing(micropython, tmp_path, cuts):
    rig = Rig(tmp_path, flash_bytes=128 << 10)
    result = rig.run("power_cuts", cuts=cuts, seed=4)  # it audits the flash itself after each cut
    boots = {boot["boot"]: boot for boot in result["boots"]}
    assert len(boots) == len(result["boots"]) > 0.7 * cuts, "a boot number was used twice"
    assert len(list(rig.out.glob("[sm]*"))) > result["files_left"], "the flash never filled"

    series, rows = rig.read()
    assert not any("Damaged" in note or "missing" in note for note in series.notes), series.notes
    true_s = true_times_s(rows, {number: boot["began_s"] for number, boot in boots.items()})
    rig.check_levels(rows, true_s)
    dated = rows["start"].is_not_null().to_numpy()
    assert 0 < dated.sum() < len(rows)
    assert np.array_equal(unix_s(rows.filter(dated)), true_s[dated])
    for (number,), of_boot in rows.sort("uptime_s").group_by("boot"):
        ends_s = (of_boot["uptime_s"] + of_boot["duration_s"]).to_list()
        assert of_boot["uptime_s"].to_list() == [1, *ends_s[:-1]], "a second is missing or repeated"
        assert of_boot["start"].null_count() in (0, len(of_boot))
        boot = boots.pop(number)
        assert ends_s[-1] - 1 >= max(boot["flushed_s"], boot["pulled_s"])
    assert not any(boot["flushed_s"] for boot in boots.values())
    print({"cuts": cuts, "seconds": rows["duration_s"].sum(), "dated": dated.mean()})


@pytest.mark.parametrize("stops", [120, pytest.param(2000, marks=pytest.mark.soak)])
def test_ctrl_c_or_a_watchdog_at_any_line_costs_no_finished_record(tmp_path, stops):
    rig = Rig(tmp_path)
    boots = rig.run("interruptions", runtime="cpython", stops=stops, seed=2)["boots"]
    series, rows = rig.read()
    assert series.notes == []
    rig.check_levels(rows, unix_s(rows))
    for number, boot in enumerate(boots, 1):
        uptimes_s = rows.filter(boot=number)["uptime_s"].to_list()
        assert uptimes_s == list(range(1, len(uptimes_s) + 1))
        assert boot["finished_s"] <= len(uptimes_s) <= boot["finished_s"] + 1

    on_flash = read_catalogue(sorted(rig.out.glob("log/*"))).chunks["rows"].sum()
    assert on_flash == len(rows), "the flash holds a record twice"


@pytest.mark.parametrize("bands", ["octave", "third"])
def test_the_journal_holds_every_unflushed_record(micropython, tmp_path, bands):
    rig = Rig(tmp_path, bands=bands)
    settings = f'{{"bands": "{bands}", "flush_s": 120}}'.encode().hex()
    lengths_s = [50, 58, 59, 60, 61, 119]
    cases = [{"files": {"settings.json": settings}, "seconds": n, "watchdog": True} for n in lengths_s]
    statuses = rig.run("boots", cases=[*cases, {}])
    (series,) = open_archive(rig.out)
    rows = pl.concat(series.batches())
    rig.check_levels(rows, unix_s(rows))
    counts = rows.group_by("boot").len().sort("boot")["len"].to_list()
    assert counts[:-1] == [status["uptime_s"] - 1 for status in statuses[:-1]]
    assert statuses[0]["unflushed_s"] == 50
