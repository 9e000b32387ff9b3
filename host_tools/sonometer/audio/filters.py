"""The host engine's filters, designed for whatever rate a recording has.

The node's filters are whole numbers fitted to 48 kHz, so they serve no other rate. These need numpy alone:
importing scipy.signal takes longer than measuring minutes of audio.

Each weighting and band keeps the poles of an analogue filter, and with them its response to transients.
Fitted zeros then mend the error that sampling leaves near half the rate. There the bilinear transform would
make the weightings droop by decibels, and skew the bands until their outputs no longer sum to class 1.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sonometer.conformance import limits
from sonometer.design.response import Floats, gain
from sonometer_core import bands, weighting

Sections = list[Sequence[float]]  # each (b0, b1, b2, 1, a1, a2)

USABLE_SHARE = 0.45  # of the rate. The filters are true up to here, and above it recorders roll off
CLEAN_SHARE = 0.3  # after `anti_alias` and halving the rate, a band that ends below this share of it is whole

_ANTI_ALIAS_ORDER = 8
_ANTI_ALIAS_CORNER = 0.2  # of the rate
_BAND_ORDER = 3
_FITTED_ZEROS = 4


def weighting_filter(curve: str, rate_hz: float) -> Sections:
    """The "A" or "C" weighting."""
    low_hz = [(weighting.F1_HZ, weighting.F1_HZ)] + [(weighting.F2_HZ, weighting.F3_HZ)] * (curve == "A")
    pole_pairs_hz = -np.array([*low_hz, (weighting.F4_HZ, weighting.F4_HZ)])
    goal_db = weighting.a_weighting_db if curve == "A" else weighting.c_weighting_db
    hz = np.linspace(10, USABLE_SHARE * rate_hz, 200)
    power = 10 ** (np.array([goal_db(f) for f in hz]) / 10)
    return _unity_at(1000, _sampled(pole_pairs_hz, [(1, -2, 1)] * len(low_hz), hz, power, rate_hz), rate_hz)


def upper_edge_hz(nominal_hz: float, bandwidth: str) -> float:
    """Where a band ends."""
    return bands.exact_hz(nominal_hz) * limits.edge_ratio(bandwidth)


def band_pass(nominal_hz: float, bandwidth: str, rate_hz: float) -> Sections:
    """A third-order Butterworth band-pass.

    With its half-power points on the band's edges it would read noise 0.2 dB high, so they are drawn in.
    """
    centre_hz, edge = bands.exact_hz(nominal_hz), limits.edge_ratio(bandwidth)
    ratios = edge ** np.linspace(-6, 6, 200)
    detuning = ratios - 1 / ratios
    width = edge - 1 / edge
    for _ in range(2):
        width *= (
            2 * math.log(edge) / float(np.trapezoid(_butterworth_power(detuning / width), np.log(ratios)))
        )

    half = _butterworth_poles(_BAND_ORDER) * width / 2
    poles = np.concatenate([half + np.sqrt(half**2 - 1), half - np.sqrt(half**2 - 1)])
    pole_pairs_hz = [(centre_hz * pole, centre_hz * pole.conjugate()) for pole in poles[poles.imag > 0]]
    hz = np.linspace(0.005, USABLE_SHARE, 200) * rate_hz
    power = _butterworth_power((hz / centre_hz - centre_hz / hz) / width)
    return _unity_at(
        centre_hz, _sampled(pole_pairs_hz, [(1, -2, 1), (1, -1, 0)], hz, power, rate_hz), rate_hz
    )


def anti_alias() -> Sections:
    """The Butterworth low-pass that goes before halving the rate. The bilinear transform suits this one."""
    analogue = math.tan(math.pi * _ANTI_ALIAS_CORNER) * _butterworth_poles(_ANTI_ALIAS_ORDER)
    poles = (1 + analogue) / (1 - analogue)
    return _unity_at(0, [(1, 2, 1, 1, -2 * pole.real, abs(pole) ** 2) for pole in poles[poles.imag > 0]], 1)


def _sampled(
    pole_pairs_hz: ArrayLike, zeros: Sequence[Sequence[float]], hz: Floats, power: Floats, rate_hz: float
) -> Sections:
    """Sections with these analogue poles and these zeros at DC, whose squared gain follows `power` at `hz`.

    There is one pair of poles more than there are quadratics in `zeros`.
    """
    poles = [np.poly(pair).real for pair in np.exp(2 * np.pi * np.asarray(pole_pairs_hz) / rate_hz)]
    sections: Sections = [(*b, *a) for b, a in zip([*zeros, (1, 0, 0)], poles, strict=True)]
    first, second = _zeros_with_power(
        power / np.abs(gain(sections, hz, rate_hz)) ** 2, 2 * np.pi * hz / rate_hz
    )
    return [*sections[:-1], (*first, *poles[-1]), (*second, 1, 0, 0)]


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


def _butterworth_poles(order: int) -> NDArray[np.complex128]:
    return -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))


def _butterworth_power(frequency_over_corner: Floats) -> Floats:
    return 1 / (1 + frequency_over_corner ** (2 * _BAND_ORDER))


def _unity_at(hz: float, sections: Sections, rate_hz: float) -> Sections:
    """The same filter with each section's gain 1 at that frequency."""
    scales = [1 / float(np.abs(gain([section], hz, rate_hz))) for section in sections]
    return [(*(b * scale for b in row[:3]), *row[3:]) for row, scale in zip(sections, scales, strict=True)]
