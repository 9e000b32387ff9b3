"""The loops of the `fixed` engine, which viper compiles to machine code.

Number format
    Viper multiplies 32 by 32 bits and keeps the low 32, so a signal and a coefficient must share a word. A
    signal travels *wide*, in up to 31 bits and a sign. To be multiplied it is cut *narrow*, by as many bits
    as the coefficient has after its point (12 at the full rate, 10 in the bank), and the product is wide
    again. Every state is wide.

Headroom
    Narrow signals would be too coarse for a quiet room, so the engine sets a gain for each block, as the
    range switch of an analogue meter does. It keeps what leaves the equaliser within 2^30 wide, which is 2^18
    narrow. The bands have a gain of 3 from there. That leaves a bit spare everywhere, and the rounding noise
    some 100 dB below the loudest sound of the moment, however quiet that is.

Energy
    A sum of squares needs 48 bits. `fine` adds the squares and wraps, `coarse` adds them roughly in units of
    2^16, and `integrate` works out from the one how often the other wrapped.

Words in memory
    On a 64-bit PC viper loads a word without its sign. Signed words are therefore stored plus 2^31, `zero`,
    which gives the same numbers there as on the chip.

Registers
    Only a function's first two variables get registers, and parameters come first. Hence the parameters `x`
    and `y`, which are scratch: pass 0.
"""

# Viper refuses `-> None`.
# mypy: allow-untyped-defs, allow-incomplete-defs

import sys

if sys.implementation.name != "micropython":
    from sonometer_node._viper import const, micropython, ptr32, uint

BLOCK = const(640)  # samples, which halve seven times
SLICES = const(5)  # in a block: the steps of the F and S averages
ZERO = const(0x80000000)
MIDDLE = const(0x800000)  # a 24-bit sample is held plus this

_LOW_30_BITS = const(0x3FFFFFFF)
_MANTISSA_LOW = const(0x10000000)
_MANTISSA_HIGH = const(0x20000000)


@micropython.viper
def find_extremes(x: int, i: int, words: ptr32, found: ptr32):
    """Put the lowest, the highest and the last sample of the I2S words in `found`."""
    lowest = 2 * MIDDLE
    highest = 0
    i = 0
    while i < BLOCK:
        x = int(uint(words[i]) >> 8) ^ MIDDLE
        if x < lowest:
            lowest = x
        if x > highest:
            highest = x
        i += 1
    found[0] = lowest
    found[1] = highest
    found[2] = x


@micropython.viper
def all_within(x: int, i: int, states: ptr32, count: int, limit: int) -> bool:
    """Whether every state is smaller than the limit."""
    zero = int(ZERO)
    i = 0
    while i < count:
        x = states[i] - zero
        if x >= limit or x <= -limit:
            return False
        i += 1
    return True


@micropython.viper
def rescale(states: ptr32, count: int, factor: int, shift: int):
    """Follow a change of gain: multiply every state by the factor, and shift it down."""
    zero = int(ZERO)
    for i in range(count):
        states[i] = ((states[i] - zero) * factor >> shift) + zero


@micropython.viper
def weigh(
    x: int,
    y: int,
    words: ptr32,
    previous: int,
    gain: int,
    taps: ptr32,
    states: ptr32,
    signal: ptr32,
    sums: ptr32,
) -> int:
    """Run the filters at the full rate, and return the narrow peak of the C-weighted signal.

    The equalised signal goes to `signal`, for the bands. Each slice's A and C energies go to `sums`.
    """
    zero = int(ZERO)
    c_corner, bass_lift = taps[0] - zero, taps[1] - zero
    shelf_corner, shelf_lift = taps[2] - zero, taps[3] - zero
    b1, b2 = taps[4] - zero, taps[5] - zero
    a1, a2 = taps[6] - zero, taps[7] - zero
    c_b1, c_a1 = taps[8] - zero, taps[9] - zero
    a_corner_1, a_corner_2 = taps[10] - zero, taps[11] - zero
    blocker, bass = states[0] - zero, states[1] - zero
    shelf, c_state = states[2] - zero, states[3] - zero
    treble_1, treble_2 = states[4] - zero, states[5] - zero
    a_state_1, a_state_2 = states[6] - zero, states[7] - zero
    lowest = highest = i = 0

    for part in range(SLICES):
        a_fine = a_coarse = c_fine = c_coarse = 0
        end = i + BLOCK // SLICES
        while i < end:
            # The first high-pass of C. Taking the difference first leaves no DC to apply the gain to.
            x = int(uint(words[i]) >> 8) ^ MIDDLE
            y = (x - previous) * gain + blocker
            previous = x
            blocker = y - (y >> 12) * c_corner

            # The second, which doubles as the equaliser's bass, and then the equaliser's shelf.
            x = bass
            bass = (y - x >> 12) * c_corner + x
            y = (x >> 8) * bass_lift + y
            x = shelf
            shelf = (y - x >> 12) * shelf_corner + x
            y = (x >> 8) * shelf_lift + y

            # The equaliser's treble.
            x = y >> 12
            y = treble_1 + y
            treble_1 = b1 * x + treble_2
            treble_2 = b2 * x
            x = y >> 12
            treble_1 = a1 * x + treble_1
            treble_2 = a2 * x + treble_2
            signal[i] = zero + x

            # The low-pass completes C.
            y = (y >> 1) + c_state
            c_state = c_b1 * x
            x = y >> 12
            c_state = c_a1 * x + c_state
            if x < lowest:
                lowest = x
            if x > highest:
                highest = x
            c_fine = x * x + c_fine
            x >>= 8
            c_coarse = x * x + c_coarse

            # Two more high-passes make A.
            y = a_state_1 + y
            a_state_1 = a_state_1 - (y >> 12) * a_corner_1
            y = a_state_2 + y
            x = y >> 12
            a_state_2 = a_state_2 - a_corner_2 * x
            a_fine = x * x + a_fine
            x >>= 8
            a_coarse = x * x + a_coarse
            i += 1

        x = 2 * part
        sums[x], sums[x + 1] = a_fine >> 2 & _LOW_30_BITS, a_coarse
        x += 2 * SLICES
        sums[x], sums[x + 1] = c_fine >> 2 & _LOW_30_BITS, c_coarse

    states[0], states[1] = blocker + zero, bass + zero
    states[2], states[3] = shelf + zero, c_state + zero
    states[4], states[5] = treble_1 + zero, treble_2 + zero
    states[6], states[7] = a_state_1 + zero, a_state_2 + zero
    return highest if highest + lowest > 0 else 0 - lowest


@micropython.viper
def halve(x: int, y: int, stages: int, taps: ptr32, states: ptr32, signal: ptr32):
    """Halve the rate again and again. In `signal`, each stage's samples follow those that they came from.

    A stage is the mean of two all-pass branches, which run at the lower rate on alternate samples.
    """
    zero = int(ZERO)
    first, second = taps[0], taps[1]
    third = taps[2]
    source = 0
    target = BLOCK
    for stage in range(stages):
        s = 5 * stage
        early_in, early_out = states[s] - zero >> 10, states[s + 1] - zero >> 10
        late_in, late_out = states[s + 2] - zero >> 10, states[s + 3] - zero >> 10
        between = states[s + 4] - zero >> 10

        end = target
        while source < end:
            x = signal[source] - zero
            early_out = ((x - early_out) * second >> 10) + early_in
            early_in = x

            x = signal[source + 1] - zero
            y = ((x - between) * first >> 10) + late_in
            late_in = x
            x = ((y - late_out) * third >> 10) + between
            between = y
            late_out = x

            signal[target] = (early_out + x >> 1) + zero
            source += 2
            target += 1

        states[s], states[s + 1] = (early_in << 10) + zero, (early_out << 10) + zero
        states[s + 2], states[s + 3] = (late_in << 10) + zero, (late_out << 10) + zero
        states[s + 4] = (between << 10) + zero


@micropython.viper
def band_pass(x: int, y: int, bands: int, taps: ptr32, states: ptr32, signal: ptr32, sums: ptr32):
    """Run each band's three resonators on its stage of `signal`, and put its energy in `sums`."""
    zero = int(ZERO)
    for band in range(bands):
        x = 10 * band
        stage = taps[x] - zero
        p_gain, p_a1, p_a2 = taps[x + 1] - zero, taps[x + 2] - zero, taps[x + 3] - zero
        q_gain, q_a1, q_a2 = taps[x + 4] - zero, taps[x + 5] - zero, taps[x + 6] - zero
        r_gain, r_a1, r_a2 = taps[x + 7] - zero, taps[x + 8] - zero, taps[x + 9] - zero
        x = 6 * band
        p_1, p_2 = states[x] - zero, states[x + 1] - zero
        q_1, q_2 = states[x + 2] - zero, states[x + 3] - zero
        r_1, r_2 = states[x + 4] - zero, states[x + 5] - zero
        fine = coarse = 0

        i = 2 * BLOCK - (2 * BLOCK >> stage)
        end = i + (BLOCK >> stage)
        while i < end:
            x = (signal[i] - zero) * p_gain
            y = p_1 + x >> 10
            p_1 = p_a1 * y + p_2
            p_2 = p_a2 * y - x

            x = q_gain * y
            y = q_1 + x >> 10
            q_1 = q_a1 * y + q_2
            q_2 = q_a2 * y - x

            x = r_gain * y
            y = r_1 + x >> 10
            r_1 = r_a1 * y + r_2
            r_2 = r_a2 * y - x

            fine = y * y + fine
            y >>= 8
            coarse = y * y + coarse
            i += 1

        x = 6 * band
        states[x], states[x + 1] = p_1 + zero, p_2 + zero
        states[x + 2], states[x + 3] = q_1 + zero, q_2 + zero
        states[x + 4], states[x + 5] = r_1 + zero, r_2 + zero
        sums[2 * band], sums[2 * band + 1] = fine >> 2 & _LOW_30_BITS, coarse


@micropython.viper
def integrate(
    value: int, total: int, first: int, stop: int, unit: int, plan: ptr32, sums: ptr32, totals: ptr32
):
    """Add a block's energies, in units of 2^unit, to the running totals from `first` up to `stop`.

    A row of `plan` says where a total's energies are in `sums`, how many there are, and the share of the
    total that leaks away before each, in units of 2^-20. A row of `totals` is a floating-point number, as
    mantissa and exponent, and then the highest that it has been, as (exponent << 23) + (mantissa >> 6).
    """
    for row in range(3 * first, 3 * stop, 3):
        source, count, leak = plan[row], plan[row + 1], plan[row + 2]
        total, exponent = totals[row], totals[row + 1]
        while count:
            # `fine` is exact but for its wraps, and corrects `coarse` by up to half a wrap.
            fine, value = sums[source], sums[source + 1]
            value += ((fine >> 14) - value + 0x8000 & 0xFFFF) - 0x8000
            shift = unit + 14 - exponent
            if value < 0x10000:
                value = fine
                shift -= 14

            # Bring the two to one exponent, losing as little as can be.
            while value >= _MANTISSA_HIGH:
                value >>= 1
                shift += 1
            while shift > 0 and value < _MANTISSA_LOW:
                value <<= 1
                shift -= 1
            total -= (total >> 14) * leak >> 6
            if shift > 0:
                total = total >> shift if shift < 30 else 0
                exponent += shift
            else:
                value = value >> 0 - shift if shift > -30 else 0

            total += value
            if total >= _MANTISSA_HIGH:
                total >>= 1
                exponent += 1
            elif total < _MANTISSA_LOW and exponent > 0:
                total <<= 1
                exponent -= 1
            value = (exponent << 23) + (total >> 6)
            if value > totals[row + 2]:
                totals[row + 2] = value
            source += 2
            count -= 1
        totals[row], totals[row + 1] = total, exponent
