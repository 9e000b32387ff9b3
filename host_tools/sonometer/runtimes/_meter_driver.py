"""The far end of `FirmwareMeter`: runs in MicroPython, and obeys one line of stdin at a time.

| Line | Followed by | Answer |
|---|---|---|
| `new JSON`, the meter's arguments | | its block length |
| `process N` | N blocks of I2S words | |
| `splice` | | |
| `take` | | the reading's numbers, on one line |
"""

import json
import sys

from sonometer_node.meter import Meter

meter: Meter


def _answer(*values: float) -> None:
    print(*values)
    sys.stdout.flush()


def step() -> bool:
    """Obey one line. False at the end of the input."""
    global meter
    word, _, rest = sys.stdin.buffer.readline().decode().strip().partition(" ")
    if word == "new":
        meter = Meter(**json.loads(rest))
        _answer(meter.block_samples)
    elif word == "process":
        for _block in range(int(rest)):
            sys.stdin.buffer.readinto(meter.buffer)  # type: ignore[union-attr]
            meter.process()
    elif word == "splice":
        meter.splice()
    elif word == "take":
        r = meter.take()
        _answer(
            r.samples, int(r.overload), r.LAeq, r.LCeq, r.LASmax, r.LAFmax, r.LCpeak, r.LAS, r.LAF, *r.bands
        )
    return bool(word)


if "numpy-ulab" in sys.argv:
    from sonometer.runtimes import numpy_ulab

    numpy_ulab.install()
if sys.platform != "webassembly":  # there wasm_host.mjs calls `step`
    while step():
        pass
