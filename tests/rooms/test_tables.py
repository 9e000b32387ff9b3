import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonometer.errors import InputError
from sonometer.rooms import find_uses, resolve_use
from sonometer_core import nc, references
from tests.rooms.made import evaluate, three


def table(shared, name):
    with (shared / "tables" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("name", "count"), [("nc-curves.csv", 12), ("nc-curves-1db.csv", 56)])
def test_every_printed_curve_is_reproduced_and_rates_as_itself(shared, name, count):
    rows = table(shared, name)
    assert len(rows) == count
    for row in rows:
        number = int(row.pop("NC"))
        printed_db = {float(hz): int(level_db) for hz, level_db in row.items()}
        assert nc.curve(number, nc.TABLE_HZ) == printed_db
        assert nc.rate(printed_db).nc == number


def test_every_use_has_its_printed_names_and_references(shared):
    printed = [tuple(row.values()) for row in table(shared, "room-references.csv")]
    ours = [
        (use.key, use.group["pt"], use.name["pt"], str(use.RLAeq), str(use.RLASmax), str(use.RLNC))
        for use in references.USES
    ]
    assert ours == printed
    assert len(ours) == 48


@pytest.mark.parametrize("use", references.USES, ids=lambda use: use.key)
def test_every_use_is_adequate_at_its_limits_and_not_past_them(tmp_path, use):
    def statuses(over_db):
        curve = {str(hz): level_db + over_db for hz, level_db in nc.curve(use.RLNC + 5).items()}
        points = three(LAeq=use.RLAeq + 5 + over_db, LASmax=use.RLASmax + 5 + over_db, bands=curve)
        result = evaluate(tmp_path, use=use.key, building_source=True, points=points)
        return result.verdict, {check.status for check in result.checks.values()}

    assert statuses(-0.1) == statuses(0) == ("adequate", {"pass"})
    assert statuses(0.1) == ("inadequate", {"fail"})


@given(st.lists(st.integers(0, 900), min_size=8, max_size=8))
def test_a_rating_is_the_lowest_curve_that_no_band_exceeds(tenths):
    levels_db = {hz: value / 10 for hz, value in zip(nc.BANDS_HZ, tenths, strict=True)}
    holding = [n for n in range(15, 71) if all(levels_db[hz] <= db for hz, db in nc.curve(n).items())]
    rating = nc.rate(levels_db)
    assert rating.nc == min(holding, default=None)
    assert rating.normative == min((n for n in holding if n % 5 == 0), default=None)
    if rating.nc != 15:
        assert levels_db[rating.band_hz] > nc.curve((rating.nc or 71) - 1)[rating.band_hz]


@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("dormitório", "residence/bedroom"),
        ("DORMITORIOS", "residence/bedroom"),
        ("dormitorio\u0301", "residence/bedroom"),
        ("bedroom", "residence/bedroom"),
        ("bedrom", "residence/bedroom"),
        ("sala de aula", "school/classroom"),
        ("reuniões", "office/meeting-room"),
        ("recepcao", "office/reception"),
        ("praca alimentacao", "mall/food-court"),
        ("garagem", "mall/garage"),
        ("kitchen", "other/kitchen-laundry"),
        ("library", "culture/library"),
        ("tribunal", "other/courtroom"),
        ("quarto de hotel", "hotel/room"),
        ("igreja grande", "culture/large-temple"),
        ("call center", "office/call-centre"),
        ("videoconf", "office/videoconference-room"),
    ],
)
def test_a_use_is_found_by_everyday_words(words, key):
    assert find_uses(words)[0].key == key


def test_every_use_is_found_by_its_key_and_by_each_of_its_names():
    for use in references.USES:
        for words in (use.key, *use.name.values()):
            assert use in find_uses(words), words


def test_uses_lists_all_or_some_or_says_that_none_fits(cli):
    assert len(cli("uses", "--json").json["uses"]) == 48
    assert {use["use"] for use in cli("uses", "berçário", "--json").json["uses"]} == {
        "hospital/nursery",
        "school/nursery",
    }
    assert "residence/bedroom" in cli("uses", "dormitorio").out
    outcome = cli("uses", "submarine")
    assert (outcome.code, outcome.out) == (2, "")
    assert "submarine" in outcome.err


def test_a_near_miss_is_suggested_and_never_taken():
    assert resolve_use("Residence / Living room").key == "residence/living-room"
    assert resolve_use("sala de aula").key == "school/classroom"
    for text, suggestion in (("residence/bedrom", "residence/bedroom"), ("nursery", "school/nursery")):
        with pytest.raises(InputError, match=suggestion):
            resolve_use(text)


def test_a_temple_takes_the_row_of_its_volume(tmp_path):
    assert evaluate(tmp_path, use="culture/temple", area_m2=100, height_m=6).use.RLAeq == 40
    assert evaluate(tmp_path, use="culture/temple", volume_m3=600.1).use.RLAeq == 35
    with pytest.raises(InputError, match="Give volume_m3"):
        evaluate(tmp_path, use="other/auditorium")
    with pytest.raises(InputError, match="other/large-auditorium"):
        evaluate(tmp_path, use="other/small-auditorium", volume_m3=900)
