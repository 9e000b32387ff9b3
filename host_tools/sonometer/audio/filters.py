"""The host engine's filters, designed for whatever rate a recording has.

The node's filters are whole numbers fitted to 48 kHz, so they serve no other rate. These need numpy alone:
importing scipy.signal takes longer than measuring minutes of audio.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sonometer.conformance import limits
from sonometer.design.response import DesignError, Floats, gain
from sonometer_core import bands, weighting

Sections = list[Sequence[float]]  # each (b0, b1, b2, 1, a1, a2)

# After `anti_alias` and halving the rate, a band that ends below this share of the new rate is whole.
CLEAN_SHARE = 0.3

_ANTI_ALIAS_ORDER = 8
_ANTI_ALIAS_CORNER = 0.2  # of the rate
_BAND_ORDERS = range(4, 9)
_MASK_MARGIN_DB = 0.2
_FITTED_SHARE = 0.45  # the weightings are fitted up to this share of the rate
_FITTED_ZEROS = 4


def weighting_filter(curve: str, rate_hz: float) -> Sections:
    """The "A" or "C" weighting: the standard's poles as they are, and fitted zeros.

    Keeping the poles keeps the response to transients. The zeros mend the error that sampling them leaves
    near half the rate, where the bilinear transform would droop by several decibels.
    """

    def poles(*corners_hz: float) -> Floats:
        return np.asarray(np.poly(np.exp(-2 * np.pi * np.array(corners_hz) / rate_hz)), float)

    sections: Sections = [
        (1, -2, 1, *poles(weighting.F1_HZ, weighting.F1_HZ)),
        (1, 0, 0, *poles(weighting.F4_HZ, weighting.F4_HZ)),
    ]
    if curve == "A":
        sections.append((1, -2, 1, *poles(weighting.F2_HZ, weighting.F3_HZ)))
    goal_db = weighting.a_weighting_db if curve == "A" else weighting.c_weighting_db
    hz = np.linspace(10, _FITTED_SHARE * rate_hz, 200)
    lacking = 10 ** (np.array([goal_db(f) for f in hz]) / 10) / np.abs(gain(sections, hz, rate_hz)) ** 2
    first, second = _zeros_with_power(lacking, 2 * np.pi * hz / rate_hz)
    sections[1] = (*first, *sections[1][3:])
    return _unity_at(1000, [*sections, (*second, 1, 0, 0)], rate_hz)


def _zeros_with_power(power: Floats, angles: Floats) -> list[Floats]:
    """Two minimum-phase quadratics whose squared gain follows `power`, up to a factor.

    A squared gain is a sum of cosines, so fitting it is linear; its roots inside the unit circle are the
    zeros.
    """
    cosines = np.cos(np.outer(angles, np.arange(_FITTED_ZEROS + 1)))
    terms = np.linalg.lstsq(cosines / power[:, None], np.ones_like(power))[0]
    roots = np.roots([*terms[:0:-1], 2 * terms[0], *terms[1:]])
    inside = sorted(roots[np.abs(roots) < 1], key=lambda root: abs(root.imag))  # conjugates side by side
    return [np.poly(pair).real.astype(float) for pair in (inside[:2], inside[2:])]


def anti_alias() -> Sections:
    """The Butterworth low-pass that goes before halving the rate."""
    poles = math.tan(math.pi * _ANTI_ALIAS_CORNER) * _butterworth_poles(_ANTI_ALIAS_ORDER)
    return _unity_at(0, _bilinear((1, 2, 1), poles), 1)


def upper_edge_hz(nominal_hz: float, bandwidth: str) -> float:
    """Where a band ends."""
    return bands.exact_hz(nominal_hz) * limits.edge_ratio(bandwidth)


def band_pass(nominal_hz: float, bandwidth: str, rate_hz: float) -> Sections:
    """The Butterworth band-pass of the lowest order, from 4, that is well inside the class 1 mask.

    A band close to half the rate needs a higher order, because the bilinear transform flattens its lower
    skirt.
    """
    centre_hz, edge = bands.exact_hz(nominal_hz), limits.edge_ratio(bandwidth)
    ratios = np.union1d(edge ** np.linspace(-5, 5, 300), limits.breakpoints(bandwidth))
    ratios = ratios[centre_hz * ratios < rate_hz / 2]
    least_db, most_db = limits.band_mask(ratios, bandwidth)
    for order in _BAND_ORDERS:
        # With its half-power points on the band's edges a filter reads noise high, so draw them in.
        half_width = math.log(edge)
        for _ in range(3):
            sections = _butterworth_band(centre_hz, math.exp(half_width), order, rate_hz)
            power = np.abs(gain(sections, centre_hz * ratios, rate_hz)) ** 2
            half_width *= 2 * math.log(edge) / np.trapezoid(power, np.log(ratios))
        attenuation_db = -10 * np.log10(power)
        if np.minimum(attenuation_db - least_db, most_db - attenuation_db).min() >= _MASK_MARGIN_DB:
            return sections
    raise DesignError(f"no {nominal_hz:g} Hz band filter meets class 1 at a rate of {rate_hz:g} Hz")


def _butterworth_band(centre_hz: float, edge: float, order: int, rate_hz: float) -> Sections:
    low, high = (math.tan(math.pi * hz / rate_hz) for hz in (centre_hz / edge, centre_hz * edge))
    half = _butterworth_poles(order) * (high - low) / 2
    spread = np.sqrt(half**2 - low * high)
    return _unity_at(
        centre_hz, _bilinear((1, 0, -1), np.concatenate([half + spread, half - spread])), rate_hz
    )


def _butterworth_poles(order: int) -> NDArray[np.complex128]:
    return -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))


def _bilinear(zeros: Sequence[float], analogue_poles: NDArray[np.complex128]) -> Sections:
    """A section for each conjugate pair of poles."""
    poles = (1 + analogue_poles) / (1 - analogue_poles)
    return [(*zeros, 1, -2 * pole.real, abs(pole) ** 2) for pole in poles[poles.imag > 0]]


def _unity_at(hz: float, sections: Sections, rate_hz: float) -> Sections:
    """The same filter with each section's gain 1 at that frequency."""
    scales = [1 / float(np.abs(gain([section], hz, rate_hz))) for section in sections]
    return [(*(b * scale for b in row[:3]), *row[3:]) for row, scale in zip(sections, scales, strict=True)]
