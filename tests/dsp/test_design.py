import dataclasses

import numpy as np
import pytest

from sonometer.design.bank import Band, Bank
from sonometer.design.response import DesignError, gain_db
from sonometer.design.table import table_source
from sonometer.design.weightings import Weightings, check_weightings
from sonometer_core import coefficients, filters
from sonometer_core.bands import MEASURED_HZ
from sonometer_core.equaliser import Equaliser


def test_the_table_is_current():
    """If this fails, run `make coefficients`."""
    designed = {}
    exec(table_source(), designed)
    for name in ("C_CORNER", "A_CORNERS", "HALF_BAND", "BANDS"):
        assert designed[name] == getattr(coefficients, name), name

    # Quite different numbers can be all but the same equaliser, and which a fit ends on depends on rounding.
    assert list(designed["EQUALISERS"]) == list(coefficients.EQUALISERS)
    assert designed["EQUALISERS"]["flat"] == coefficients.EQUALISERS["flat"]
    hz = np.geomspace(20, 16000, 60)
    for name, numbers in designed["EQUALISERS"].items():
        kept_db = gain_db(Equaliser(name).sections(), hz)
        assert gain_db(Equaliser(numbers).sections(), hz) == pytest.approx(kept_db, abs=0.1), name


@pytest.mark.parametrize(
    "change", [{"c_corner": 12}, {"a_corners": (57, 390)}, {"low_pass": (2100, 236, -150, 2248, -338)}]
)
def test_a_weighting_off_its_curve_is_refused(change):
    good = check_weightings(Weightings.in_the_table())
    with pytest.raises(DesignError, match="from its curve"):
        check_weightings(dataclasses.replace(good, **change))


@pytest.fixture
def octaves():
    bank = Bank("octave", Equaliser().sections(), coefficients.HALF_BAND)
    rows = zip(MEASURED_HZ["octave"], coefficients.BANDS["octave"], strict=True)
    return bank, bank.check([Band(hz, *row) for hz, row in rows])


def test_a_decimator_that_lets_aliases_through_is_refused(octaves):
    bank, designed = octaves
    with pytest.raises(DesignError, match="clears its mask by -"):
        dataclasses.replace(bank, half_band=(90, 310, 717)).check(designed)


def test_a_band_that_reads_noise_high_is_refused(octaves):
    bank, designed = octaves
    designed[3] = dataclasses.replace(designed[3], gain=0.98 * designed[3].gain)
    with pytest.raises(DesignError, match="500 Hz band's bandwidth"):
        bank.check(designed)


def test_a_bank_with_a_hole_is_refused(octaves):
    bank, designed = octaves
    with pytest.raises(DesignError, match="outputs sum"):
        bank.check(designed[:3] + designed[4:])


@pytest.mark.parametrize("bands", coefficients.BANDS)
def test_the_table_is_in_the_order_that_the_meter_relies_on(bands):
    stages, settles, _, _ = zip(*coefficients.BANDS[bands], strict=True)
    assert list(stages) == sorted(stages, reverse=True)
    assert list(settles) == sorted(settles, reverse=True)
    assert settles[0] * filters.SETTLE_SAMPLES < filters.RATE_HZ / 2
