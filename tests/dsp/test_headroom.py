"""The most that any input can put in each variable of the bank: the sum of its impulse response's sizes."""

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from scipy.signal import fftconvolve, sosfilt

from sonometer.design.weightings import unit_biquad
from sonometer_core import coefficients, filters
from sonometer_core import equaliser as limits
from sonometer_core.equaliser import Equaliser
from sonometer_node.engine_fixed import _swing_limit
from tests.dsp.signals import EQUALISERS

LENGTH = 2**15


def at_stage(sections, stage, signal):
    """Filtering after decimation is the same as filtering each phase before it."""
    return sosfilt(sections, signal.reshape(-1, 2**stage), axis=0).ravel()


@pytest.fixture(scope="module")
def responses():
    """From the C-weighted signal to the wide values in each band: each resonator's output and first state."""
    late, early = filters.half_band(coefficients.HALF_BAND)
    stages = [np.eye(1, LENGTH)[0]]
    for stage in range(7):
        delayed = np.roll(stages[-1], 2**stage)
        stages.append((at_stage(late, stage + 1, stages[-1]) + at_stage(early, stage + 1, delayed)) / 2)
    found = []
    for stage, _, _, resonators in coefficients.BANDS["octave"] + coefficients.BANDS["third"]:
        signal = stages[stage]
        for section in filters.band_pass(resonators):
            output = at_stage([section], stage, signal)
            found += [output, output - section[0] * signal]
            signal = output
    return np.array(found, np.float32)


@pytest.mark.parametrize("equaliser", EQUALISERS, ids=str)
def test_no_input_fills_more_than_half_a_word_in_any_band(responses, equaliser):
    sections = Equaliser(equaliser).sections()
    c_response = sosfilt(sections, np.eye(1, LENGTH // 4)).astype(np.float32)
    most = np.abs(fftconvolve(responses, c_response, axes=1)).sum(axis=1).max()
    wide = most * _swing_limit(sections) / 2 * filters.BANK_ONE / filters.FRONT_ONE
    assert 2**26 < wide < 2**30  # the lower bound only shows that something was worked out


@given(st.sampled_from([11, 100, 1024]), *[st.floats(-0.99, 0.99)] * 4)
@example(1024, 0, 0, -0.8, 0.99)
def test_whatever_equaliser_is_accepted_leaves_a_range_for_full_scale(
    shelf_corner, zero, zero_2, pole, pole_2
):
    radius = limits.MAX_RADIUS
    shape = [
        c for k1, k2 in ((zero, zero_2), (pole, pole_2)) for c in (radius * k1 * (1 + k2), radius**2 * k2)
    ]
    treble = [round(value) for value in unit_biquad(*shape)]
    try:
        accepted = Equaliser([1, limits.BASS_LIFTS[1], shelf_corner, limits.SHELF_LIFTS[1], *treble])
    except ValueError:
        assume(False)
    assert _swing_limit(accepted.sections()) >= 2**24
