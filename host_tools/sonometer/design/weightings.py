"""The A and C weightings: four matched high-passes, and one fitted biquad.

The bilinear transform would make both curves droop at the top.
"""

import math
from dataclasses import dataclass

import numpy as np

from sonometer.conformance import limits
from sonometer.design import search
from sonometer.design.response import DesignError, Floats, gain_db
from sonometer_core import bands, coefficients, equaliser, filters, weighting

ACCURATE_HZ = np.geomspace(bands.exact_hz(20), 16000, 300)
ACCURACY_DB = 0.06


@dataclass(frozen=True)
class Weightings:
    """The integers of both curves."""

    c_corner: int
    low_pass: tuple[int, ...]
    a_corners: tuple[int, ...]

    @classmethod
    def in_the_table(cls) -> "Weightings":
        """The weightings that the node runs."""
        return cls(coefficients.C_CORNER, coefficients.EQUALISERS["flat"][4:], coefficients.A_CORNERS)

    @property
    def flat_equaliser(self) -> tuple[int, ...]:
        """The numbers of the equaliser that leaves C as it is. Its shelf, with no lift, does nothing."""
        return (equaliser.FORMAT, -filters.LIFT_ONE, 128, 0, *self.low_pass)

    def c_sections(self) -> "list[filters.Section]":
        """The C weighting."""
        return filters.c_weighting(self.c_corner, self.flat_equaliser)

    def error_db(self, curve: str, hz: Floats) -> Floats:
        """How far the filter is from the analytic curve."""
        sections = self.c_sections()
        if curve == "A":
            sections += [filters.high_pass(corner) for corner in self.a_corners]
        goal_db = weighting.a_weighting_db if curve == "A" else weighting.c_weighting_db
        return gain_db(sections, hz) - np.array([goal_db(f) for f in hz])


def design_weightings() -> Weightings:
    """Both curves, checked against their limits."""
    c_corner, *a_corners = (_corner(hz) for hz in (weighting.F1_HZ, weighting.F2_HZ, weighting.F3_HZ))

    hz = np.geomspace(1000, 20000, 100)
    goal_db = -20 * np.log10((1 + (hz / weighting.F4_HZ) ** 2) / (1 + (1000 / weighting.F4_HZ) ** 2))
    weights = np.where(hz <= ACCURATE_HZ[-1], 1, 0.1)

    def errors(shape: Floats) -> Floats:
        return weights * (gain_db([filters.biquad(*unit_biquad(*shape))], hz) - goal_db)

    low_pass = tuple(round(value) for value in unit_biquad(*search.fit(errors, [0.4, 0, -0.3, 0])))

    def a_errors(corners: Floats) -> Floats:
        # Squared errors make least squares all but minimise the largest.
        return Weightings(c_corner, low_pass, tuple(corners)).error_db("A", ACCURATE_HZ) ** 2

    return check_weightings(
        Weightings(c_corner, low_pass, search.best_integers(a_errors, np.array(a_corners)))
    )


def unit_biquad(b1: float, b2: float, a1: float, a2: float) -> Floats:
    """The numbers for (1 + b1/z + b2/z²) / (1 + a1/z + a2/z²), scaled to a gain of 1 at DC. Not yet whole."""
    b0 = (1 + a1 + a2) / (1 + b1 + b2)
    return filters.FRONT_ONE * np.array([b0, b0 * b1, b0 * b2, -a1, -a2])


def check_weightings(design: Weightings) -> Weightings:
    """Refuse curves that stray from the analytic ones, or leave class 1 at any frequency of Table 3."""
    table_hz = np.array([bands.exact_hz(hz) for hz in limits.WEIGHTING])
    for curve in "AC":
        worst_db = np.abs(design.error_db(curve, ACCURATE_HZ)).max()
        if worst_db > ACCURACY_DB:
            raise DesignError(f"{curve} is {worst_db:.3f} dB from its curve, and {ACCURACY_DB} dB is allowed")
        for (hz, allowed), error_db in zip(
            limits.WEIGHTING.items(), design.error_db(curve, table_hz), strict=True
        ):
            if allowed.margin(error_db) < 0:
                raise DesignError(f"{curve} is outside class 1 at {hz:g} Hz")
    return design


def _corner(hz: float) -> int:
    return round(-filters.FRONT_ONE * math.expm1(-2 * math.pi * hz / filters.RATE_HZ))
