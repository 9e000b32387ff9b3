import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from sonometer.audio import filters
from sonometer.audio.engine import HostMeter, measurable_hz
from sonometer.audio.recursion import FilterGroup
from sonometer.conformance import limits
from sonometer.conformance.bench import levels_of
from sonometer_core import bands

FILTERS = [filters.weighting_filter("A", 48000), filters.band_pass(40, "third", 1500), filters.anti_alias()]
NOISE = np.random.default_rng(0).normal(0, 0.1, 60000)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 20000), max_size=5))
def test_matrix_products_give_what_sosfilt_gives_however_the_signal_is_cut(cuts):
    group = FilterGroup(FILTERS, np.float64)
    outputs = np.hstack([group.run(part).copy() for part in np.split(NOISE[:20000], sorted(cuts))])
    for sections, output in zip(FILTERS, outputs, strict=True):
        assert np.abs(output - signal.sosfilt(sections, NOISE[:20000])).max() < 1e-9


def test_levels_do_not_depend_on_where_readings_are_taken():
    meter = HostMeter("third", 44100)
    whole = meter.measure(NOISE)
    meter.restart()
    first, *others = (meter.measure(part) for part in np.split(NOISE, [20001, 20002, 20039, 51234]))
    for reading in others:
        first = first.followed_by(reading)
    assert first.samples == whole.samples
    assert levels_of(first) == pytest.approx(levels_of(whole), abs=0.01)


@given(st.integers(8000, 384000) | st.integers(8000, 50000), st.sampled_from(["octave", "third"]))
def test_the_highest_band_is_inside_its_mask_at_any_rate(rate_hz, bandwidth):
    """The band nearest half the rate is the one that sampling distorts most."""
    band_hz = measurable_hz(bandwidth, rate_hz)[-1]
    hz = np.geomspace(10, rate_hz / 2, 1000)
    _, response = signal.sosfreqz(filters.band_pass(band_hz, bandwidth, rate_hz), hz, fs=rate_hz)
    attenuation_db = -20 * np.log10(np.abs(response))
    least_db, most_db = limits.band_mask(hz / bands.exact_hz(band_hz), bandwidth)
    assert np.minimum(attenuation_db - least_db, most_db - attenuation_db).min() > 0.3
