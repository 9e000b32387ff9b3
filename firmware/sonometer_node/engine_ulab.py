"""The `ulab` engine: the same filters in floating point, a whole block at a time.

A chip's floats have 24 bits. So the DC offset goes first, by a difference that is exact; poles near z = 1
stay in sections of their own; and no sum runs sample by sample for longer than a block.
"""

from ulab import numpy as np
from ulab import scipy, utils

from sonometer_core import coefficients, filters, weighting
from sonometer_core.equaliser import a_sections

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from sonometer_core.equaliser import Equaliser
    from sonometer_core.filters import Band

_BLOCK = 1920  # long, because each call into ulab costs as much as filtering many samples
_SLICES = _BLOCK // filters.SLICE_SAMPLES
_WORD = 2.0**-31  # one step of an I2S word, re full scale

_sosfilt = scipy.signal.sosfilt


class _Filter:
    """Sections and their state. The engine calls `sosfilt` itself, which saves a Python call each time."""

    def __init__(self, sections: "Sequence[filters.Section]") -> None:
        self.sos = sections  # read from an array, each coefficient would be a new object at every call
        self.state = np.zeros((len(sections), 2))


class UlabEngine:
    """Filters blocks of I2S words, and keeps their energies until they are taken."""

    name = "ulab"
    block_samples = _BLOCK

    def __init__(self, bands: "Sequence[Band]", equaliser: "Equaliser") -> None:
        self.buffer = bytearray(4 * _BLOCK)
        self.lowest = self.highest = 0  # of the last block's samples

        high_pass, *rest = equaliser.sections()
        self._c = _Filter([(_WORD, -_WORD, 0, 1, 0, 0), (1, 0, 0) + high_pass[3:]] + rest)
        self._a = _Filter(a_sections())
        self._averages = (_average(weighting.FAST_S), _average(weighting.SLOW_S))
        self._ones = np.ones(filters.SLICE_SAMPLES)

        # A stage is its bands, each with its index, and the decimator that feeds the next.
        late, early = (_halved(branch) for branch in filters.half_band(coefficients.HALF_BAND))
        self._stages = [
            (
                [
                    (i, _Filter(filters.band_pass(band[3])))
                    for i, band in enumerate(bands)
                    if band[0] == stage
                ],
                (_Filter(late), _Filter(early)) if stage < bands[0][0] else None,
            )
            for stage in range(bands[0][0] + 1)
        ]

        self._block_sums = np.zeros(len(bands) + 2)
        self._sums = np.zeros(len(bands) + 2)
        self._a_slices = np.zeros(_SLICES)
        self._block_peak = self._peak = 0.0
        self._now = [0.0, 0.0]
        self._most = [0.0, 0.0]

    def start(self, offset: int) -> None:
        """Behave as if the input had always rested at this sample value."""
        self._c.state[0, 0] = -256 * _WORD * offset

    def filter(self) -> None:
        """Run the buffer through every filter."""
        # Each array is dropped as soon as it has been used, so that the heap holds two blocks at most.
        signal = utils.from_int32_buffer(self.buffer)
        self.lowest, self.highest = int(np.min(signal) // 256), min(int(np.max(signal) // 256), 0x7FFFFF)
        signal, self._c.state = _sosfilt(self._c.sos, signal, zi=self._c.state)
        self._weigh(signal)
        for bands, decimator in self._stages:
            for index, band in bands:
                output, band.state = _sosfilt(band.sos, signal, zi=band.state)
                self._block_sums[index] = np.dot(output, output)
                del output
            if decimator:
                late, early = decimator
                output, late.state = _sosfilt(late.sos, signal[1::2], zi=late.state)
                signal, early.state = _sosfilt(early.sos, signal[::2], zi=early.state)
                signal += output

    def count(self, first_band: int) -> None:
        """Add the block just filtered to the totals, leaving out the bands below `first_band`."""
        if first_band:
            self._block_sums[:first_band] = 0
        self._sums += self._block_sums
        self._peak = max(self._peak, self._block_peak)
        for i, average in enumerate(self._averages):
            mean_squares, average.state = _sosfilt(average.sos, self._a_slices, zi=average.state)
            self._now[i] = mean_squares[-1]
            self._most[i] = max(self._most[i], np.max(mean_squares))

    def settle(self) -> None:
        """Set S to the present value of F, and forget their maxima."""
        slow = self._averages[1]
        slow.state[0, 0] = -slow.sos[0][4] * self._now[0]
        self._now[1] = self._now[0]
        self._most = [0.0, 0.0]

    def take(self) -> tuple[list[float], tuple[float, ...]]:
        """What was counted since the last take, as `FixedEngine.take` gives it."""
        taken = list(self._sums), tuple(self._now + self._most + [self._peak * self._peak])
        self._sums[:] = 0
        self._most = [0.0, 0.0]
        self._peak = 0.0
        return taken

    def _weigh(self, signal: "np.ndarray") -> None:
        self._block_peak = max(np.max(signal), -np.min(signal))
        self._block_sums[-1] = np.dot(signal, signal)
        signal, self._a.state = _sosfilt(self._a.sos, signal, zi=self._a.state)
        signal *= signal
        self._a_slices = np.dot(signal.reshape((_SLICES, filters.SLICE_SAMPLES)), self._ones)
        self._block_sums[-2] = np.sum(self._a_slices)


def _average(time_constant_s: float) -> _Filter:
    """From the slices' sums of squares to their exponential mean square."""
    leak = filters.leak(time_constant_s)
    return _Filter([(leak / filters.SLICE_SAMPLES, 0, 0, 1, leak - 1, 0)])


def _halved(sections: "list[filters.Section]") -> "list[filters.Section]":
    b0, b1, b2, a0, a1, a2 = sections[0]
    return [(b0 / 2, b1 / 2, b2 / 2, a0, a1, a2)] + sections[1:]
