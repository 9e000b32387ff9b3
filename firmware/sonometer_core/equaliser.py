"""A microphone's equaliser, and the filters at the full rate that it is part of."""

from sonometer_core import coefficients, filters

try:
    from collections.abc import Sequence
except ImportError:
    pass

FORMAT = 1
_LENGTH = 9

# The ranges within which the fixed-point kernels are stable and keep their precision.
BASS_LIFTS = (-filters.LIFT_ONE, 8 * filters.LIFT_ONE)
SHELF_CORNERS = (11, 1024)
SHELF_LIFTS = (-3 * filters.LIFT_ONE // 4, 3 * filters.LIFT_ONE)
MAX_RADIUS = 0.9  # of the biquad's poles and zeros
_MAX_TREBLE_GAIN = 12


class Equaliser:
    """Nine whole numbers: the format, then these.

    - `bass_lift` undoes the microphone's low corner. It turns the second high-pass of the C weighting into a
      shelf, so that the bass boost costs no section and has no gain at DC.
    - `shelf_corner` and `shelf_lift` shape the rest of the bass and the middle.
    - The five of `filters.biquad` are the treble and the low-pass of the C weighting together.
    """

    def __init__(self, setting: "str | Sequence[int] | None" = None) -> None:
        """Take a microphone's name, a fitted equaliser's numbers, or "flat". Raises ValueError otherwise."""
        if setting is None:
            setting = "flat"
        if isinstance(setting, str):
            if setting not in coefficients.EQUALISERS:
                raise ValueError("the equalisers are " + ", ".join(sorted(coefficients.EQUALISERS)))
            self.numbers: tuple[int, ...] = coefficients.EQUALISERS[setting]
        else:
            self.numbers = _checked(setting)

    def sections(self) -> "list[filters.Section]":
        """From the microphone to the C-weighted signal, which also feeds the bands."""
        return filters.c_weighting(coefficients.C_CORNER, self.numbers)


def a_sections() -> "list[filters.Section]":
    """From the C-weighted signal to the A-weighted one."""
    return [filters.high_pass(corner) for corner in coefficients.A_CORNERS]


def _checked(setting: object) -> tuple[int, ...]:
    if not isinstance(setting, (list, tuple)) or not all(type(number) is int for number in setting):
        raise ValueError("an equaliser is a name, or the whole numbers that `sonometer equaliser` prints")
    if setting and setting[0] != FORMAT:
        raise ValueError(f"an equaliser's first number is its format, and this version knows only {FORMAT}")
    if len(setting) != _LENGTH:
        raise ValueError(f"an equaliser has {_LENGTH} numbers, not {len(setting)}")
    if not _in_range(*setting[1:]):
        raise ValueError("the equaliser's numbers are out of range: copy them again as they were printed")
    return tuple(setting)


def _in_range(
    bass_lift: int, shelf_corner: int, shelf_lift: int, b0: int, b1: int, b2: int, a1: int, a2: int
) -> bool:
    one = filters.FRONT_ONE
    return (
        BASS_LIFTS[0] <= bass_lift <= BASS_LIFTS[1]
        and SHELF_CORNERS[0] <= shelf_corner <= SHELF_CORNERS[1]
        and SHELF_LIFTS[0] <= shelf_lift <= SHELF_LIFTS[1]
        and max(abs(b0), abs(b1), abs(b2), abs(a1), abs(a2)) <= 4 * one
        and _roots_within_radius(b0, b1, b2)
        and _roots_within_radius(one, -a1, -a2)
        # The biquad's gain at DC is 1 but for rounding, which a slip in copying its numbers would spoil.
        and abs(b0 + b1 + b2 + a1 + a2 - one) <= 3
        and filters.peak_gain([filters.biquad(b0, b1, b2, a1, a2)]) <= _MAX_TREBLE_GAIN
    )


def _roots_within_radius(c0: int, c1: int, c2: int) -> bool:
    """The stability triangle of c0 + c1/z + c2/z², shrunk to `MAX_RADIUS`."""
    limit = c0 * MAX_RADIUS**2
    return c2 < limit and abs(c1) * MAX_RADIUS < limit + c2
