from cases import close, raises

from sonometer_core import bands, decibels, weighting


def test_levels_add_as_energies():
    assert close(decibels.add([67, 87, 87, 91]), 93.55)
    with raises(ValueError):
        decibels.add([])


def test_the_energy_mean_weighs_by_duration():
    assert close(decibels.energy_mean([70, 60], [1, 9]), 62.79)


def test_a_drift_of_half_a_decibel_is_five_tenths():
    assert decibels.tenths(94.4) - decibels.tenths(93.9) == 5


def test_band_names_have_no_trailing_zeros():
    assert [bands.key(hz) for hz in (31.5, 1000, 12500.0)] == ["31.5", "1000", "12500"]


def test_the_weightings_match_table_3():
    assert close(weighting.a_weighting_db(100), -19.1, 0.05)
    assert close(weighting.c_weighting_db(10000), -4.4, 0.05)
