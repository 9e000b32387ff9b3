"""The worked examples and thresholds of the calculators, on CPython and in MicroPython."""

from cases import close, raises

from sonometer_core import background, calculators, cetesb, decibels

# fmt: off
READINGS = (53, 62, 51, 55, 64, 64, 63, 66, 65, 65, 65, 65, 66, 77, 75,
            78, 79, 80, 78, 78, 78, 67, 66, 79, 78, 68, 79, 80, 82, 82)
# fmt: on


def test_a_sum_by_hand_goes_from_the_lowest_up():
    steps = calculators.pairwise_steps([91, 87, 67, 87])
    assert [step.lower_db for step in steps[:2]] == [67, 87]
    for step, increase_db, total_db in zip(steps, (0.04, 2.99, 2.55), (87.04, 90.03, 93.55)):  # noqa: B905
        assert close(step.increase_db, increase_db) and close(step.total_db, total_db)
    assert len(steps) == 3 and close(decibels.add([67, 87, 87, 91]), 93.55)
    assert calculators.pairwise_steps([60]) == []


def test_equal_sources():
    assert close(calculators.equal_sources(70, 1), 70)
    assert close(calculators.equal_sources(70, 4), 76.02)
    with raises(ValueError):
        calculators.equal_sources(70, 0)


def test_subtraction_changes_kind_at_three_and_ten_decibels():
    # In binary floats 33.3 - 30.3 is under 3, and 40.2 - 30.2 is over 10.
    for total_db, residual_db, kind in (
        (33.2, 30.3, background.UNRELIABLE),
        (33.3, 30.3, background.CORRECTED),
        (33.4, 30.3, background.CORRECTED),
        (40.1, 30.2, background.CORRECTED),
        (40.2, 30.2, background.CORRECTED),
        (40.3, 30.2, background.NEGLIGIBLE),
    ):
        assert background.subtract(total_db, residual_db).kind == kind


def test_subtraction_gives_a_value_or_a_bound():
    assert close(background.subtract(60, 53).level_db, 59.03)
    assert close(background.subtract(60, 40).level_db, 59.96)
    for residual_db in (57.1, 60, 61):
        near = background.subtract(60, residual_db)
        assert near.level_db is None and near.correction_db is None
        assert close(near.upper_bound_db, 56.98)  # 60 + 10 lg(1 - 10^-0.3)


def test_octaves_take_the_printed_a_weighting():
    octaves_hz = (31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000)
    printed_db = (-39.4, -26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1, -6.6)
    for hz, weighting_db in zip(octaves_hz, printed_db):  # noqa: B905
        assert close(calculators.a_weighted_total({hz: 70}), 70 + weighting_db)
    assert close(calculators.a_weighted_total({63: 86.2, 1000: 60}), 63.01)
    with raises(ValueError):
        calculators.a_weighted_total({70: 60})


def test_daily_exposure_is_spread_over_eight_hours():
    assert close(calculators.daily_exposure([85], [8]), 85)
    assert close(calculators.daily_exposure([85], [4]), 81.99)
    assert close(calculators.daily_exposure([80, 90, 100], [6, 1.5, 0.5]), 89.48)  # 10 lg(7.1e9 / 8)
    assert close(calculators.daily_exposure([85] * 3, [7.9, 8, 8.1]), 89.77)
    for hours in ([24.1], [0], [-1]):
        with raises(ValueError):
            calculators.daily_exposure([85], hours)


def test_weekly_exposure_is_spread_over_five_days():
    for days, exposure_db in ((1, 78.01), (5, 85), (7, 86.46)):
        assert close(calculators.weekly_exposure([85] * days), exposure_db)


def test_the_worked_example_of_cetesb():
    sheet = cetesb.worksheet(READINGS)
    assert (sheet.l10_db, sheet.l90_db) == (80, 62)  # 82 and 80 are equally near 10 %
    assert close(sheet.level_db, 74.24) and close(sheet.energy_mean_db, 76.01)
    assert [(row.level_db, row.count, row.cumulative_count) for row in sheet.rows[:4]] == [
        (82, 2, 2),
        (80, 2, 4),
        (79, 3, 7),
        (78, 5, 12),
    ]
    assert close(sheet.rows[1].percent, 6.67) and close(sheet.rows[-1].cumulative_percent, 100)


def test_a_tie_at_ninety_percent_takes_the_lower_level():
    sheet = cetesb.worksheet([70] * 3 + [60] * 23 + [55] * 2 + [50] * 2)
    assert (sheet.l10_db, sheet.l90_db) == (70, 55)


def test_cetesb_needs_thirty_readings():
    assert close(cetesb.worksheet([60] * 30).level_db, 60)
    with raises(ValueError):
        cetesb.worksheet([60] * 29)
