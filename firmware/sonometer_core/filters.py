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


def biquad(b0: int, b1: int, b2: int, a1: int, a2: int) -> "Section":
    """y = b0 x + b1 x' + b2 x" + a1 y' + a2 y", a prime being a delay of one sample."""
    return (b0 / FRONT_ONE, b1 / FRONT_ONE, b2 / FRONT_ONE, 1, -a1 / FRONT_ONE, -a2 / FRONT_ONE)


def band_pass(resonators: "Sequence[float]") -> "list[Section]":
    """Three resonators in a row, each given as (gain, a1, a2): y = gain (x - x') + a1 y' + a2 y".

    The first takes x" for x', which adds a zero at half the rate. One is enough above a band, where the
    decimators help; three would leave the skirt below it too shallow.
    """
    sections: list[Section] = []
    for i in range(0, len(resonators), 3):
        gain, a1, a2 = (value / BANK_ONE for value in resonators[i : i + 3])
        sections.append((gain, -gain, 0, 1, -a1, -a2) if i else (gain, 0, -gain, 1, -a1, -a2))
    return sections


def half_band(all_passes: "Sequence[int]") -> "tuple[list[Section], list[Section]]":
    """The two all-pass branches of a decimator, which run at its output rate.

    The first takes the later sample of each pair and the second the earlier. The output is their mean.
    """
    first, second, third = ((a / BANK_ONE, 1, 0, 1, a / BANK_ONE, 0) for a in all_passes)
    return [first, third], [second]


def c_weighting(corner: int, equaliser: "Sequence[int]") -> "list[Section]":
    """The C weighting and an equaliser in one. `equaliser.Equaliser` describes the numbers."""
    _, bass_lift, shelf_corner, shelf_lift = equaliser[:4]
    return [
        high_pass(corner),
        shelf(corner, bass_lift),
        shelf(shelf_corner, shelf_lift),
        biquad(*equaliser[4:]),
    ]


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


def peak_gain(sections: "Sequence[Section]") -> float:
    """The highest gain from 1 kHz up. No resonance of an equaliser can hide between the steps."""
    return math.sqrt(max(power_gain(sections, hz) for hz in range(1000, RATE_HZ // 2 + 1, 1000)))
