import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from sonometer.runtimes.scripts import run_script
from sonometer_core import filters
from sonometer_node import kernels
from sonometer_node.meter import Meter
from tests.dsp.signals import BLOCK, InProcessMeter, levels_of, noise, sine

pytestmark = pytest.mark.usefixtures("float32_ulab")
engines = pytest.mark.parametrize("engine", ["fixed", "ulab"])


@engines
def test_blocks_divide_a_second_and_the_times_that_a_splice_takes(engine):
    meter = Meter(engine=engine)
    assert filters.RATE_HZ % meter.block_samples == filters.SETTLE_SAMPLES % meter.block_samples == 0
    assert len(meter.buffer) == 4 * meter.block_samples
    assert kernels.BLOCK == kernels.SLICES * filters.SLICE_SAMPLES


@engines
def test_a_take_of_nothing_is_empty(engine):
    reading = InProcessMeter("octave", engine=engine).measure(np.zeros(0))
    assert (reading.samples, reading.overload, reading.LASmax) == (0, False, -math.inf)
    assert set(levels_of(reading).values()) == {-math.inf}


@engines
@pytest.mark.parametrize(
    ("sample", "overload"),
    [(1.0, True), (-1.0, True), (32767 / 32768, True), (0.998, False), (-0.998, False)],
)
def test_one_clipped_sample_is_an_overload_of_that_take_alone(engine, sample, overload):
    meter = InProcessMeter("octave", engine=engine)
    samples = np.zeros(BLOCK)
    samples[777] = sample
    assert meter.measure(samples).overload is overload
    assert meter.measure(np.zeros(BLOCK)).overload is False


@engines
def test_raw_extremes_ignore_junk_in_the_low_byte(engine):
    meter = Meter(engine=engine)
    words = np.resize(np.array([-5 << 8 | 0xFF, 1234 << 8 | 0x80, 0x7F], "<i4"), meter.block_samples)
    meter.buffer[:] = words.tobytes()
    meter.process()
    reading = meter.take()
    assert (reading.lowest, reading.highest) == (-5, 1234)
    assert meter.buffer == words.tobytes()


@pytest.mark.parametrize(("peak", "overload"), [(0.85, False), (1.05, True), (1.3, True), (1.9, True)])
def test_a_microphone_that_wraps_is_caught_wrapping(peak, overload):
    wrapped = (peak * sine(1000, 0.04, phase=0.05) + 1) % 2 - 1
    assert InProcessMeter("octave", engine="ulab", wraps=True).measure(wrapped).overload is overload


@engines
def test_settling_starts_s_from_f_and_forgets_the_maxima(engine):
    meter = InProcessMeter("octave", engine=engine)
    meter.measure(np.concatenate([sine(1000, 0.04, -30), sine(1000, 1.4, -50)]))
    meter.meter.settle()
    reading = meter.measure(sine(1000, 0.04, -50))
    assert (reading.LASmax, reading.LAFmax, reading.LAS) == pytest.approx((-53.01,) * 3, abs=0.02)


def test_silence_leaves_no_limit_cycle_even_below_what_a_reading_shows():
    meter = InProcessMeter("octave", "inmp441")
    meter.measure(np.concatenate([0.3 + noise(0.04, -60), np.full(20 * BLOCK, 0.3)]))
    assert set(meter.meter._engine._states) == {kernels.ZERO}


def test_the_engines_agree_across_a_splice():
    readings = []
    for engine in ("fixed", "ulab"):
        meter = InProcessMeter("third", "inmp441", engine)
        meter.measure(0.2 + noise(0.12, -40))
        meter.splice()
        reading = meter.measure(0.2 + noise(0.6, -60, seed=1))
        readings.append(
            {**levels_of(reading), "S": reading.LASmax, "F": reading.LAFmax, "n": reading.samples}
        )
    assert readings[0] == pytest.approx(readings[1], abs=0.03)


@pytest.mark.parametrize(
    ("machine", "engine"),
    [
        ("Generic ESP32 module with ESP32", "ulab"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "ulab"),
        ("ESP32C3 module with ESP32C3", "fixed"),
        ("LOLIN_C3_MINI with ESP32-C3FH4", "fixed"),
        ("Generic ESP32S2 module with ESP32S2", "fixed"),
    ],
)
def test_ulab_is_chosen_only_on_a_chip_with_an_fpu(monkeypatch, machine, engine):
    monkeypatch.setattr(sys.implementation, "_machine", machine, raising=False)
    assert Meter().engine_name == engine


def test_a_ulab_built_without_sosfilt_is_not_chosen(monkeypatch):
    monkeypatch.setattr(sys.modules["ulab"], "scipy", SimpleNamespace())
    assert Meter().engine_name == "fixed"


@pytest.mark.usefixtures("micropython", "ulab")
@pytest.mark.parametrize(("runtime", "engine"), [("micropython", "fixed"), ("ulab", "ulab")])
def test_a_real_runtime_picks_its_engine_and_loads_no_other(runtime, engine):
    script = (
        "import sys\nfrom sonometer_node.meter import Meter\n"
        "print(Meter().engine_name, [name for name in sys.modules if '.engine_' in name])"
    )
    assert run_script(runtime, script).strip() == f"{engine} ['sonometer_node.engine_{engine}']"


@pytest.mark.usefixtures("micropython")
def test_asking_for_ulab_on_a_stock_image_says_so():
    script = (
        "from sonometer_node.meter import Meter\n"
        "try:\n Meter(engine='ulab')\nexcept ValueError as error:\n print(error)"
    )
    assert "has no ulab" in run_script("micropython", script)


@pytest.mark.parametrize("arguments", [{"bands": "sixth"}, {"engine": "float"}, {"equaliser": "sm58"}])
def test_a_bad_argument_names_the_good_ones(arguments):
    with pytest.raises(ValueError, match=r"third|fixed|inmp441"):
        Meter(**arguments)
