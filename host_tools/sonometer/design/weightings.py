"""The A and C weightings: four matched high-passes, and one fitted low-pass.

The bilinear transform would make both curves droop at the top.
"""

import math
from dataclasses import dataclass

import numpy as np

from sonometer.conformance import limits
from sonometer.design import search
from sonometer.design.response import DesignError, Floats, gain_db
from sonometer_core import bands, filters, weighting

ACCURATE_HZ = np.geomspace(bands.exact_hz(20), 16000, 300)
ACCURACY_DB = 0.08


@dataclass(frozen=True)
class Weightings:
    """The integers of both curves."""

    c_corner: int
    c_low_pass: tuple[int, ...]
    a_corners: tuple[int, ...]

    def error_db(self, curve: str, hz: Floats) -> Floats:
        """How far the filter is from the analytic curve."""
        sections = [filters.high_pass(self.c_corner)] * 2 + [filters.low_pass(*self.c_low_pass)]
        if curve == "A":
            sections += [filters.high_pass(corner) for corner in self.a_corners]
        goal_db = weighting.a_weighting_db if curve == "A" else weighting.c_weighting_db
        return gain_db(sections, hz) - np.array([goal_db(f) for f in hz])


def design_weightings() -> Weightings:
    """Both curves, checked against their limits."""
    c_corner, *a_corners = (_corner(hz) for hz in (weighting.F1_HZ, weighting.F2_HZ, weighting.F3_HZ))

    def errors(low_pass: Floats) -> Floats:
        # Cubed errors make least squares all but minimise the largest.
        return (20 * Weightings(c_corner, tuple(low_pass), ()).error_db("C", ACCURATE_HZ)) ** 3

    low_pass = search.best_integers(errors, search.fit(errors, [800, 1250]))
    return check_weightings(Weightings(c_corner, low_pass, tuple(a_corners)))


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
