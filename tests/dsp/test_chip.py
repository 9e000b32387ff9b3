"""The machine code that mpy-cross makes for the chips, run under qemu."""

import shutil
from pathlib import Path

import pytest

from benchmarks import instructions
from benchmarks.chip.emulator import compiled_kernels, kernels_on
from benchmarks.chip.targets import RISC_V, XTENSA
from sonometer.runtimes.meter import i2s_words
from sonometer.runtimes.scripts import run_script
from tests.dsp import trace
from tests.dsp.signals import EXTREME_EQUALISERS, hostile
from tests.support import require


@pytest.fixture(params=[XTENSA, RISC_V], ids=lambda target: target.architecture)
def target(request):
    require(shutil.which(request.param.emulator[0]), "qemu-user")
    return request.param


@pytest.mark.usefixtures("micropython")
@pytest.mark.parametrize(
    ("bands", "equaliser", "size"),
    [("third", "inmp441", 1), ("octave", "flat", 0.8), ("octave", EXTREME_EQUALISERS[0], 1)],
)
def test_the_chip_the_pc_and_plain_python_agree_bit_for_bit(tmp_path, target, bands, equaliser, size):
    words = i2s_words(size * hostile(equaliser, bands))
    words |= words >> 13 & 0xFF  # junk in the low byte
    path = tmp_path / "words"
    path.write_bytes(words.astype("<i4").tobytes())

    script = f"import trace\nfor line in trace.run({str(path)!r}, {bands!r}, {equaliser!r}): print(line)"
    on_the_pc = run_script("micropython", script, paths=[Path(__file__).parent]).splitlines()
    with kernels_on(target) as calls:
        on_the_chip = trace.run(path, bands, equaliser)

    assert set(calls) == set(compiled_kernels(target).functions)
    assert len(set(on_the_chip)) > 80
    assert on_the_chip == on_the_pc
    if target is XTENSA:  # Python's integers never wrap, so this shows that no wrap reached a result
        assert on_the_chip == trace.run(path, bands, equaliser)


@pytest.mark.parametrize(("bands", "budget"), [("octave", 620), ("third", 1200)])
def test_the_kernels_keep_to_their_instruction_budget(bands, budget):
    require(shutil.which(XTENSA.emulator[0]), "qemu-user")
    assert budget / 2 < sum(instructions.count(XTENSA, bands, blocks=1).values()) <= budget


def test_the_machine_code_fits_8_kb(target):
    assert sum(map(len, compiled_kernels(target).functions.values())) < 8192
