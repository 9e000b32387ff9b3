"""What the meter costs besides its kernels: Python calls, garbage and heap, for each engine.

python -m benchmarks.engines
"""

import dis
import json
import sys
from types import FrameType
from typing import Any
from unittest import mock

import numpy as np

from sonometer.paths import FIRMWARE_DIR
from sonometer.runtimes import numpy_ulab
from sonometer.runtimes.meter import i2s_words
from sonometer.runtimes.scripts import Runtime, run_script
from sonometer_core.filters import RATE_HZ
from sonometer_node import kernels
from sonometer_node.meter import Meter

RUNTIMES: dict[str, Runtime] = {"fixed": "micropython", "ulab": "ulab"}

_CALLS = {opcode for name, opcode in dis.opmap.items() if name in ("CALL", "CALL_KW", "CALL_FUNCTION_EX")}

# The loudness changes from block to block, so that the gain does too.
_MEMORY_SCRIPT = """
import gc, json, random, sys
gc.collect()
empty = gc.mem_alloc()
from sonometer_node.meter import Meter
meter = Meter(sys.argv[1], "inmp441", sys.argv[2])
meter.process()
gc.collect()
held = gc.mem_alloc() - empty
loud = bytes(random.getrandbits(8) for _ in meter.buffer)
quiet = bytes(byte if i % 4 == 1 else 0 for i, byte in enumerate(loud))
gc.disable()
blocks = 0
for block in range(48000 // meter.block_samples):
    meter.buffer[:] = loud if block == 3 else quiet
    before = gc.mem_alloc()
    if block == 10:
        meter.splice()
    meter.process()
    blocks += gc.mem_alloc() - before
before = gc.mem_alloc()
meter.take()
print(json.dumps({"held": held, "blocks": blocks, "take": gc.mem_alloc() - before}))
"""


def calls_a_second(engine: str, bands: str) -> int:
    """The firmware's calls for a second of audio and its reading, built-ins included."""
    with mock.patch.dict(sys.modules, numpy_ulab.modules()):
        meter = Meter(bands, "inmp441", engine)
    words = i2s_words(np.random.default_rng(0).normal(0, 0.001, RATE_HZ)).reshape(-1, meter.block_samples)
    meter.process()
    calls = len(words) + 1  # those made from here

    def trace(frame: FrameType, event: str, _argument: object) -> Any:
        nonlocal calls
        if event == "call":
            source = frame.f_code.co_filename
            frame.f_trace_opcodes = source.startswith(str(FIRMWARE_DIR)) and source != kernels.__file__
            return trace if frame.f_trace_opcodes else None
        calls += event == "opcode" and frame.f_code.co_code[frame.f_lasti] in _CALLS
        return trace

    before = sys.gettrace()
    sys._getframe().f_trace_opcodes = True  # Python 3.12 traces opcodes only if some frame asked beforehand
    sys.settrace(trace)
    try:
        for block in words:
            meter.buffer[:] = block.tobytes()
            meter.process()
        meter.take()
    finally:
        sys.settrace(before)
    return calls


def memory_bytes(engine: str, bands: str) -> dict[str, int]:
    """In real MicroPython: the heap `held`, and what a second's `blocks` and its `take` allocate."""
    return dict(json.loads(run_script(RUNTIMES[engine], _MEMORY_SCRIPT, bands, engine)))


def main() -> None:
    """Print a row for each engine and bandwidth."""
    print(
        "For each second of audio. The PC's floats, and the unix port's pointers, are twice the chip's size."
    )
    print(f"{'engine':<8}{'bands':<8}{'calls':>7}{'block garbage':>15}{'take garbage':>14}{'heap held':>11}")
    for engine in RUNTIMES:
        for bands in ("octave", "third"):
            memory = memory_bytes(engine, bands)
            # The WebAssembly build collects nothing while a script runs, so it cannot say what is held.
            held = f"{memory['held']:,}" if engine == "fixed" else "-"
            calls = calls_a_second(engine, bands)
            print(f"{engine:<8}{bands:<8}{calls:7,}{memory['blocks']:15,}{memory['take']:14,}{held:>11}")


if __name__ == "__main__":
    main()
