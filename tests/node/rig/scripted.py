"""A meter that reads its levels from a file, by the true time, so that each record can be checked."""

import random
import struct

from bench import START_S, bench, options

from sonometer_core import settings
from sonometer_core.bands import MEASURED_HZ

_FULL_SCALE_DB = settings.full_scale_db(settings.DEFAULTS)
_script = open(options["script"], "rb")  # noqa: SIM115
random.seed(options.get("seed", 0))


class Reading:
    lowest, highest, overload = -1000, 1000, False


class Meter:
    engine_name = "scripted"
    _buffer = bytearray(4 * options.get("block", 48000))
    _buffer[-1024:] = b"".join(struct.pack("<i", random.randint(-1000, 1000) << 8) for _ in range(256))

    def __init__(self, bands, *_):
        self.buffer = self._buffer
        self.bands_hz = MEASURED_HZ[bands]
        self._format = f"<{3 + len(self.bands_hz)}h"
        self._size = struct.calcsize(self._format)
        self._rows = _script.seek(0, 2) // self._size
        self._last_s = None
        self._spliced = False

    def process(self):
        pass

    def settle(self):
        pass

    def splice(self):
        self._spliced = True

    def take(self):
        ended_s = bench.true_s() - 1
        in_step = self._last_s == ended_s - 1  # or else whole seconds went by in a stall
        _script.seek((ended_s - START_S) % self._rows * self._size)
        levels = [
            tenths / 10 - _FULL_SCALE_DB for tenths in struct.unpack(self._format, _script.read(self._size))
        ]
        reading = Reading()
        reading.samples = (42240 if self._spliced else 48000) if in_step else 0
        reading.LAeq, reading.LASmax, reading.LAFmax = levels[:3]
        reading.LCeq, reading.LCpeak, reading.bands = levels[0] + 5, levels[2] + 15, levels[3:]
        self._last_s, self._spliced = ended_s, False
        return reading
