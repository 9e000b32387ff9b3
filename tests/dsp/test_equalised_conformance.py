"""The conformance checks again, with a modelled microphone in front of the meter and its equaliser on."""

import numpy as np
import pytest
from scipy.signal import sosfilt

from sonometer.conformance import band_filters, broadband
from sonometer.conformance.bench import CHIP_FLOATS, Bench
from sonometer.design.microphones import TYPICAL_DB, model_sos
from sonometer.runtimes.meter import FirmwareMeter


class EqualisedBench(Bench):
    def __init__(self, engine, microphone):
        super().__init__(engine)
        self.microphone = microphone

    def meter(self, bandwidth="octave"):
        if bandwidth not in self._meters:
            runtime, engine = ("cpython", "ulab") if self.engine == CHIP_FLOATS else ("micropython", "fixed")
            meter = FirmwareMeter(runtime, bandwidth, self.microphone, engine=engine)
            self._meters[bandwidth] = self._stack.enter_context(meter)
        return super().meter(bandwidth)

    def play(self, *parts, bandwidth="octave"):
        sound = np.concatenate(parts)
        heard = sosfilt(model_sos(self.microphone), sound)
        # A microphone that boosts the treble would clip, so such sound is played lower.
        scale = min(1, abs(sound).max() / abs(heard).max()) if sound.any() else 1
        ends = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
        readings = super().play(*np.split(scale * heard, ends), bandwidth=bandwidth)
        return [reading.raised_by(-20 * np.log10(scale)) for reading in readings]


@pytest.mark.soak
@pytest.mark.usefixtures("micropython")
@pytest.mark.parametrize("engine", ["fixed", CHIP_FLOATS])
@pytest.mark.parametrize("microphone", TYPICAL_DB)
def test_weightings_bursts_and_bands_hold_with_each_equaliser(engine, microphone):
    with EqualisedBench(engine, microphone) as bench:
        points = [
            point for check in (*broadband.CHECKS, *band_filters.CHECKS) for point in check.measure(bench)
        ]
    assert [point for point in points if point.margin < 0] == []


@pytest.mark.usefixtures("micropython")
@pytest.mark.parametrize(("microphone", "hz"), [("ics-43434", 21250), ("ics-43432", 21750)])
def test_rounding_noise_stays_under_the_mask_where_a_microphone_lifts_the_tone_most(microphone, hz):
    with EqualisedBench("fixed", microphone) as bench:
        assert bench.tone(hz, bandwidth="third").bands[40] <= -70  # IEC 61260-1 Table 1, class 1
