"""Whether the words on the I2S bus come from a working microphone. Only statistics leave this module."""

import math
import struct

from sonometer_core.filters import CLIP_LEVEL

_FULL_SCALE = 1 << 23
_RAIL = int(CLIP_LEVEL * _FULL_SCALE)
_PROBE_SLICES = 16  # a probe looks at this share of each block, to stay light
_PROBE_WORDS = 3000
_CHECKED_WORDS = 64
_QUIETEST_DB = 10  # 15 dB under the self-noise of the best MEMS microphones
_RANDOM_SPAN = 1.8  # random words reach from rail to rail, as sound does only above 119 dB or so
_RANDOM_STEP = 0.45  # they are 0.67 of full scale apart, on average
_RANDOM_LOWEST_BAND_DBFS = -50  # and, unlike a loud high tone, they fill every band


def is_dead(buffer: bytearray, span: int, level_db: float, lowest_band_dbfs: float) -> bool:
    """Whether a second was no sound at all: a stuck or floating data line, or an impossible quiet.

    `buffer` is its last block, and `span` the distance between its extreme samples.
    """
    if span <= 1 or level_db < _QUIETEST_DB:
        return True
    repeats = steps = 0
    previous = None
    for word in struct.unpack_from(f"<{_CHECKED_WORDS + 1}i", buffer, len(buffer) - 4 * (_CHECKED_WORDS + 1)):
        sample = word >> 8
        if previous is not None:
            step = sample - previous if sample > previous else previous - sample
            steps += step >> 1
            if -1 <= sample <= 0 or (step == 0 and -_RAIL < sample < _RAIL):
                repeats += 1
        previous = sample
    if repeats > 0.9 * _CHECKED_WORDS:
        return True
    return span > _RANDOM_SPAN * _FULL_SCALE and (
        2 * steps > _RANDOM_STEP * _FULL_SCALE * _CHECKED_WORDS
        and lowest_band_dbfs > _RANDOM_LOWEST_BAND_DBFS
    )


class Probe:
    """Statistics of raw words, gathered over a second, from which `sonometer doctor` names a fault."""

    def __init__(self) -> None:
        self.done = False
        self._slices = self._words = self._or = self._clipped = self._repeated = 0
        self._and = -1
        self._lowest, self._highest = _FULL_SCALE, -_FULL_SCALE
        self._origin = 0  # sums are taken about the first sample, or a DC offset would swamp 32-bit floats
        self._sum = self._squares = self._step_squares = 0.0

    def add(self, buffer: bytearray) -> None:
        """Look at a slice of one more block."""
        count = len(buffer) // 4 // _PROBE_SLICES
        # Evenly spaced slices would all catch some low tone at one phase, and take it for a DC offset.
        place = self._slices * (self._slices + 1) // 2 % _PROBE_SLICES
        words = struct.unpack_from(f"<{count}i", buffer, 4 * count * place)
        if not self._slices:
            self._origin = words[0] >> 8
        self._lowest = min(self._lowest, min(words) >> 8)
        self._highest = max(self._highest, max(words) >> 8)
        previous = None
        for word in words:
            self._or |= word
            self._and &= word
            sample = word >> 8
            value = (sample - self._origin) / _FULL_SCALE
            self._sum += value
            self._squares += value * value
            self._clipped += not -_RAIL < sample < _RAIL
            if previous is not None:
                self._step_squares += ((sample - previous) / _FULL_SCALE) ** 2
                self._repeated += sample == previous
            previous = sample
        self._slices += 1
        self._words += count
        self.done = self._words >= _PROBE_WORDS

    def result(self) -> dict[str, float]:
        """The statistics, with samples as shares of full scale."""
        mean, pairs = self._sum / self._words, self._words - self._slices
        return {
            "words": self._words,
            "or_bits": self._or & 0xFFFFFFFF,
            "and_bits": self._and & 0xFFFFFFFF,
            "minimum": self._lowest / _FULL_SCALE,
            "maximum": self._highest / _FULL_SCALE,
            "mean": mean + self._origin / _FULL_SCALE,
            "rms": math.sqrt(max(0, self._squares / self._words - mean * mean)),
            "step_rms": math.sqrt(self._step_squares / pairs),
            "clipped": self._clipped / self._words,
            "repeated": self._repeated / pairs,
        }
