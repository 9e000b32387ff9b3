"""What the whole numbers in the coefficient table mean.

Each function turns the integers of one filter into sections (b0, b1, b2, 1, a1, a2), as `sosfilt` takes them.
The `ulab` engine runs those sections, the host's design checks them, and the `fixed` engine's kernels are the
same recursions on the integers themselves.
"""

import math

try:
    from collections.abc import Iterable, Sequence

    Section = tuple[float, float, float, float, float, float]
    Band = tuple[int, int, float, tuple[int, ...]]  # a row of `coefficients.BANDS`
except ImportError:
    pass

RATE_HZ = 48000
CLIP_LEVEL = 1 - 2**-10  # a sample this near full scale is an overload; 16-bit clipping reaches it too

SLICE_SAMPLES = 128  # the F and S averages move in steps of this many samples
SETTLE_SAMPLES = 1920  # the unit of a filter's settling time, which is a whole number of any engine's blocks

# The integer that stands for 1.0.
FRONT_ONE = 4096  # in the filters at the full rate: equaliser and weightings
LIFT_ONE = 256  # in a shelf's lift
BANK_ONE = 1024  # in the half-band and band filters


def high_pass(corner: int) -> "Section":
    """A first-order high-pass with its pole at z = 1 - corner."""
    return (1, -1, 0, 1, corner / FRONT_ONE - 1, 0)


def shelf(corner: int, lift: int) -> "Section":
    """The input plus `lift` times its part below the corner. A lift of -1 makes it a high-pass."""
    step = corner / FRONT_ONE
    return (1, step * (1 + lift / LIFT_ONE) - 1, 0, 1, step - 1, 0)


def low_pass(b1: int, a1: int) -> "Section":
    """y = x / 2 + b1 x' + a1 y', a prime being a delay of one sample."""
    return (0.5, b1 / FRONT_ONE, 0, 1, -a1 / FRONT_ONE, 0)


def biquad(b1: int, b2: int, a1: int, a2: int) -> "Section":
    """y = x + b1 x' + b2 x" + a1 y' + a2 y"."""
    return (1, b1 / FRONT_ONE, b2 / FRONT_ONE, 1, -a1 / FRONT_ONE, -a2 / FRONT_ONE)


def band_pass(resonators: "Sequence[float]") -> "list[Section]":
    """Three resonators in a row, each given as (gain, a1, a2): y = gain (x - x") + a1 y' + a2 y"."""
    sections: list[Section] = []
    for i in range(0, len(resonators), 3):
        gain, a1, a2 = (value / BANK_ONE for value in resonators[i : i + 3])
        sections.append((gain, 0, -gain, 1, -a1, -a2))
    return sections


def half_band(all_passes: "Sequence[int]") -> "tuple[list[Section], list[Section]]":
    """The two all-pass branches of a decimator, which run at its output rate.

    The first takes the later sample of each pair and the second the earlier. The output is their mean.
    """
    first, second, third = ((a / BANK_ONE, 1, 0, 1, a / BANK_ONE, 0) for a in all_passes)
    return [first, third], [second]


def leak(time_constant_s: float) -> float:
    """The share of an exponential average that is replaced at each slice."""
    return -math.expm1(-SLICE_SAMPLES / (RATE_HZ * time_constant_s))


def power_gain(sections: "Iterable[Section]", frequency_hz: float) -> float:
    """The squared gain of sections that run at the full rate."""
    angle = 2 * math.pi * frequency_hz / RATE_HZ
    delay = complex(math.cos(angle), -math.sin(angle))
    gain = 1.0
    for b0, b1, b2, _, a1, a2 in sections:
        gain *= abs((b0 + delay * (b1 + delay * b2)) / (1 + delay * (a1 + delay * a2)))
    return gain * gain
