"""A microphone's equaliser, and the filters at the full rate that it is part of."""

from sonometer_core import coefficients, filters

try:
    from collections.abc import Sequence
except ImportError:
    pass

FORMAT = 1
FLAT = (FORMAT, -filters.LIFT_ONE, 128, 0, 0, 0, 0, 0)

# The ranges within which the fixed-point kernels are stable and keep their precision.
BASS_LIFTS = (-filters.LIFT_ONE, 8 * filters.LIFT_ONE)
SHELF_CORNERS = (11, 1024)
SHELF_LIFTS = (-3 * filters.LIFT_ONE // 4, 3 * filters.LIFT_ONE)
MAX_RADIUS = 0.9  # of the treble section's poles and zeros


class Equaliser:
    """Eight whole numbers: the format, then these.

    - `bass_lift` undoes the microphone's low corner. It turns the second high-pass of the C weighting into a
      shelf, so that the bass boost costs no section and has no gain at DC.
    - `shelf_corner` and `shelf_lift` shape the rest of the bass and the middle.
    - Four coefficients of `filters.biquad` shape the treble.
    """

    def __init__(self, setting: "str | Sequence[int] | None" = None) -> None:
        """Take a microphone's name, a fitted equaliser's numbers, or "flat". Raises ValueError otherwise."""
        if setting is None or setting == "flat":
            self.numbers: tuple[int, ...] = FLAT
        elif isinstance(setting, str):
            if setting not in coefficients.EQUALISERS:
                raise ValueError("the equalisers are flat, " + ", ".join(sorted(coefficients.EQUALISERS)))
            self.numbers = coefficients.EQUALISERS[setting]
        else:
            self.numbers = _checked(setting)

    def sections(self) -> "list[filters.Section]":
        """From the microphone to the input of the bands: the equaliser, and the C weighting's high-passes."""
        _, bass_lift, shelf_corner, shelf_lift, b1, b2, a1, a2 = self.numbers
        return [
            filters.high_pass(coefficients.C_CORNER),
            filters.shelf(coefficients.C_CORNER, bass_lift),
            filters.shelf(shelf_corner, shelf_lift),
            filters.biquad(b1, b2, a1, a2),
        ]

    def power_gain(self, frequency_hz: float) -> float:
        """The equaliser's own squared gain. The meter divides by its value at 1 kHz."""
        flat = Equaliser().sections()
        return filters.power_gain(self.sections(), frequency_hz) / filters.power_gain(flat, frequency_hz)


def c_sections() -> "list[filters.Section]":
    """From the input of the bands to the C-weighted signal."""
    return [filters.low_pass(*coefficients.C_LOW_PASS)]


def a_sections() -> "list[filters.Section]":
    """From the C-weighted signal to the A-weighted one."""
    return [filters.high_pass(corner) for corner in coefficients.A_CORNERS]


def _checked(setting: object) -> tuple[int, ...]:
    if not isinstance(setting, (list, tuple)) or not all(type(number) is int for number in setting):
        raise ValueError("an equaliser is a name, or the whole numbers that `sonometer equaliser` prints")
    if setting and setting[0] != FORMAT:
        raise ValueError(f"an equaliser's first number is its format, and this version knows only {FORMAT}")
    if len(setting) != len(FLAT):
        raise ValueError(f"an equaliser has {len(FLAT)} numbers, not {len(setting)}")
    if not _in_range(*setting[1:]):
        raise ValueError("the equaliser's numbers are out of range: copy them again as they were printed")
    return tuple(setting)


def _in_range(bass_lift: int, shelf_corner: int, shelf_lift: int, b1: int, b2: int, a1: int, a2: int) -> bool:
    return (
        BASS_LIFTS[0] <= bass_lift <= BASS_LIFTS[1]
        and SHELF_CORNERS[0] <= shelf_corner <= SHELF_CORNERS[1]
        and SHELF_LIFTS[0] <= shelf_lift <= SHELF_LIFTS[1]
        and _roots_within_radius(b1, b2)
        and _roots_within_radius(-a1, -a2)
    )


def _roots_within_radius(c1: int, c2: int) -> bool:
    """The stability triangle of 1 + c1/z + c2/z², shrunk to `MAX_RADIUS`."""
    one = filters.FRONT_ONE * MAX_RADIUS**2
    return c2 <= one and abs(c1) * MAX_RADIUS <= one + c2
