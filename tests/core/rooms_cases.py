"""NBR 10152 in the core, at each threshold and 0.1 to either side. Runs on MicroPython too."""

from cases import close, raises

from sonometer_core import floor, nc, procedure, references, tones, uncertainty, verdict

NC_35 = {63: 60, 125: 52, 250: 45, 500: 40, 1000: 36, 2000: 34, 4000: 33, 8000: 32}


def spectrum(changes, lowered_db=0):
    levels_db = {hz: level_db - lowered_db for hz, level_db in NC_35.items()}
    levels_db.update(changes)
    return levels_db


def rating(levels_db):
    found = nc.rate(levels_db)
    return found.nc, found.normative, found.band_hz


def test_touching_a_curve_is_not_exceeding_it():
    assert rating(spectrum({250: 44.9}, 10)) == (35, 35, 250)
    assert rating(spectrum({250: 45.0}, 10)) == (35, 35, 250)
    assert rating(spectrum({250: 45.1}, 10)) == (36, 40, 250)


def test_bands_are_rounded_before_they_are_rated():
    assert rating(spectrum({250: 45.04}, 10))[0] == 35
    assert rating(spectrum({250: 45.05}, 10))[0] == 36


def test_the_lowest_of_two_curves_that_meet_is_the_rating():
    assert rating(spectrum({63: 58}, 10)) == (31, 35, 63)  # NC 31 and NC 32 both have 58 dB there


def test_the_deciding_band_is_the_furthest_over_the_next_curve_down():
    assert rating(spectrum({125: 51.2, 2000: 33.9}, 10)) == (35, 35, 2000)


def test_the_lowest_two_octaves_never_count():
    assert rating(spectrum({16: 120, 31.5: 120, 16000: 120}))[0] == 35


def test_nothing_is_extrapolated():
    for level_db, under in ((10.9, True), (11.0, False)):
        found = nc.rate(spectrum({8000: level_db}, 40))
        assert (found.nc, found.normative, found.under, found.band_hz) == (15, 15, under, 8000)
    assert nc.rate(spectrum({8000: 11.1}, 40)).nc == 16
    assert rating(spectrum({63: 83.9})) == rating(spectrum({63: 84.0})) == (70, 70, 63)
    assert rating(spectrum({63: 84.1})) == (None, None, 63)
    assert nc.rate(spectrum({63: 84.1})).over
    for beyond in (14, 71):
        with raises(ValueError):
            nc.curve(beyond)


def test_a_rating_needs_all_eight_octaves():
    with raises(ValueError):
        nc.rate({hz: level_db for hz, level_db in NC_35.items() if hz != 63})


def test_a_level_passes_up_to_five_over_its_reference():
    checks = [verdict.check_level(db, 35) for db in (39.9, 40.0, 40.04, 40.05, 40.1)]
    assert [check.status for check in checks] == ["pass", "pass", "pass", "fail", "fail"]
    assert [check.margin for check in checks] == [0.1, 0, 0, -0.1, -0.1]
    assert [verdict.check_level(db, 35).meets_reference for db in (34.9, 35.0, 35.1)] == [True, True, False]


def test_a_pass_stands_on_the_floor():
    assert verdict.check_level(37, 35, 37).status == "pass"


def test_a_fail_that_would_pass_without_the_floor_is_inconclusive():
    # 41.5 dB less 36.2, 36.0 and 35.7 dB leaves 39.98, 40.06 and 40.17 dB; less 36.4, 39.89.
    statuses = [verdict.check_level(41.5, 35, db).status for db in (36.4, 36.2, 36.0, 35.7)]
    assert statuses == ["inconclusive", "inconclusive", "fail", "fail"]


def test_a_fail_within_three_decibels_of_the_floor_is_inconclusive():
    # In binary, 64.4 - 61.4 is more than 3.
    statuses = [verdict.check_level(db, 35, 61.4).status for db in (61.0, 64.3, 64.4, 64.5)]
    assert statuses == ["inconclusive", "inconclusive", "inconclusive", "fail"]


def test_the_useful_range_begins_eight_decibels_over_the_floor():
    # In binary, 32.3 - 24.3 is less than 8.
    assert [floor.is_near(db, 24.3) for db in (32.2, 32.3, 32.4)] == [True, False, False]


def test_one_band_that_the_floor_cannot_explain_fails_nc():
    floors_db = {8000: 33}
    assert verdict.check_nc(spectrum({8000: 34}), 30, floors_db).status == "inconclusive"
    assert verdict.check_nc(spectrum({8000: 34, 125: 52.1}), 30, floors_db).status == "fail"
    assert verdict.check_nc(spectrum({}), 30, floors_db).status == "pass"


def test_a_spectrum_over_the_curves_fails_without_a_margin():
    check = verdict.check_nc(spectrum({63: 90}), 50, {})
    assert (check.status, check.value, check.margin, check.meets_reference) == ("fail", None, None, False)


def test_one_maximum_can_fail_a_room_but_a_pass_needs_all():
    assert verdict.check_maximum([44, None, 45.1], 40, [None] * 3).status == "fail"
    assert verdict.check_maximum([44, None, 45.0], 40, [None] * 3).status == "missing"
    check = verdict.check_maximum([46, 45.5], 40, [44, 18])
    assert (check.status, check.value) == ("fail", 46)


def test_a_fail_outweighs_a_doubt_and_discarded_data_outweighs_both():
    good, bad = verdict.check_level(30, 35), verdict.check_level(50, 35)
    doubted, lacking = verdict.check_level(41, 35, 39), verdict.check_level(None, 35)
    assert verdict.decide([good, good]) == "adequate"
    assert verdict.decide([good, doubted]) == verdict.decide([good, lacking]) == "inconclusive"
    assert verdict.decide([doubted, bad, lacking]) == "inadequate"
    assert verdict.decide([bad], valid=False) == "invalid"
    assert verdict.decide([]) == "inconclusive"


def test_a_tone_stands_fifteen_eight_or_five_over_both_neighbours():
    for below, band, above, needed_db in (
        (12.5, 16, 20, 15),
        (100, 125, 160, 15),
        (125, 160, 200, 8),
        (315, 400, 500, 8),
        (400, 500, 630, 5),
        (8000, 10000, 12500, 5),
    ):
        for step_db, is_tonal in ((-0.1, False), (0, True), (0.1, True)):
            level_db = 32.3 + step_db  # in binary, 32.3 less 17.3, 24.3 or 27.3 falls short
            higher_db = (323 - 10 * needed_db) / 10
            assert (band in tones.find({below: higher_db, band: level_db, above: 0})) == is_tonal
            assert (band in tones.find({below: 0, band: level_db, above: higher_db})) == is_tonal


def test_a_band_without_a_neighbour_is_not_assessed():
    thirds_db = {50: 80, 63: 20, 80: 20, 125: 80, 10000: 20, 12500: 80, 16000: 20}
    assert tones.find(thirds_db) == {}
    assert tones.not_assessed(thirds_db) == [50, 80, 125, 10000]


def test_the_calibrator_may_drift_half_a_decibel():
    # In binary, 64.4 - 63.9 and 128.3 - 127.8 are more than 0.5.
    for before_db, after_db in ((93.9, 94.4), (63.9, 64.4), (127.8, 128.3)):
        for one, other in ((before_db, after_db), (after_db, before_db)):
            assert procedure.drift_is_allowed(one, other)
    assert [procedure.drift_is_allowed(93.9, db) for db in (93.3, 93.4, 93.5)] == [False, True, True]
    assert [procedure.drift_is_allowed(93.9, db) for db in (94.3, 94.4, 94.5)] == [True, True, False]
    assert (procedure.drift_db(94, 94.55), procedure.drift_db(94, 93.45)) == (0.6, -0.6)


def test_each_started_thirty_square_metres_asks_for_a_point():
    areas_m2 = (1, 29.9, 30, 0.1 * 3 * 100, 30.1, 59.9, 60, 60.1, 300)
    assert [procedure.points_needed(area) for area in areas_m2] == [3, 3, 3, 3, 4, 4, 4, 5, 12]


def test_a_point_needs_thirty_seconds():
    assert [procedure.is_long_enough(s) for s in (29.9, 30, 30.1)] == [False, True, True]
    assert procedure.is_long_enough(sum([0.02] * 1500))  # 29.999999999999 in binary


def test_whole_cycles():
    assert [procedure.has_whole_cycles(s, 20) for s in (0.5, 30, 38.8, 39, 40, 41, 41.2)] == [
        False, False, False, True, True, True, False,
    ]  # fmt: skip


def test_distances_are_to_the_centimetre():
    assert procedure.clearance_m((1.3, 1.5, 1.2), (2.3, None, 2.6)) == 1  # 2.3 - 1.3 is under 1 in binary
    assert procedure.clearance_m((1.5, 1.5, 0.9), (None, None, None)) == 0.9
    assert procedure.spacing_m((1.6, 1, 1.2), (2.3, 1)) == 0.7


def test_class_2_meters_have_a_range_of_temperature_and_may_use_a_class_2_calibrator():
    degrees = (-0.1, 0, 0.1, 39.9, 40, 40.1)
    assert [procedure.temperature_suits(c, 2) for c in degrees] == [False, True, True, True, True, False]
    assert procedure.temperature_suits(45, 1)
    pairs = ((1, 1), (1, 2), (2, 2), (2, 1))
    assert [procedure.calibrator_suits(*pair) for pair in pairs] == [True, True, True, False]


def test_a_certificate_lasts_twenty_four_months():
    days = ((2024, 3, 16), (2024, 3, 17), (2026, 3, 16), (2026, 3, 17), (2026, 3, 18))
    found = [procedure.certificate_is_current((2024, 3, 17), day) for day in days]
    assert found == [False, True, True, True, False]
    assert procedure.certificate_is_current((2024, 2, 29), (2026, 2, 28))
    assert not procedure.certificate_is_current((2024, 2, 29), (2026, 3, 1))


def test_temples_and_auditoriums_split_at_600_cubic_metres():
    for key, small, large in (
        ("culture/temple", "culture/small-temple", "culture/large-temple"),
        ("other/large-auditorium", "other/small-auditorium", "other/large-auditorium"),
    ):
        volumes_m3 = (599.9, 600, 0.1 * 3 * 2000, 600.1)
        assert [references.key_for_volume(key, m3) for m3 in volumes_m3] == [small, small, small, large]
    assert references.key_for_volume("culture/cinema", 5000) == "culture/cinema"


def test_uncertainty_is_twice_the_root_sum_of_squares():
    values = uncertainty.spread([30, 32, 34, 36])  # s² = 20/3, so b² = 5/3
    assert close(uncertainty.expanded_db(1, values), 3.266)
    assert close(uncertainty.expanded_db(2, values), 4.761)
    assert uncertainty.expanded_db(1, uncertainty.spread([30])) == 2


def test_pooling_counts_the_difference_between_points():
    pooled = uncertainty.pool([uncertainty.spread([30, 32]), uncertainty.spread([34, 36])])
    assert close(uncertainty.sampling_db(pooled), 1.291)


def test_an_uncalibrated_node_adds_the_tolerance_of_its_microphone():
    assert [uncertainty.instrument_db(meter_class, False) for meter_class in (1, 2)] == [1, 2]
    assert uncertainty.instrument_db(None, True, 3) == 2
    assert close(uncertainty.instrument_db(None, False, 1), 2.082)
    assert close(uncertainty.instrument_db(None, False), 2.646)


def test_the_slow_weighting_decays_4_3_decibels_a_second():
    assert close(procedure.slow_tail_db(70, 10), 26.57)
