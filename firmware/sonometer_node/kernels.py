"""The loops of the `fixed` engine, which viper compiles to machine code.

Number format
    Viper multiplies 32 by 32 bits and keeps the low 32, so a signal and a coefficient must share a word. A
    signal travels *wide*, in up to 31 bits and a sign. To be multiplied it is cut *narrow*, by as many bits
    as the coefficient has after its point (12 at the full rate, 10 in the bank), and the product is wide
    again. Every stored state is wide.

Headroom
    Narrow signals would be too coarse for a quiet room, so the engine sets a gain for each block, like the
    range switch of an analogue meter. It keeps the full-rate signals within 2^30 wide, which is 2^18 narrow,
    and the bands have a gain of 3 to 5 from there. That leaves a bit spare everywhere, and the rounding noise
    some 85 dB below the loudest sound of the moment, however quiet that is.

Energy
    A sum of squares needs 48 bits. `fine` adds the squares and wraps, `coarse` adds them roughly in units of
    2^16, and `integrate` works out from the one how often the other wrapped.

Words in memory
    On a 64-bit PC viper loads a word without its sign. So that the PC and the chip agree, no stored word is
    negative: samples are stored plus `MIDDLE`, and states and coefficients plus `ZERO`.

Registers
    Only a function's first two variables get registers, and parameters come first. Hence the parameters `x`
    and `y`, which are scratch: pass 0. Between one sample and the next, `y` carries the index.

For Xtensa, mpy-cross 1.29 compiles a constant index of 256 or more wrongly. Use none.
"""

# Viper refuses `-> None`.
# mypy: allow-untyped-defs, allow-incomplete-defs

import sys

if sys.implementation.name != "micropython":
    from sonometer_node._viper import const, micropython, ptr32, uint

BLOCK = const(640)  # samples, which halve seven times
SLICES = const(5)  # in a block: the steps of the F and S averages
ZERO = const(0x80000000)
MIDDLE = const(0x800000)

_BANK_ONE = const(1024)
_LOW_30_BITS = const(0x3FFFFFFF)
_MANTISSA_LOW = const(0x10000000)
_MANTISSA_HIGH = const(0x20000000)


@micropython.viper
def unpack(x: int, y: int, words: ptr32, signal: ptr32, found: ptr32):
    """Put the I2S words' 24-bit samples in `signal`, and the lowest, highest and last of them in `found`."""
    lowest = 2 * MIDDLE
    highest = y = 0
    while y < BLOCK:
        x = int(uint(words[y]) >> 8) ^ MIDDLE
        signal[y] = x
        if x < lowest:
            lowest = x
        if x > highest:
            highest = x
        y += 1
    found[0], found[1], found[2] = lowest, highest, x


@micropython.viper
def all_within(x: int, y: int, states: ptr32, count: int, limit: int) -> bool:
    """Whether every state is smaller than the limit."""
    zero = int(ZERO)
    for y in range(count):
        x = states[y] - zero
        if x >> 31 ^ x >= limit:
            return False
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
    previous: int,
    last: int,
    gain: int,
    taps: ptr32,
    states: ptr32,
    signal: ptr32,
    sums: ptr32,
) -> int:
    """Equalise and C-weight `signal` in place, leaving it narrow, and return its peak.

    Its energy goes to `sums`, after the A-weighted energy of each slice. `last` is its last sample, and
    `previous` the one before its first.
    """
    zero = int(ZERO)
    c_corner, bass_lift = taps[0] - zero, taps[1] - zero
    shelf_corner, shelf_lift = taps[2] - zero, taps[3] - zero
    b0, b1, b2 = taps[4] - zero, taps[5] - zero, taps[6] - zero
    a1, a2 = taps[7] - zero, taps[8] - zero
    # Negated, because adding a product takes fewer instructions than subtracting one.
    block_fall, a_fall_1, a_fall_2 = 0 - c_corner, zero - taps[9], zero - taps[10]
    blocker, bass, shelf = states[0] - zero, states[1] - zero, states[2] - zero
    treble_1, treble_2 = states[3] - zero, states[4] - zero
    a_state_1, a_state_2 = states[5] - zero, states[6] - zero

    # A DC offset times the gain may wrap. So then does `blocker`, and the two wraps cancel.
    blocker -= previous * gain
    c_fine = c_coarse = peak = y = 0

    for part in range(SLICES):
        a_fine = a_coarse = 0
        end = y + BLOCK // SLICES
        while y < end:
            i = y

            # The first high-pass of C blocks DC.
            x = signal[y]
            y = gain * x + blocker
            blocker = (y >> 12) * block_fall + blocker

            # The second doubles as the equaliser's bass. Then comes the equaliser's shelf.
            x = bass
            bass = (y - x >> 12) * c_corner + x
            y = (x >> 8) * bass_lift + y
            x = shelf
            shelf = (y - x >> 12) * shelf_corner + x
            x = (x >> 8) * shelf_lift + y >> 12

            # One biquad is both the equaliser's treble and the low-pass of C.
            y = b0 * x + treble_1
            treble_1 = b1 * x + treble_2
            treble_2 = b2 * x
            x = y >> 12
            treble_1 = a1 * x + treble_1
            treble_2 = a2 * x + treble_2

            # Two more high-passes make A.
            y = a_state_1 + y
            a_state_1 = (y >> 12) * a_fall_1 + a_state_1
            y = a_state_2 + y >> 12
            a_state_2 = a_fall_2 * y + a_state_2
            a_fine = y * y + a_fine
            y >>= 8
            a_coarse = y * y + a_coarse

            # C is still in x.
            y = i
            signal[y] = x + MIDDLE
            if x >> 31 ^ x > peak:
                peak = x >> 31 ^ x
            c_fine = x * x + c_fine
            x >>= 8
            c_coarse = x * x + c_coarse
            y += 1
        sums[2 * part], sums[2 * part + 1] = a_fine >> 2 & _LOW_30_BITS, a_coarse

    sums[2 * SLICES], sums[2 * SLICES + 1] = c_fine >> 2 & _LOW_30_BITS, c_coarse
    states[0], states[1], states[2] = blocker + last * gain + zero, bass + zero, shelf + zero
    states[3], states[4] = treble_1 + zero, treble_2 + zero
    states[5], states[6] = a_state_1 + zero, a_state_2 + zero
    return peak


@micropython.viper
def halve(x: int, y: int, stages: int, taps: ptr32, states: ptr32, signal: ptr32, halves: ptr32):
    """Halve the rate again and again. `halves` is `signal` from the end of the block on.

    Each stage's output thus follows its input, and is the next stage's input. A stage is the mean of two
    all-pass branches, which run at the lower rate on alternate samples and let `MIDDLE` through unchanged.
    """
    zero = int(ZERO)
    first, second, third = taps[0], taps[1], taps[2]
    y = 0
    for stage in range(stages):
        x = 5 * stage
        early_in = (states[x] - zero >> 10) + MIDDLE
        early_out = (states[x + 1] - zero >> 10) + MIDDLE
        late_in = (states[x + 2] - zero >> 10) + MIDDLE
        between = (states[x + 3] - zero >> 10) + MIDDLE
        late_out = (states[x + 4] - zero >> 10) + MIDDLE

        end = y + (BLOCK // 2 >> stage)
        while y < end:
            x = signal[2 * y + 1]
            passed = ((x - between) * first >> 10) + late_in
            late_in = x
            x = passed
            late_out = ((x - late_out) * third >> 10) + between
            between = x

            x = signal[2 * y]
            early_out = ((x - early_out) * second >> 10) + early_in
            early_in = x

            x = early_out + late_out >> 1
            halves[y] = x
            y += 1

        x = 5 * stage
        states[x] = (early_in - MIDDLE << 10) + zero
        states[x + 1] = (early_out - MIDDLE << 10) + zero
        states[x + 2] = (late_in - MIDDLE << 10) + zero
        states[x + 3] = (between - MIDDLE << 10) + zero
        states[x + 4] = (late_out - MIDDLE << 10) + zero


@micropython.viper
def band_pass(x: int, y: int, bands: int, taps: ptr32, states: ptr32, signal: ptr32, sums: ptr32):
    """Run each band's resonators p, q and r on its stage of `signal`, and put its energy in `sums`.

    For their zero at DC, q and r would take the input from the next state. They add the old state less the
    output instead, which also carries over the bits cut from the output, and so damps limit cycles for free.
    """
    zero = int(ZERO)
    for band in range(bands):
        x = 10 * band
        stage = taps[x] - zero
        p_gain, p_a1, p_a2 = taps[x + 1] - zero, taps[x + 2] - zero, taps[x + 3] - zero
        q_gain, q_a1, q_a2 = taps[x + 4] - zero, taps[x + 5] - zero - _BANK_ONE, taps[x + 6] - zero
        r_gain, r_a1, r_a2 = taps[x + 7] - zero, taps[x + 8] - zero - _BANK_ONE, taps[x + 9] - zero
        x = 6 * band
        p_1, p_2 = states[x] - zero, states[x + 1] - zero
        q_1, q_2 = states[x + 2] - zero, states[x + 3] - zero
        r_1, r_2 = states[x + 4] - zero, states[x + 5] - zero
        fine = coarse = 0

        y = 2 * BLOCK - (2 * BLOCK >> stage)
        end = y + (BLOCK >> stage)
        while y < end:
            i = y

            x = (signal[y] - MIDDLE) * p_gain
            y = p_1 + x >> 10
            p_1 = p_a1 * y + p_2
            p_2 = p_a2 * y - x

            x = q_1
            y = q_gain * y + x >> 10
            q_1 = q_a1 * y + q_2 + x
            q_2 = q_a2 * y

            x = r_1
            y = r_gain * y + x >> 10
            r_1 = r_a1 * y + r_2 + x
            r_2 = r_a2 * y

            fine = y * y + fine
            y >>= 8
            coarse = y * y + coarse

            y = i + 1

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
