"""The instructions that the `fixed` engine's kernels run for each input sample.

    python -m benchmarks.instructions [xtensa|risc-v]

These are counts, not cycles and not load. They leave out the Python between the kernels.
"""

import json
import math
import sys

import numpy as np

from benchmarks.chip.emulator import compiled_kernels, kernels_on
from benchmarks.chip.targets import RISC_V, XTENSA, Target
from sonometer.runtimes.meter import i2s_words
from sonometer_core.filters import RATE_HZ
from sonometer_node.meter import Meter

_WARM_UP_BLOCKS = 20
_COUNTED_BLOCKS = 4


def count(target: Target, bands: str, blocks: int = _COUNTED_BLOCKS, tone_hz: float = 0) -> dict[str, float]:
    """Each kernel's instructions a sample, with an equaliser and every descriptor on, for noise or a tone."""
    meter = Meter(bands, "inmp441", "fixed")
    length = (_WARM_UP_BLOCKS + blocks) * meter.block_samples
    if tone_hz:
        sound = np.sin(2 * np.pi * tone_hz * np.arange(length) / RATE_HZ)
    else:
        sound = np.random.default_rng(0).normal(size=length)
    words = iter(i2s_words(0.01 + 0.001 * sound).reshape(-1, meter.block_samples))

    def run(blocks: int) -> None:
        for _ in range(blocks):
            meter.buffer[:] = next(words).tobytes()
            meter.process()

    with kernels_on(target):
        run(_WARM_UP_BLOCKS)
    with kernels_on(target, counting=True) as instructions:
        run(blocks)
    return {
        name: instructions[name] / (blocks * meter.block_samples)
        for name in compiled_kernels(target).functions
    }


def main() -> None:
    """Print a table, and then the totals as JSON."""
    target = {"xtensa": XTENSA, "risc-v": RISC_V}[sys.argv[1] if len(sys.argv) > 1 else "xtensa"]
    octave, third = count(target, "octave"), count(target, "third")
    sizes = {name: len(code) for name, code in compiled_kernels(target).functions.items()}
    print(f"{target.architecture}: instructions for each input sample of noise")
    print(f"{'kernel':<14}{'octave':>8}{'third':>8}{'code bytes':>12}")
    for name, size in sizes.items():
        print(f"{name:<14}{octave[name]:8.1f}{third[name]:8.1f}{size:12}")
    totals = {"octave": math.ceil(sum(octave.values())), "third": math.ceil(sum(third.values()))}
    print(f"{'all':<14}{totals['octave']:8}{totals['third']:8}{sum(sizes.values()):12}")
    # Only the search for extremes and peaks branches on the signal. A slow wave takes the other branches.
    slow = [math.ceil(sum(count(target, bands, tone_hz=20).values())) for bands in totals]
    print(f"{'a 20 Hz tone':<14}{slow[0]:8}{slow[1]:8}")
    print(json.dumps(totals))


if __name__ == "__main__":
    main()
