import pytest

from sonometer_core import bands, weighting


def test_the_meter_measures_eight_octaves_or_twenty_six_thirds():
    assert bands.MEASURED_HZ["octave"] == (63, 125, 250, 500, 1000, 2000, 4000, 8000)
    thirds = bands.MEASURED_HZ["third"]
    assert (thirds[0], thirds[-1], len(thirds)) == (40, 12500, 26)


@pytest.mark.parametrize(("nominal", "exact"), [(31.5, 31.6228), (160, 158.4893), (8000, 7943.2823)])
def test_exact_frequencies_are_those_of_the_standard(nominal, exact):
    assert bands.exact_hz(nominal) == pytest.approx(exact, abs=1e-4)


def test_labels_near_a_band_mean_that_band():
    assert [bands.key(bands.nominal_hz(hz)) for hz in (31, 32, 1000.0, 12589)] == [
        "31.5",
        "31.5",
        "1000",
        "12500",
    ]
    with pytest.raises(ValueError, match="70 Hz"):
        bands.nominal_hz(70)


def test_an_octave_needs_all_three_thirds():
    octaves = bands.octaves_from_thirds({50: 40, 63: 40, 80: 40, 100: 40, 125: 40})
    assert octaves == {63: pytest.approx(44.77, abs=0.005)}


def test_band_weightings_are_those_of_table_3():
    octaves = bands.OCTAVES_HZ[2:]
    a_db = [-39.4, -26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1, -6.6]
    c_db = [-3.0, -0.8, -0.2, 0, 0, 0, -0.2, -0.8, -3.0, -8.5]
    assert [weighting.band_weighting_db(hz) for hz in octaves] == a_db
    assert [weighting.band_weighting_db(hz, "C") for hz in octaves] == c_db
