"""The meter: blocks of I2S words go in, and levels come out. An engine does the filtering."""

import struct
import sys

from sonometer_core import coefficients, decibels, filters
from sonometer_core.bands import MEASURED_HZ
from sonometer_core.equaliser import Equaliser, a_sections

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from sonometer_node.engine_fixed import FixedEngine
    from sonometer_node.engine_ulab import UlabEngine

_FULL_SCALE = 1 << 23
_WRAP_LEVEL = 0.89  # a signal that wraps seldom has a sample right at full scale, but has one within 1 dB
_SILENCE = 1e-18  # -180 dB: 30 dB below the rounding noise of 24-bit samples
_OFFSET_SAMPLES = 640
_CHIPS_WITHOUT_FPU = ("ESP32S2", "ESP32C", "ESP32H2")


class Reading:
    """What the meter measured between two takes.

    Levels are in dB re a sample value of 1.0, and are minus infinity for digital silence. `LAF` and `LAS` are
    the time-weighted levels at the moment of the take. `lowest` and `highest` are raw 24-bit samples.
    """

    def __init__(
        self, samples: int, levels_db: list[float], lowest: int, highest: int, overload: bool
    ) -> None:
        self.samples = samples
        self.bands = levels_db[:-7]
        self.LAeq, self.LCeq, self.LAF, self.LAS, self.LAFmax, self.LASmax, self.LCpeak = levels_db[-7:]
        self.lowest = lowest
        self.highest = highest
        self.overload = overload


class Meter:
    """Fill `buffer` and call `process`, block after block. Call `take` whenever a reading is wanted."""

    def __init__(
        self,
        bands: str = "octave",
        equaliser: "str | Sequence[int] | None" = None,
        engine: str | None = None,
        wraps: bool = False,
    ) -> None:
        """`wraps` says that loud sound wraps instead of clipping, as an SPH0645's does on a classic ESP32."""
        if bands not in MEASURED_HZ:
            raise ValueError('the bands are "octave" or "third"')
        self.bands_hz = MEASURED_HZ[bands]
        self._bands = coefficients.BANDS[bands]
        correction = Equaliser(equaliser)
        self._engine = _engine_class(engine or _best_engine())(self._bands, correction)
        self.engine_name = self._engine.name
        self.block_samples = self._engine.block_samples
        self.buffer = self._engine.buffer

        # Everything reads true at 1 kHz. The table gives the bands' gains for a flat equaliser.
        self._c_gain = filters.power_gain(correction.sections(), 1000)
        self._band_gain = self._c_gain / filters.power_gain(Equaliser().sections(), 1000)
        self._a_gain = self._c_gain * filters.power_gain(a_sections(), 1000)
        self._clip = int(_FULL_SCALE * (_WRAP_LEVEL if wraps else filters.CLIP_LEVEL))

        self._started = False
        self._lowest, self._highest = _FULL_SCALE, -_FULL_SCALE
        self._to_skip = 0  # samples that a splice still spoils for every filter
        self._ringing = 0  # how many of the lowest bands still ring with it
        self._rest_samples = 2 * self._bands[0][1] * filters.SETTLE_SAMPLES
        self._since_splice = self._rest_samples
        self._counted = [0] * (len(self._bands) + 1)  # samples, by how many bands were left out
        self._band_squares = [0.0] * len(self._bands)

    def process(self) -> None:
        """Measure the block in `buffer`, and leave it as it is."""
        engine = self._engine
        if not self._started:
            engine.start(_offset(self.buffer))
            self._started = True
        engine.filter()
        if engine.lowest < self._lowest:
            self._lowest = engine.lowest
        if engine.highest > self._highest:
            self._highest = engine.highest

        while (
            self._ringing and self._since_splice >= self._bands[self._ringing - 1][1] * filters.SETTLE_SAMPLES
        ):
            self._ringing -= 1
        if self._since_splice < self._rest_samples:
            self._since_splice += self.block_samples
        if self._to_skip:
            self._to_skip -= self.block_samples
        else:
            engine.count(self._ringing)
            self._counted[self._ringing] += self.block_samples

    def splice(self) -> None:
        """Say that samples were lost before the next block, so that the joint is not measured as a click.

        Nothing counts for 40 ms, and a low band waits until it has stopped ringing. The bands wait at most
        half the time, though: if splices come thick and fast, a level with some clicks in it beats a stale
        one.
        """
        self._to_skip = filters.SETTLE_SAMPLES
        if self._since_splice >= self._rest_samples:
            self._since_splice = 0
            self._ringing = len(self._bands)

    def settle(self) -> None:
        """Start the S average from the present F level, and forget both maxima.

        S takes seconds to rise from nothing at boot, and longer to fall from a calibrator or a fault.
        """
        self._engine.settle()

    def take(self) -> Reading:
        """The reading since the last take. The filters and the F and S averages run on."""
        sums, (fast, slow, fast_max, slow_max, peak) = self._engine.take()
        samples = 0
        for i, (stage, _, gain, _) in enumerate(self._bands):
            samples += self._counted[i]
            if samples:  # A band that waited throughout a very short take keeps its level.
                self._band_squares[i] = sums[i] * (1 << stage) / (samples * gain * self._band_gain)
        samples += self._counted[-1]
        a_sum, c_sum = (total / max(samples, 1) for total in sums[-2:])

        squares = [square if samples else 0.0 for square in self._band_squares]
        squares += [a_sum / self._a_gain, c_sum / self._c_gain]
        squares += [square / self._a_gain for square in (fast, slow, fast_max, slow_max)]
        squares.append(peak / self._c_gain)
        levels_db = [decibels.to_level(square if square > _SILENCE else 0) for square in squares]

        lowest, highest = (self._lowest, self._highest) if self._lowest <= self._highest else (0, 0)
        self._lowest, self._highest = _FULL_SCALE, -_FULL_SCALE
        self._counted = [0] * len(self._counted)
        return Reading(samples, levels_db, lowest, highest, max(highest, -lowest) >= self._clip)


def _offset(buffer: bytearray) -> int:
    """The DC offset at the start of a block: a mean, tapered so that a tone adds next to nothing to it."""
    first = struct.unpack_from("<i", buffer)[0] >> 8
    total = weights = 0.0
    for i in range(_OFFSET_SAMPLES):
        weight = float(i * (_OFFSET_SAMPLES - i)) ** 2
        total += weight * ((struct.unpack_from("<i", buffer, 4 * i)[0] >> 8) - first)
        weights += weight
    return int(first + round(total / weights))


def _best_engine() -> str:
    """`ulab` where the image has it and the chip does floating point in hardware."""
    chip = getattr(sys.implementation, "_machine", "").split(" with ")[-1].replace("-", "").upper()
    if any(chip.startswith(family) for family in _CHIPS_WITHOUT_FPU):
        return "fixed"
    try:
        from ulab import scipy, utils
    except ImportError:
        return "fixed"
    # A build of ulab can leave out any function.
    return (
        "ulab"
        if hasattr(getattr(scipy, "signal", None), "sosfilt") and hasattr(utils, "from_int32_buffer")
        else "fixed"
    )


def _engine_class(name: str) -> "type[FixedEngine | UlabEngine]":
    """Import only the engine that is used: native code takes scarce memory, and keeps it until a reset."""
    if name == "fixed":
        from sonometer_node.engine_fixed import FixedEngine

        return FixedEngine
    if name != "ulab":
        raise ValueError('the engine is "fixed" or "ulab"')
    try:
        from sonometer_node.engine_ulab import UlabEngine
    except ImportError:
        raise ValueError('this MicroPython has no ulab, so its engine is "fixed"')
    return UlabEngine
