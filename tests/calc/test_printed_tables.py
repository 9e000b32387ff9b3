import csv

import pytest

from sonometer_core import background, calculators, decibels


def computed_db(operation, argument):
    if operation == "add":
        return decibels.add([80, 80 - argument]) - 80
    if operation == "equal":
        return calculators.equal_sources(80, int(argument)) - 80
    return background.subtract(80, 80 - argument).correction_db


def test_the_formulas_give_every_row_of_the_handbook_tables(shared):
    with (shared / "tables" / "printed-decibel-tables.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["operation"] for row in rows} == {"add", "equal", "subtract"}
    for row in rows:
        printed = pytest.approx(float(row["printed_db"]), abs=float(row["tolerance_db"]))
        for tenths in range(round(float(row["from"]) * 10), round(float(row["to"]) * 10) + 1):
            assert computed_db(row["operation"], tenths / 10) == printed, row
            if row["operation"] == "add":
                assert calculators.pairwise_steps([80, 80 - tenths / 10])[0].increase_db == printed, row
