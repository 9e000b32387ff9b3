"""Fitting the node's equaliser to a microphone's response."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from sonometer.design.response import Floats, Response, gain_db
from sonometer.design.weightings import Weightings, unit_biquad
from sonometer_core import bands, equaliser, filters
from sonometer_core.equaliser import Equaliser

LOWEST_HZ = 20
HIGHEST_HZ = 20000
_TOP_HZ = (16000, 18000, 20000, 22000, 24000)

# Stay just inside the equaliser's limit, so that rounding cannot cross it.
_RADIUS = equaliser.MAX_RADIUS - 0.02
_LOWER = (
    equaliser.BASS_LIFTS[0],
    np.log(equaliser.SHELF_CORNERS[0]),
    equaliser.SHELF_LIFTS[0],
    -1,
    -1,
    -1,
    -1,
)
_UPPER = (equaliser.BASS_LIFTS[1], np.log(equaliser.SHELF_CORNERS[1]), equaliser.SHELF_LIFTS[1], 1, 1, 1, 1)
_SCALE = (filters.LIFT_ONE, 1, filters.LIFT_ONE, 1, 1, 1, 1)
_GENTLE = np.array([-filters.LIFT_ONE, np.log(128), 0, 0, 0, 0, 0])


@dataclass(frozen=True)
class Fit:
    """An equaliser, and what is left of the response with it on, at each third octave that was fitted."""

    numbers: tuple[int, ...]
    nominal_hz: tuple[float, ...]
    before_db: Floats
    after_db: Floats


def fit_equaliser(response: Response, weightings: Weightings) -> Fit:
    """The equaliser that best flattens a response, over as much of 20 Hz to 20 kHz as it covers."""
    nominal_hz = tuple(
        hz
        for hz in bands.THIRDS_HZ
        if max(LOWEST_HZ, response.hz[0] / 1.03) <= hz <= min(HIGHEST_HZ, response.hz[-1] * 1.03)
    )
    hz = np.geomspace(nominal_hz[0], nominal_hz[-1], 4 * len(nominal_hz) - 3)
    before_db = response.at(hz)
    # The limits of IEC 61672-1 widen towards the top, where little sound counts.
    weights = np.interp(np.log(hz), np.log([12500, 16000, 20000]), [1, 0.7, 0.2])

    # Past 16 kHz a microphone's own anti-alias filter falls. Undoing that would only raise its noise.
    most_db = max(0.0, -float(response.at(_TOP_HZ[0]))) + 1
    all_hz = np.concatenate([hz, _TOP_HZ])

    def equaliser_db(numbers: Iterable[int], hz: Floats) -> Floats:
        sections = filters.c_weighting(weightings.c_corner, list(numbers))
        return gain_db(sections, hz) - gain_db(weightings.c_sections(), hz)

    def errors(parameters: Floats) -> Floats:
        fitted_db, top_db = np.split(equaliser_db(_numbers(parameters), all_hz), [len(hz)])
        left_db = weights * (np.maximum(before_db, np.where(hz > _TOP_HZ[0], -most_db, -np.inf)) + fitted_db)
        # A slight pull towards doing nothing settles whatever the response leaves open.
        pull = 0.2 * (parameters - _GENTLE) / _SCALE
        return np.concatenate([left_db, np.maximum(top_db - most_db, 0), pull])

    starts = [(0, np.log(corner), 0, zero, 0, 0, 0) for corner in (16, 128, 700) for zero in (0, 0.8)]
    fits = [
        optimize.least_squares(errors, start, bounds=(_LOWER, _UPPER), x_scale=_SCALE, max_nfev=100)
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    numbers = Equaliser([round(value) for value in _numbers(best)]).numbers
    centres_hz = np.array(nominal_hz, dtype=float)
    before_db = response.at(centres_hz)
    return Fit(numbers, nominal_hz, before_db, before_db + equaliser_db(numbers, centres_hz))


def _numbers(parameters: Floats) -> Floats:
    bass_lift, log_corner, shelf_lift, *reflections = parameters
    treble = unit_biquad(*_quadratic(*reflections[:2]), *_quadratic(*reflections[2:]))
    return np.array([equaliser.FORMAT, bass_lift, np.exp(log_corner), shelf_lift, *treble])


def _quadratic(first: float, second: float) -> tuple[float, float]:
    """The coefficients of a quadratic whose roots lie within the radius, from two reflections of -1 to 1."""
    return _RADIUS * first * (1 + second), _RADIUS**2 * second
