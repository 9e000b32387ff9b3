"""Rooms with typed values. Expected levels are worked by hand from the formulas of the standard."""

import pytest
from pytest import approx

from tests.rooms.made import OCTAVES, THIRDS, codes, evaluate, found, point, three, write_room

# White hiss of 38.0 dB, A-weighted, as a poor MEMS microphone makes it in a silent room.
HISS = dict(zip(OCTAVES, (14, 17, 20, 23, 26, 29, 32, 35), strict=True))


def test_the_room_is_the_energy_mean_of_its_points_each_counting_once(cli, tmp_path):
    points = [
        point(LAeq=30, LASmax=41, bands={"125": 40}, duration_s=3000),
        point(LAeq=35, LASmax=44, bands={"125": 45}),
        point(LAeq=40, LASmax=42, bands={"125": 50}),
    ]
    result = cli("evaluate", write_room(tmp_path, points=points), "--json").json
    assert (result["LAeq"], result["LASmax"], result["octaves"]["125"]) == (36.74, 44, 46.74)
    assert (result["NC"], result["NC_normative"], result["band"]) == (29, 30, 125)
    assert (result["verdict"], result["conforming"], result["meets_reference"]) == ("adequate", True, False)
    assert (result["checks"]["LAeq"]["margin"], result["checks"]["NC"]["margin"]) == (3.3, 6)
    # s is 5 dB for LAeq and for 125 Hz, 1.528 dB for LASmax and nil elsewhere, over three points.
    assert [result["U"][name] for name in ("LAeq", "LASmax", "NC", "125", "63")] == [
        6.11,
        2.67,
        6.11,
        6.11,
        2,
    ]
    assert result["points"][0]["U"] == result["U"] | {"NC": 2}  # at p1, 1 kHz decides
    assert result["tones"] is None  # octaves say nothing of tones
    assert all(finding["clause"] and finding["text"] and finding["remedy"] for finding in result["findings"])


def test_uncertainty_never_moves_the_verdict(tmp_path):
    result = evaluate(tmp_path, instrument={"uncertainty_db": 4}, points=three(LAeq=40, LASmax=42))
    assert (result.verdict, result.U.LAeq) == ("adequate", 8)


@pytest.mark.parametrize(
    ("keys", "expanded_db"),
    [
        ({"instrument": {"class": 2}}, 4),
        ({"instrument": {"class": None, "type": 1}}, 2),
        ({"instrument": None}, 4),
        ({"instrument": None, "calibration": None}, 5.29),
    ],
)
def test_the_instrument_sets_the_least_uncertainty(tmp_path, keys, expanded_db):
    assert evaluate(tmp_path, **keys).U.LAeq == approx(expanded_db, abs=0.005)


def test_the_maximum_counts_only_for_a_source_in_the_building(tmp_path):
    points = [point(), point(LASmax=45.1), point()]
    outside = evaluate(tmp_path, points=points)
    assert (outside.verdict, codes(outside)) == ("adequate", ["maximum-not-counted"])
    assert evaluate(tmp_path, points=points, building_source=True).verdict == "inadequate"


def test_a_room_cannot_pass_without_a_maximum_that_counts(tmp_path):
    points = [point(), point(LASmax=None), point()]
    assert evaluate(tmp_path, points=points).verdict == "adequate"
    result = evaluate(tmp_path, points=points, building_source=True)
    assert (result.verdict, result.conforming, result.levels.LASmax) == ("inconclusive", False, None)
    assert "p2" in found(result, "maximum-lacking").text["en"]
    points[0] = point(LASmax=50)
    assert evaluate(tmp_path, points=points, building_source=True).verdict == "inadequate"


def test_the_method_is_the_fullest_that_the_data_allows(tmp_path):
    rumbling = point(bands={"63": 60.1})
    result = evaluate(tmp_path, points=[rumbling] * 3)
    assert (result.method, result.verdict) == ("detailed", "inadequate")
    result = evaluate(tmp_path, points=[rumbling, rumbling, point(bands=None)])
    assert (result.method, result.verdict) == ("simplified", "adequate")
    assert codes(result) == ["bands-partly", "detailed-for-bands"]


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"bands": {"63": 60.1}}, ["detailed-for-bands"]),
        ({"bands": {"63": 55}}, ["detailed-for-bass"]),
        ({"bands": None, "LCeq": 49.0}, []),
        ({"bands": None, "LCeq": 49.1}, ["detailed-for-bass"]),
        ({"bands": None, "LCeq": 49.2}, ["detailed-for-bass"]),
        ({"bands": THIRDS | {"1000": 32}, "LAeq": 37}, ["detailed-for-tones", "tone"]),
        ({"bands": None, "LCeq": 70, "LAeq": 45, "LASmax": None}, []),  # a fail needs no more
    ],
)
def test_a_simplified_pass_says_when_the_detailed_method_is_needed(tmp_path, keys, advice):
    assert codes(evaluate(tmp_path, method="simplified", points=three(**keys))) == advice


def test_spectra_beyond_the_curves_are_flagged(cli, tmp_path):
    loud = cli("evaluate", write_room(tmp_path, points=three(bands={"63": 84.1})), "--json").json
    assert (loud["verdict"], loud["NC"], loud["NC_normative"], loud["NC_range"]) == (
        "inadequate",
        None,
        None,
        "over",
    )
    assert "> 70" in cli("evaluate", tmp_path / "room.toml").out
    quiet = evaluate(tmp_path, points=three(LAeq=12, bands=dict.fromkeys(OCTAVES, 5)))
    assert (quiet.verdict, quiet.levels.rating.nc, codes(quiet)) == ("adequate", 15, ["under-nc"])


def test_a_tone_at_one_point_is_reported_though_the_mean_hides_it(tmp_path):
    flat = {hz: 22 for hz in THIRDS if hz != "40"}
    result = evaluate(
        tmp_path, points=[point(bands=flat), point(bands=flat | {"250": 30}), point(bands=flat)]
    )
    assert [(t.hz, t.prominence_db, t.points, t.in_room) for t in result.tones] == [(250, 8, ("p2",), False)]
    assert result.not_assessed_hz == (50,)
    assert result.levels.octaves_db[63] == approx(26.77, abs=0.005)


def test_hiss_that_breaks_the_curve_does_not_condemn_the_room(tmp_path):
    points = three(LAeq=38, bands=HISS)
    result = evaluate(tmp_path, instrument={"class": None, "noise_floor_db": 38}, points=points)
    assert [result.checks[name].status for name in ("LAeq", "NC")] == ["pass", "inconclusive"]
    assert (result.verdict, result.band_checks[8000].margin) == ("inconclusive", -3)
    assert {"near-floor", "floor-explains-bands", "floor-bands-unknown"} < set(codes(result))
    assert "floor-unknown" in codes(evaluate(tmp_path, instrument=None, points=points))


def test_a_fail_that_the_floor_cannot_explain_stands_beside_one_that_it_can(tmp_path):
    meter = {"noise_floor_db": 38, "noise_floor_bands": HISS}
    result = evaluate(
        tmp_path, instrument=meter, points=three(LAeq=40.5, LASmax=41, bands=HISS | {"125": 53})
    )
    assert [result.checks[name].status for name in ("LAeq", "NC")] == ["inconclusive", "fail"]
    assert [result.band_checks[hz].status for hz in (125, 8000)] == ["fail", "inconclusive"]
    assert result.verdict == "inadequate"


def test_a_pass_near_the_floor_stands_but_does_not_conform(tmp_path):
    for floor_db, conforming in ((26.0, True), (26.1, True), (26.2, False)):
        result = evaluate(tmp_path, instrument={"noise_floor_db": floor_db})
        assert (result.verdict, result.conforming) == ("adequate", conforming)
    assert evaluate(tmp_path, instrument={"noise_floor_bands": {"8000": 17}}).conforming
    assert codes(evaluate(tmp_path, instrument={"noise_floor_bands": {"1000": 20}})) == ["band-near-floor"]


def test_a_correction_is_judged_and_the_measured_levels_are_kept(cli, tmp_path):
    correction = {"level_db": -2, "reason": "Furnished, by ISO 16032", "bands": {"63": -0.5}}
    path = write_room(tmp_path, correction=correction, points=three(LAeq=41.5, LASmax=43))
    result = cli("evaluate", path, "--json").json
    assert (result["verdict"], result["LAeq"], result["LASmax"]) == ("adequate", 39.5, 41)
    assert (result["octaves"]["63"], result["octaves"]["125"]) == (47.5, 39.2)
    assert (result["measured"]["LAeq"], result["points"][0]["LAeq"]) == (41.5, 41.5)
    assert any("ISO 16032" in finding["text"] for finding in result["findings"])
    assert {"41.5", "39.5"} < set(cli("evaluate", path).out.split())


def test_a_correction_cannot_turn_hiss_into_a_fail(tmp_path):
    result = evaluate(
        tmp_path,
        instrument={"noise_floor_db": 36},
        correction={"level_db": 8, "reason": "Unfurnished"},
        points=three(LAeq=37, bands=None),
    )
    assert (result.levels.LAeq, result.verdict) == (45, "inconclusive")


def test_the_specific_sound_is_the_total_less_the_residual(cli, tmp_path):
    residual = {
        "similar_room": True,
        "points": [point(LAeq=28.1, bands={"63": 38, "125": 38.2, "250": 32.7})],
    }
    path = write_room(tmp_path, residual=residual)
    result = cli("evaluate", path, "--json").json
    specific = result["specific"]
    assert specific["LAeq"]["level"] == 32.84
    assert [specific["octaves"][hz]["level"] for hz in ("63", "125", "250")] == [47.54, 38.18, None]
    assert specific["octaves"]["250"]["upper_bound"] == 32.58
    assert result["LAeq"] == 34.1
    assert "similar-room" in [finding["code"] for finding in result["findings"]]
    assert {"32.8", "<32.6"} < set(cli("evaluate", path).out.split())


@pytest.mark.parametrize(
    ("residual", "remarks"),
    [
        (None, ["no-residual"]),
        ({"LAeq": 31.0, "duration_s": 30}, []),
        ({"LAeq": 31.1, "duration_s": 30}, []),
        ({"LAeq": 31.2, "duration_s": 30}, ["residual-close"]),
        ({"LAeq": 38, "duration_s": 30}, ["residual-above", "residual-close"]),
        ({"LAeq": 25, "duration_s": 10}, ["short-residual"]),
    ],
)
def test_the_residual_must_be_three_decibels_down(tmp_path, residual, remarks):
    result = evaluate(tmp_path, building_source=True, residual=residual)
    assert (codes(result), result.verdict, result.conforming) == (remarks, "adequate", True)


def test_many_rooms_are_tabulated(cli, tmp_path):
    write_room(tmp_path, "a.toml", title="[red]Quarto\x1b[2J")
    write_room(tmp_path, "b.toml", instrument=None, points=three(LAeq=43.2, LASmax=45, bands=None))
    result = cli("evaluate", tmp_path, "--json").json
    assert [room["verdict"] for room in result["rooms"]] == ["adequate", "inadequate"]
    assert cli("evaluate", tmp_path / "*.toml", "--json").json == result
    shown = cli("evaluate", tmp_path / "a.toml", tmp_path / "b.toml").out
    assert all(text in shown for text in ("[red]Quarto", "(+5.9)", "(−3.2)", "INADEQUATE (screening)"))
    assert "\x1b" not in shown
    assert "§5 não conforme" in cli("evaluate", tmp_path, "--details", "--lang", "pt").out


def test_one_room_ends_with_its_margins_and_its_verdict(cli, tmp_path):
    lines = cli("evaluate", write_room(tmp_path), "--lang", "pt").out.splitlines()
    assert ["LAeq,", "dB", "34,1", "2,0", "35", "40", "+5,9", "atende"] in [line.split() for line in lines]
    assert lines[-2:] == ["Medição conforme.", "Resultado: ADEQUADO"]


def test_reports_are_written_for_one_room_or_for_many(cli, tmp_path):
    one, other = write_room(tmp_path, "a.toml"), write_room(tmp_path, "b.toml")
    assert cli("evaluate", one, "--report", tmp_path / "r.pdf", "--json").json["verdict"] == "adequate"
    assert cli("evaluate", one, other, "--report", tmp_path / "all", "--lang", "en").code == 0
    assert all((tmp_path / name).read_bytes()[:4] == b"%PDF" for name in ("r.pdf", "all/a.pdf", "all/b.pdf"))
    assert "Give a folder" in cli("evaluate", one, other, "--report", tmp_path / "r.pdf").err
    assert "does not end in .pdf" in cli("evaluate", one, "--report", one).err
