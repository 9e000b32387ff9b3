from cases import close, raises

from sonometer_core.statistics import day_evening_night_level, percentile_levels


def test_l10_is_the_loud_end_and_l90_the_quiet_one():
    levels_db = [30 + step for step in range(25)]
    assert percentile_levels(levels_db, [1] * 25, (10, 50, 90)) == [52, 42, 32]


def test_percentiles_are_of_time_and_not_of_rows():
    assert percentile_levels([70, 70, 70, 40], [1, 1, 1, 57], (1, 10, 50)) == [70, 40, 40]


def test_a_percentile_on_a_step_is_midway():
    assert percentile_levels([40, 50, 55, 60], [2, 1, 0, 3], (50,)) == [55]


def test_percentiles_need_time():
    with raises(ValueError):
        percentile_levels([40], [0], (50,))
    with raises(ValueError):
        percentile_levels([40], [1], (100,))


def test_a_steady_level_gains_6_4_db_as_lden_and_as_ldn():
    assert close(day_evening_night_level([60, 60, 60]), 66.395)  # 10 lg((12 + 4 * 10^0.5 + 80) / 24)
    assert close(day_evening_night_level([60, None, 60], (15, 0, 9)), 66.410)  # 10 lg((15 + 90) / 24)


def test_levels_that_fall_by_the_penalties_give_the_day_level():
    assert close(day_evening_night_level([60, 55, 50], (14, 2, 8)), 60)


def test_there_is_no_lden_without_a_night():
    assert day_evening_night_level([60, 55, None]) is None
