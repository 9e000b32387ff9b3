"""The `fixed` engine: integer kernels on buffers that are allocated once. It runs on a stock image."""

import math
import sys
from array import array

from sonometer_core import coefficients, filters, weighting
from sonometer_node import kernels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from sonometer_core.equaliser import Equaliser
    from sonometer_core.filters import Band

_TOP_RANGE = 28  # the highest gain, in bits: enough for a swing of a bit or two
_WIDE_LIMIT = (1 << 30) - 1
_ROOM_TO_RISE = 1 << 27  # the gain doubles only when every state is below this
_LEAK_ONE = 1 << 20

_FRONT_STATES = 7
_STAGE_STATES = 5
_BAND_STATES = 6
_FIRST_BAND_SUM = 2 * kernels.SLICES + 2  # after a pair for each slice of A, and one for C


class FixedEngine:
    """Filters blocks of I2S words, and keeps their energies until they are taken."""

    name = "fixed"
    block_samples = kernels.BLOCK

    def __init__(self, bands: "Sequence[Band]", equaliser: "Equaliser") -> None:
        self.buffer = bytearray(4 * kernels.BLOCK)
        self.lowest = self.highest = 0  # of the last block's samples
        self._words = _as_words(self.buffer)
        self._bands = len(bands)
        self._stages = bands[0][0]
        self._swing_limit = _swing_limit(equaliser.sections())
        self._range = _TOP_RANGE
        self._previous = 0

        front = (coefficients.C_CORNER,) + equaliser.numbers[1:] + coefficients.A_CORNERS
        self._front_taps = _signed_words(front)
        self._stage_taps = array("I", coefficients.HALF_BAND)
        self._band_taps = _signed_words([tap for stage, _, _, taps in bands for tap in (stage,) + taps])

        first_band_state = _FRONT_STATES + _STAGE_STATES * self._stages
        self._state_count = first_band_state + _BAND_STATES * len(bands)
        self._states = _signed_words([0] * self._state_count)
        self._stage_states = memoryview(self._states)[_FRONT_STATES:]
        self._band_states = memoryview(self._states)[first_band_state:]

        self._found = _zeros(3)
        self._signal = _zeros(2 * kernels.BLOCK)
        self._halves = memoryview(self._signal)[kernels.BLOCK :]
        self._sums = _zeros(_FIRST_BAND_SUM + 2 * len(bands))
        self._band_sums = memoryview(self._sums)[_FIRST_BAND_SUM:]
        self._plan = _plan(len(bands))
        self._totals = _zeros(len(self._plan))
        self._peak = 0
        self._peaks = _zeros(_TOP_RANGE + 1)  # the highest C peak in each range

    def start(self, offset: int) -> None:
        """Behave as if the input had always rested at this sample value."""
        self.lowest = self.highest = offset
        self._previous = offset + kernels.MIDDLE

    def filter(self) -> None:
        """Run the buffer through every filter."""
        found, states, signal = self._found, self._states, self._signal
        kernels.unpack(0, 0, self._words, signal, found)
        lowest, highest = found[0] - kernels.MIDDLE, found[1] - kernels.MIDDLE
        # The filters still ring with the block before, so the range must span both.
        top = highest if highest > self.highest else self.highest
        bottom = lowest if lowest < self.lowest else self.lowest
        self._set_range(top - bottom)
        self.lowest, self.highest = lowest, highest

        self._peak = kernels.weigh(
            0, 0, self._previous, found[2], 1 << self._range, self._front_taps, states, signal, self._sums
        )
        self._previous = found[2]
        kernels.halve(0, 0, self._stages, self._stage_taps, self._stage_states, signal, self._halves)
        kernels.band_pass(0, 0, self._bands, self._band_taps, self._band_states, signal, self._band_sums)

    def count(self, first_band: int) -> None:
        """Add the block just filtered to the totals, leaving out the bands below `first_band`."""
        unit = 2 * (_TOP_RANGE - self._range)
        kernels.integrate(0, 0, first_band, self._bands + 4, unit, self._plan, self._sums, self._totals)
        if self._peak > self._peaks[self._range]:
            self._peaks[self._range] = self._peak

    def settle(self) -> None:
        """Set S to the present value of F, and forget their maxima."""
        fast, slow = 3 * (self._bands + 2), 3 * (self._bands + 3)
        ratio, bits = math.frexp(self._plan[fast + 2] / self._plan[slow + 2])
        self._totals[slow] = int(ratio * self._totals[fast])
        self._totals[slow + 1] = self._totals[fast + 1] + bits
        self._totals[fast + 2] = self._totals[slow + 2] = 0

    def take(self) -> tuple[list[float], tuple[float, ...]]:
        """What was counted since the last take, re full scale.

        First the sums of squares of each band, A and C. Then the mean squares F, S, highest F and highest S,
        and the square of the C peak.
        """
        totals = self._totals
        sums = []
        for row in range(0, 3 * (self._bands + 2), 3):
            sums.append(_energy(totals[row], totals[row + 1]))
            totals[row] = totals[row + 1] = 0
        fast, fast_max = self._take_average(self._bands + 2)
        slow, slow_max = self._take_average(self._bands + 3)
        peak = 0.0
        for bits in range(len(self._peaks)):
            if self._peaks[bits]:
                peak = max(peak, math.ldexp(self._peaks[bits], 12 - 23 - bits))
                self._peaks[bits] = 0
        return sums, (fast, slow, fast_max, slow_max, peak * peak)

    def _take_average(self, index: int) -> tuple[float, float]:
        """An average's mean square now, and at its highest."""
        mantissa, exponent, highest = self._totals[3 * index : 3 * index + 3]
        self._totals[3 * index + 2] = 0
        share = self._plan[3 * index + 2] / _LEAK_ONE / filters.SLICE_SAMPLES
        return share * _energy(mantissa, exponent), share * _energy((highest & 0x7FFFFF) << 6, highest >> 23)

    def _set_range(self, swing: int) -> None:
        """Lower the gain at once to fit the swing, or else raise it a step if the filters have room."""
        before = self._range
        while swing > self._swing_limit >> self._range:
            self._range -= 1
        if self._range < before:
            kernels.rescale(self._states, self._state_count, 1, before - self._range)
        elif swing <= self._swing_limit >> before + 1 and kernels.all_within(
            0, 0, self._states, self._state_count, _ROOM_TO_RISE
        ):
            if before < _TOP_RANGE:
                kernels.rescale(self._states, self._state_count, 2, 0)
                self._range += 1
            elif swing == 0:  # silence: what is left is under half a bit, and would cycle for ever
                kernels.rescale(self._states, self._state_count, 0, 0)


def _energy(mantissa: int, exponent: int) -> float:
    """A total re full scale. Its unit is four narrow steps squared, in the top range."""
    return math.ldexp(mantissa, exponent + 2 + 2 * (12 - 23 - _TOP_RANGE))


def _plan(bands: int) -> "array[int]":
    """The rows that `kernels.integrate` follows: each band, A, C, F and S."""
    slices = kernels.SLICES
    plan = array("I", [n for band in range(bands) for n in (_FIRST_BAND_SUM + 2 * band, 1, 0)])
    plan.extend(array("I", (0, slices, 0, 2 * slices, 1, 0)))
    for time_constant_s in (weighting.FAST_S, weighting.SLOW_S):
        plan.extend(array("I", (0, slices, round(_LEAK_ONE * filters.leak(time_constant_s)))))
    return plan


def _swing_limit(sections: "Sequence[filters.Section]") -> int:
    """How far the input, times the gain, may swing within any two blocks.

    It is worked out here, on the node, so that no equaliser can make a kernel wrap. A resonance in the treble
    is given twice the room, because the sums of squares of the top bands are the longest.
    """
    return int(_WIDE_LIMIT / max(1.01, filters.peak_gain(sections), _overshoot(sections)))


def _overshoot(sections: "Sequence[filters.Section]") -> float:
    """The most that any section puts out for a swing of 1.

    That is half the distance that its step response travels, and what is left of it after a block, on which
    the input can build by drifting.
    """
    response = array("f", (1 for _ in range(2 * kernels.BLOCK)))
    most = 0.0
    for b0, b1, b2, _, a1, a2 in sections:
        state_1 = state_2 = before = travel = 0.0
        for i in range(len(response)):
            x = response[i]
            y = response[i] = b0 * x + state_1
            state_1, state_2 = b1 * x - a1 * y + state_2, b2 * x - a2 * y
            travel += abs(y - before)
            before = y
        most = max(most, (travel + abs(before)) / 2 + abs(response[kernels.BLOCK]))
    return most


def _zeros(count: int) -> "array[int]":
    return array("I", bytes(4 * count))


def _signed_words(values: "Sequence[int]") -> "array[int]":
    words = _zeros(len(values))
    for i, value in enumerate(values):
        words[i] = value + kernels.ZERO
    return words


def _as_words(buffer: bytearray) -> memoryview:
    """Viper sees any buffer as words. CPython has to be told."""
    view = memoryview(buffer)
    return view if sys.implementation.name == "micropython" else view.cast("I")
